//! Decodes a block and copies in what it refers to, so that sinks see only plain pieces.

use std::sync::Arc;

use pleat_codec::{Decoder, Meter};
use pleat_format::reference::{Reference, SourceBlock};

use super::block_cache::Slot;
use super::coded::CodedData;
use crate::model::{Bytes, Corruption, Decode, Error, Member};
use crate::runtime::Buffers;

/// A block's own data.
#[derive(Default)]
pub(super) enum Own {
    /// No member that can be saved has any.
    #[default]
    Unneeded,
    Coded(CodedData),
    /// It is so slow to decode that it is kept for the blocks that may refer to it.
    Cached(Arc<Slot>),
}

/// All that a thread needs to make a block's bytes.
#[derive(Default)]
pub(super) struct BlockJob {
    /// Where the frame starts in the input.
    pub(super) offset: u64,
    pub(super) own: Own,
    pub(super) sources: Vec<Arc<Slot>>,
    /// The bytes that the members take from those.
    pub(super) referenced: usize,
    pub(super) coded_memory: u64,
    pub(super) model_memory: u64,
    /// That of the largest source that is not decoded yet.
    pub(super) source_memory: u64,
    pub(super) is_slow: bool,
    pub(super) buffers: Buffers,
}

impl BlockJob {
    pub(super) fn len(&self) -> usize {
        self.referenced
            + match &self.own {
                Own::Unneeded => 0,
                Own::Coded(coded) => coded.form.header.decoded_len,
                Own::Cached(slot) => slot.block.data_len,
            }
    }
}

impl Decode for BlockJob {
    fn buffer_sizes(&self) -> [u64; 4] {
        [self.coded_memory, self.model_memory, self.source_memory, self.len() as u64]
    }

    fn is_slow(&self) -> bool {
        self.is_slow
    }

    fn decode(
        self: Box<Self>,
        members: &mut [Member],
        decoder: &mut Decoder,
        meter: &Meter,
    ) -> (Bytes, Vec<Error>) {
        let len = self.len();
        let Self { offset, own, mut sources, referenced, buffers, .. } = *self;
        if let (Own::Cached(slot), 0) = (&own, referenced)
            && let Ok(data) = slot.data(decoder, meter)
        {
            return (data, Vec::new());
        }
        let mut buffer = buffers.take_at_least(len);
        let out = &mut buffer[referenced..len];
        let decoded = match own {
            Own::Unneeded => Ok(()),
            Own::Coded(coded) => coded.decode(out, decoder, meter),
            Own::Cached(slot) => {
                slot.data(decoder, meter).map(|data| out.copy_from_slice((*data).as_ref()))
            }
        };
        let mut errors = Vec::from_iter(decoded.err());
        if !errors.is_empty() {
            members.iter_mut().for_each(Member::lose_own_data);
        }
        if referenced > 0 {
            errors.extend(expand(members, &mut buffer, referenced, offset, |source| {
                let index = sources.iter().position(|slot| slot.block == source);
                let slot = sources.swap_remove(index.expect("each source has been located"));
                slot.data(decoder, &Meter::default())
            }));
        }
        (buffers.share(buffer, len), errors)
    }
}

/// Lays out the data of `members` one after another from the start of `buffer`. The own data that their
/// `start`s count in begins at `own_start`, which is at least the sum of their references.
///
/// `data_of` is asked once for each source, so only one need be in memory. Members that cannot be made
/// whole are marked as lost, and the causes are returned as errors of the block at `offset`.
pub(super) fn expand(
    members: &mut [Member],
    buffer: &mut [u8],
    own_start: usize,
    offset: u64,
    mut data_of: impl FnMut(SourceBlock) -> Result<Bytes, Error>,
) -> Vec<Error> {
    // Own bytes only ever move towards the start, and so are all moved before a gap is filled.
    let (mut copies, mut end): (Vec<(usize, Reference)>, _) = (Vec::new(), 0);
    for (index, member) in members.iter_mut().enumerate().filter(|(_, it)| !it.is_lost) {
        let Some(piece) = &member.piece else { continue };
        let mut from = own_start + member.start;
        for range in piece.own_ranges().filter(|range| !range.is_empty()) {
            buffer.copy_within(from..from + range.len(), end + range.start);
            from += range.len();
        }
        copies.extend(piece.references().iter().map(|&reference| (index, reference)));
        (member.start, end) = (end, end + piece.data_len);
    }

    let mut errors = Vec::new();
    // The catalogs of a snapshot may disagree about the block at one position.
    copies.sort_by_key(|(_, reference)| reference.source);
    for copies in copies.chunk_by(|a, b| a.1.source == b.1.source) {
        match data_of(copies[0].1.source) {
            Ok(data) => copies.iter().for_each(|(index, reference)| {
                buffer[members[*index].start..][reference.target()]
                    .copy_from_slice(&(*data).as_ref()[reference.origin()]);
            }),
            Err(error) => {
                copies.iter().for_each(|&(index, _)| members[index].is_lost = true);
                errors.push(match error.cause().category().is_damage() {
                    true => Error::at(offset, Corruption::ReferenceSource),
                    false => error,
                });
            }
        }
    }
    for member in members.iter_mut().filter(|member| !member.is_lost) {
        if let Some(piece) = &mut member.piece
            && let Some(references) = piece.references.take()
            && let Some(checksum) = references.checksum
            && crc32fast::hash(&buffer[member.start..][..piece.data_len]) != checksum
        {
            member.is_lost = true;
            errors.push(Error::at(offset, Corruption::ReferenceChecksum));
        }
    }
    errors.dedup();
    errors
}
