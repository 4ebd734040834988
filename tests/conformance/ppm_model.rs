//! Writes `ppm` streams of any order and size, by the steps of sections 10.2 to 10.6.

use std::collections::HashMap;

use crate::range::RangeWriter;

const ROOT: usize = 0;

#[derive(Clone, Copy)]
enum Successor {
    Unseen,
    Position(usize),
    Context(usize),
}

#[derive(Clone, Copy)]
struct Entry {
    byte: u8,
    count: u32,
    successor: Successor,
}

struct Context {
    depth: u32,
    suffix: usize,
    /// The leader, and then the followers.
    entries: Vec<Entry>,
    history: u8,
}

impl Context {
    fn root() -> Self {
        let entry = |byte| Entry { byte, count: 1, successor: Successor::Unseen };
        Self { depth: 0, suffix: ROOT, entries: (0..=255).map(entry).collect(), history: 0 }
    }

    fn total(&self) -> u32 {
        self.entries.iter().map(|entry| entry.count).sum()
    }

    fn place(&self, byte: u8) -> usize {
        self.entries.iter().position(|entry| entry.byte == byte).unwrap()
    }
}

/// The weights of section 10.4, by set, table and row, and the code that they steer.
struct Flags {
    weights: HashMap<(bool, &'static str, u32), i32>,
    curve: Vec<u32>,
    writer: RangeWriter,
}

impl Flags {
    fn new() -> Self {
        let (mut odds, mut curve) = (1_u64 << 32, vec![0; 1024]);
        for step in 0..512 {
            odds -= odds / 48;
            curve[511 - step] = (65_536 * odds / (odds + (1 << 32))) as u32;
            curve[512 + step] = 65_536 - curve[511 - step];
        }
        Self { weights: HashMap::new(), curve, writer: RangeWriter::new() }
    }

