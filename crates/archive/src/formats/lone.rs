//! The contents of compressed data as one file.

use std::io::Read;

use pleat_format::catalog::Layout;

use super::decoded::Decoded;
use super::source::{Member, MemberReader, Part};
use crate::model::{Entry, Error, Observer};
use crate::runtime::Input;

pub(crate) struct Lone<R> {
    pub(crate) content: Input<Decoded<R>>,
    entry: Option<Entry>,
}

impl<R> Lone<R> {
    pub(crate) fn new(content: Input<Decoded<R>>, entry: Entry) -> Self {
        Self { content, entry: Some(entry) }
    }
}

impl<R: Read> MemberReader for Lone<R> {
    fn layout(&self) -> Layout {
        match &self.entry {
            Some(entry) if entry.path.is_empty() => Layout::Stream,
            _ => Layout::File,
        }
    }

    fn next_member(&mut self, observer: &mut dyn Observer) -> Result<Option<Member>, Error> {
        if self.entry.is_none() {
            self.content.source.conclude(observer);
        }
        Ok(self.entry.take().map(|entry| Member { entry, data_len: u64::MAX }))
    }

    fn next_part(&mut self, take: impl FnOnce(Part<'_>)) -> Result<bool, Error> {
        let bytes = self.content.peek(1)?;
        let len = bytes.len();
        take(Part::Data(bytes));
        self.content.consume(len);
        Ok(len > 0)
    }

    fn consumed(&self) -> u64 {
        self.content.source.consumed()
    }

    fn spares_earlier_members(&self, _: &Error) -> bool {
        true
    }
}
