//! Repeats between blocks: what they save, how far they reach, and what damage then costs.

use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

use pleat_archive::{Archive, BlockInfo, IndexedArchive, Method, Observer};
use pleat_testing::{Sandbox, noise};

const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;

/// `original` with a few bytes put in or changed every so often.
fn edited(original: &[u8]) -> Vec<u8> {
    let mut copy = b"shifted".to_vec();
    for (index, part) in original.chunks(9000).enumerate() {
        copy.extend(&part[index % 2..]);
        copy.extend(index.to_string().bytes());
    }
    copy
}

/// A tree `d` of an `old` file, `between` bytes of other noise, and a `revised` copy of the first.
fn with_versions(len: usize, between: usize) -> Sandbox {
    let (sandbox, old) = (Sandbox::new(), noise(len, 1));
    sandbox.write("d/old", &old);
    sandbox.write("d/other", noise(between, 2));
    sandbox.write("d/revised", edited(&old));
    sandbox
}

fn size(sandbox: &Sandbox, name: &str) -> usize {
    sandbox.stat(name).len() as usize
}

/// The bytes of each block's body, at least.
fn blocks_of(archive: &[u8]) -> Vec<Range<usize>> {
    struct Blocks(Vec<Range<usize>>);
    impl Observer for Blocks {
        fn block(&mut self, block: &BlockInfo) {
            self.0.push(block.offset as usize..(block.offset + block.stored_bytes) as usize);
        }
    }
    let mut blocks = Blocks(Vec::new());
    Archive::from_reader(archive).list(&mut blocks).unwrap();
    blocks.0
}

#[test]
fn an_edited_copy_costs_little_however_it_is_packed() {
    let sandbox = with_versions(300 * KIB, 200 * KIB);
    sandbox.sh("tar --sort=name -cf d.tar d").ok();
    let tree = "rm -rf out; unpleat -C out a && diff -r d out/d && cat a | unpleat -fC out && diff -r d out/d";
    let stream = "unpleat -c a | cmp - d.tar && cat a | unpleat | cmp - d.tar";
    for (command, check) in [
        ("-c d", tree),
        ("-1 -c d", tree),
        ("-9 -c d", tree),
        ("--long -c d", tree),
        ("--from-tar <d.tar", tree),
        ("-c d.tar", stream),
        ("<d.tar", stream),
    ] {
        sandbox.sh(&format!("pleat --block-size 64K {command} >a && {check}")).ok();
        assert!(size(&sandbox, "a") < 506 * KIB, "{command}: {}", size(&sandbox, "a"));
    }
    for flag in ["--independent", "--compatible", "--memory-limit 4M"] {
        sandbox.sh(&format!("pleat --block-size 64K {flag} -c d >a && {tree}")).ok();
        assert!(size(&sandbox, "a") > 800 * KIB, "{flag}");
    }
    sandbox.sh("pleat --compatible --long -c d").fails("cannot be used with");
}

#[test]
fn every_method_gains() {
    let sandbox = with_versions(300 * KIB, 0);
    for method in Method::ALL {
        let pack = format!("pleat --method {method} --block-size 300K -c d >a");
        sandbox.sh(&format!("{pack} && cat a | unpleat -fC out && diff -r d out/d")).ok();
        assert!(size(&sandbox, "a") < 303 * KIB, "{method}");
    }
}

#[test]
fn the_bytes_depend_neither_on_threads_nor_on_where_they_go() {
    // A copy in reverse order crosses the edge of the reach, where the choice waits for blocks to be coded.
    let (sandbox, old) = (Sandbox::new(), noise(6 * MIB, 1));
    sandbox.write("d/old", &old);
    sandbox.write("d/reversed", old.rchunks(100_000).collect::<Vec<_>>().concat());
    let pack = "pleat --block-size 128K --memory-limit 24M";
    sandbox.sh(&format!("{pack} -T1 -o a d && unpleat -t a")).ok();
    assert!((7 * MIB..9 * MIB).contains(&size(&sandbox, "a")), "{}", size(&sandbox, "a"));
    for threads in [1, 2, 7] {
        sandbox.sh(&format!("{pack} -T{threads} -o - d | cmp - a")).ok();
        sandbox.sh(&format!("{pack} -T{threads} -fo b d && cmp a b")).ok();
    }
}

#[test]
fn a_memory_limit_shortens_the_reach_so_that_a_pipe_needs_no_temporary_file() {
    for (between, is_in_reach) in [(3 * MIB, true), (7 * MIB, false)] {
        let sandbox = with_versions(MIB, between);
        let script = "export TMPDIR=missing; limit='--memory-limit 32M'
            pleat $limit --block-size 256K -c d | tee a | unpleat $limit -C out && diff -r d out/d";
        sandbox.sh(script).ok();
        assert_eq!(size(&sandbox, "a") < between + MIB + 50 * KIB, is_in_reach);
    }
}

#[test]
fn a_long_reach_needs_a_temporary_file_only_on_a_pipe_and_only_for_what_refers() {
    let sandbox = with_versions(MIB, 4 * MIB);
    sandbox.write("d/first", noise(3 * MIB, 3));
    let pack = "pleat --long --memory-limit 32M --block-size 256K";
    sandbox.sh(&format!("TMPDIR=missing {pack} -o a d && {pack} -o - d | cmp - a")).ok();
    assert!(size(&sandbox, "a") < 8 * MIB + 50 * KIB);
    sandbox.sh(&format!("TMPDIR=missing {pack} -o - d >b")).fails("cannot use a temporary file");

    let unpack = "unpleat --memory-limit 32M -f";
    sandbox.sh(&format!("cat a | {unpack} -C piped && diff -r d piped/d")).ok();
    sandbox.sh(&format!("TMPDIR=missing {unpack} -C sought a && diff -r d sought/d")).ok();
    sandbox.sh(&format!("cat a | TMPDIR=missing {unpack} -t --exclude revised")).ok();
    let outcome = sandbox.sh(&format!("cat a | TMPDIR=missing {unpack} -C out"));
    outcome.fails("cannot use a temporary file").says("d/revised: lost");
    assert_eq!(sandbox.names("out/d"), ["first", "old", "other"]);
}

