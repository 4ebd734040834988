//! Replaces what earlier blocks already hold by references to them.
//!
//! Blocks are sampled on all threads, take turns at the table of anchors, and are coded on all threads
//! again. What a block decides depends only on the blocks before it, never on how far they have come.

mod basis;
mod history;
mod limits;

use std::sync::{Arc, Condvar, Mutex, PoisonError};

use pleat_codec::Decoder;
use pleat_codec::repeats::{Anchor, AnchorTable, Match, Search, Source, choose, fill_gaps};
use pleat_format::record::{Piece, Record};
use pleat_format::reference::{Reference, References, SourceBlock};

use crate::container::read::Place;
use crate::model::{Bytes, Category, Error};
use crate::runtime::{Budget, Buffers, Pool, lock};
pub(crate) use basis::Basis;
use basis::Versions;
use history::{Candidate, Earlier, History};
pub(super) use limits::Limits;

/// Far fewer than the format allows, so that they fit any catalog.
const MOST_REFERENCES: usize = 1 << 18;
const MOST_SOURCES: usize = 256;
/// A piece with references has a checksum to pay for.
const LEAST_PER_PIECE: usize = 64;

pub(super) struct Matcher {
    search: Search,
    /// The most bytes of sources that are decoded for each byte that they promise.
    cost_factor: usize,
    versions: Versions,
    state: Mutex<State>,
    turn_has_ended: Condvar,
    /// Where the blocks' buffers go back to.
    inputs: Buffers,
}

struct State {
    /// The number of the block whose turn it is.
    turn: u64,
    table: AnchorTable,
    history: History,
}

/// A block whose repeats have been taken out.
pub(super) struct Matched {
    pub(super) own: Bytes,
    /// What later blocks know of it, unless it has no data of its own.
    pub(super) block: Option<Arc<Earlier>>,
    /// Until these are written, a reference has its source's place in this list for a position.
    sources: Vec<Arc<Earlier>>,
}

impl Matched {
    /// Names the sources in `records`, once all earlier blocks are written.
    pub(super) fn name_sources(&self, records: &mut [Record]) {
        let pieces = records.iter_mut().filter_map(Record::piece_mut);
        for reference in pieces.filter_map(|it| it.references.as_mut()).flat_map(|it| &mut it.list)
        {
            reference.source = self.sources[reference.source.position as usize].name();
        }
    }
}

impl Matcher {
    /// A matcher for the blocks from the number `turn` on.
    pub(super) fn new(limits: &Limits, turn: u64, inputs: Buffers, budget: &Budget) -> Self {
        let table = AnchorTable::new(limits.table, limits.horizon);
        Self {
            search: limits.search,
            cost_factor: limits.cost_factor,
            versions: Versions::default(),
            state: Mutex::new(State { turn, table, history: History::new(limits, budget) }),
            turn_has_ended: Condvar::new(),
            inputs,
        }
    }

    /// Samples the blocks of `basis`, up to `in_flight` at once. Returns those that cannot be read.
    pub(super) fn prime(
        &mut self,
        basis: Basis,
        mut place_of: impl FnMut(u64) -> Result<Place, Error>,
        in_flight: usize,
        budget: &Budget,
    ) -> Result<Vec<(u64, Error)>, Error> {
        let State { table, history, .. } = &mut *lock(&self.state);
        let mut pool = Pool::<Decoder, _>::new(budget.threads.min(in_flight));
        let (mut offers, buffers, mut damaged) =
            (basis.offers(), <[Buffers; 2]>::default(), Vec::new());
        loop {
            budget.check_cancelled()?;
            for offer in offers.by_ref().take(in_flight - pool.len()) {
                let (place, search) = (place_of(offer.block.position)?, self.search);
                let (buffers, budget) = (buffers.clone(), budget.clone());
                pool.submit(move |decoder| {
                    (offer.sample(&place, (search, decoder), &buffers, &budget), offer.block, place)
                });
            }
            match pool.next() {
                Some((Ok(Some((data, anchors))), block, place)) => {
                    history.add_stored(table.end(), data, block, place);
                    table.add(&anchors, block.data_len);
                }
                // It is not damaged for want of memory.
                Some((Err(error), block, _)) if error.cause().category() != Category::OverLimit => {
                    damaged.push((block.position, error))
                }
                Some(_) => {}
                None => break,
            }
        }
        drop(offers);
        self.versions = basis.versions;
        Ok(damaged)
    }

