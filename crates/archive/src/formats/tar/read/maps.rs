//! Reads the maps of sparse files that do not stand in pax records.

use std::io::Read;

use ::tar::{GnuExtSparseHeader, GnuSparseHeader, Header};

use super::{Reader, TRUNCATED};
use crate::formats::Decoded;
use crate::formats::tar::sparse::MOST_EXTENTS;
use crate::formats::tar::{padding, pax};
use crate::formats::tar_fields::decimal;
use crate::model::{Error, ForeignFault};

/// The most memory that a number in a map takes once it is parsed.
const NUMBER_COST: u64 = 32;
/// The digits of the greatest number in a map, and a newline.
const LONGEST_LINE: usize = 21;

impl<R: Read> Reader<Decoded<R>> {
    fn allow_extents(&self, count: usize) -> Result<(), Error> {
        if count > MOST_EXTENTS {
            return Err(self.fault(ForeignFault::SparseExtents { limit: MOST_EXTENTS }));
        }
        self.budget.allow(2 * count as u64 * NUMBER_COST)
    }

    /// GNU's own format has the map in the header, and in blocks that follow it.
    pub(super) fn read_header_map(
        &mut self,
        header: &Header,
        sparse: &mut pax::Sparse,
    ) -> Result<(), Error> {
        let fields = header.as_gnu().ok_or_else(|| self.fault(ForeignFault::SparseMap))?;
        sparse.size = Some(self.number(&fields.realsize)?);
        let mut add = |reader: &Self, slots: &[GnuSparseHeader]| {
            for slot in slots.iter().filter(|slot| !slot.is_empty()) {
                sparse.numbers.push(reader.number(&slot.offset)?);
                sparse.numbers.push(reader.number(&slot.numbytes)?);
            }
            reader.allow_extents(sparse.numbers.len() / 2)
        };
        add(self, &fields.sparse)?;
        let (mut goes_on, mut more) = (fields.is_extended(), GnuExtSparseHeader::new());
        while goes_on {
            *more.as_mut_bytes() = self.block()?;
            add(self, more.sparse())?;
            goes_on = more.is_extended();
        }
        Ok(())
    }

    /// Reads the map in front of a member's `stored` bytes, and returns how many are left.
    pub(super) fn read_leading_map(
        &mut self,
        stored: u64,
        numbers: &mut Vec<u64>,
    ) -> Result<u64, Error> {
        let start = self.input.offset();
        let count = self.line()?.try_into().unwrap_or(usize::MAX);
        self.allow_extents(count)?;
        for _ in 0..2 * count {
            numbers.push(self.line()?);
        }
        while padding(self.input.offset()) > 0 {
            self.some(padding(self.input.offset()), |_| {})?;
        }
        let left = stored.checked_sub(self.input.offset() - start);
        left.ok_or_else(|| self.fault(ForeignFault::SparseMap))
    }

    fn line(&mut self) -> Result<u64, Error> {
        let invalid = self.fault(ForeignFault::SparseMap);
        let bytes = self.input.peek(LONGEST_LINE)?.get(..LONGEST_LINE).ok_or(TRUNCATED)?;
        let digits = bytes.split(|&byte| byte == b'\n').next().unwrap_or_default();
        let (len, number) = (digits.len(), decimal(digits));
        let number = number.filter(|_| len < LONGEST_LINE).ok_or(invalid)?;
        self.input.consume(len + 1);
        Ok(number)
    }
}
