//! Damage costs only the files that it touches, and never leaves wrong bytes under a real name.

use pleat_testing::craft::take_apart;
use pleat_testing::{Sandbox, awkward_tree, noise, snapshot};

const BLOCK: usize = 4096;
/// Each file fills whole blocks, and `c` spans three.
const FILES: [(&str, usize); 5] = [("a", 1), ("b", 1), ("c", 3), ("d", 1), ("e", 1)];
/// Places among an archive's parts, after its header.
const A: usize = 1;
const B: usize = 2;
const C: [usize; 3] = [3, 4, 5];
const D: usize = 6;
const E: usize = 7;
const INDEX: usize = 8;
const END: usize = 9;

type Parts = Vec<Vec<u8>>;

fn packed() -> (Sandbox, Parts) {
    let sandbox = Sandbox::new();
    for (seed, (name, blocks)) in (0..).zip(FILES) {
        sandbox.write(name, noise(blocks * BLOCK, seed));
    }
    let parts =
        take_apart(&sandbox.sh("pleat --independent --block-size 4K -o - a b c d e").ok().stdout);
    assert_eq!(parts.len(), END + 1);
    (sandbox, parts)
}

/// After `harm`, exactly the files in `whole` are extracted, from a file and from a pipe, and `-t`
/// gives the same account.
#[track_caller]
fn check(harm: impl FnOnce(&mut Parts), whole: &str, messages: &[&str]) {
    let (sandbox, mut parts) = packed();
    harm(&mut parts);
    sandbox.write("x", parts.concat());
    for source in ["<x", "< <(cat x)"] {
        let outcome = sandbox.sh(&format!("rm -rf out; mkdir out; unpleat -f -C out {source}"));
        for message in messages {
            outcome.fails(message);
        }
        assert_eq!(sandbox.names("out").concat(), whole, "{}", outcome.stderr);
        for name in sandbox.names("out") {
            sandbox.holds(format!("out/{name}"), sandbox.read(&name));
        }
        // -q leaves out the advice on repair.
        assert_eq!(sandbox.sh(&format!("unpleat -qt {source}")).exits(1).stderr, outcome.stderr);
    }
}

#[test]
fn a_bad_block_costs_only_its_files() {
    check(|parts| parts[B][2000] ^= 1, "acde", &["fails its checksum", "b: lost"]);
    for piece in C {
        check(|parts| parts[piece][2000] ^= 1, "abde", &["c: lost"]);
        check(|parts| parts[piece][..100].fill(0), "abde", &["c: lost"]);
    }
    let named_by_the_index = "lost: a block with entries between b and b";
    check(|parts| parts[B][5] ^= 1, "acde", &["a frame header is damaged", named_by_the_index]);
    check(|parts| parts[B][30] ^= 1, "acde", &["fails its checksum", named_by_the_index]);
}

#[test]
fn a_lost_start_costs_only_what_was_in_it() {
    let message = "the archive header is damaged";
    check(|parts| parts[0].clear(), "abcde", &[message]);
    check(|parts| parts[0].fill(0), "abcde", &[message]);
    check(|parts| drop(parts.splice(..=A, [noise(100, 9)])), "bcde", &[message, "between a and a"]);
    check(|parts| drop(parts.drain(..=C[0])), "de", &[message, "c: lost"]);
}

#[test]
fn a_lost_end_or_index_costs_only_what_was_in_it() {
    check(|parts| parts.truncate(END), "abcde", &["truncated"]);
    check(|parts| parts.truncate(INDEX), "abcde", &["truncated"]);
    check(|parts| parts.truncate(C[2]), "ab", &["truncated", "c: lost"]);
    check(|parts| drop(parts.splice(E.., [parts[E][..99].to_vec()])), "abcd", &["e: lost"]);
    check(|parts| parts[INDEX].clear(), "abcde", &["a frame is missing"]);
    check(|parts| parts[INDEX][25] ^= 1, "abcde", &["fails its checksum"]);
    check(|parts| parts[END].fill(0), "abcde", &["a frame header is damaged"]);
}

