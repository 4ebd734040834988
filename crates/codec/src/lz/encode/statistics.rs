//! How often each symbol occurs in each stream, and what that costs in bits.

use crate::Level;
use crate::entropy_estimate::{BIT, cost};

/// The cost of starting a chunk: its preambles and lane lengths, and a charge for the time that
/// building its tables takes.
pub(super) fn chunk_overhead(level: Level) -> u64 {
    let bytes = if level <= Level::DEFAULT { 1000 } else { 400 };
    bytes * 8 * u64::from(BIT)
}

pub(super) type Counts = [u32; 256];

#[derive(Clone, Copy)]
pub(super) enum StreamKind {
    Literals,
    Tokens,
    Classes,
    LiteralEscapes,
    MatchEscapes,
}

pub(super) const STREAMS: usize = 5;

#[derive(Clone)]
pub(super) struct Statistics {
    pub(super) counts: [Counts; STREAMS],
}

impl Default for Statistics {
    fn default() -> Self {
        Self { counts: [[0; 256]; STREAMS] }
    }
}

impl Statistics {
    pub(super) fn of(&self, kind: StreamKind) -> &Counts {
        &self.counts[kind as usize]
    }

    pub(super) fn add(&mut self, other: &Self) {
        let pairs = self.counts.as_flattened_mut().iter_mut().zip(other.counts.as_flattened());
        pairs.for_each(|(count, more)| *count += more);
    }

    /// About what a segment costs in Huffman codes. None is shorter than a bit, and the codes of its
    /// chunk fit it less well than its own would, by about two bits for each symbol in use.
    pub(super) fn huffman_cost(&self) -> u64 {
        let of_stream = |counts: &Counts| {
            let in_use = counts.iter().filter(|&&count| count > 0).count() as u64;
            let least = if in_use > 1 { counts.iter().sum::<u32>().into() } else { 0 };
            (cost(counts) + 2 * in_use * u64::from(BIT)).max(least * u64::from(BIT))
        };
        self.counts.iter().map(of_stream).sum()
    }

    /// Whether one set of codes for both costs less than one for each.
    #[inline(always)]
    pub(super) fn should_share_codes(&self, other: &Self, overhead: u64) -> bool {
        let mut loss = 0;
        for kind in [StreamKind::Literals, StreamKind::Tokens, StreamKind::Classes] {
            let (ours, theirs) = (self.of(kind), other.of(kind));
            let both: Counts = std::array::from_fn(|symbol| ours[symbol] + theirs[symbol]);
            loss += cost(&both).saturating_sub(cost(ours) + cost(theirs));
        }
        loss < overhead
            && !spoils_even_code(self.of(StreamKind::Literals), other.of(StreamKind::Literals))
    }
}

/// Whether one of the two has many literals from 2ᵏ symbols, such as hex digits, and the other has
/// more symbols. One stray literal then costs a common symbol a whole bit, which entropy does not show.
#[inline(always)]
fn spoils_even_code(a: &Counts, b: &Counts) -> bool {
    const MANY: u32 = 8 << 10;
    let together = a.iter().zip(b).filter(|&(a, b)| a | b != 0).count();
    [a, b].into_iter().any(|counts| {
        let symbols = counts.iter().filter(|&&count| count != 0).count();
        symbols.is_power_of_two() && symbols < together && counts.iter().sum::<u32>() >= MANY
    })
}