    fn put(&mut self, flag: bool, set: bool, rows: &[(&'static str, u32)]) {
        let keys = || rows.iter().map(|&(table, row)| (set, table, row));
        let sum: i32 = keys().filter_map(|key| self.weights.get(&key)).sum();
        let chance = self.curve[(sum.div_euclid(16_384) + 512).clamp(0, 1023) as usize];
        self.writer.flag(flag, chance);
        for key in keys() {
            *self.weights.entry(key).or_default() += 65_536 * i32::from(flag) - chance as i32;
        }
    }
}

fn grade(value: u32) -> u32 {
    match value {
        ..8 => value,
        512.. => 31,
        _ => 4 * (value.ilog2() - 2) + (value >> (value.ilog2() - 2)),
    }
}

struct Model {
    order: u32,
    contexts: Vec<Context>,
    current: usize,
    flags: Flags,
    previous: u32,
    recent: u32,
}

impl Model {
    /// Returns the context that holds `byte`.
    fn put(&mut self, byte: u8) -> usize {
        let (mut id, mut excluded) = (self.current, [false; 256]);
        loop {
            let Context { depth, suffix, ref entries, history } = self.contexts[id];
            let (leader, set) = (entries[0], id == self.current);
            let candidates = || entries[1..].iter().filter(|it| !excluded[usize::from(it.byte)]);
            let counts: Vec<_> = candidates().map(|entry| entry.count).collect();
            let bulk = grade(counts.iter().sum::<u32>() / 2);
            if !excluded[usize::from(leader.byte)] {
                let rows = [
                    ("M1", 32 * grade(leader.count / 2) + bulk),
                    ("M2", 64 * depth.min(15) + self.recent),
                    ("M3", 4 * u32::from(leader.byte) + self.previous / 64),
                    ("M4", 4 * u32::from(history) + (entries.len() as u32 - 1).min(3)),
                ];
                self.flags.put(leader.byte != byte, set, &rows);
                if leader.byte == byte {
                    return id;
                }
            }
            if !counts.is_empty() {
                let found = candidates().position(|entry| entry.byte == byte);
                let rows = [
                    ("E1", 32 * bulk + grade(counts.len() as u32)),
                    ("E2", 4 * self.previous + depth.min(7) / 2),
                ];
                self.flags.put(found.is_none(), set, &rows);
                if let Some(symbol) = found {
                    self.flags.writer.symbol(&counts, symbol);
                    return id;
                }
            }
            entries.iter().for_each(|entry| excluded[usize::from(entry.byte)] = true);
            id = suffix;
        }
    }

    /// Learns the last byte of `data`, which `holder` holds.
    fn learn(&mut self, holder: usize, data: &[u8]) {
        let byte = data[data.len() - 1];
        let missed = self.contexts[self.current].entries[0].byte != byte;
        let (place, total) = (self.contexts[holder].place(byte), self.contexts[holder].total());
        let found = self.contexts[holder].entries[place].count;
        let mut id = self.current;
        while id != holder {
            let longer = &mut self.contexts[id];
            let own = longer.total();
            let count = (4 + found * (own + 16) / (total - found + own)).min(16);
            let leader = Entry { byte, count, successor: Successor::Position(data.len()) };
            let old = std::mem::replace(&mut longer.entries[0], leader);
            longer.entries.push(old);
            (longer.history, id) = (longer.history << 1 | 1, longer.suffix);
        }
        let Context { entries, history, .. } = &mut self.contexts[holder];
        *history = *history << 1 | u8::from(place > 0);
        entries.swap(0, place);
        if place > 1 && entries[place].count > entries[place - 1].count {
            entries.swap(place, place - 1);
        }
        if entries[0].count > 247 && entries.len() > 1 {
            entries.iter_mut().for_each(|entry| entry.count = entry.count.div_ceil(2));
        }
        entries[0].count = (entries[0].count + 8).min(255);
        (self.previous, self.recent) = (byte.into(), (2 * self.recent + u32::from(missed)) % 64);
        self.current = self.follow(holder, data);
    }

    fn follow(&mut self, id: usize, data: &[u8]) -> usize {
        let place = self.contexts[id].place(data[data.len() - 1]);
        let position = match &mut self.contexts[id].entries[place].successor {
            Successor::Context(next) => return *next,
            Successor::Position(position) => *position,
            unseen @ Successor::Unseen => {
                *unseen = Successor::Position(data.len());
                return ROOT;
            }
        };
        let mut next = if id == ROOT { ROOT } else { self.follow(self.contexts[id].suffix, data) };
        if self.contexts[id].depth < self.order {
            let (base, byte) = (&self.contexts[next], data[position]);
            let count = match base.entries[base.place(byte)].count {
                count if base.entries.len() == 1 => count,
                count => (3 + 12 * count / (base.total() - count + 8)).min(32),
            };
            let entries = vec![Entry { byte, count, successor: Successor::Position(position + 1) }];
            let (depth, history) = (base.depth + 1, base.history);
            self.contexts.push(Context { depth, suffix: next, entries, history });
            next = self.contexts.len() - 1;
        }
        self.contexts[id].entries[place].successor = Successor::Context(next);
        next
    }

    fn size(&self) -> usize {
        let followers = self.contexts.iter().map(|context| context.entries.len() - 1).sum();
        self.contexts.len().max(followers)
    }
}

pub(crate) fn stream(order: u8, size_bits: u8, data: &[u8]) -> Vec<u8> {
    let (contexts, flags) = (vec![Context::root()], Flags::new());
    let mut model =
        Model { order: order.into(), contexts, current: ROOT, flags, previous: 0, recent: 0 };
    let can_fill = 256 + data.len() * usize::from(order) > 1 << size_bits;
    for (position, &byte) in data.iter().enumerate() {
        let holder = model.put(byte);
        model.learn(holder, &data[..=position]);
        if can_fill && model.size() > 1 << size_bits {
            (model.contexts, model.current) = (vec![Context::root()], ROOT);
        }
    }
    fields![order, size_bits, model.flags.writer.code]
}
