//! Gives batches their bytes from the blocks that have them.
//!
//! All that a snapshot needs is known before any data is read. So batches are planned a window at a
//! time: each block is decoded once for the window, and only what is wanted of it is kept, until its
//! last borrower is done. A window ends when that could be more than an allowance. So no cache can
//! thrash, however the updates have scattered the data.

use std::collections::{HashMap, HashSet};
use std::mem;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock};

use pleat_codec::{Decoder, Meter};
use pleat_format::reference::{Reference, SourceBlock};

use crate::container::read::coded::CodedData;
use crate::container::read::expand::expand;
use crate::model::{Bytes, Corruption, Decode, Error, Member};
use crate::runtime::{Budget, Buffers, lock};

/// The bytes of one block that a window needs.
pub(super) struct Loan {
    block: SourceBlock,
    /// Each range that is kept, with its offset among the kept bytes. With none, all is kept.
    kept: Vec<(Range<usize>, usize)>,
    coded: Mutex<Option<Result<CodedData, Error>>>,
    data: OnceLock<Result<Bytes, Error>>,
}

impl Loan {
    fn new(block: SourceBlock, mut wanted: Vec<Range<usize>>) -> Self {
        wanted.sort_unstable_by_key(|range| range.start);
        let (mut kept, mut len) = (Vec::<(Range<usize>, usize)>::new(), 0);
        for range in wanted {
            match kept.last_mut().filter(|(last, _)| range.start <= last.end) {
                Some((last, _)) => last.end = last.end.max(range.end),
                None => kept.push((range, len)),
            }
            len = kept.last().map_or(0, |(last, start)| start + last.len());
        }
        if len > block.data_len / 2 {
            kept = Vec::new();
        }
        Self { block, kept, coded: Mutex::new(None), data: OnceLock::new() }
    }

    /// Where the block's byte at `offset` is among those that are kept.
    fn place_of(&self, offset: usize) -> usize {
        let found = self.kept.get(self.kept.partition_point(|(range, _)| range.end <= offset));
        found.map_or(offset, |(range, start)| start + offset - range.start)
    }

    fn data(&self, decoder: &mut Decoder, buffers: &Buffers) -> Result<Bytes, Error> {
        let decode = || {
            let coded = lock(&self.coded).take().expect("a loan is fetched before it is used")?;
            let len = self.block.data_len;
            let mut buffer = buffers.take_about(len);
            coded.decode(&mut buffer[..len], decoder, &Meter::default())?;
            if self.kept.is_empty() {
                return Ok(buffers.share(buffer, len));
            }
            let parts: Vec<_> = self.kept.iter().map(|(range, _)| &buffer[range.clone()]).collect();
            let kept: Bytes = Arc::new(parts.concat());
            buffers.give(buffer);
            Ok(kept)
        };
        self.data.get_or_init(decode).clone()
    }
}

fn references(members: &mut [Member]) -> impl Iterator<Item = &mut Reference> {
    let pieces = members.iter_mut().filter_map(|member| member.piece.as_mut());
    pieces.filter_map(|piece| piece.references.as_mut()).flat_map(|it| &mut it.list)
}

/// What a window wants of one block.
struct Want {
    /// The first batch that uses the block.
    first: usize,
    /// The bytes that this batch uses, until they count as kept.
    first_len: u64,
    /// Those that any batch uses.
    ranges: Vec<Range<usize>>,
}

/// What the batches of one window want.
#[derive(Default)]
pub(super) struct Window {
    wanted: HashMap<SourceBlock, Want>,
    batches: usize,
    /// The most that must be kept from one batch to another.
    pub(super) memory: u64,
}

impl Window {
    /// How many bytes that earlier batches are done with would be kept along for `members`. Those
    /// of the batch just before are still in flight anyway.
    pub(super) fn would_keep(&self, members: &mut [Member]) -> u64 {
        let sources: HashSet<_> = references(members).map(|it| it.source).collect();
        let wants = sources.iter().filter_map(|source| self.wanted.get(source));
        wants.filter(|want| want.first + 1 < self.batches).map(|want| want.first_len).sum()
    }

    pub(super) fn add(&mut self, members: &mut [Member]) {
        for reference in references(members) {
            let new = Want { first: self.batches, first_len: 0, ranges: Vec::new() };
            let Want { first, first_len, ranges } =
                self.wanted.entry(reference.source).or_insert(new);
            match self.batches - *first {
                0 => *first_len += reference.len as u64,
                1 => self.memory += reference.len as u64,
                _ => self.memory += reference.len as u64 + mem::take(first_len),
            }
            match ranges.last_mut().filter(|last| last.end == reference.offset) {
                Some(last) => last.end += reference.len,
                None => ranges.push(reference.origin()),
            }
        }
        self.batches += 1;
    }

