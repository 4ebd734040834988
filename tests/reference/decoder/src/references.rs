//! Chapter 13: file data that earlier blocks hold.

use std::collections::{BTreeMap, BTreeSet};

use crate::blocks::Block;
use crate::catalog::{Catalog, Record};
use crate::conventions::{Cap, Fields, Limit, Refusal, Result, checksum, require};

/// The kind of the reach frame (13.1).
pub const REACH: u8 = 0x90;

/// An earlier block, as a catalog describes it (13.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Source {
    pub position: u64,
    pub data_length: u64,
    pub data_checksum: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct Reference {
    pub source: Source,
    pub gap: u64,
    /// The source's cursor + `gap` + `shift` (13.3).
    pub offset: u64,
    pub length: u64,
}

/// The sources that a catalog has named so far.
#[derive(Default)]
pub(crate) struct Sources {
    /// Each with its cursor.
    numbered: Vec<(Source, u64)>,
    positions: BTreeSet<u64>,
    references: u64,
}

impl Sources {
    /// Reads field 5 (13.2), and checks what needs no data (13.3).
    pub(crate) fn read_field(&mut self, mut value: Fields, record: &mut Record) -> Result<()> {
        require(record.kind.has_piece(), "13.2: references, but not a piece")?;
        record.checksum = value.u32()?;
        let mut covered = 0u64;
        while record.references.is_empty() || !value.is_empty() {
            self.references = Limit::REFERENCES.check(self.references + 1)?;
            let reference = self.read_reference(&mut value)?;
            covered = covered.saturating_add(reference.gap).saturating_add(reference.length);
            require(covered <= record.data_length, "13.3: references exceed their piece")?;
            record.references.push(reference);
        }
        Ok(())
    }

    fn read_reference(&mut self, value: &mut Fields) -> Result<Reference> {
        let number = value.number()?;
        require(number <= self.numbered.len() as u64, "13.2: a source's number is too high")?;
        if number == self.numbered.len() as u64 {
            Limit::SOURCES.check(number + 1)?;
            let position = value.number()?;
            let data_length = Limit::SOURCE_DATA.check(value.number()?)?;
            require(self.positions.insert(position), "13.2: two sources are the same")?;
            self.numbered.push((Source { position, data_length, data_checksum: value.u32()? }, 0));
        }
        let (source, cursor) = &mut self.numbered[number as usize];
        let (gap, shift, length) = (value.number()?, value.signed()?, value.number()?);
        let offset = i128::from(*cursor) + i128::from(gap) + i128::from(shift);
        let end = offset + i128::from(length);
        require(length > 0, "13.3: a reference is empty")?;
        let is_inside = offset >= 0 && end <= source.data_length.into();
        require(is_inside, "13.3: a reference lies outside its source")?;
        *cursor = end as u64;
        Ok(Reference { source: *source, gap, offset: offset as u64, length })
    }

    /// The last row of 13.4.
    pub(crate) fn check_work(&self, records: &[Record]) -> Result<()> {
        let sources: u64 = self.numbered.iter().map(|(source, _)| source.data_length).sum();
        let records: u64 = records.iter().map(|record| record.data_length).sum();
        if sources > 64 * records {
            return Err(Refusal::OverLimit("the data of a block's sources"));
        }
        Ok(())
    }
}

struct Earlier {
    data: Vec<u8>,
    checksum: u32,
    /// The weights of all the blocks before this one.
    weight_before: u64,
}

/// The blocks of one archive so far. Unlike a reader on a pipe, this forgets none.
#[derive(Default)]
pub(crate) struct History {
    reach: Option<u64>,
    /// By position.
    blocks: BTreeMap<u64, Earlier>,
    weight: u64,
}

impl History {
    /// For a file of snapshots, where positions are addresses (15.2).
    pub(crate) fn of_any_reach() -> Self {
        Self { reach: Some(u64::MAX), ..Self::default() }
    }

    /// 13.1
    pub(crate) fn read_reach(&mut self, body: &[u8]) -> Result<()> {
        require(self.reach.is_none(), "13.1: a second reach frame")?;
        require(self.blocks.is_empty(), "13.1: a reach frame after a block")?;
        let mut body = Fields::new(body);
        self.reach = Some(body.number()?);
        body.finish()
    }

    pub(crate) fn add_block(&mut self, position: u64, Block { data, weight, .. }: &Block) {
        let earlier =
            Earlier { checksum: checksum(data), data: data.clone(), weight_before: self.weight };
        self.blocks.insert(position, earlier);
        self.weight += weight;
    }

    /// The data of all of a block's pieces, one after another (13.3).
    pub(crate) fn expand(&self, catalog: &Catalog, own: &[u8], cap: &mut Cap) -> Result<Vec<u8>> {
        let (mut own, mut data) = (Fields::new(own), Vec::new());
        for record in &catalog.records {
            let start = data.len();
            for reference in &record.references {
                data.extend(own.take(reference.gap)?);
                let source = self.data_of(&reference.source)?;
                data.extend(&source[reference.offset as usize..][..cap.spend(reference.length)?]);
            }
            data.extend(own.take(record.data_length - (data.len() - start) as u64)?);
            let is_right =
                record.references.is_empty() || checksum(&data[start..]) == record.checksum;
            require(is_right, "13.3: wrong piece checksum")?;
        }
        Ok(data)
    }

    /// 13.1 and the table of 13.2.
    fn data_of(&self, source: &Source) -> Result<&[u8]> {
        let reach = self.reach.ok_or(Refusal::Corrupt("13.1: no reach frame"))?;
        let block = self.blocks.get(&source.position).filter(|block| !block.data.is_empty());
        let block =
            block.ok_or(Refusal::Corrupt("13.2: a source is no earlier block with data"))?;
        require(self.weight - block.weight_before <= reach, "13.1: a source is out of reach")?;
        require(block.data.len() as u64 == source.data_length, "13.2: wrong source length")?;
        require(block.checksum == source.data_checksum, "13.2: wrong source checksum")?;
        Ok(&block.data)
    }
}