/// Four blocks: `a`, `b`, then copies of both beside a file of the block's own, and one more of `b`.
fn with_two_sources() -> (Sandbox, Vec<u8>) {
    let (sandbox, [a, b]) = (Sandbox::new(), [1, 2].map(|seed| noise(64 * KIB, seed)));
    sandbox.write("d/1-a", &a);
    sandbox.write("d/2-b", &b);
    sandbox.write("d/3-of-a", &a[1000..][..24 * KIB]);
    sandbox.write("d/4-of-b", &b[2000..][..22 * KIB]);
    sandbox.write("d/5-own", noise(18 * KIB, 3));
    sandbox.write("d/6-of-b", &b[30_000..]);
    let archive = sandbox.sh("cd d; pleat --block-size 64K -o - *").ok().stdout.clone();
    assert_eq!(blocks_of(&archive).len(), 4);
    (sandbox, archive)
}

#[test]
fn damage_costs_the_files_that_lie_in_a_block_or_refer_to_it() {
    let (sandbox, archive) = with_two_sources();
    let (blocks, all) = (blocks_of(&archive), sandbox.names("d"));
    let cases: [(usize, &[&str]); 4] = [
        (blocks[0].end - 100, &["1-a", "3-of-a"]),
        (blocks[1].end - 100, &["2-b", "4-of-b", "6-of-b"]),
        (blocks[2].end - 100, &["5-own"]),
        // The frame that declares the reach.
        (10, &[]),
    ];
    for (at, lost) in cases {
        let harms: [fn(&mut Vec<u8>, usize); 3] =
            [|it, at| it[at] ^= 1, |it, at| _ = it.remove(at), |it, at| it.insert(at, 7)];
        for harm in harms {
            let mut damaged = archive.clone();
            harm(&mut damaged, at);
            sandbox.write("a", &damaged);
            for command in ["unpleat -C out a", "cat a | unpleat -C out"] {
                let outcome = sandbox.sh(&format!("rm -rf out; {command}"));
                outcome.exits(1);
                for name in &all {
                    let is_lost = lost.contains(&name.as_str());
                    assert_eq!(
                        outcome.stderr.contains(&format!("{name}: lost")),
                        is_lost,
                        "{name} at {at}"
                    );
                    let copy = format!("out/{name}");
                    let content = sandbox.exists(&copy).then(|| sandbox.read(&copy));
                    assert!(content == (!is_lost).then(|| sandbox.read(format!("d/{name}"))));
                }
            }
        }
    }
}

#[test]
fn parity_mends_a_source() {
    let sandbox = with_versions(300 * KIB, 0);
    let mut archive = sandbox.sh("pleat --block-size 64K --parity 10 -c d").ok().stdout.clone();
    archive[20_000..21_000].fill(0);
    sandbox.write("a", archive);
    sandbox.sh("unpleat -q --repair a && unpleat -C out a && diff -r d out/d").ok();
}

#[test]
fn a_member_is_read_alone_from_any_of_joined_archives() {
    let (sandbox, archive) = with_two_sources();
    sandbox.write("a", &archive);
    sandbox.sh("pleat -o first d/5-own && cat first a >joined").ok();
    for source in ["a", "joined", "<(cat joined)"] {
        sandbox.sh(&format!("unpleat -c --member 6-of-b {source} | cmp - d/6-of-b")).ok();
        sandbox.sh(&format!("unpleat -c --include '*4-*' {source} | cmp - d/4-of-b")).ok();
    }
    sandbox.sh("unpleat -c --max-output 30K --member 6-of-b a").fails("over a limit");
}

#[test]
fn the_library_seeks_in_and_iterates_over_what_refers() {
    let sandbox = with_versions(300 * KIB, 100 * KIB);
    sandbox.sh("truncate -s 1M d/revised; cat d/other >>d/revised; pleat --block-size 64K d").ok();
    assert!(size(&sandbox, "d.pleat") < 406 * KIB);
    let (archive, revised) = (sandbox.read("d.pleat"), sandbox.read("d/revised"));
    for entry in Archive::from_reader(&archive[..]).into_entries().unwrap().skip(1) {
        let (mut entry, mut content) = (entry.unwrap(), Vec::new());
        entry.read_to_end(&mut content).unwrap();
        sandbox.holds(entry.entry().as_path(), content);
    }
    let mut file = IndexedArchive::new(archive).unwrap().by_name("d/revised").unwrap();
    let mut dice = fastrand::Rng::with_seed(1);
    for _ in 0..100 {
        let (start, mut bytes) =
            (dice.usize(..revised.len() - 70_000), vec![0; dice.usize(..70_000)]);
        file.seek(SeekFrom::Start(start as u64)).and_then(|_| file.read_exact(&mut bytes)).unwrap();
        assert!(revised[start..].starts_with(&bytes));
    }
}

#[test]
fn a_stream_of_references_has_output_and_is_held_to_the_limit() {
    let sandbox = Sandbox::new();
    sandbox.write("f", noise(50 * KIB, 1).repeat(100));
    sandbox.sh("pleat --block-size 64K <f >a && unpleat <a | cmp - f").ok();
    assert!(size(&sandbox, "a") < 80 * KIB);
    sandbox.sh("unpleat -c --max-output 1M a").fails("over a limit").prints("");
}