    /// Gives the pieces in `records` their references. This is called once for each `number`, in
    /// order, and waits for the calls before it. A source that cannot be read back adds to `errors`.
    pub(super) fn take_out_repeats(
        &self,
        number: u64,
        records: &mut [Record],
        mut buffer: Vec<u8>,
        anchors: &mut Vec<Anchor>,
        errors: &mut Vec<Error>,
    ) -> Matched {
        let expected = self.versions.expected(records);
        let data = &buffer[..placed(records).map(|(_, piece)| piece.data_len).sum()];
        self.search.anchors(data, anchors);

        let waited = self.turn_has_ended.wait_while(lock(&self.state), |it| it.turn != number);
        let mut state = waited.unwrap_or_else(PoisonError::into_inner);
        let State { turn, table, history } = &mut *state;
        let candidates =
            history.candidates(table.look_up(anchors), expected, &self.search, table.thinning());
        let (matches, sources) = self.find(data, candidates, history, errors);
        let (whole_len, mut len) = (data.len(), data.len());
        if refer(records, data, &matches) {
            let kept = own_ranges(records);
            len = kept.iter().fold(0, |end, range| {
                buffer.copy_within(range.clone(), end);
                end + range.len()
            });
            Anchor::compact(anchors, kept);
        }
        let mut own = self.inputs.share(buffer, len);
        // It may be kept for long, and should then take no more than it needs.
        if len < whole_len / 2 {
            own = Arc::new((*own).as_ref().to_vec());
        }
        let block = (len > 0).then(|| history.add(table.end(), &own));
        table.add(anchors, len);
        *turn += 1;
        drop(state);
        self.turn_has_ended.notify_all();
        Matched { own, block, sources }
    }

    /// The matches in those sources that are worth a reader's time to decode.
    fn find(
        &self,
        data: &[u8],
        candidates: Vec<Candidate>,
        history: &mut History,
        errors: &mut Vec<Error>,
    ) -> (Vec<Match>, Vec<Arc<Earlier>>) {
        let (mut matches, mut sources, mut cost, mut promise) = (Vec::new(), Vec::new(), 0, 0);
        for Candidate { block, leads, expected } in candidates.into_iter().take(MOST_SOURCES) {
            let promised = data.len().min(promise + leads.promise);
            if cost + block.len > self.cost_factor * promised {
                continue;
            }
            let follow = |source: Source<'_>| {
                expected.iter().for_each(|expected| expected.confirm(data, source, &mut matches));
                leads.follow(data, source, &mut matches);
            };
            errors.extend(history.visit(&block, sources.len(), follow).err());
            (cost, promise) = (cost + block.len, promised);
            sources.push(block);
        }
        let chosen = choose(data, &mut matches);
        // The latest sources are the likeliest to be decoded still.
        for (number, block) in sources.iter().enumerate().rev() {
            if chosen.iter().any(|found| found.source == number) {
                let fill = |source: Source<'_>| fill_gaps(data, &chosen, source, &mut matches);
                errors.extend(history.visit(block, number, fill).err());
            }
        }
        let mut chosen = choose(data, &mut matches);
        chosen.truncate(MOST_REFERENCES);
        (chosen, sources)
    }
}

/// Shares out `matches` in `data` among the pieces, and returns whether any has got one.
fn refer(records: &mut [Record], data: &[u8], mut matches: &[Match]) -> bool {
    let mut has_references = false;
    for (start, piece) in placed(records) {
        let end = start + piece.data_len;
        matches = &matches[matches.partition_point(|found| found.range.end <= start)..];
        let inside = matches.iter().take_while(|found| found.range.start < end);
        let list: Vec<_> = (inside.map(|found| found.within(start..end)))
            .filter(|found| found.is_worthwhile(data))
            .map(|Match { range, source, offset }| Reference {
                at: range.start - start,
                len: range.len(),
                source: SourceBlock { position: source as u64, ..SourceBlock::default() },
                offset,
            })
            .collect();
        if list.iter().map(|reference| reference.len).sum::<usize>() >= LEAST_PER_PIECE {
            let checksum = Some(crc32fast::hash(&data[start..end]));
            piece.references = Some(Box::new(References { list, checksum }));
            has_references = true;
        }
    }
    has_references
}

/// Each piece, and where it starts in the block's bytes.
fn placed(records: &mut [Record]) -> impl Iterator<Item = (usize, &mut Piece)> {
    records.iter_mut().filter_map(Record::piece_mut).scan(0, |end, piece| {
        *end += piece.data_len;
        Some((*end - piece.data_len, piece))
    })
}

/// The ranges of the block's bytes that no reference covers.
fn own_ranges(records: &mut [Record]) -> Vec<std::ops::Range<usize>> {
    let mut ranges = Vec::new();
    for (start, piece) in placed(records) {
        ranges.extend(piece.own_ranges().map(|range| start + range.start..start + range.end));
    }
    ranges
}
