//! Foreign, truncated, corrupt, too new and over a limit are five different errors.

use pleat_format::frame::FrameKind;

use crate::common::{Sandbox, noise, text};
use crate::craft::{Crafted, archive, file, section, tree};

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
    for (start, name) in [
        (&b"PK\x03\x04"[..], "zip"),
        (b"\xFD7zXZ\0", "xz"),
        (b"\x28\xB5\x2F\xFD", "zstd"),
        (b"7z\xBC\xAF\x27\x1C", "7z"),
        (b"BZh9", "bzip2"),
    ] {
        let outcome = sandbox.feed("unpleat -t", [start, &noise(100, 1)].concat());
        outcome.fails(&format!("not a pleat archive, but {name} data: open it with "));
    }
    sandbox.sh("touch f; tar -cf a f; unpleat -t a").fails("but tar data");
}

#[test]
fn what_a_later_version_adds_is_too_new_or_is_skipped() {
    let catalog = tree([file("f")]);
    let with_catalog = |alter: fn(&mut Vec<u8>)| {
        let mut bytes = catalog.to_bytes();
        alter(&mut bytes);
        let mut crafted = Crafted::new();
        crafted.ledger.add_block(6, &catalog);
        crafted.frame(FrameKind::BLOCK, [section(&bytes, |_| ()), section(b"x", |_| ())].concat())
    };
    fn add_field(catalog: &mut Vec<u8>, number: u8) {
        catalog[2] |= 0x40;
        catalog.extend([number, 1, b'?', 0]);
    }
    let mut unknown_method = section(b"x", |_| ());
    unknown_method[0] = 14 << 1;
    let sandbox = Sandbox::new();
    for (crafted, feature) in [
        (Crafted::new().block_with(&catalog, &unknown_method), "method 14"),
        (Crafted::new().frame(FrameKind(0x7F), "?").block(&catalog), "frame kind 127"),
        (with_catalog(|bytes| bytes[0] = 9), "layout 9"),
        (with_catalog(|bytes| bytes[2] = 15), "record tag 15"),
        (with_catalog(|bytes| add_field(bytes, 99)), "record field 99"),
    ] {
        let outcome = sandbox.feed("unpleat -t", crafted.finish());
        assert_eq!(
            outcome.exits(1).stderr,
            format!("unpleat: stdin: needs a newer pleat: {feature}\n")
        );
    }
    for crafted in [
        Crafted::new().frame(FrameKind(0xFF), "?").block(&catalog),
        with_catalog(|bytes| add_field(bytes, 98)),
    ] {
        sandbox.write("a", crafted.finish());
        sandbox.sh("unpleat -l0 a && cat a | unpleat -c").ok().prints("f\0x");
    }
}

/// The library's tests try every one. This checks that each verdict becomes a status.
#[test]
fn truncations_and_flipped_bits_fail_the_test() {
    let sandbox = Sandbox::new();
    let good = sandbox.feed("pleat --block-size 1K", text(2500, 1)).stdout;
    for at in (1..good.len()).step_by(67).chain([good.len() - 1]) {
        sandbox.feed("unpleat -t", &good[..at]).fails("truncated");
        let mut flipped = good.clone();
        flipped[at] ^= 1 << (at % 8);
        sandbox.feed("unpleat -t", flipped).fails("corrupt");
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
