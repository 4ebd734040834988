//! Pages: which records of which blocks are in a snapshot.

use std::ops::Range;

use crate::fields::{Fields, put_bytes, put_number};
use crate::index::{Index, Row};
use crate::{Corruption, Error, Limit};

/// The records that a snapshot takes from one block.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Choice {
    /// The block's address, and the bounds of the paths of the entries that are chosen.
    pub row: Row,
    /// The records' places in the catalog: at least one range, in order, and none touching.
    pub records: Vec<Range<u32>>,
}

impl Choice {
    /// A choice of nothing yet from the block at `address`.
    pub fn new(address: u64) -> Self {
        let row = Row { position: address, lowest: Vec::new(), highest: Vec::new() };
        Self { row, records: Vec::new() }
    }

    /// Chooses a record behind all that are chosen.
    pub fn push(&mut self, record: u32) {
        match self.records.last_mut() {
            Some(last) if last.end == record => last.end += 1,
            _ => self.records.push(record..record + 1),
        }
    }

    /// Whether the record at this place is chosen.
    pub fn has(&self, record: u32) -> bool {
        let next = self.records.get(self.records.partition_point(|range| range.end <= record));
        next.is_some_and(|range| range.start <= record)
    }
}

/// The content of a page frame: at least one choice, in order of address.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Page(pub Vec<Choice>);

impl Page {
    /// The page's decoded bytes.
    pub fn to_bytes(&self) -> Vec<u8> {
        let rows = self.0.iter().map(|choice| choice.row.clone()).collect();
        let mut out = Vec::new();
        put_bytes(&mut out, &Index { earlier: 0, rows }.to_bytes());
        for Choice { records, .. } in &self.0 {
            put_number(&mut out, records.len() as u64);
            let mut end = 0;
            for range in records {
                put_number(&mut out, (range.start - end).into());
                put_number(&mut out, range.len() as u64);
                end = range.end;
            }
        }
        out
    }

    /// Reads a page from its decoded bytes.
    pub fn parse(bytes: &[u8]) -> Result<Self, Error> {
        let mut fields = Fields::new(bytes);
        let Index { earlier, rows } = Index::parse(fields.bytes()?)?;
        if earlier != 0 || rows.is_empty() || !rows.is_sorted_by(|a, b| a.position < b.position) {
            return Err(Corruption::SnapshotPage.into());
        }
        let choices = rows.into_iter().map(|row| Ok(Choice { row, records: ranges(&mut fields)? }));
        let page = Self(choices.collect::<Result<_, Error>>()?);
        fields.finish()?;
        Ok(page)
    }
}

fn ranges(fields: &mut Fields<'_>) -> Result<Vec<Range<u32>>, Error> {
    let (mut ranges, mut end) = (Vec::new(), 0_u64);
    for _ in 0..fields.number()? {
        let (skipped, taken) = (fields.number()?, fields.number()?);
        if taken == 0 || (skipped == 0 && end > 0) {
            return Err(Corruption::SnapshotPage.into());
        }
        end = Limit::Records.check(end.saturating_add(skipped).saturating_add(taken))?;
        ranges.push((end - taken) as u32..end as u32);
    }
    if ranges.is_empty() { Err(Corruption::SnapshotPage.into()) } else { Ok(ranges) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn choice(address: u64, records: &[u32]) -> Choice {
        let mut choice = Choice::new(address);
        records.iter().for_each(|&record| choice.push(record));
        choice
    }

    #[test]
    fn a_page_round_trips() {
        let page = Page(vec![choice(30, &[0, 1, 2, 7]), choice(900, &[5])]);
        assert_eq!(page.0[0].records, [0..3, 7..8]);
        assert!((0..9).filter(|&record| page.0[0].has(record)).eq([0, 1, 2, 7]));
        assert_eq!(Page::parse(&page.to_bytes()), Ok(page));
    }

    #[test]
    fn a_page_lists_each_block_once_and_takes_something_from_it() {
        for choices in [vec![], vec![choice(30, &[])], vec![choice(30, &[0]), choice(30, &[1])]] {
            let refusal = Err(Corruption::SnapshotPage.into());
            assert_eq!(Page::parse(&Page(choices).to_bytes()), refusal);
        }
    }
}
