//! Expansion for any CPU, one sequence at a time.

use std::hint::select_unpredictable;

use pleat_format::bits::BitReader;

use crate::lz::decode::batch::{BATCH, Batch, HISTORY, Side};
use crate::lz::layout::{
    LITERAL_BITS, LITERAL_ESCAPE, MATCH_ESCAPE, REPEATS, extra_width, join_distance,
};

pub(super) fn expand_lengths(batch: &mut Batch, tokens: &[u8], side: &mut Side<'_>) {
    let literal_escapes = &side.literal_escapes[side.taken[0]..][..BATCH];
    let match_escapes = &side.match_escapes[side.taken[1]..][..BATCH];
    let mut taken = [0; 2];
    for ((&token, literals), length) in
        tokens.iter().zip(&mut batch.literals).zip(&mut batch.lengths)
    {
        let fields = [token & LITERAL_ESCAPE, token >> LITERAL_BITS];
        let escapes = [fields[0] == LITERAL_ESCAPE, fields[1] == MATCH_ESCAPE];
        *literals = select_unpredictable(escapes[0], literal_escapes[taken[0] % BATCH], fields[0]);
        *length = select_unpredictable(escapes[1], match_escapes[taken[1] % BATCH], fields[1]);
        taken = [taken[0] + usize::from(escapes[0]), taken[1] + usize::from(escapes[1])];
    }
    side.taken = [side.taken[0] + taken[0], side.taken[1] + taken[1]];
}

pub(super) fn expand_distances(batch: &mut Batch, classes: &[u8], side: &mut Side<'_>) {
    let mut bits = BitReader::new(side.extra_bits);
    bits.skip(side.bit_position);
    for (index, &class) in (HISTORY..HISTORY + BATCH).zip(classes) {
        batch.distances[index] = join_distance(class, bits.take(extra_width(class)));
        let back =
            select_unpredictable(usize::from(class) < REPEATS, usize::from(class) % REPEATS + 1, 0);
        batch.distances[index] = batch.distances[index - back];
    }
    side.bit_position = bits.position();
}
