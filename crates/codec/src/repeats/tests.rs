use super::compare::{common_end, common_start};
use super::*;
use crate::samples::noise;

/// The matches that `data` has in `earlier`, by all of the steps.
fn matches_of(data: &[u8], earlier: &[u8], level: Level) -> Vec<Match> {
    let (search, mut anchors) = (Search::new(level), Vec::new());
    let mut table = AnchorTable::new(1 << 20, u64::MAX);
    search.anchors(earlier, &mut anchors);
    table.add(&anchors, earlier.len());
    search.anchors(data, &mut anchors);
    let (source, mut matches) = (Source { data: earlier, address: 0, number: 7 }, Vec::new());
    search.weigh(table.look_up(&anchors), table.thinning()).follow(data, source, &mut matches);
    fill_gaps(data, &choose(data, &mut matches), source, &mut matches);
    choose(data, &mut matches)
}

#[test]
fn an_edited_copy_is_covered_but_for_its_edits() {
    let earlier = noise(200_000, 1);
    for (level, seed) in Level::all().zip(1..) {
        let (mut dice, mut data) = (fastrand::Rng::with_seed(seed), earlier.clone());
        let (edits, longest) = (200, 20);
        for edit in 0..edits {
            let at = dice.usize(..data.len() - longest);
            data.splice(at..at + dice.usize(..longest), noise(dice.usize(..longest), edit + 2));
        }
        let (mut covered, mut end) = (0, 0);
        for Match { range, source, offset } in matches_of(&data, &earlier, level) {
            assert!(range.start >= end && source == 7);
            assert!(data[range.clone()] == earlier[offset..][..range.len()]);
            (covered, end) = (covered + range.len(), range.end);
        }
        assert!(data.len() - covered < edits as usize * longest, "{level:?}: {covered}");
    }
}

#[test]
fn unrelated_data_and_runs_give_no_match() {
    assert_eq!(matches_of(&noise(100_000, 1), &noise(100_000, 2), Level::BEST), []);
    let padded = |seed| [noise(5000, seed), vec![0; 300], noise(5000, seed + 10)].concat();
    assert_eq!(matches_of(&padded(1), &padded(2), Level::BEST), []);
}

#[test]
fn what_a_block_repeats_often_promises_nothing() {
    let (search, mut anchors, phrase) = (Search::new(Level::BEST), Vec::new(), noise(2048, 1));
    let mut table = AnchorTable::new(1 << 20, u64::MAX);
    search.anchors(&phrase, &mut anchors);
    table.add(&anchors, phrase.len());
    let mut promise = |data: &[u8]| {
        search.anchors(data, &mut anchors);
        search.weigh(table.look_up(&anchors), 1).promise
    };
    assert!(promise(&phrase) > 1800);
    assert!(promise(&phrase.repeat(10)) < 200);
}

#[test]
fn a_full_table_still_knows_the_oldest_block() {
    let (search, mut anchors, len) = (Search::new(Level::DEFAULT), Vec::new(), 1 << 20);
    let mut hits_after_twenty_blocks = |horizon| {
        let mut table = AnchorTable::new(64 << 10, horizon);
        for seed in 1..=20 {
            search.anchors(&noise(len, seed), &mut anchors);
            table.add(&anchors, len);
        }
        search.anchors(&noise(len, 1), &mut anchors);
        table.look_up(&anchors).iter().filter(|hit| hit.address == hit.at as u64).count()
    };
    // Each block has a twentieth of the 8,192 slots, unless old ones must give way.
    assert!((300..500).contains(&hits_after_twenty_blocks(u64::MAX)));
    assert!(hits_after_twenty_blocks(2 << 20) < 20);
}

#[test]
fn every_set_of_instructions_gives_the_same_anchors() {
    let data = noise(50_000, 3);
    let anchors_with = |kernels| {
        let mut anchors = Vec::new();
        Search { kernels, ..Search::new(Level::DEFAULT) }.anchors(&data, &mut anchors);
        anchors
    };
    assert_eq!(anchors_with(Kernels::PORTABLE).len(), 195);
    for kernels in Kernels::available() {
        assert_eq!(anchors_with(kernels), anchors_with(Kernels::PORTABLE));
    }
}

#[test]
fn anchors_move_with_the_bytes_that_are_kept() {
    let mut anchors = [1, 10, 19, 20, 35, 50].map(|at| Anchor { at, key: at as u64 }).to_vec();
    Anchor::compact(&mut anchors, [0..0, 10..20, 30..40]);
    let moved: Vec<_> = anchors.iter().map(|anchor| (anchor.key, anchor.at)).collect();
    assert_eq!(moved, [(10, 0), (19, 9), (35, 15)]);
}

#[test]
fn slices_are_compared_to_the_byte() {
    let original = noise(70, 1);
    for at in 0..original.len() {
        let mut changed = original.clone();
        changed[at] ^= 0x10;
        assert_eq!(common_start(&original, &changed), at);
        assert_eq!(common_end(&original, &changed), original.len() - 1 - at);
        assert_eq!(common_start(&original[..at], &original), at);
        assert_eq!(common_end(&original, &original[at..]), original.len() - at);
    }
}
