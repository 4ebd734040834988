//! Goes from one member of a tar to the next, through the headers that extend them.

mod maps;
mod member;

use std::io::Read;
use std::ops::Range;

use ::tar::Header;
use pleat_format::limits;

use super::fields::{has_right_checksum, number, text};
use super::pax::{self, Dropped, Overrides, Shared};
use super::{BLOCK, is_tar, padding};
use crate::model::{Entry, Error, ForeignFault, ForeignFormat, Observer, Warning};
use crate::runtime::{Budget, Input};

const TRUNCATED: ForeignFault = ForeignFault::Truncated(ForeignFormat::Tar);
/// The most bytes of pax records and long names in front of one member.
const EXTENSIONS: u64 = 8 << 20;
/// The most memory that a byte of them takes once it is parsed.
const EXTENSION_COST: u64 = 16;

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
    pub(super) const LISTED_DIRECTORY: u8 = b'D';
    pub(super) const LONG_TARGET: u8 = b'K';
    pub(super) const LONG_PATH: u8 = b'L';
    pub(super) const SPARSE_FILE: u8 = b'S';
    pub(super) const VOLUME_LABEL: u8 = b'V';
    pub(super) const SOLARIS_PAX: u8 = b'X';
}

/// A member, with its path and its link's target as the tar spells them.
pub(crate) struct Member {
    pub(crate) entry: Entry,
    /// The bytes of a regular file that are not holes.
    pub(crate) data_len: u64,
}

/// Some of a regular file.
pub(crate) enum Part<'a> {
    Data(&'a [u8]),
    Hole(u64),
}

pub(crate) struct Reader<R> {
    pub(crate) input: Input<R>,
    budget: Budget,
    global: Shared,
    /// The remarks that the observer has heard of, or `None` if it is to hear of none.
    remarks: Option<Vec<&'static str>>,
    /// Where the current member's header is, and where the next one is.
    header_offset: u64,
    next_header: u64,
    /// What is left of the current file: its extents, last first, and its bytes.
    extents: Vec<Range<u64>>,
    rest: Range<u64>,
}

impl<R: Read> Reader<R> {
    pub(crate) fn new(mut input: Input<R>, budget: &Budget, remarks: bool) -> Result<Self, Error> {
        let start = input.peek(BLOCK)?;
        if !is_tar(start) && !start.starts_with(&[0; BLOCK]) {
            let other = ForeignFormat::recognise(start);
            return Err(other.map_or(ForeignFault::NotTar, ForeignFault::NotTarBut).into());
        }
        Ok(Self {
            input,
            budget: budget.clone(),
            global: Shared::default(),
            remarks: remarks.then(Vec::new),
            header_offset: 0,
            next_header: 0,
            extents: Vec::new(),
            rest: 0..0,
        })
    }

    /// Passes over what is left of the last member. At the end, reads the input to its end too.
    pub(crate) fn next(&mut self, observer: &mut dyn Observer) -> Result<Option<Member>, Error> {
        let mut overrides = Overrides { shared: self.global.clone(), ..Overrides::default() };
        let (mut dropped, mut extensions) = (Dropped::default(), 0);
        let Some(mut header) = self.next_header()? else {
            return self.end(observer).map(|()| None);
        };
        while self.extend(&header, &mut overrides, &mut dropped, &mut extensions)? {
            header = match self.next_header()? {
                Some(header) => header,
                None if overrides.path.is_some() => return Err(self.fault(ForeignFault::TarHeader)),
                None => {
                    self.report(b"", dropped, observer);
                    return self.end(observer).map(|()| None);
                }
            };
        }
        let member = self.member(&header, overrides, &mut dropped)?;
        self.report(&member.entry.path, dropped, observer);
        Ok(Some(member))
    }

