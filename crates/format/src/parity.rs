//! Parity: how a group of frames is cut into shards, and the frames that follow it.

use crate::Corruption;
use crate::fields::{Fields, put_bytes, put_number, put_u32};
use crate::frame::FrameKind;
use crate::ledger::Totals;

/// Every group but an archive's last is at least this long.
pub const FULL_GROUP: usize = 64 << 20;
/// The longest that a group can be: one that is nearly full, plus a largest frame and index frames.
pub const LONGEST_GROUP: usize = 520 << 20;
/// No table frame or recovery frame has a longer body, escapes included.
pub const LONGEST_BODY: u64 = 512 << 10;
/// A shard's length is a multiple of this: 32 symbols, with their low bytes before their high ones.
pub const SHARD_UNIT: usize = 64;

/// A shorter group that follows full ones is protected as if it were this long.
const LEAST_LATER_BASIS: usize = FULL_GROUP / 2;
const MOST_DATA_SHARDS: usize = 2048;
/// Added to the recovery shards, as a burst of damage can reach part of the way into a shard at
/// each of its ends, and that shard is lost whole.
const SPARE_SHARDS: usize = 2;
/// A group of this length or more gets five copies of its table, not three, as they cost little.
const LARGE_BASIS: usize = 4 << 20;

impl FrameKind {
    /// A copy of a group's [`Table`].
    pub const PARITY_TABLE: Self = Self(0x80);
    /// One of a group's [`Recovery`] shards.
    pub const RECOVERY: Self = Self(0x81);
}

/// How much repair data an archive gets, as a share of its length.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Parity(u8);

impl Parity {
    /// The share for a `percent` from 1 to 100.
    pub const fn from_percent(percent: u8) -> Option<Self> {
        if matches!(percent, 1..=100) { Some(Self(percent)) } else { None }
    }

    /// The share in percent.
    pub const fn percent(self) -> u8 {
        self.0
    }
}

/// The shards and tables of a group.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Geometry {
    /// The length of every shard. The last data shard is filled up with zeros.
    pub shard_len: usize,
    /// The number of shards that the group is cut into.
    pub data_shards: usize,
    /// The number of recovery shards.
    pub recovery_shards: usize,
    /// The number of copies of the table.
    pub tables: usize,
}

impl Geometry {
    /// The geometry of the group of `len` bytes at position `start`.
    pub fn new(parity: Parity, start: u64, len: usize) -> Self {
        let basis = len.max(if start > 0 { LEAST_LATER_BASIS } else { 1 });
        // Short shards waste less at the ends of a burst, and long ones need smaller tables.
        let aim = (basis.isqrt() / 2).clamp(1, MOST_DATA_SHARDS);
        let shard_len = basis.div_ceil(aim).next_multiple_of(SHARD_UNIT);
        let share = (basis as u64 * u64::from(parity.0)).div_ceil(100 * shard_len as u64);
        Self {
            shard_len,
            data_shards: len.div_ceil(shard_len),
            recovery_shards: share as usize + SPARE_SHARDS,
            tables: if basis < LARGE_BASIS { 3 } else { 5 },
        }
    }

    /// The length of all data shards together.
    pub const fn padded_len(&self) -> usize {
        self.data_shards * self.shard_len
    }

    /// The length of all recovery shards together.
    pub const fn recovery_len(&self) -> usize {
        self.recovery_shards * self.shard_len
    }

    /// Whether a table comes after exactly `count` recovery frames.
    pub fn has_table_after(&self, count: usize) -> bool {
        (0..self.tables).any(|copy| copy * self.recovery_shards / (self.tables - 1) == count)
    }
}

/// The CRC-32 of each half of a data shard. Repair searches for shards at every offset, and a
/// single CRC-32 would then match by chance within a few MB.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub struct ShardSums(pub [u32; 2]);

impl ShardSums {
    /// The sums of a whole shard.
    pub fn of(shard: &[u8]) -> Self {
        let (first, second) = shard.split_at(shard.len() / 2);
        Self([first, second].map(crc32fast::hash))
    }
}

/// The body of a table frame.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Table {
    /// The share of repair data.
    pub parity: Parity,
    /// The position of the group's first byte.
    pub start: u64,
    /// The length of the group.
    pub len: usize,
    /// What the end-of-message frame says, if this is the last group.
    pub totals: Option<Totals>,
    /// The sums of each data shard.
    pub sums: Vec<ShardSums>,
}

impl Table {
    /// The group's geometry.
    pub fn geometry(&self) -> Geometry {
        Geometry::new(self.parity, self.start, self.len)
    }

