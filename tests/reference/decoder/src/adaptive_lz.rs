//! Chapter 17: `adaptive-lz`.

use crate::conventions::{Bits, Fields, Output, Result, require};
use crate::lz::{self, Distances};

pub const ADAPTIVE_CHUNK: [u8; 2] = [0, 0];
/// What the frequencies of a distribution add up to.
pub const TOTAL: u32 = 32_768;
pub const LEAST_STATE: u32 = 65_536;
const SEQUENCE_RATE: u32 = 7;
const LITERAL_RATE: u32 = 5;

pub(crate) fn decode(stored: &[u8], n: usize) -> Result<Vec<u8>> {
    let (mut fields, mut output) = (Fields::new(stored), Output::new(n));
    let (mut distances, mut model) = (Distances::new(), Model::default());
    while !output.is_full() {
        if fields.rest().starts_with(&ADAPTIVE_CHUNK) {
            fields.take(ADAPTIVE_CHUNK.len() as u64)?;
            read_chunk(&mut fields, &mut model, &mut distances, &mut output)?;
        } else {
            lz::read_chunk(&mut fields, &mut distances, &mut output)?;
        }
    }
    fields.finish()?;
    Ok(output.data)
}

/// 17.1
fn read_chunk(
    fields: &mut Fields,
    model: &mut Model,
    distances: &mut Distances,
    out: &mut Output,
) -> Result<()> {
    let (mut literals_left, sequence_count) = lz::read_counts(fields)?;
    let (mut literals, mut sequences) = (Rans::new(fields.bytes()?)?, Rans::new(fields.bytes()?)?);
    let mut long_lengths = Fields::new(fields.bytes()?);
    let mut extra_bits = Bits::new(fields.bytes()?);
    let mut append_literals = |model: &mut Model, out: &mut Output, count, distance| {
        (0..count).try_for_each(|i| {
            let context = Context::new(&out.data, distance, i == 0);
            out.append(&[model.literal(&mut literals, context)?])
        })
    };
    for _ in 0..sequence_count {
        let Sequence { run, class, length } = model.sequence(&mut sequences)?;
        let run = lz::lengthen(run, &mut long_lengths)?;
        let length = lz::lengthen(length, &mut long_lengths)?;
        require(run <= literals_left, "17.1: the runs exceed the literals")?;
        literals_left -= run;
        append_literals(model, out, run, distances.latest())?;
        let distance = distances.next(class, &mut extra_bits)?;
        out.copy(distance, length.saturating_add(lz::SHORTEST_MATCH))?;
    }
    append_literals(model, out, literals_left, distances.latest())?;
    literals.finish()?;
    sequences.finish()?;
    long_lengths.finish()?;
    extra_bits.finish()
}

/// 17.2
#[derive(Clone, Copy)]
pub struct Distribution(pub [u32; 17]);

impl Default for Distribution {
    fn default() -> Self {
        Self(std::array::from_fn(|i| 2048 * i as u32))
    }
}

impl Distribution {
    fn learn(&mut self, symbol: usize, rate: u32) {
        for (i, c) in self.0[..16].iter_mut().enumerate() {
            let target = i as i32 + if i > symbol { 32_752 } else { 0 };
            *c = c.wrapping_add_signed((target - *c as i32).div_euclid(1 << rate));
        }
    }

    fn mean(&self, other: &Self) -> Self {
        Self(std::array::from_fn(|i| (self.0[i] + other.0[i]).div_ceil(2)))
    }
}

#[derive(Clone, Copy, Default)]
struct ByteTable {
    high: Distribution,
    low: [Distribution; 16],
}

/// Where a model gets its symbols. A test that dictates them learns what a writer has to code.
pub trait Symbols {
    fn decode(&mut self, distribution: &Distribution) -> Result<usize>;
}

/// 17.3
struct Rans<'a> {
    /// The one whose turn it is comes first.
    states: [u32; 2],
    words: Fields<'a>,
}

impl<'a> Rans<'a> {
    fn new(bytes: &'a [u8]) -> Result<Self> {
        let mut words = Fields::new(bytes);
        let states = [words.u32()?, words.u32()?];
        require(states.iter().all(|&x| x >= LEAST_STATE), "17.3: a first state is too low")?;
        Ok(Self { states, words })
    }

    fn finish(&self) -> Result<()> {
        self.words.finish()?;
        require(self.states == [LEAST_STATE; 2], "17.3: a last state is wrong")
    }
}

