//! Chapter 10: `ppm`.

use std::sync::LazyLock;

use crate::conventions::{Fields, Refusal, Result, require};
use crate::range::RangeDecoder;

const ROOT: usize = 0;
const ROWS: usize = 1024;

pub(crate) fn decode(stored: &[u8], n: usize) -> Result<Vec<u8>> {
    let (data, decoder) = decode_without_ending(stored, n)?;
    decoder.finish()?;
    Ok(data)
}

/// 10.1, but for the check of how the range code ends.
pub fn decode_without_ending(stored: &[u8], n: usize) -> Result<(Vec<u8>, RangeDecoder<'_>)> {
    let mut fields = Fields::new(stored);
    let (order, size_bits) = (fields.byte()?, fields.byte()?);
    require((1..=16).contains(&order), "10.1: the order is out of range")?;
    require((10..=24).contains(&size_bits), "10.1: size_bits is out of range")?;
    let mut flags = Flags::new(RangeDecoder::new(fields.rest())?);
    let mut model = Model { order: order.into(), ..Model::default() };
    model.restart();
    while model.data.len() < n {
        let found = model.decode_byte(&mut flags)?;
        model.learn(found)?;
        if model.contexts.len().max(model.follower_count) > 1 << size_bits {
            model.restart();
        }
    }
    Ok((model.data, flags.decoder))
}

#[derive(Clone, Copy)]
enum Successor {
    Unseen,
    Position(usize),
    Context(usize),
}

#[derive(Clone, Copy)]
struct Entry {
    byte: u8,
    count: usize,
    successor: Successor,
}

/// 10.2
struct Context {
    depth: usize,
    suffix: Option<usize>,
    /// The leader, then the followers.
    entries: Vec<Entry>,
    history: u8,
}

impl Context {
    fn total(&self) -> usize {
        self.entries.iter().map(|entry| entry.count).sum()
    }

    fn followers(&self) -> &[Entry] {
        &self.entries[1..]
    }

    fn record(&mut self, bit: bool) {
        self.history = (self.history << 1) | u8::from(bit);
    }

    fn place_of(&self, byte: u8) -> Result<usize> {
        let place = self.entries.iter().position(|entry| entry.byte == byte);
        place.ok_or(Refusal::Corrupt("10.2: a context's byte is not in its suffix"))
    }
}

/// Where the entry found is: its context *F*, and its place among the entries.
#[derive(Clone, Copy)]
struct Found {
    context: usize,
    place: usize,
}

#[derive(Default)]
struct Model {
    order: usize,
    data: Vec<u8>,
    contexts: Vec<Context>,
    follower_count: usize,
    current: usize,
    previous: usize,
    recent: usize,
}

impl Model {
    /// 10.6
    fn restart(&mut self) {
        let entry = |byte| Entry { byte, count: 1, successor: Successor::Unseen };
        let entries = (0..=u8::MAX).map(entry).collect();
        self.contexts = vec![Context { depth: 0, suffix: None, entries, history: 0 }];
        self.follower_count = self.contexts[ROOT].followers().len();
        self.current = ROOT;
    }

    /// 10.3
    fn decode_byte(&self, flags: &mut Flags) -> Result<Found> {
        let mut excluded = [false; 256];
        let mut next = Some(self.current);
        while let Some(context) = next {
            let c = &self.contexts[context];
            let is_open = |&place: &usize| !excluded[usize::from(c.entries[place].byte)];
            let candidates: Vec<usize> = (1..c.entries.len()).filter(is_open).collect();
            let counts: Vec<u64> =
                candidates.iter().map(|&it| c.entries[it].count as u64).collect();
            let (k, t) = (counts.len(), counts.iter().sum::<u64>() as usize);
            let set = usize::from(context == self.current);
            if is_open(&0) && !flags.decode(set, &self.miss_rows(c, t))? {
                return Ok(Found { context, place: 0 });
            }
            if k > 0 && !flags.decode(set, &self.escape_rows(c, k, t))? {
                return Ok(Found { context, place: candidates[flags.decoder.symbol(&counts)?] });
            }
            for entry in &c.entries {
                excluded[usize::from(entry.byte)] = true;
            }
            next = c.suffix;
        }
        Err(Refusal::Corrupt("10.3: an escape from the root"))
    }

    fn miss_rows(&self, c: &Context, t: usize) -> [(Table, usize); 4] {
        let leader = c.entries[0];
        [
            (Table::M1, 32 * grade(leader.count / 2) + grade(t / 2)),
            (Table::M2, 64 * c.depth.min(15) + self.recent),
            (Table::M3, 4 * usize::from(leader.byte) + self.previous / 64),
            (Table::M4, 4 * usize::from(c.history) + c.followers().len().min(3)),
        ]
    }

    fn escape_rows(&self, c: &Context, k: usize, t: usize) -> [(Table, usize); 2] {
        [
            (Table::E1, 32 * grade(t / 2) + grade(k)),
            (Table::E2, 4 * self.previous + c.depth.min(7) / 2),
        ]
    }