    /// Gives `take` the next part of the current file. Returns false if there is none.
    pub(crate) fn next_part(
        &mut self,
        take: impl FnOnce(Part<'_>) -> Result<(), Error>,
    ) -> Result<bool, Error> {
        self.extents.pop_if(|extent| extent.end == self.rest.start);
        let data = self.extents.last().cloned().unwrap_or(self.rest.end..self.rest.end);
        if self.rest.is_empty() {
            return Ok(false);
        } else if self.rest.start < data.start {
            take(Part::Hole(data.start - self.rest.start))?;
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
    fn some(
        &mut self,
        most: u64,
        take: impl FnOnce(&[u8]) -> Result<(), Error>,
    ) -> Result<u64, Error> {
        let bytes = self.input.peek(1)?;
        let len = most.min(bytes.len() as u64);
        if len == 0 {
            return Err(TRUNCATED.into());
        }
        take(&bytes[..len as usize])?;
        self.input.consume(len as usize);
        Ok(len)
    }

    fn block(&mut self) -> Result<[u8; BLOCK], Error> {
        Ok(self.input.array()?.ok_or(TRUNCATED)?)
    }

    /// `None` stands for the two blocks of zeros that end a tar.
    fn next_header(&mut self) -> Result<Option<Header>, Error> {
        while self.input.offset() < self.next_header {
            self.some(self.next_header - self.input.offset(), |_| Ok(()))?;
        }
        self.header_offset = self.input.offset();
        match self.block()? {
            block if has_right_checksum(&block) => {
                Ok(Some(Header::from_byte_slice(&block).clone()))
            }
            block if block == [0; BLOCK] && self.block()? == block => Ok(None),
            _ => Err(self.fault(ForeignFault::TarChecksum)),
        }
    }

    fn end(&mut self, observer: &mut dyn Observer) -> Result<(), Error> {
        let offset = self.input.offset();
        if !self.input.skip_zeros()? {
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

    /// Takes in a header that only tells of later ones. Returns false for any other.
    fn extend(
        &mut self,
        header: &Header,
        overrides: &mut Overrides,
        dropped: &mut Dropped,
        total: &mut u64,
    ) -> Result<bool, Error> {
        let [kind] = header.as_old().linkflag;
        let read: fn(&mut Shared, &mut Overrides, &[u8], &mut Dropped) -> _ = match kind {
            flag::PAX | flag::SOLARIS_PAX => |_, own, records, dropped| own.read(records, dropped),
            flag::GLOBAL => |global, own, records, dropped| {
                global.read(records, dropped)?;
                own.shared.read(records, &mut Dropped::default())
            },
            flag::LONG_PATH => |_, own, name, _| pax::path(text(name)).map(|it| own.path = it),
            flag::LONG_TARGET => |_, own, name, _| pax::path(text(name)).map(|it| own.target = it),
            flag::VOLUME_LABEL => |_, _, _, dropped| {
                dropped.add(b"volume label");
                Ok(())
            },
            _ => return Ok(false),
        };
        let len: u64 = self.number(&header.as_old().size)?;
        *total = total.saturating_add(len);
        if *total > EXTENSIONS {
            return Err(self.fault(ForeignFault::TarExtensions { limit: EXTENSIONS }));
        }
        self.budget.allow(*total * EXTENSION_COST)?;
        self.expect_data(len)?;
        let mut data = Vec::new();
        while (data.len() as u64) < len {
            self.some(len - data.len() as u64, |bytes| {
                data.extend_from_slice(bytes);
                Ok(())
            })?;
        }
        read(&mut self.global, overrides, &data, dropped).map_err(|fault| self.fault(fault))?;
        Ok(true)
    }

    fn report(&mut self, path: &[u8], dropped: Dropped, observer: &mut dyn Observer) {
        if let Some(heard) = &mut self.remarks {
            for remark in dropped.remarks {
                if !heard.contains(&remark) {
                    heard.push(remark);
                    observer.warning(Warning::TarRemark(remark));
                }
            }
        }
        if !dropped.others.is_empty() {
            observer.warning(Warning::TarFields { path: path.into(), fields: dropped.others });
        }
    }
}
