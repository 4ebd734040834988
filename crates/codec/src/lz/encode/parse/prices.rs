//! What each literal, length and distance would cost under the codes of the recent past.

use crate::entropy_estimate::{self, log2};
use crate::lz::adaptive::{Model, Surroundings};
use crate::lz::encode::statistics::{Counts, Statistics, StreamKind};
use crate::lz::layout::{
    LITERAL_BITS, LITERAL_ESCAPE, LONG, MATCH_ESCAPE, MIN_MATCH, extra_width, split_distance,
};

/// One bit in prices, which are coarser than other costs so that a segment's sum stays small.
pub(super) const BIT: u32 = 32;
const FINENESS: u32 = entropy_estimate::BIT / BIT;
/// Added to each match, so that of two equal ways the one that decodes faster wins.
const SEQUENCE_TIME: u32 = BIT / 2;
/// The longest match that has a price.
pub(super) const LONGEST: usize = MIN_MATCH + LONG as usize - 1;
const RUN_FIELDS: usize = LITERAL_ESCAPE as usize + 1;

pub(super) struct Prices<'a> {
    /// It prices the literals, if it will code them.
    model: Option<&'a Model>,
    literal: [u32; 256],
    /// By class, with its extra bits.
    pub(super) class: [u32; 256],
    /// By the number of literals before a match, whatever its length.
    run: [u32; 256],
    /// By the token's literal field, then by match length: what is left once `run` is paid.
    pub(super) length: [[u32; LONGEST + 1]; RUN_FIELDS],
}

/// The price of each symbol. One that has not occurred gets a high but finite price, so that it can
/// still be chosen.
fn prices_of<const N: usize>(counts: &[u32; N], dearest_bits: u32) -> [u32; N] {
    let total = log2(2 * counts.iter().sum::<u32>() + N as u32);
    counts.map(|count| ((total - log2(2 * count + 1)) / FINENESS).min(dearest_bits * BIT))
}

/// Raises each count to a share of the counts `step` away. Otherwise a length that has not been
/// used yet would cost too much ever to be chosen.
fn smoothed(counts: &Counts, step: usize) -> Counts {
    let at = |symbol: usize| counts.get(symbol).copied().unwrap_or(0);
    std::array::from_fn(|symbol| {
        counts[symbol].max(at(symbol.wrapping_sub(step)).max(at(symbol + step)) / 6)
    })
}

impl<'a> Prices<'a> {
    pub(super) fn new(statistics: &Statistics, model: Option<&'a Model>) -> Self {
        // No Huffman code is shorter than a bit or longer than eleven, and a new symbol costs one more.
        let (cheapest, dearest_bits) = if model.is_some() { (0, 14) } else { (BIT, 12) };
        let code_prices =
            |counts: &Counts| prices_of(counts, dearest_bits).map(|price| price.max(cheapest));
        let price = |kind| code_prices(statistics.of(kind));
        let length_price = |kind, step| code_prices(&smoothed(statistics.of(kind), step));
        let token = length_price(StreamKind::Tokens, RUN_FIELDS);
        let run_escape = length_price(StreamKind::LiteralEscapes, 1);
        let length_escape = length_price(StreamKind::MatchEscapes, 1);
        let tokens = statistics.of(StreamKind::Tokens);
        let run_field = prices_of(
            &std::array::from_fn::<_, RUN_FIELDS, _>(|field| {
                tokens[field..].iter().step_by(RUN_FIELDS).sum()
            }),
            6,
        );
        let length = |field: usize, length: usize| {
            let value = length.saturating_sub(MIN_MATCH);
            let escape = if value >= MATCH_ESCAPE.into() { length_escape[value] } else { 0 };
            token[value.min(MATCH_ESCAPE.into()) << LITERAL_BITS | field]
                .saturating_sub(run_field[field])
                + escape
        };
        let class = price(StreamKind::Classes);
        // Where literals are cheap, a match must save more. Otherwise chance matches that save
        // nothing would be taken, which would lower the price of more such matches.
        let literals = statistics.of(StreamKind::Literals);
        let literal =
            entropy_estimate::cost(literals) / u64::from(literals.iter().sum::<u32>().max(1));
        let reluctance =
            SEQUENCE_TIME + 2 * (5 * BIT).saturating_sub(literal as u32 / FINENESS).min(BIT);
        Self {
            model,
            literal: price(StreamKind::Literals),
            class: std::array::from_fn(|symbol| {
                class[symbol] + extra_width(symbol as u8) * BIT + reluctance
            }),
            run: std::array::from_fn(|run| {
                match run_field.get(run).filter(|_| run < LITERAL_ESCAPE.into()) {
                    Some(&price) => price,
                    None => run_field[RUN_FIELDS - 1] + run_escape[run],
                }
            }),
            length: std::array::from_fn(|field| {
                std::array::from_fn(|match_length| length(field, match_length))
            }),
        }
    }

    /// The price of the byte at `position`, as a literal after `run` others and a match at `distance`.
    #[inline(always)]
    pub(super) fn literal(&self, data: &[u8], position: usize, distance: u32, run: u32) -> u32 {
        let Some(model) = self.model else { return self.literal[usize::from(data[position])] };
        let around = Surroundings::at(data, position, distance as usize, run == 0);
        model.literal_cost(around, data[position]) / FINENESS
    }

    #[inline(always)]
    pub(super) fn run(&self, literals: u32) -> u32 {
        self.run[literals.min(LONG.into()) as usize]
    }

    #[inline(always)]
    pub(super) fn new_distance(&self, distance: u32) -> u32 {
        self.class[split_distance(distance).0 as usize % 256]
    }
}