    /// The loans of each of `batches`, whose references then count in the bytes that are kept.
    pub(super) fn lend(self, batches: &mut [Vec<Member>]) -> Vec<Vec<Borrowed>> {
        let open = |(block, Want { first, ranges, .. })| {
            (block, (Arc::new(Loan::new(block, ranges)), first))
        };
        let loans: HashMap<_, _> = self.wanted.into_iter().map(open).collect();
        let lend = |(index, members): (usize, &mut Vec<Member>)| {
            let mut borrowed = HashMap::new();
            for reference in references(members) {
                let (loan, first) = &loans[&reference.source];
                reference.offset = loan.place_of(reference.offset);
                let new = || Borrowed { loan: Arc::clone(loan), is_first: *first == index };
                borrowed.entry(reference.source).or_insert_with(new);
            }
            let mut borrowed: Vec<_> = borrowed.into_values().collect();
            borrowed.sort_by_key(|it| it.loan.block.position);
            borrowed
        };
        batches.iter_mut().enumerate().map(lend).collect()
    }
}

pub(super) struct Borrowed {
    loan: Arc<Loan>,
    /// Whether no earlier batch has fetched the block.
    is_first: bool,
}

/// All that a thread needs to make a batch's bytes.
pub(super) struct Assembly {
    loans: HashMap<SourceBlock, Arc<Loan>>,
    /// As [`Decode::buffer_sizes`] gives them.
    sizes: [u64; 4],
    /// For blocks, and for batches.
    buffers: [Buffers; 2],
}

impl Assembly {
    /// `fetch` gives the coded data of the block at an address.
    pub(super) fn new(
        members: &[Member],
        borrowed: Vec<Borrowed>,
        mut fetch: impl FnMut(u64) -> Result<CodedData, Error>,
        buffers: &[Buffers; 2],
        budget: &Budget,
    ) -> Result<Self, Error> {
        let pieces = members.iter().filter_map(|member| member.piece.as_ref());
        let mut sizes = [0, 0, 0, pieces.map(|piece| piece.data_len as u64).sum()];
        for Borrowed { loan, .. } in borrowed.iter().filter(|it| it.is_first) {
            let coded =
                fetch(loan.block.position).and_then(|coded| coded.checked_against(loan.block));
            let [body, model] = coded.as_ref().map_or([0; 2], CodedData::memory);
            let len = if coded.is_ok() { loan.block.data_len as u64 } else { 0 };
            budget.allow(body + model + len)?;
            *lock(&loan.coded) = Some(coded);
            // Little is wanted of each of many blocks, so they take less room once they are decoded.
            if sizes[0] > 0 && sizes[0] + body > budget.spare() / 4 {
                drop(loan.data(&mut Decoder::default(), &buffers[0]));
            } else {
                sizes = [sizes[0] + body, sizes[1].max(model), sizes[2].max(len), sizes[3]];
            }
        }
        let loans = borrowed.into_iter().map(|it| (it.loan.block, it.loan)).collect();
        Ok(Self { loans, sizes, buffers: buffers.clone() })
    }
}

impl Decode for Assembly {
    fn buffer_sizes(&self) -> [u64; 4] {
        self.sizes
    }

    fn is_slow(&self) -> bool {
        false
    }

    fn decode(
        mut self: Box<Self>,
        members: &mut [Member],
        decoder: &mut Decoder,
        _: &Meter,
    ) -> (Bytes, Vec<Error>) {
        let (len, [blocks, batches]) = (self.sizes[3] as usize, &self.buffers);
        let (mut buffer, mut causes) = (batches.take_at_least(len), Vec::new());
        let block = members.iter().flat_map(|it| &it.piece).flat_map(|it| it.references()).next();
        let address = block.map_or(0, |first| first.source.position);
        let errors = expand(members, &mut buffer, len, address, |source| {
            let loan = self.loans.remove(&source).expect("each source has been lent");
            loan.data(decoder, blocks).inspect_err(|error| causes.push(error.clone()))
        });
        // What is wrong with a block says more than that a reference needed it.
        let is_checksum = |it: &Error| *it.cause() == Corruption::ReferenceChecksum.into();
        causes.extend(errors.into_iter().filter(is_checksum));
        (batches.share(buffer, len), causes)
    }
}

#[cfg(test)]
mod tests {
    use pleat_format::record::Piece;
    use pleat_format::reference::References;

    use super::*;
    use crate::model::Joint;

    /// A batch that uses `len` bytes of the block at `position`.
    fn batch(position: u64, len: usize) -> [Member; 1] {
        let source = SourceBlock { position, data_len: 1000, checksum: 0 };
        let list = vec![Reference { at: 0, len, source, offset: 0 }];
        let references = Some(Box::new(References { list, checksum: None }));
        let piece = Some(Piece { data_len: len, references, ..Piece::default() });
        [Member { names: Vec::new(), piece, start: 0, joint: Joint::Start, is_lost: false }]
    }

    #[test]
    fn what_the_first_borrower_used_counts_once_a_later_one_keeps_it() {
        let mut window = Window::default();
        window.add(&mut batch(1, 1000));
        assert_eq!(window.would_keep(&mut batch(1, 10)), 0);
        window.add(&mut batch(2, 1000));
        assert_eq!((window.memory, window.would_keep(&mut batch(1, 10))), (0, 1000));
        window.add(&mut batch(1, 10));
        assert_eq!((window.memory, window.would_keep(&mut batch(1, 10))), (1010, 0));
    }
}
