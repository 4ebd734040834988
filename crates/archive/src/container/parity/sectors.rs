//! The parity that lets a group of any length lose two sectors of a disk.

use pleat_format::parity::{Geometry, Parity};

const SECTOR: usize = 4096;
const LOST_SECTORS: usize = 2;
/// From this length on, a group can have enough recovery shards for that.
pub(super) const LEAST_GROUP: usize = 9 << 10;

/// The least share, from `parity` up, that is enough for the group of `len` bytes at `start`.
///
/// Half of the recovery shards are then longer than a sector, so none can touch two of the tables.
pub(super) fn enough(parity: Parity, start: u64, len: usize) -> Parity {
    let is_enough = |&parity: &Parity| {
        let Geometry { shard_len, recovery_shards, .. } = Geometry::new(parity, start, len);
        recovery_shards >= LOST_SECTORS * (SECTOR.div_ceil(shard_len) + 1)
    };
    (parity.percent()..=100).filter_map(Parity::from_percent).find(is_enough).unwrap_or(parity)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_group_from_the_least_on_can_have_enough() {
        let least = Parity::from_percent(1).unwrap();
        for len in (LEAST_GROUP..2 << 20).step_by(61) {
            let geometry = Geometry::new(enough(least, 0, len), 0, len);
            assert!(
                geometry.recovery_len() >= LOST_SECTORS * (SECTOR + geometry.shard_len),
                "{len}"
            );
        }
        assert_eq!(enough(least, 0, 2 << 20), least);
    }
}
