//! `--parity`, `--repair`, the advice of `-t`, and extraction through parity.

use pleat_testing::{Sandbox, assert_same_tree, noise, text};

/// Packs a tree of three files of `len` bytes into `a.pleat`, and returns the archive.
fn packed(len: usize) -> (Sandbox, Vec<u8>) {
    let sandbox = Sandbox::new();
    (0..3).for_each(|seed| sandbox.write(format!("tree/{seed}"), noise(len, seed)));
    sandbox.sh("pleat --method store --parity 5 -o a.pleat tree").ok();
    let archive = sandbox.read("a.pleat");
    (sandbox, archive)
}

fn hit(archive: &[u8], at: usize, len: usize) -> Vec<u8> {
    [&archive[..at], &noise(len, 77), &archive[at + len..]].concat()
}

#[test]
fn five_percent_of_parity_undoes_each_kind_of_damage_to_20_mb() {
    let (sandbox, original) = packed(6_700_000);
    let len = original.len();
    sandbox.sh("pleat --method store -o plain.pleat tree").ok();
    assert!(len * 100 <= sandbox.read("plain.pleat").len() * 106);

    let (mut random, mut scattered) = (fastrand::Rng::with_seed(1), original.clone());
    (0..40).for_each(|_| scattered[random.usize(..len - 512)..][..512].fill(0));
    for damaged in [
        hit(&original, len / 3, len / 25),
        hit(&original, len - len / 15, len / 25),
        hit(&original, len - len / 25, len / 25),
        scattered,
        hit(&original, 0, 4096),
        original[..len - 9000].to_vec(),
        [&original[..len / 2], &original[len / 2 + 777..]].concat(),
    ] {
        sandbox.write("a.pleat", damaged);
        sandbox.sh("unpleat --repair a.pleat").exits(0).says("a.pleat: repaired");
        sandbox.holds("a.pleat", &original);
    }
}

#[test]
fn parity_goes_through_pipes_and_takes_a_percent_sign() {
    let (sandbox, content) = (Sandbox::new(), text(300_000, 1));
    let original = sandbox.feed("pleat --parity 10%", &content).ok().stdout.clone();
    sandbox.feed("pleat --parity 10 -T1", &content).ok().prints(&original);
    sandbox.feed("pleat -d --parity 10", &original).ok().prints(&content);
    let damaged = hit(&original, 100, 5000);
    sandbox.feed("unpleat -q --repair", &damaged).ok().prints(&original);
    sandbox.feed("unpleat -t", &damaged).fails("save it to a file and try: unpleat --repair FILE");
    sandbox.sh("pleat --parity 5 --format gzip").fails("are for pleat's own format");
    for wrong in ["0", "101", "2.5", "many"] {
        sandbox.sh(&format!("pleat --parity {wrong}")).fails("a whole percentage from 1 to 100");
    }
}

#[test]
fn an_empty_stream_with_parity_is_still_a_stream() {
    let sandbox = Sandbox::new();
    sandbox.sh("pleat --parity 5 >empty.pleat && unpleat -C out empty.pleat").ok();
    sandbox.holds("out/empty", "");
}

#[test]
fn a_repair_in_place_keeps_the_mode_and_one_into_a_file_keeps_the_input() {
    let (sandbox, original) = packed(50_000);
    let damaged = hit(&original, 9000, 3000);
    sandbox.write("a.pleat", &damaged);
    sandbox.sh("chmod 640 a.pleat && unpleat -q --repair -o b.pleat a.pleat").ok();
    sandbox.holds("b.pleat", &original);
    sandbox.sh("unpleat -q --repair -c a.pleat").ok().prints(&original);
    sandbox.sh("unpleat --repair -o b.pleat a.pleat").warns("already exists");
    sandbox.sh("unpleat --repair -f -o a.pleat a.pleat").fails("both input and output");
    sandbox.sh("unpleat --repair -k a.pleat").fails("use -o");
    sandbox.sh("ln -s a.pleat link && unpleat --repair link").fails("is a symbolic link");
    sandbox.holds("a.pleat", &damaged);

    sandbox.sh("pleat -qf --repair link").ok();
    sandbox.holds("a.pleat", &original);
    assert_eq!((sandbox.mode("a.pleat"), sandbox.stat("link").is_symlink()), (0o640, true));
    sandbox.sh("unpleat --repair a.pleat").exits(0).says("not damaged; unchanged");
}

