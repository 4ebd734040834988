//! Which parts of a file have their bytes in a tar. The rest are holes.

use std::ops::Range;

use pleat_format::limits;

use super::BLOCK;
use crate::model::ForeignFault;

/// The most extents that one member's map may have.
pub(super) const MOST_EXTENTS: usize = 1 << 22;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Map {
    /// In order, and none of them empty.
    pub(super) extents: Vec<Range<u64>>,
    pub(crate) size: u64,
}

impl Map {
    /// The map of a file with no holes.
    pub(crate) fn dense(size: u64) -> Self {
        let mut map = Self::default();
        map.add(0..size);
        map
    }

    /// Checks a stranger's offsets and lengths against the file's size and the bytes stored.
    pub(super) fn parse(numbers: &[u64], size: u64, stored: u64) -> Result<Self, ForeignFault> {
        let (pairs, odd) = numbers.as_chunks();
        let (mut extents, mut end) = (Vec::new(), 0);
        for &[offset, len] in pairs.iter().filter(|[_, len]| *len > 0) {
            let next_end = offset.checked_add(len).filter(|_| offset >= end);
            end = next_end.ok_or(ForeignFault::SparseMap)?;
            extents.push(offset..end);
        }
        let map = Self { extents, size };
        let fits = odd.is_empty() && end <= size && size <= limits::FILE_SIZE;
        if fits && map.stored() == stored { Ok(map) } else { Err(ForeignFault::SparseMap) }
    }

    /// Adds data behind all that is there. Holes are cut down to whole blocks, because GNU tar
    /// starts each extent in a new block and other readers do not.
    pub(crate) fn add(&mut self, data: Range<u64>) {
        const STEP: u64 = BLOCK as u64;
        let start = data.start / STEP * STEP;
        match self.extents.last_mut() {
            _ if data.is_empty() => {}
            Some(last) if last.end.next_multiple_of(STEP) >= start => last.end = data.end,
            last => {
                last.into_iter().for_each(|last| last.end = last.end.next_multiple_of(STEP));
                self.extents.push(start..data.end);
            }
        }
        self.size = data.end;
    }

    /// The offset and length of each stretch of data, cut into steps of at most `most` bytes.
    pub(crate) fn steps(&self, most: usize) -> impl Iterator<Item = (u64, usize)> {
        self.extents.iter().flat_map(move |extent| {
            let len = move |offset: u64| (extent.end - offset).min(most as u64) as usize;
            extent.clone().step_by(most).map(move |offset| (offset, len(offset)))
        })
    }

    pub(crate) fn memory(&self) -> u64 {
        size_of_val(&self.extents[..]) as u64
    }

    pub(crate) fn stored(&self) -> u64 {
        self.extents.iter().map(|extent| extent.end - extent.start).sum()
    }

    /// The map as version 1.0 puts it in front of the data, less the padding.
    pub(super) fn to_text(&self) -> String {
        // GNU tar takes the file's length from the end of the last extent.
        let ends_in_hole = self.extents.last().is_none_or(|last| last.end < self.size);
        let closing = ends_in_hole.then_some(self.size..self.size);
        let lines = self.extents.iter().chain(&closing);
        let lines: String = lines
            .map(|extent| format!("{}\n{}\n", extent.start, extent.end - extent.start))
            .collect();
        format!("{}\n{lines}", self.extents.len() + usize::from(ends_in_hole))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn holes_shrink_to_whole_blocks() {
        let mut map = Map::default();
        [700..710, 1030..1100, 5000..5001, 9000..9000].into_iter().for_each(|data| map.add(data));
        assert_eq!(map, Map { extents: vec![512..1536, 4608..5001], size: 9000 });
        assert_eq!(map.to_text(), "3\n512\n1024\n4608\n393\n9000\n0\n");
    }

    #[test]
    fn maps_that_do_not_add_up_are_refused() {
        assert_eq!(Map::parse(&[0, 5, 5, 0], 5, 5), Ok(Map::dense(5)));
        for (numbers, size, stored) in [
            (&[0, 5][..], 4, 5),
            (&[0, 5], 9, 6),
            (&[0, 5, 4, 1], 9, 6),
            (&[0, 5, 7], 9, 5),
            (&[u64::MAX, 2], 9, 2),
            (&[], u64::MAX, 0),
        ] {
            assert_eq!(Map::parse(numbers, size, stored), Err(ForeignFault::SparseMap));
        }
    }
}
