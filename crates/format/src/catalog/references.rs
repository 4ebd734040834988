//! The field that holds a piece's references. Its numbers are small because they count from what
//! the catalog's earlier references have said.

use std::collections::HashMap;

use super::tally::{Refusal, Tally};
use crate::fields::{Fields, put_number, put_signed, put_u32};
use crate::reference::{Reference, References, SourceBlock};
use crate::{Corruption, Limit};

/// The sources that a catalog has named so far.
#[derive(Default)]
pub(super) struct Sources {
    /// Each with the offset at which the latest reference to it ends.
    named: Vec<(SourceBlock, usize)>,
    /// Their places in that list, by position.
    numbers: HashMap<u64, usize>,
}

impl Sources {
    /// The bytes that a reader decodes to have them all.
    pub(super) fn data_len(&self) -> u64 {
        self.named.iter().map(|(source, _)| source.data_len as u64).sum()
    }

    pub(super) fn write(&mut self, references: &References, out: &mut Vec<u8>) {
        put_u32(out, references.checksum.unwrap_or_default());
        let mut end = 0;
        for reference in &references.list {
            let (source, unused) = (reference.source, self.named.len());
            let number = *self.numbers.entry(source.position).or_insert(unused);
            put_number(out, number as u64);
            if number == unused {
                self.named.push((source, 0));
                put_number(out, source.position);
                put_number(out, source.data_len as u64);
                put_u32(out, source.checksum);
            }
            let (gap, latest_end) = (reference.at - end, &mut self.named[number].1);
            put_number(out, gap as u64);
            put_signed(out, reference.offset as i64 - (*latest_end + gap) as i64);
            put_number(out, reference.len as u64);
            (end, *latest_end) = (reference.target().end, reference.origin().end);
        }
    }

    /// Reads the references of a piece with `data_len` bytes of data.
    pub(super) fn read(
        &mut self,
        mut fields: Fields<'_>,
        data_len: usize,
        tally: &mut Tally,
    ) -> Result<References, Refusal> {
        let (checksum, mut list, mut end) = (Some(fields.u32()?), Vec::new(), 0);
        while list.is_empty() || !fields.rest().is_empty() {
            tally.add_reference()?;
            let (source, latest_end) = self.read_source(&mut fields)?;
            let (gap, shift, len) = (fields.number()?, fields.signed()?, fields.number()?);
            let (gap, len) = (i128::from(gap), i128::from(len));
            let (at, offset) = (end as i128 + gap, *latest_end as i128 + gap + i128::from(shift));
            let fits = at + len <= data_len as i128 && offset + len <= source.data_len as i128;
            if len == 0 || offset < 0 || !fits {
                return Err(Corruption::ReferenceRange.into());
            }
            let (at, len, offset) = (at as usize, len as usize, offset as usize);
            list.push(Reference { at, len, source: *source, offset });
            (end, *latest_end) = (at + len, offset + len);
        }
        Ok(References { list, checksum })
    }

    fn read_source(
        &mut self,
        fields: &mut Fields<'_>,
    ) -> Result<&mut (SourceBlock, usize), Refusal> {
        let number = usize::try_from(fields.number()?).unwrap_or(usize::MAX);
        if number == self.named.len() {
            Limit::Sources.check(number as u64 + 1)?;
            let (position, data_len) = (fields.number()?, fields.count(Limit::BlockData)?);
            if self.numbers.insert(position, number).is_some() {
                return Err(Corruption::CatalogEncoding.into());
            }
            self.named.push((SourceBlock { position, data_len, checksum: fields.u32()? }, 0));
        }
        Ok(self.named.get_mut(number).ok_or(Corruption::CatalogEncoding)?)
    }
}
