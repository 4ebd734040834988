//! Chapter 12 gives the bytes that `pleat --parity` writes.

use fastrand::Rng;
use pleat_reference::frames::{END, FIRST_SKIPPABLE};
use pleat_reference::parity::{Geometry, run};
use pleat_reference::references::REACH;

use crate::packed::{assert_holds, frames_of, pack};
use crate::samples;

/// Compares the run of an archive of one group with the one that the specification gives.
pub(crate) fn assert_run_is_right(archive: &[u8], percent: u8) {
    let frames = frames_of(archive);
    let first = frames
        .iter()
        .position(|frame| frame.kind >= FIRST_SKIPPABLE && frame.kind != REACH)
        .unwrap();
    let end = &frames[frames.len() - 1].body;
    let mut expected = run(&archive[..frames[first].position as usize], 0, percent, end);
    expected.push((END, end.clone()));
    let found = frames.into_iter().skip(first).map(|frame| (frame.kind, frame.body));
    assert!(found.eq(expected), "{} bytes at {percent}%", archive.len());
}

#[test]
fn the_run_is_what_pleat_wrote() {
    let mut rng = Rng::with_seed(1);
    for (len, percent) in [(0, 5), (1, 100), (900, 1), (5000, 30), (12_000, 100), (150_000, 5)] {
        let data = samples::noise(&mut rng, len);
        let archive = pack(&data, &["--parity", &percent.to_string(), "--block-size", "4K"]);
        assert_holds(&archive, &data);
        assert_run_is_right(&archive, percent);
    }
}

#[test]
fn the_geometry_is_that_of_the_table_in_12_2() {
    for (start, len, shard_len, data_shards, recovery_shards, tables) in [
        (0, 100, 64, 2, 3, 3),
        (0, 1_000_000, 2048, 489, 27, 3),
        (0, 20_000_000, 9792, 2043, 105, 5),
        (0, 1 << 26, 32_768, 2048, 105, 5),
        (1 << 30, 100, 16_384, 1, 105, 5),
    ] {
        let expected = Geometry { shard_len, data_shards, recovery_shards, tables };
        assert_eq!(Geometry::new(start, len, 5), expected);
    }
}
