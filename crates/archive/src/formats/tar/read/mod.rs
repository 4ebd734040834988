//! Goes from one member of a tar to the next, through the headers that extend them.

mod extensions;
mod maps;
mod member;

use std::io::Read;
use std::ops::Range;

use ::tar::Header;
use pleat_format::limits;

use super::dropped::{Dropped, Noticed};
use super::pax::Shared;
use super::{Accounts, BLOCK, is_tar, is_zeros, padding};
use crate::formats::Decoded;
use crate::formats::source::{Member, Part};
use crate::formats::tar_fields::{has_right_checksum, number};
use crate::model::{Error, ForeignFault, ForeignFormat, Observer, Warning};
use crate::runtime::{Budget, Input};
use extensions::Extensions;

const TRUNCATED: ForeignFault = ForeignFault::Truncated(ForeignFormat::Tar);
/// Where a header has its magic and its version.
const MAGIC: Range<usize> = 257..263;
const VERSION: Range<usize> = 263..265;

/// A header's type flag.
mod flag {
    pub(super) const OLD_FILE: u8 = 0;
    pub(super) const FILE: u8 = b'0';
    pub(super) const HARD_LINK: u8 = b'1';
    pub(super) const SYMLINK: u8 = b'2';
    pub(super) const CHAR_DEVICE: u8 = b'3';
    pub(super) const BLOCK_DEVICE: u8 = b'4';
    pub(super) const DIRECTORY: u8 = b'5';
    pub(super) const FIFO: u8 = b'6';
    pub(super) const CONTIGUOUS_FILE: u8 = b'7';
    pub(super) const GLOBAL: u8 = b'g';
    pub(super) const PAX: u8 = b'x';
    pub(super) const SOLARIS_ACL: u8 = b'A';
    pub(super) const LISTED_DIRECTORY: u8 = b'D';
    pub(super) const LONG_TARGET: u8 = b'K';
    pub(super) const LONG_PATH: u8 = b'L';
    pub(super) const CONTINUED_FILE: u8 = b'M';
    pub(super) const SPARSE_FILE: u8 = b'S';
    pub(super) const VOLUME_LABEL: u8 = b'V';
    pub(super) const SOLARIS_PAX: u8 = b'X';
}

pub(crate) struct Reader<R> {
    pub(crate) input: Input<R>,
    budget: Budget,
    global: Shared,
    accounts: Accounts,
    /// `None` if the observer is to hear only of losses.
    noticed: Option<Noticed>,
    /// Whether the input has stopped where a member or the end was due.
    pub(super) lacks_only_end: bool,
    /// Where the current member's header is, and where the next one is.
    header_offset: u64,
    next_header: u64,
    /// What is left of the current file: its extents, last first, and its bytes.
    extents: Vec<Range<u64>>,
    rest: Range<u64>,
}

impl<R: Read> Reader<Decoded<R>> {
    pub(crate) fn new(
        mut input: Input<Decoded<R>>,
        accounts: Accounts,
        budget: &Budget,
        remarks: bool,
    ) -> Result<Self, Error> {
        let start = input.peek(BLOCK)?;
        if !is_tar(start) && !start.starts_with(&[0; BLOCK]) {
            let other = ForeignFormat::recognise(start);
            return Err(other.map_or(ForeignFault::NotTar, ForeignFault::NotTarBut).into());
        }
        Ok(Self {
            input,
            budget: budget.clone(),
            global: Shared::default(),
            accounts,
            noticed: remarks.then(Noticed::default),
            lacks_only_end: false,
            header_offset: 0,
            next_header: 0,
            extents: Vec::new(),
            rest: 0..0,
        })
    }

    /// Passes over what is left of the last member. At the end, reads the input to its end too.
    pub(super) fn next(&mut self, observer: &mut dyn Observer) -> Result<Option<Member>, Error> {
        let (mut extensions, mut dropped) = (Extensions::new(&self.global), Dropped::default());
        while let Some(header) = self.next_header(extensions.promise_member())? {
            if !self.extend(&header, &mut extensions, &mut dropped)? {
                let member = self.member(&header, extensions.into_overrides(), &mut dropped)?;
                dropped.report(&member.entry.path, self.noticed.as_mut(), observer);
                return Ok(Some(member));
            }
        }
        if extensions.into_overrides().path.is_some() {
            return Err(self.fault(ForeignFault::TarHeader));
        }
        dropped.report(b"", self.noticed.as_mut(), observer);
        self.end(observer).map(|()| None)
    }

