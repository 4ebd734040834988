//! Sections: the coded catalog and the coded data that make up a block's body.

use std::num::NonZeroU8;
use std::ops::Range;

use crate::fields::{Fields, put_number, put_u32};
use crate::{Corruption, Error, Feature, Limit, Method, Models};

/// A reversible rewriting that makes bytes easier to compress.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Filter {
    /// Relative addresses in x86 code become absolute.
    X86,
    /// Relative addresses in ARM64 code become absolute.
    Arm64,
    /// Each byte becomes its difference from the byte this far back.
    Delta(NonZeroU8),
}

/// The method number that stands for models in front of another method.
const MODELLED: u64 = 14;

const X86: u8 = 1;
const ARM64: u8 = 2;
const DELTA: u8 = 3;

/// The bytes that one filter was applied to.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct FilterSpan {
    /// The filter.
    pub filter: Filter,
    /// Offsets in the section's decoded bytes.
    pub range: Range<usize>,
}

/// The fields in front of a section's stored bytes.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct SectionHeader {
    /// How the bytes are coded.
    pub method: Method,
    /// The models that split the bytes into streams for the method. Most sections have none.
    pub models: Models,
    /// The number of decoded bytes, at least one.
    pub decoded_len: usize,
    /// The CRC-32 of the decoded bytes, after the filters are undone.
    pub checksum: u32,
    /// Filters applied before the method, in order of offset and without overlap.
    pub filters: Vec<FilterSpan>,
    /// The number of stored bytes.
    pub stored_len: usize,
}

impl SectionHeader {
    /// Appends the header.
    pub fn write(&self, out: &mut Vec<u8>) {
        let number = if self.models.is_empty() { self.method as u64 } else { MODELLED };
        put_number(out, number << 1 | u64::from(!self.filters.is_empty()));
        if number == MODELLED {
            put_number(out, self.method as u64);
            put_number(out, self.models.to_number());
        }
        put_number(out, self.decoded_len as u64 - 1);
        put_u32(out, self.checksum);
        if !self.filters.is_empty() {
            put_number(out, self.filters.len() as u64 - 1);
        }
        let mut end = 0;
        for FilterSpan { filter, range } in &self.filters {
            put_number(out, (range.start - end) as u64);
            put_number(out, range.len() as u64);
            match filter {
                Filter::X86 => out.push(X86),
                Filter::Arm64 => out.push(ARM64),
                Filter::Delta(stride) => out.extend([DELTA, stride.get()]),
            }
            end = range.end;
        }
        if number != Method::Store as u64 {
            put_number(out, self.stored_len as u64);
        }
    }

    /// Takes a header off the front of `fields`. `limit` bounds the decoded length.
    pub fn read(fields: &mut Fields<'_>, limit: Limit) -> Result<Self, Error> {
        let coding = fields.number()?;
        let (method, models) = match coding >> 1 {
            MODELLED => read_models(fields)?,
            number => (Method::from_number(number)?, Models::default()),
        };
        let decoded_len = limit.check(fields.number()?.saturating_add(1))? as usize;
        let checksum = fields.u32()?;
        let filters = if coding & 1 == 1 { read_filters(fields, decoded_len)? } else { Vec::new() };
        let stored_len = match method {
            Method::Store if models.is_empty() => decoded_len,
            _ => fields.count(Limit::FrameBody)?,
        };
        Ok(Self { method, models, decoded_len, checksum, filters, stored_len })
    }
}

fn read_models(fields: &mut Fields<'_>) -> Result<(Method, Models), Error> {
    let method = match fields.number()? {
        MODELLED => return Err(Corruption::Models.into()),
        number => Method::from_number(number)?,
    };
    Ok((method, Models::from_number(fields.number()?)?))
}

fn read_filters(fields: &mut Fields<'_>, decoded_len: usize) -> Result<Vec<FilterSpan>, Error> {
    let count = Limit::FilterSpans.check(fields.number()?.saturating_add(1))?;
    let mut end = 0_u64;
    let read_span = |_| {
        let start = end.saturating_add(fields.number()?);
        end = start.saturating_add(fields.number()?);
        if start == end || end > decoded_len as u64 {
            return Err(Corruption::FilterSpan.into());
        }
        let filter = match fields.byte()? {
            X86 => Filter::X86,
            ARM64 => Filter::Arm64,
            DELTA => Filter::Delta(NonZeroU8::new(fields.byte()?).ok_or(Corruption::FilterSpan)?),
            other => return Err(Error::TooNew(Feature::Filter(other))),
        };
        Ok(FilterSpan { filter, range: start as usize..end as usize })
    };
    (0..count).map(read_span).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(bytes: &[u8]) -> Result<SectionHeader, Error> {
        SectionHeader::read(&mut Fields::new(bytes), Limit::BlockData)
    }

    #[test]
    fn a_header_round_trips() {
        let filters = vec![
            FilterSpan { filter: Filter::X86, range: 5..100 },
            FilterSpan { filter: Filter::Delta(NonZeroU8::MAX), range: 100..1000 },
        ];
        let header = SectionHeader {
            method: Method::Lz,
            models: Models::from_iter([crate::Model::Table]),
            decoded_len: 1000,
            checksum: 9,
            filters,
            stored_len: 77,
        };
        let mut bytes = Vec::new();
        header.write(&mut bytes);
        assert_eq!(read(&bytes), Ok(header));
    }

    #[test]
    fn the_unknown_is_too_new_and_the_impossible_is_corrupt() {
        assert_eq!(read(&[30]), Err(Error::TooNew(Feature::Method(15))));
        assert_eq!(read(&[28, 15]), Err(Error::TooNew(Feature::Method(15))));
        assert_eq!(read(&[28, 1, 5]), Err(Error::TooNew(Feature::Model(2))));
        assert_eq!(read(&[28, 1, 0]), Err(Corruption::Models.into()));
        assert_eq!(read(&[28, 14, 1]), Err(Corruption::Models.into()));
        assert_eq!(read(&[1, 9, 0, 0, 0, 0, 0, 0, 10, 9]), Err(Error::TooNew(Feature::Filter(9))));
        assert_eq!(read(&[1, 9, 0, 0, 0, 0, 0, 1, 10, 1]), Err(Corruption::FilterSpan.into()));
        let error = Error::OverLimit { limit: Limit::BlockData, value: (1 << 28) + 1 };
        assert_eq!(read(&[0, 0x80, 0x80, 0x80, 0x80, 0x01]), Err(error));
    }
}
