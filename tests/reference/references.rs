//! Gives invented catalogs references that are mostly valid.

use fastrand::Rng;
use pleat_reference::catalog::{Catalog, Record};
use pleat_reference::references::{Reference, Source};

/// The positions and data of an archive's blocks so far.
#[derive(Default)]
pub(crate) struct Earlier(pub(crate) Vec<(u64, Vec<u8>)>);

/// 0, or now and then a step that probably breaks a rule.
fn slip(rng: &mut Rng) -> i64 {
    [1, -1].get(rng.usize(..150)).copied().unwrap_or(0)
}

/// A reach that is ample, or that the weights of invented blocks often meet exactly.
pub(crate) fn invent_reach(rng: &mut Rng) -> u64 {
    [u64::MAX, 1000, rng.u64(..60)][rng.usize(..3)]
}

impl Earlier {
    /// Turns some of the pieces' data into references. Their checksums are left to [`Self::seal`].
    pub(crate) fn refer(&self, rng: &mut Rng, catalog: &mut Catalog) {
        let mut sources = Vec::new();
        for (position, data) in &self.0 {
            if !data.is_empty() || slip(rng) != 0 {
                sources.push(Source {
                    position: position.wrapping_add_signed(slip(rng)),
                    data_length: (data.len() as u64).saturating_add_signed(slip(rng)).max(1),
                    data_checksum: crc32fast::hash(data).wrapping_add(slip(rng) as u32),
                });
            }
        }
        for record in &mut catalog.records {
            let mut left = record.data_length.saturating_add_signed(slip(rng));
            while left > 0 && rng.u8(..4) > 0 {
                let Some(&source) = rng.choice(&sources) else { return };
                let gap = if rng.bool() { 0 } else { rng.u64(..left) };
                let most = source.data_length.min(left - gap);
                let length = if rng.bool() { most } else { rng.u64(1..=most) };
                let last = source.data_length - length;
                let offset = [0, last, rng.u64(..=last)][rng.usize(..3)];
                record.references.push(Reference {
                    source,
                    gap,
                    offset: offset.wrapping_add_signed(slip(rng)),
                    length: length.saturating_add_signed(slip(rng)),
                });
                left -= gap + length;
            }
        }
    }

    /// Gives each piece the checksum of what it expands to, with `own` as the block's data.
    pub(crate) fn seal(&self, catalog: &mut Catalog, own: &[u8]) {
        let mut own = own.iter().copied();
        for record in &mut catalog.records {
            record.checksum = crc32fast::hash(&self.expand(record, &mut own));
        }
    }

    /// Takes what there is, so that a broken rule is not hidden behind a wrong checksum.
    fn expand(&self, record: &Record, own: &mut impl Iterator<Item = u8>) -> Vec<u8> {
        let mut own = own.take(record.own_length() as usize);
        let mut data = Vec::new();
        for Reference { source, gap, offset, length } in &record.references {
            data.extend(own.by_ref().take(*gap as usize));
            let nearest = self.0.iter().min_by_key(|block| block.0.abs_diff(source.position));
            let bytes = nearest.into_iter().flat_map(|block| &block.1);
            data.extend(bytes.skip(*offset as usize).take(*length as usize));
        }
        data.extend(own);
        data
    }
}