    /// 10.5
    fn learn(&mut self, found: Found) -> Result<()> {
        let byte = self.contexts[found.context].entries[found.place].byte;
        let first_miss = found.context != self.current || found.place != 0;
        self.data.push(byte);
        self.add_to_longer_contexts(found);
        promote(&mut self.contexts[found.context], found.place);
        reward(&mut self.contexts[found.context]);
        self.previous = byte.into();
        self.recent = (2 * self.recent + usize::from(first_miss)) % 64;
        self.current = self.follow(found.context, byte)?;
        Ok(())
    }

    fn add_to_longer_contexts(&mut self, found: Found) {
        let f = &self.contexts[found.context];
        let (Entry { byte, count: c, .. }, total) = (f.entries[found.place], f.total());
        let mut next = Some(self.current);
        while let Some(longer) = next.filter(|&context| context != found.context) {
            let context = &mut self.contexts[longer];
            let g = context.total();
            let count = (4 + c * (g + 16) / (total - c + g)).min(16);
            context.record(true);
            context.entries.push(context.entries[0]);
            context.entries[0] =
                Entry { byte, count, successor: Successor::Position(self.data.len()) };
            self.follower_count += 1;
            next = context.suffix;
        }
    }

    fn follow(&mut self, context: usize, byte: u8) -> Result<usize> {
        let c = &self.contexts[context];
        let (place, depth, suffix) = (c.place_of(byte)?, c.depth, c.suffix);
        let (successor, result) = match c.entries[place].successor {
            Successor::Context(result) => return Ok(result),
            Successor::Unseen => (Successor::Position(self.data.len()), ROOT),
            Successor::Position(p) => {
                let b = suffix.map_or(Ok(ROOT), |suffix| self.follow(suffix, byte))?;
                let result = if depth == self.order { b } else { self.add_context(b, p)? };
                (Successor::Context(result), result)
            }
        };
        self.contexts[context].entries[place].successor = successor;
        Ok(result)
    }

    fn add_context(&mut self, suffix: usize, p: usize) -> Result<usize> {
        let (base, byte) = (&self.contexts[suffix], self.data[p]);
        let b = base.entries[base.place_of(byte)?].count;
        let count = match base.followers() {
            [] => b,
            _ => (3 + 12 * b / (base.total() - b + 8)).min(32),
        };
        self.contexts.push(Context {
            depth: base.depth + 1,
            suffix: Some(suffix),
            entries: vec![Entry { byte, count, successor: Successor::Position(p + 1) }],
            history: base.history,
        });
        Ok(self.contexts.len() - 1)
    }
}

fn promote(f: &mut Context, place: usize) {
    f.record(place != 0);
    f.entries.swap(0, place);
    if place > 1 && f.entries[place].count > f.entries[place - 1].count {
        f.entries.swap(place, place - 1);
    }
}

fn reward(f: &mut Context) {
    if f.entries[0].count > 247 && !f.followers().is_empty() {
        for entry in &mut f.entries {
            entry.count = entry.count.div_ceil(2);
        }
    }
    f.entries[0].count = (f.entries[0].count + 8).min(255);
}

#[derive(Clone, Copy)]
enum Table {
    M1,
    M2,
    M3,
    M4,
    E1,
    E2,
}

/// 10.4
struct Flags<'a> {
    decoder: RangeDecoder<'a>,
    /// By set, table and row.
    weights: Vec<[[i32; ROWS]; 6]>,
}

impl<'a> Flags<'a> {
    fn new(decoder: RangeDecoder<'a>) -> Self {
        Self { decoder, weights: vec![[[0; ROWS]; 6]; 2] }
    }

    fn decode(&mut self, set: usize, rows: &[(Table, usize)]) -> Result<bool> {
        let tables = &mut self.weights[set];
        let picked = rows.iter().map(|&(table, row)| tables[table as usize][row]);
        let sum = picked.fold(0, i32::wrapping_add);
        let chance = CURVE[(sum.div_euclid(16_384) + 512).clamp(0, 1023) as usize];
        let flag = self.decoder.flag(chance)?;
        for &(table, row) in rows {
            let weight = &mut tables[table as usize][row];
            *weight = weight.wrapping_add(65_536 * i32::from(flag) - chance as i32);
        }
        Ok(flag)
    }
}

fn grade(v: usize) -> usize {
    match v {
        0..8 => v,
        8..512 => {
            let s = v.ilog2() as usize - 2;
            4 * s + (v >> s)
        }
        _ => 31,
    }
}

static CURVE: LazyLock<[u64; 1024]> = LazyLock::new(|| {
    let mut curve = [0; 1024];
    let mut odds = 1u64 << 32;
    for j in 0..512 {
        odds -= odds / 48;
        curve[511 - j] = 65_536 * odds / (odds + (1 << 32));
        curve[512 + j] = 65_536 - curve[511 - j];
    }
    curve
});
