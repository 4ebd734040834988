//! Foreign, truncated, corrupt, too new and over a limit are five different errors.

use pleat_testing::craft::{archive, file};
use pleat_testing::{Sandbox, noise, text};

#[test]
fn every_mode_tells_the_five_kinds_apart_and_writes_nothing() {
    let good = archive([file("f")]);
    let mut flipped = good.clone();
    flipped[25] ^= 1;
    for (bytes, category, message) in [
        (noise(100_000, 1), "foreign", "not a pleat archive"),
        (Vec::new(), "foreign", "not a pleat archive"),
        (good[..25].to_vec(), "truncated", "truncated: "),
        (flipped, "corrupt", "corrupt: a frame fails its checksum"),
        (b"\xB7PLT\x02\xFD".into(), "too-new", "needs a newer pleat: format version 2"),
        (archive([file(&"n".repeat(70_000))]), "over-limit", "over a limit: "),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("a.pleat", bytes);
        for flags in ["", "-t", "-l", "-c", "-o out", "-C out", "--keep-broken -C out"] {
            let outcome = sandbox.sh(&format!("unpleat {flags} a.pleat"));
            outcome.fails(&format!("unpleat: a.pleat: {message}")).prints("");
            assert_eq!(sandbox.names(""), ["a.pleat"]);
        }
        let outcome = sandbox.sh("cat a.pleat | unpleat -t --json");
        let lines = outcome.fails(&format!("stdin: {message}")).json();
        assert_eq!(lines[0]["category"], category);
        assert_eq!(lines.last().unwrap()["ok"], false);
    }
}

#[test]
fn other_formats_are_named() {
    let sandbox = Sandbox::new();
    for (start, name) in [(&b"7z\xBC\xAF\x27\x1C"[..], "7z"), (b"Rar!\x1A\x07\x01\0", "RAR")] {
        let outcome = sandbox.feed("unpleat -t", [start, &noise(100, 1)].concat());
        outcome.fails(&format!("not a pleat archive, but {name} data: open it with "));
    }
}

#[test]
fn a_memory_limit_refuses_what_needs_more_and_slows_the_rest() {
    let sandbox = Sandbox::new();
    sandbox.write("f", text(3 << 20, 1));
    let outcome = sandbox.sh("pleat --memory-limit 100K f");
    outcome.fails("and the limit is 102400; choose a lower level or a smaller --block-size");
    sandbox.sh("pleat -1k f").ok();
    sandbox.sh("unpleat --memory-limit 100K -C out f.pleat").fails("over a limit: needs ");
    assert_eq!(sandbox.names(""), ["f", "f.pleat"]);
    for limit in ["limit='--memory-limit 16M'", "ulimit -d 60000"] {
        let script =
            format!("{limit}; pleat -1 -T64 --block-size 1M $limit <f | unpleat -T64 $limit");
        sandbox.sh(&script).ok().prints(text(3 << 20, 1));
    }
}
