//! A tar's members, for the source that all other formats share.

use std::io::Read;

use super::Reader;
use crate::formats::decoded::Decoded;
use crate::formats::source::{Member, MemberReader, Part};
use crate::model::{Category, Error, Observer};

impl<R: Read> MemberReader for Reader<Decoded<R>> {
    fn next_member(&mut self, observer: &mut dyn Observer) -> Result<Option<Member>, Error> {
        let member = self.next(observer)?;
        if member.is_none() {
            self.input.source.conclude(observer);
        }
        Ok(member)
    }

    fn next_part(&mut self, take: impl FnOnce(Part<'_>)) -> Result<bool, Error> {
        self.next_part(take)
    }

    fn consumed(&self) -> u64 {
        self.input.source.consumed()
    }

    /// Damage to compressed data is noticed late, and may have changed what came before.
    fn spares_earlier_members(&self, error: &Error) -> bool {
        error.cause().category() == Category::Truncated || !self.input.source.is_compressed()
    }

    fn lacks_only_end(&self) -> bool {
        self.lacks_only_end
    }
}