    /// The body as it is stored, before escapes.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut out = vec![self.parity.0];
        put_number(&mut out, self.start);
        put_number(&mut out, self.len as u64);
        put_bytes(&mut out, &self.totals.map(|totals| totals.to_bytes()).unwrap_or_default());
        self.sums.iter().flat_map(|sums| sums.0).for_each(|sum| put_u32(&mut out, sum));
        out
    }

    /// Reads the body of a table frame.
    pub fn parse(body: &[u8]) -> Result<Self, Corruption> {
        let mut fields = Fields::new(body);
        let parity = Parity::from_percent(fields.byte()?).ok_or(Corruption::ParityTable)?;
        let (start, len, end) = (fields.number()?, fields.number()?, fields.bytes()?);
        let totals = (!end.is_empty()).then(|| Totals::parse(end)).transpose()?;
        let shortest = if totals.is_some() { 1 } else { FULL_GROUP };
        if !(shortest as u64..=LONGEST_GROUP as u64).contains(&len)
            || (start > 0 && !(FULL_GROUP as u64..=i64::MAX as u64).contains(&start))
        {
            return Err(Corruption::ParityTable);
        }
        let len = len as usize;
        let sums = (0..Geometry::new(parity, start, len).data_shards)
            .map(|_| Ok(ShardSums([fields.u32()?, fields.u32()?])))
            .collect::<Result<_, Corruption>>()?;
        fields.finish()?;
        Ok(Self { parity, start, len, totals, sums })
    }
}

/// What ties recovery frames to their table: the CRC-32 of its body, before escapes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct GroupId(u32);

impl GroupId {
    /// The identity of the group whose table has this body.
    pub fn of(table_body: &[u8]) -> Self {
        Self(crc32fast::hash(table_body))
    }
}

/// The body of a recovery frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Recovery<'a> {
    /// The group that the shard belongs to.
    pub group: GroupId,
    /// Which of the group's recovery shards this is, from zero.
    pub index: u64,
    /// The shard.
    pub shard: &'a [u8],
}

impl<'a> Recovery<'a> {
    /// The body as it is stored, before escapes.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut out = Vec::new();
        put_u32(&mut out, self.group.0);
        put_number(&mut out, self.index);
        out.extend_from_slice(self.shard);
        out
    }

    /// Reads the body of a recovery frame.
    pub fn parse(body: &'a [u8]) -> Result<Self, Corruption> {
        let mut fields = Fields::new(body);
        Ok(Self { group: GroupId(fields.u32()?), index: fields.number()?, shard: fields.rest() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FIVE: Parity = Parity(5);

    fn sample() -> Table {
        let sums = vec![ShardSums([1, 2]), ShardSums([3, 4])];
        Table { parity: FIVE, start: 0, len: 100, totals: Some(Totals::default()), sums }
    }

    #[test]
    fn geometries_are_those_of_the_specification() {
        for (start, len, expected) in [
            (0, 100, [64, 2, 3, 3]),
            (0, 1_000_000, [2048, 489, 27, 3]),
            (0, 20_000_000, [9792, 2043, 105, 5]),
            (0, FULL_GROUP, [32768, 2048, 105, 5]),
            (1 << 30, 100, [16384, 1, 105, 5]),
        ] {
            let it = Geometry::new(FIVE, start, len);
            assert_eq!([it.shard_len, it.data_shards, it.recovery_shards, it.tables], expected);
            let tables = (0..=it.recovery_shards).filter(|&count| it.has_table_after(count));
            assert_eq!(tables.count(), it.tables);
        }
    }

    #[test]
    fn the_largest_shard_fits_its_frame_however_it_is_escaped() {
        let shard = vec![0; Geometry::new(FIVE, 0, LONGEST_GROUP).shard_len];
        let body = Recovery { group: GroupId(0), index: 2049, shard: &shard }.to_bytes();
        assert!(body.len() as u64 * 4 / 3 < LONGEST_BODY);
    }

    #[test]
    fn bodies_round_trip() {
        assert_eq!(Table::parse(&sample().to_bytes()), Ok(sample()));
        let recovery = Recovery { group: GroupId(7), index: 300, shard: b"shard" };
        assert_eq!(Recovery::parse(&recovery.to_bytes()), Ok(recovery));
    }

    #[test]
    fn impossible_tables_are_refused() {
        for (table, expected) in [
            (Table { parity: Parity(0), ..sample() }, Corruption::ParityTable),
            (Table { parity: Parity(101), ..sample() }, Corruption::ParityTable),
            (Table { len: 0, ..sample() }, Corruption::ParityTable),
            (Table { len: LONGEST_GROUP + 1, ..sample() }, Corruption::ParityTable),
            (Table { totals: None, ..sample() }, Corruption::ParityTable),
            (Table { start: 100, ..sample() }, Corruption::ParityTable),
            (Table { start: u64::MAX, ..sample() }, Corruption::ParityTable),
            (Table { len: LONGEST_GROUP, ..sample() }, Corruption::Overrun),
            (Table { len: 64, ..sample() }, Corruption::LeftoverBytes),
        ] {
            assert_eq!(Table::parse(&table.to_bytes()), Err(expected));
        }
    }
}