impl Symbols for Rans<'_> {
    fn decode(&mut self, Distribution(c): &Distribution) -> Result<usize> {
        let [mut x, other] = self.states;
        let point = x % TOTAL;
        let s = c.iter().take_while(|&&start| start <= point).count() - 1;
        x = (c[s + 1] - c[s]) * (x / TOTAL) + (point - c[s]);
        if x < LEAST_STATE {
            x = x * 65_536 + u32::from_le_bytes([self.words.byte()?, self.words.byte()?, 0, 0]);
        }
        self.states = [other, x];
        Ok(s)
    }
}

/// Before any long length is added.
pub struct Sequence {
    pub run: u8,
    pub class: u8,
    pub length: u8,
}

/// What selects the tables of a literal (17.5).
#[derive(Clone, Copy)]
pub struct Context {
    previous: usize,
    matched: usize,
    is_first: bool,
}

impl Context {
    /// `distance` is that of the latest match in `output`.
    pub fn new(output: &[u8], distance: u64, is_first: bool) -> Self {
        let back = |d| output.len().checked_sub(d as usize).map_or(0, |at| output[at].into());
        Self { previous: back(1), matched: back(distance), is_first }
    }
}

/// The tables of 17.4 and 17.5. The large ones are lists, so that they stay off the stack.
pub struct Model {
    heads: Vec<[Distribution; 8]>,
    distances: Vec<[Distribution; 32]>,
    low_classes: [Distribution; 16],
    lengths: Vec<[[Distribution; 4]; 4]>,
    middle_lengths: [Distribution; 32],
    runs: ByteTable,
    long: [ByteTable; 2],
    last_kind: usize,
    last_field: usize,
    last_group: usize,
    by_previous: Vec<ByteTable>,
    by_matched: [Vec<ByteTable>; 2],
}

impl Default for Model {
    fn default() -> Self {
        let byte_tables = || vec![ByteTable::default(); 256];
        Self {
            heads: vec![Default::default(); 32],
            distances: vec![Default::default(); 16],
            low_classes: Default::default(),
            lengths: vec![Default::default(); 32],
            middle_lengths: Default::default(),
            runs: Default::default(),
            long: Default::default(),
            last_kind: 0,
            last_field: 0,
            last_group: 0,
            by_previous: byte_tables(),
            by_matched: [byte_tables(), byte_tables()],
        }
    }
}

impl Model {
    /// 17.4
    pub fn sequence(&mut self, stream: &mut impl Symbols) -> Result<Sequence> {
        let head = nibble(stream, &mut self.heads[self.last_kind][self.last_field])?;
        let (field, new) = (head % 8, head / 8);
        let run = if field == 7 { byte(stream, &mut self.runs)? } else { field };
        let n = nibble(stream, &mut self.distances[head][self.last_kind])?;
        let (kind, class) = if new == 0 {
            require(n < 8, "17.4: a repeat is from over eight back")?;
            (n, n)
        } else {
            (8 + n, 8 + 16 * n + nibble(stream, &mut self.low_classes[n])?)
        };
        require(class <= lz::HIGHEST_CLASS.into(), "17.4: a class is over 215")?;
        let first = nibble(stream, &mut self.lengths[kind][field.min(3)][self.last_group])?;
        let length = match first {
            ..14 => first,
            14 => 14 + nibble(stream, &mut self.middle_lengths[kind])?,
            _ => byte(stream, &mut self.long[new])?,
        };
        (self.last_kind, self.last_field) = (kind, field);
        self.last_group = match first {
            0..=2 => 0,
            3..=6 => 1,
            7..=13 => 2,
            _ => 3,
        };
        Ok(Sequence { run: run as u8, class: class as u8, length: length as u8 })
    }

    /// 17.5
    pub fn literal(&mut self, stream: &mut impl Symbols, context: Context) -> Result<u8> {
        let a = &mut self.by_previous[context.previous];
        let b = &mut self.by_matched[usize::from(context.is_first)][context.matched];
        let mut by_mean = |a: &mut Distribution, b: &mut Distribution| {
            let symbol = stream.decode(&a.mean(b))?;
            a.learn(symbol, LITERAL_RATE);
            b.learn(symbol, LITERAL_RATE);
            Ok(symbol)
        };
        let h = by_mean(&mut a.high, &mut b.high)?;
        Ok((16 * h + by_mean(&mut a.low[h], &mut b.low[h])?) as u8)
    }
}

fn nibble(stream: &mut impl Symbols, distribution: &mut Distribution) -> Result<usize> {
    let symbol = stream.decode(distribution)?;
    distribution.learn(symbol, SEQUENCE_RATE);
    Ok(symbol)
}

fn byte(stream: &mut impl Symbols, table: &mut ByteTable) -> Result<usize> {
    let h = nibble(stream, &mut table.high)?;
    Ok(16 * h + nibble(stream, &mut table.low[h])?)
}
