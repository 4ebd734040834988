//! What the container promises: small, deterministic, solid, and cheap to look into.

use pleat_format::Method;
use pleat_testing::craft::take_apart;
use pleat_testing::{Sandbox, awkward_tree, noise, text};

#[test]
fn the_overhead_is_small() {
    let sandbox = Sandbox::new();
    assert!(sandbox.sh("pleat").ok().stdout.len() <= 32);
    sandbox.write("f", "x");
    let lone = sandbox.sh("pleat -c f");
    assert!(lone.ok().stdout.len() <= 96, "{} bytes", lone.stdout.len());
    assert_eq!(take_apart(&lone.stdout).len(), 3, "a header, a block, the end, and no index");
    let length = 10_000_000;
    sandbox.write("f", noise(length, 1));
    for command in ["pleat -c f", "pleat <f"] {
        assert!(sandbox.sh(command).ok().stdout.len() < length + length / 10_000);
    }
}

#[test]
fn the_bytes_depend_on_neither_threads_nor_processor() {
    let sandbox = Sandbox::new();
    awkward_tree(sandbox.path("tree"));
    sandbox.write("large", text(5 << 20, 1));
    for arguments in
        ["-c large", "-1 <large", "-c --block-size 64K tree", "-9c --block-size 256K tree"]
    {
        let first = sandbox.sh(&format!("pleat -T1 {arguments}"));
        for variant in ["pleat -T2", "pleat -T8", "PLEAT_KERNELS=portable pleat"] {
            sandbox.sh(&format!("{variant} {arguments}")).ok().prints(&first.ok().stdout);
        }
    }
    let script = "pleat -c large | PLEAT_KERNELS=portable unpleat";
    sandbox.sh(script).ok().prints(text(5 << 20, 1));
}

#[test]
fn the_bytes_do_not_depend_on_the_order_of_creation() {
    let pack = |seed| {
        let sandbox = Sandbox::new();
        let mut numbers: Vec<u64> = (0..60).collect();
        fastrand::Rng::with_seed(seed).shuffle(&mut numbers);
        for n in numbers {
            sandbox.write(format!("d/{}/{}", n % 6, n / 6), text(9000, n % 20));
        }
        let script = "ln d/1/1 d/link; find d -exec touch -d @9 {} +; pleat -c --block-size 64K d";
        sandbox.sh(script).ok().stdout.clone()
    };
    assert!(pack(1) == pack(2));
}

#[test]
fn small_files_share_a_block_and_equal_files_are_stored_once() {
    let sandbox = Sandbox::new();
    (0..100).for_each(|n| sandbox.write(format!("small/{n}"), text(100, n)));
    assert_eq!(take_apart(&sandbox.sh("pleat -c small").ok().stdout).len(), 3);

    for name in ["equal/a", "equal/b/other-name", "equal/c/a"] {
        sandbox.write(name, noise(300_000, 1));
    }
    let archive = sandbox.sh("pleat -c --block-size 64K equal");
    assert!(archive.ok().stdout.len() < 302_000);
    sandbox.feed("unpleat -c", &archive.stdout).ok().prints(noise(300_000, 1).repeat(3));
}

#[test]
fn a_listing_or_a_member_reads_little_of_a_file() {
    let sandbox = Sandbox::new();
    (0..20).for_each(|n| sandbox.write(format!("d/{n:02}"), noise(200_000, n)));
    sandbox.sh("pleat --block-size 256K d").ok();
    let path = sandbox.path("d.pleat");
    for (flags, most) in [("-l", 250_000), ("-c --member d/10", 600_000)] {
        let script = format!("strace -o trace -e read,pread64 -P {path:?} unpleat {flags} d.pleat");
        sandbox.sh(&script).ok();
        let trace = String::from_utf8(sandbox.read("trace")).unwrap();
        let counts = trace.lines().filter_map(|line| line.rsplit_once("= ")?.1.parse::<u64>().ok());
        assert!((1..most).contains(&counts.sum::<u64>()), "{flags}");
    }
}

/// Anywhere else, they would widen their block's range in the index.
#[test]
fn equal_files_from_far_apart_come_last_if_there_are_many_blocks() {
    let sandbox = Sandbox::new();
    (0..100).for_each(|n| sandbox.write(format!("d/{n:02}"), noise(10_000, n)));
    sandbox.sh("cp d/10 d/11 && cp d/20 d/80").ok();
    for (size, last) in [("12K", "d/99\nd/20\nd/80\n"), ("1M", "d/97\nd/98\nd/99\n")] {
        let list = format!("pleat --block-size {size} -o - d | unpleat -l | grep -o 'd/..$'");
        sandbox.sh(&format!("{list} | tail -3")).ok().prints(last);
    }
}

#[test]
fn a_stream_larger_than_the_memory_allowed_goes_through() {
    let script = "ulimit -d 100000; head -c 200M /dev/zero | pleat -1 | unpleat | wc -c";
    Sandbox::new().sh(script).ok().prints("209715200\n");
}

#[test]
fn more_blocks_than_one_index_frame_covers_are_found() {
    let sandbox = Sandbox::new();
    sandbox.write("d/long", noise(4200 << 10, 1));
    sandbox.write("d/short", "after");
    sandbox.sh("pleat --method store --block-size 1K d && unpleat -t d.pleat").ok();
    sandbox.sh("unpleat -c --member d/short d.pleat").ok().prints("after");
    sandbox.sh("unpleat -c --member d/long d.pleat").ok().prints(noise(4200 << 10, 1));
}

/// The library's tests try every size. This checks that each preset decodes with no extra flag.
#[test]
fn every_level_and_method_round_trips() {
    let sandbox = Sandbox::new();
    let levels = (1..=9).map(|level| format!("-{level}"));
    let methods = Method::ALL.iter().map(|method| format!("--method {method}"));
    for flags in levels.chain(methods).chain(["--fast", "--best", "--max"].map(String::from)) {
        for length in [0, 1, 20_000] {
            let outcome = sandbox.feed(&format!("pleat {flags} | unpleat"), text(length, 1));
            outcome.ok().prints(text(length, 1));
        }
    }
}
