//! How far references reach, and the memory that finding them takes.

use pleat_codec::repeats::Search;
use pleat_format::limits;
use pleat_format::reference::DeclaredReach;

use crate::container::read::{LONGEST_IN_MEMORY, SHARE_OF_LIMIT};
use crate::model::{Method, Reach, WriteOptions};
use crate::runtime::Budget;

const MIB: u64 = 1 << 20;
const USUAL_REACH: u64 = 64 * MIB;
/// Below this, references are not worth their memory.
const SHORTEST_REACH: u64 = 4 * MIB;
/// The table has room for the anchors of this many bytes of data for each stored byte in reach.
const DATA_PER_STORED: u64 = 4;
const ANCHOR_MEMORY: u64 = 8;
/// For the anchors of earlier snapshots.
const LARGEST_TABLE: u64 = 512 * MIB;
const RECENT: u64 = 32 * MIB;

pub(crate) struct Limits {
    pub(crate) reach: DeclaredReach,
    pub(super) search: Search,
    /// The bytes of the table of anchors.
    pub(super) table: usize,
    /// The bytes of data after which an anchor is taken to be out of reach.
    pub(super) horizon: u64,
    /// The most bytes of sources that are decoded for each byte that they promise.
    pub(super) cost_factor: usize,
    /// Whether the method is slow to decode.
    pub(super) is_slow: bool,
    /// The memory for decoded blocks.
    pub(super) recent: u64,
    /// The memory for coded blocks, beyond which they go to a temporary file.
    pub(crate) window: u64,
    /// All of the memory together.
    pub(crate) memory: u64,
}

impl Limits {
    /// `None` if there are to be no references. Coding a block of `largest` bytes takes `needed`, and
    /// there are `total` bytes of data, if that is known. Earlier snapshots offer `earlier_len` more.
    pub(crate) fn new(
        options: &WriteOptions,
        (largest, needed, total): (u64, u64, Option<u64>),
        earlier_len: u64,
        budget: &Budget,
    ) -> Option<Self> {
        let search = Search::new(options.level);
        let is_quick = options.method == Method::Store || options.method.is_lz();
        let is_thorough = options.level.get() >= 6 || options.method == Method::Cm;
        let usual = if is_thorough { LONGEST_IN_MEMORY } else { USUAL_REACH };
        // A reader with the same limit has a block and a source in hand besides what is in reach.
        let asked = options.resources.memory_limit.unwrap_or(u64::MAX);
        let in_memory = usual.min(asked.saturating_sub(3 * needed) / SHARE_OF_LIMIT);
        let (reach, sampled, horizon) = match options.reach {
            _ if options.compatible || in_memory < SHORTEST_REACH => return None,
            Reach::None => return None,
            Reach::Near => (DeclaredReach(in_memory), in_memory, DATA_PER_STORED * in_memory),
            Reach::Anywhere => (DeclaredReach::ANYWHERE, 2 * in_memory, u64::MAX),
        };
        let sampled =
            (DATA_PER_STORED * sampled).min(total.map_or(u64::MAX, |it| it.saturating_mul(2)));
        let table_for = |len: u64| len / search.spacing() as u64 * ANCHOR_MEMORY;
        let table = table_for(sampled)
            + table_for(earlier_len.saturating_mul(2)).min(budget.spare() / 8).min(LARGEST_TABLE);

        // The system's limits change the bytes only where no table fits.
        let spare = budget.spare().checked_sub(table + 2 * needed)?;
        let recent =
            RECENT.max(if is_quick { 2 } else { 4 } * largest) + earlier_len.min(2 * RECENT);
        let recent = recent.min(spare / 4);
        let fits = reach.0 <= spare - recent;
        let window = if fits { reach.0 } else { (in_memory / 4).min(spare / 2) };
        Some(Self {
            reach,
            search,
            table: table as usize,
            horizon,
            cost_factor: match earlier_len {
                // A reader of snapshots decodes a source once for many blocks.
                1.. => limits::DECODING_FACTOR as usize,
                0 if is_quick && is_thorough => 16,
                0 => 8,
            },
            is_slow: !is_quick,
            recent,
            window: if fits { u64::MAX } else { window },
            memory: table + recent + if options.output.is_some() { 0 } else { window },
        })
    }
}