#[test]
fn dropped_repeated_and_swapped_frames_are_noticed() {
    let message = ["a frame is missing, repeated or out of place"];
    check(|parts| parts[B].clear(), "acde", &[message[0], "between b and b"]);
    check(|parts| parts[C[1]].clear(), "abde", &[message[0], "c: lost"]);
    for frame in [A, B, C[1], INDEX] {
        check(|parts| parts[frame] = parts[frame].repeat(2), "abcde", &message);
    }
    check(|parts| parts.swap(D, E), "abcde", &message);
    check(|parts| parts.swap(A, B), "abcde", &message);
    check(|parts| parts.swap(C[0], C[1]), "abde", &[message[0], "c: lost"]);
    check(|parts| parts.swap(C[1], C[2]), "abde", &[message[0], "c: lost"]);
}

#[test]
fn a_frame_from_another_archive_does_not_pass_for_ours() {
    let (sandbox, _) = packed();
    let other = sandbox.sh("touch -r c was; tr a b <c >new; cat new >c; touch -r was c
        pleat --block-size 4K -o - a b c d e");
    let graft = take_apart(&other.ok().stdout).swap_remove(C[1]);
    check(|parts| parts[C[1]] = graft, "abde", &["out of place", "c: lost"]);
}

#[test]
fn bytes_that_are_cut_or_inserted_cost_only_their_block() {
    check(|parts| drop(parts[B].drain(1000..3000)), "acde", &["cut short", "b: lost"]);
    check(|parts| parts[B].truncate(BLOCK), "acde", &["cut short", "b: lost"]);
    for count in 1..=3 {
        check(|parts| drop(parts[B].drain(1000..1000 + count)), "acde", &["b: lost"]);
    }
    check(|parts| drop(parts[B].splice(1000..1000, noise(100_000, 9))), "acde", &["b: lost"]);
    check(|parts| parts[C[0]].extend(noise(100, 9)), "abcde", &["a frame header is damaged"]);
}

#[test]
fn an_archive_inside_the_archive_is_never_taken_for_it() {
    let (sandbox, parts) = packed();
    sandbox.write("inner", parts.concat());
    sandbox.write("filler", noise(60_000, 9));
    sandbox.write("last", "whole");
    let outer = sandbox
        .sh("pleat --independent --method store --block-size 32K -o - inner filler last")
        .stdout;
    let inner_start = outer.windows(4).skip(1).position(|bytes| bytes == b"\xB7PLT").unwrap() + 1;
    for cut in [7, inner_start, inner_start + 6, inner_start + 100] {
        let outcome = sandbox.feed("unpleat -l0", &outer[cut..]);
        outcome.fails("corrupt").prints("last\0");
    }
}

#[test]
fn a_whole_member_is_read_from_an_archive_that_is_damaged_elsewhere() {
    let (sandbox, mut parts) = packed();
    parts[B].fill(0);
    sandbox.write("x", parts.concat());
    sandbox.sh("unpleat -c --member c x").ok().prints(sandbox.read("c"));
    sandbox.sh("unpleat -c --member b x").fails("corrupt").prints("");
}

#[test]
fn a_broken_file_is_kept_on_request_with_zeros_in_its_lost_range() {
    for lost in 0..3 {
        let (sandbox, mut parts) = packed();
        parts[C[lost]][2000] ^= 1;
        let mut expected = sandbox.read("c");
        expected[lost * BLOCK..][..BLOCK].fill(0);
        let outcome = sandbox.feed("unpleat --keep-broken -C out", parts.concat());
        outcome.fails("c: lost").says("c.broken: holds what could be saved");
        assert_eq!(sandbox.names("out"), ["a", "b", "c.broken", "d", "e"]);
        sandbox.holds("out/c.broken", &expected);
        let outcome = sandbox.feed("unpleat -c --keep-broken --member c", parts.concat());
        outcome.fails("c: lost").prints(&expected);
        let outcome = sandbox.feed("unpleat -c --member c", parts.concat());
        outcome.fails("c: lost").prints(&expected[..lost * BLOCK]);
    }
}

#[test]
fn a_damaged_lone_file_keeps_its_archive_and_gets_no_real_name() {
    let sandbox = Sandbox::new();
    let mut data = noise(3 * BLOCK, 1);
    sandbox.write("f", &data);
    sandbox.sh("pleat --independent --block-size 4K f").ok();
    let mut parts = take_apart(&sandbox.read("f.pleat"));
    parts[2].clear();
    sandbox.write("f.pleat", parts.concat());
    sandbox.sh("unpleat f.pleat").fails("f: lost");
    assert_eq!(sandbox.names(""), ["f.pleat"]);
    sandbox.sh("unpleat --keep-broken f.pleat").fails("f.broken: holds what could be saved");
    assert_eq!(sandbox.names(""), ["f.broken", "f.pleat"]);
    data[BLOCK..2 * BLOCK].fill(0);
    sandbox.holds("f.broken", data);
}

#[test]
fn joined_streams_of_which_one_is_lost_make_no_file() {
    for lost in 0..3 {
        let sandbox = Sandbox::new();
        let mut streams = ["one", "two", "three"].map(|text| sandbox.feed("pleat", text).stdout);
        streams[lost][8] ^= 1;
        sandbox.write("s.pleat", streams.concat());
        for flags in ["", "-C .", "-o s"] {
            sandbox.sh(&format!("unpleat {flags} s.pleat")).fails("corrupt");
            assert_eq!(sandbox.names(""), ["s.pleat"]);
        }
    }
}

#[test]
fn every_name_of_a_lost_file_is_reported() {
    let sandbox = Sandbox::new();
    sandbox.write("a", noise(20_000, 1));
    let mut archive = sandbox.sh("ln a link && cp a twin && pleat -o - a link twin").stdout;
    archive[10_000] ^= 1;
    let lines = sandbox.feed("unpleat -t --json", archive).exits(1).json();
    let lost = lines.iter().filter(|line| line["category"] == "lost").map(|line| &line["path"]);
    assert_eq!(lost.collect::<Vec<_>>(), ["a", "link", "twin"]);
}

#[test]
fn after_any_harm_each_file_is_right_or_is_accounted_for() {
    let sandbox = Sandbox::new();
    awkward_tree(sandbox.path("tree"));
    let good = sandbox.sh("pleat -c --block-size 32K tree").stdout;
    let original = snapshot(sandbox.path("tree"));
    let mut rng = fastrand::Rng::with_seed(1);
    for round in 0..40 {
        let mut harmed = good.clone();
        let start = rng.usize(..good.len() - 50_000);
        let [cut, inserted] = [(); 2].map(|()| 1 << rng.u8(..16));
        harmed.splice(start..start + cut, noise(inserted - 1, round));
        sandbox.write("x", harmed);
        sandbox.sh(&format!("unpleat -p -C {round} x")).fails("corrupt");
        let errors = sandbox.sh("unpleat -t --json x").exits(1).json();
        let is_named = |path: &str| {
            errors.iter().any(|error| {
                let message = error["message"].as_str().unwrap_or_default();
                let bounds = message.split_once("between ").and_then(|it| it.1.split_once(" and "));
                error["path"] == path
                    || bounds.is_some_and(|(low, high)| {
                        (low <= path && path <= high) || path.starts_with(high)
                    })
            })
        };
        let restored = snapshot(sandbox.path(format!("{round}/tree")));
        assert!(restored.keys().all(|path| original.contains_key(path)));
        for (path, node) in original.iter().filter(|(_, node)| node.contents.is_some()) {
            match restored.get(path) {
                Some(restored) => assert_eq!(restored, node, "{path:?} in round {round}"),
                None => {
                    assert!(is_named(&format!("tree/{}", path.display())), "{path:?}: {errors:?}")
                }
            }
        }
    }
}
