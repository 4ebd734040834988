//! Interleaved bit strings. Symbol `i` is in lane `i % N`, so the table look-ups of `N`
//! neighbours do not wait for each other.

use pleat_format::bits::BitReader;

use super::canonical::{Codes, TABLE_BITS, Table};
use crate::Kernels;
use crate::packer::{Packer, WORD};

pub(super) const LANES: usize = 8;

/// Symbols per lane between two loads or stores: 5 × 11 bits, and 7 of a begun byte, fit a word.
const BURST: usize = 5;

/// Codes `symbols` into `N` lanes, which live in `scratch`.
pub(super) fn encode<'a, const N: usize>(
    kernels: Kernels,
    codes: &Codes,
    symbols: &[u8],
    scratch: &'a mut Vec<u8>,
) -> [&'a [u8]; N] {
    let room = (symbols.len().div_ceil(N) * TABLE_BITS as usize).div_ceil(8) + WORD;
    if scratch.len() < room * N {
        scratch.resize(room * N, 0);
    }
    let mut lengths = [0; N];
    kernels.run(
        #[inline(always)]
        || {
            for (lane, out) in scratch.chunks_exact_mut(room).take(N).enumerate() {
                lengths[lane] = encode_lane::<N>(codes, &symbols[lane.min(symbols.len())..], out);
            }
        },
    );
    std::array::from_fn(|lane| &scratch[lane * room..][..lengths[lane]])
}

/// Codes every `N`th of `symbols`, and returns how many bytes of `out` that took.
#[inline(always)]
fn encode_lane<const N: usize>(codes: &Codes, symbols: &[u8], out: &mut [u8]) -> usize {
    let mut packer = Packer::new(out);
    let code = |symbol: u8| {
        (codes.bits[usize::from(symbol)], usize::from(codes.lengths[usize::from(symbol)]))
    };
    let mut rounds = symbols.chunks_exact(N * BURST);
    for round in &mut rounds {
        // A burst's codes are joined first. That does not depend on the packer's state, so the CPU
        // can overlap it with the burst before.
        let (mut burst, mut width) = (0, 0);
        for turn in 0..BURST {
            let (bits, length) = code(round[turn * N]);
            burst = burst << length | bits;
            width += length;
        }
        packer.put(burst, width);
    }
    for &symbol in rounds.remainder().iter().step_by(N) {
        let (bits, length) = code(symbol);
        packer.put(bits, length);
    }
    packer.len()
}

/// Fills `out` from lanes that start at the bit `positions` of `bytes`, and moves those on.
#[inline(always)]
pub(super) fn decode<const N: usize>(
    table: &Table,
    bytes: &[u8],
    positions: &mut [usize; N],
    out: &mut [u8],
) {
    let done = decode_bursts(table, bytes, positions, out);
    for round in out[done..].chunks_mut(N) {
        for (symbol, position) in round.iter_mut().zip(&mut *positions) {
            let mut lane = BitReader::new(bytes);
            lane.skip(*position);
            let index = (lane.window() >> (u64::BITS - TABLE_BITS)) as usize;
            *symbol = table.symbols[index];
            *position += usize::from(table.lengths[index]);
        }
    }
}

/// Decodes while every lane has a whole word to load, and returns the number of symbols.
#[inline(always)]
fn decode_bursts<const N: usize>(
    table: &Table,
    bytes: &[u8],
    positions: &mut [usize; N],
    out: &mut [u8],
) -> usize {
    let mut done = 0;
    // A local copy stays in registers.
    let mut cursors = *positions;
    for round in out.chunks_exact_mut(N * BURST) {
        // The lanes are stored in order, so in a valid stream the last one nears the end first.
        if cursors[N - 1] / 8 + WORD > bytes.len() {
            break;
        }
        let mut words = [0; N];
        for (word, cursor) in words.iter_mut().zip(cursors) {
            // If another lane does, the stream is damaged, and the caller decodes it all again with
            // a check on each symbol.
            let Some(loaded) = bytes.get(cursor / 8..cursor / 8 + WORD) else { return 0 };
            // The lowest bit is never reached, so it can mark how far the word has been shifted.
            *word = u64::from_be_bytes(loaded.try_into().unwrap_or_default()) << (cursor % 8) | 1;
        }
        for turn in 0..BURST {
            for lane in 0..N {
                let index = (words[lane] >> (u64::BITS - TABLE_BITS)) as usize;
                words[lane] = words[lane].wrapping_shl(table.lengths[index].into());
                round[turn * N + lane] = table.symbols[index];
            }
        }
        for lane in 0..N {
            cursors[lane] += words[lane].trailing_zeros() as usize;
        }
        done += N * BURST;
    }
    *positions = cursors;
    done
}
