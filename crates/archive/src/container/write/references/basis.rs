//! What earlier snapshots hold that an update may refer to.
//!
//! Nothing is stored to find it by. The blocks of the versions that are being replaced are decoded
//! and sampled, as if they had just been written. Besides, each file is compared with its last version
//! at the same offsets, which finds all that has stayed in place, however it is scattered.

use std::collections::{BTreeMap, HashMap};

use pleat_codec::repeats::{Anchor, Match, Search};
use pleat_codec::{Decoder, Meter};
use pleat_format::limits;
use pleat_format::record::Record;
use pleat_format::reference::SourceBlock;

use crate::container::read::Place;
use crate::container::read::snapshots::{Extent, Node};
use crate::model::{Bytes, Error};
use crate::runtime::{Budget, Buffers};

/// A block whose method is slow to decode must have this share of its data to offer.
const LEAST_SLOW_SHARE: usize = 8;

/// The earlier data that new data is likely to repeat.
#[derive(Default)]
pub(crate) struct Basis {
    /// By their addresses, the blocks and how many of their bytes are of interest.
    blocks: BTreeMap<u64, (SourceBlock, usize)>,
    pub(super) versions: Versions,
}

/// For a path, where the bytes of its last version are.
#[derive(Default)]
pub(super) struct Versions(HashMap<Vec<u8>, Vec<Extent>>);

/// An earlier block, with how many of its bytes are of interest.
pub(crate) struct Offer {
    pub(crate) block: SourceBlock,
    wanted: usize,
}

impl Basis {
    /// Notes that the data of `node` may come again, anywhere.
    pub(crate) fn add_node(&mut self, node: &Node) {
        node.stretches().for_each(|it| self.add_bytes(it.source, it.len));
    }

    /// Notes that the file at `path` has these bytes in these places, unless more is known of it.
    pub(crate) fn add_version(&mut self, path: &[u8], extents: Vec<Extent>) {
        extents.iter().for_each(|it| self.add_bytes(it.source, it.len));
        let bytes = |extents: &[Extent]| extents.iter().map(|it| it.len as u64).sum::<u64>();
        if bytes(&extents) > self.versions.0.get(path).map_or(0, |known| bytes(known) / 2) {
            self.expect(path, extents);
        }
    }

    /// The length of the blocks that are worth decoding.
    pub(crate) fn len(&self) -> u64 {
        self.offers().map(|offer| offer.block.data_len as u64).sum()
    }

    fn add_bytes(&mut self, block: SourceBlock, len: usize) {
        self.blocks.entry(block.position).or_insert((block, 0)).1 += len;
    }

    /// Notes that the file at `path` may have these bytes in these places.
    pub(crate) fn expect(&mut self, path: &[u8], extents: Vec<Extent>) {
        self.versions.0.insert(path.into(), extents);
    }

    /// The blocks that have enough of interest for a block to be allowed to refer to them.
    pub(crate) fn offers(&self) -> impl Iterator<Item = Offer> {
        let offers = self.blocks.values().map(|&(block, wanted)| Offer { block, wanted });
        offers.filter(|it| it.wanted >= it.block.data_len / limits::DECODING_FACTOR as usize)
    }
}

impl Offer {
    /// The block's data and its anchors, unless they would take too long to get.
    pub(super) fn sample(
        &self,
        place: &Place,
        (search, decoder): (Search, &mut Decoder),
        [bodies, decoded]: &[Buffers; 2],
        budget: &Budget,
    ) -> Result<Option<(Bytes, Vec<Anchor>)>, Error> {
        let len = self.block.data_len;
        let coded = place.load(self.block.position, bodies, budget)?.checked_against(self.block)?;
        if coded.is_slow() && self.wanted < len / LEAST_SLOW_SHARE {
            return Ok(None);
        }
        budget.allow(coded.memory().iter().sum::<u64>() + len as u64)?;
        let (mut buffer, mut anchors) = (decoded.take_about(len), Vec::new());
        coded.decode(&mut buffer[..len], decoder, &Meter::default())?;
        search.anchors(&buffer[..len], &mut anchors);
        Ok(Some((decoded.share(buffer, len), anchors)))
    }
}

impl Versions {
    /// By their sources, the matches that a block with `records` would have if its
    /// files had not changed.
    pub(super) fn expected(&self, records: &[Record]) -> HashMap<SourceBlock, Vec<Match>> {
        let (mut expected, mut start) = (HashMap::<_, Vec<_>>::new(), 0);
        for (path, piece) in records.iter().filter_map(|it| Some((&it.path, it.piece()?))) {
            let version = self.0.get(path).map_or(&[][..], Vec::as_slice);
            for (at, range) in piece.extents() {
                let end = at + range.len() as u64;
                let first = version.partition_point(|old| old.at + old.len as u64 <= at);
                for old in version[first..].iter().take_while(|old| old.at < end) {
                    let (from, to) = (old.at.max(at), end.min(old.at + old.len as u64));
                    let place = |offset: u64| start + range.start + (offset - at) as usize;
                    let offset = old.offset + (from - old.at) as usize;
                    let found = Match { range: place(from)..place(to), source: 0, offset };
                    expected.entry(old.source).or_default().push(found);
                }
            }
            start += piece.data_len;
        }
        expected
    }
}