#[test]
fn a_repair_that_fails_changes_nothing() {
    let (sandbox, original) = packed(50_000);
    let names = sandbox.names("");
    let too_much = "30784 bytes are damaged or missing, and only 9984 bytes of repair data";
    for (damaged, prefix, message) in [
        (hit(&original, 832, 37 * 832), "", too_much),
        (original[..100_000].to_vec(), "", "packed without parity, or none of that is left"),
        (hit(&original, 9000, 10), "ulimit -f 100;", "cannot write: File too large"),
    ] {
        sandbox.write("a.pleat", &damaged);
        for output in ["", "-o b.pleat", "-c"] {
            let script = format!("{prefix} unpleat --repair {output} a.pleat");
            sandbox.sh(&script).fails(message).prints("");
            sandbox.holds("a.pleat", &damaged);
            assert_eq!(sandbox.names(""), names);
        }
    }
}

#[test]
fn data_behind_the_archive_is_dropped_only_on_request() {
    let (sandbox, original) = packed(5000);
    let damaged = [&hit(&original, 900, 10)[..], b"a signature"].concat();
    sandbox.write("a.pleat", &damaged);
    sandbox.sh("unpleat --repair a.pleat").fails("would drop the data behind the archive");
    sandbox.holds("a.pleat", &damaged);
    sandbox.sh("unpleat --repair -f a.pleat").warns("trailing data left out");
    sandbox.holds("a.pleat", &original);
}

#[test]
fn a_test_says_whether_the_damage_can_be_repaired() {
    let (sandbox, original) = packed(50_000);
    sandbox.sh("unpleat -t a.pleat && pleat -o plain.pleat tree").ok();
    for (damaged, is_repairable, message) in [
        (hit(&original, 0, 4096), true, "can be repaired; run: unpleat --repair a.pleat"),
        (hit(&original, original.len() - 3000, 1), true, "can be repaired"),
        (hit(&original, 9000, 50_000), false, "bytes are damaged or missing"),
        (hit(&sandbox.read("plain.pleat"), 9000, 1), false, "packed without parity"),
    ] {
        sandbox.write("a.pleat", &damaged);
        let objects = sandbox.sh("unpleat -t --json a.pleat").fails(message).json();
        let advice = objects.iter().find(|object| object["type"] == "repair").unwrap();
        assert_eq!(advice["repairable"], is_repairable);
        sandbox.holds("a.pleat", &damaged);
    }
}

#[test]
fn a_damaged_tree_is_extracted_whole_with_a_warning() {
    let (sandbox, original) = packed(50_000);
    let damaged = hit(&original, 0, 4096);
    sandbox.write("a.pleat", &damaged);
    sandbox.sh("unpleat -C out a.pleat").warns("run: unpleat --repair a.pleat");
    assert_same_tree(sandbox.path("tree"), sandbox.path("out/tree"));
    for script in ["unpleat -cf --member tree/1 a.pleat", "unpleat -c --member tree/1 <a.pleat"] {
        sandbox.sh(script).warns("through its parity").prints(noise(50_000, 1));
    }
    sandbox.sh("TMPDIR=absent unpleat -C other a.pleat").fails("cannot use a temporary file");
    sandbox.holds("a.pleat", &damaged);
}

#[test]
fn a_damaged_lone_file_is_extracted_and_its_archive_is_kept() {
    let (sandbox, content) = (Sandbox::new(), noise(100_000, 2));
    sandbox.write("file", &content);
    sandbox.sh("pleat --parity 5 file").ok();
    let damaged = hit(&sandbox.read("file.pleat"), 50_000, 2000);
    sandbox.write("file.pleat", &damaged);
    sandbox.sh("unpleat file.pleat").warns("through its parity");
    sandbox.holds("file", &content);
    sandbox.holds("file.pleat", &damaged);
}

#[test]
fn with_too_little_parity_extraction_saves_what_it_can() {
    let (sandbox, _) = packed(50_000);
    sandbox.sh("pleat -f --block-size 50000 --parity 5 -o a.pleat tree").ok();
    sandbox.write("a.pleat", hit(&sandbox.read("a.pleat"), 10_000, 30_000));
    sandbox.sh("unpleat -C out a.pleat").fails("tree/0: lost").says("cannot be repaired");
    assert_eq!(sandbox.names("out"), ["tree", "tree/1", "tree/2"]);
    sandbox.sh("unpleat -c --member tree/2 a.pleat").ok().prints(noise(50_000, 2));
}
