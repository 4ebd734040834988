//! Parity frames that lie, with the right checksums and chain.

use arbitrary::Arbitrary;
use pleat_format::frame::FrameKind;
use pleat_format::ledger::Totals;
use pleat_format::parity::{GroupId, LONGEST_GROUP, Parity, Recovery, Table};
use pleat_fuzz::builder::Builder;
use pleat_testing::craft::frames_of;

const MOST: usize = 8;

type Frame = (FrameKind, Vec<u8>);

/// A `frame` counts among the parity frames.
#[derive(Debug, Arbitrary)]
pub enum Forgery {
    /// Changes every copy of the table, and gives the recovery frames its new identity.
    Table(Lie),
    Byte {
        frame: u8,
        at: u8,
        value: u8,
    },
    Resize {
        frame: u8,
        len: u8,
    },
    Drop {
        frame: u8,
    },
    Repeat {
        frame: u8,
    },
    Swap {
        frames: [u8; 2],
    },
}

#[derive(Debug, Arbitrary)]
pub enum Lie {
    Percent(u8),
    Start { factor: u8, shift: u8 },
    Len(u32),
    LenBy(i8),
    Totals(Option<[u8; 4]>),
    Sum { shard: u8, from: u8 },
}

impl Lie {
    fn tell(&self, table: &mut Table) {
        match *self {
            Self::Percent(percent) => {
                table.parity = Parity::from_percent(percent).unwrap_or(table.parity);
            }
            Self::Start { factor, shift } => {
                table.start = u64::from(factor).wrapping_shl(shift.into());
            }
            Self::Len(len) => table.len = len as usize % LONGEST_GROUP + 1,
            Self::LenBy(step) => table.len = table.len.saturating_add_signed(step.into()).max(1),
            Self::Totals(numbers) => {
                let totals = |[blocks, entries, data_len, last_index]: [u64; 4]| Totals {
                    blocks,
                    entries,
                    data_len,
                    last_index,
                };
                table.totals = numbers.map(|numbers| totals(numbers.map(u64::from)));
            }
            Self::Sum { shard, from } => {
                let [shard, from] = [shard, from].map(|it| usize::from(it) % table.sums.len());
                table.sums[shard] = table.sums[from];
            }
        }
        table.sums.resize(table.geometry().data_shards, table.sums[0]);
    }
}

impl Forgery {
    fn apply(&self, run: &mut Vec<Frame>) {
        let count = run.len();
        let pick = |frame: u8| usize::from(frame) % count;
        match *self {
            _ if run.is_empty() => {}
            Self::Table(ref lie) => forge_tables(run, lie),
            Self::Byte { frame, at, value } => {
                let byte = run[pick(frame)].1.get_mut(usize::from(at));
                byte.into_iter().for_each(|byte| *byte = value);
            }
            Self::Resize { frame, len } => run[pick(frame)].1.resize(len.into(), 0),
            Self::Drop { frame } => drop(run.remove(pick(frame))),
            Self::Repeat { frame } => run.push(run[pick(frame)].clone()),
            Self::Swap { frames: [first, second] } => run.swap(pick(first), pick(second)),
        }
    }
}

fn forge_tables(run: &mut [Frame], lie: &Lie) {
    let mut tables = run.iter().filter(|(kind, _)| *kind == FrameKind::PARITY_TABLE);
    let Some(mut table) = tables.find_map(|(_, body)| Table::parse(body).ok()) else { return };
    lie.tell(&mut table);
    let table = table.to_bytes();
    let group = GroupId::of(&table);
    for (kind, body) in run {
        if *kind == FrameKind::PARITY_TABLE {
            body.clone_from(&table);
        } else if let Ok(recovery) = Recovery::parse(body) {
            *body = Recovery { group, ..recovery }.to_bytes();
        }
    }
}

pub fn forged(archive: &[u8], forgeries: &[Forgery]) -> Vec<u8> {
    let (mut run, mut frames): (Vec<_>, Vec<_>) =
        frames_of(archive).into_iter().partition(|(kind, _)| kind.is_skippable());
    forgeries.iter().take(MOST).for_each(|forgery| forgery.apply(&mut run));
    let (end, mut builder) = (frames.pop(), Builder::default());
    frames.into_iter().chain(run).chain(end).for_each(|(kind, body)| builder.frame(kind, body));
    builder.bytes
}