    /// Gives `take` the next part of the current file. Returns false if there is none.
    pub(super) fn next_part(&mut self, take: impl FnOnce(Part<'_>)) -> Result<bool, Error> {
        self.extents.pop_if(|extent| extent.end == self.rest.start);
        let data = self.extents.last().cloned().unwrap_or(self.rest.end..self.rest.end);
        if self.rest.is_empty() {
            return Ok(false);
        } else if self.rest.start < data.start {
            take(Part::Hole(data.start - self.rest.start));
            self.rest.start = data.start;
        } else {
            self.rest.start += self.some(data.end - self.rest.start, |it| take(Part::Data(it)))?;
        }
        Ok(true)
    }

    fn fault(&self, fault: ForeignFault) -> Error {
        Error::at(self.header_offset, fault)
    }

    /// Gives `take` from one to `most` bytes, and says how many.
    fn some(&mut self, most: u64, take: impl FnOnce(&[u8])) -> Result<u64, Error> {
        self.budget.check_cancelled()?;
        let bytes = self.input.peek(1)?;
        let len = most.min(bytes.len() as u64);
        if len == 0 {
            return Err(TRUNCATED.into());
        }
        take(&bytes[..len as usize]);
        self.input.consume(len as usize);
        Ok(len)
    }

    fn block(&mut self) -> Result<[u8; BLOCK], Error> {
        Ok(self.input.array()?.ok_or(TRUNCATED)?)
    }

    /// `None` stands for the end, which one block of zeros is enough to mark.
    fn next_header(&mut self, is_in_member: bool) -> Result<Option<Header>, Error> {
        while self.input.offset() < self.next_header {
            self.some(self.next_header - self.input.offset(), |_| {})?;
        }
        self.header_offset = self.input.offset();
        let rest = self.input.peek(BLOCK)?;
        if rest.len() < BLOCK && is_zeros(rest) && !is_in_member {
            // Only a wrapper's checksum can show that no further member was cut off.
            if self.input.source.is_proven_whole() {
                return Ok(None);
            }
            self.lacks_only_end = true;
        }
        match self.block()? {
            mut block if has_right_checksum(&block) => {
                // The magic alone makes a header ustar, but the `tar` crate looks at the version too.
                if block[MAGIC] == *b"ustar\0" {
                    block[VERSION].copy_from_slice(b"00");
                }
                Ok(Some(Header::from_byte_slice(&block).clone()))
            }
            block if is_zeros(&block) => Ok(None),
            _ => Err(self.fault(ForeignFault::TarChecksum)),
        }
    }

    fn end(&mut self, observer: &mut dyn Observer) -> Result<(), Error> {
        if self.input.peek(BLOCK)?.starts_with(&[0; BLOCK]) {
            self.input.consume(BLOCK);
        }
        let offset = self.input.offset();
        if !self.input.skip_zeros()? {
            // Zeros and then other data, such as a disk image, are no empty tar.
            if self.header_offset == 0 {
                return Err(ForeignFault::NotTar.into());
            }
            self.input.drain(|_| Ok(()))?;
            observer.warning(Warning::TrailingData(offset));
        }
        Ok(())
    }

    fn number<T: TryFrom<i128>>(&self, field: &[u8]) -> Result<T, Error> {
        number(field).ok_or_else(|| self.fault(ForeignFault::TarHeader))
    }

    /// Notes that `len` bytes of data lie before the next header.
    fn expect_data(&mut self, len: u64) -> Result<(), Error> {
        if len > limits::FILE_SIZE {
            return Err(self.fault(ForeignFault::TarHeader));
        }
        self.next_header = self.input.offset().saturating_add(len + padding(len));
        Ok(())
    }
}
