//! The zips that pleat writes, as Info-ZIP, bsdtar, 7-Zip and Python read them.

use pleat_archive::foreign::Target;
use pleat_archive::{Archive, PackOptions, WriteOptions, Writer};
use pleat_testing::{Sandbox, assert_same_tree, noise, set_time, text};

use crate::zip_reading::with_tree;

#[test]
fn every_program_opens_a_zip_that_is_packed_or_converted() {
    let sandbox = with_tree();
    for maker in [
        "pleat --format zip t",
        "pleat --numeric-owner --block-size 64K -c t | pleat --convert --format zip | cat >t.zip",
    ] {
        sandbox.sh(&format!("rm -f t.zip; {maker}")).ok();
        for reader in [
            "unpleat ../t.zip",
            "bsdtar -xf ../t.zip",
            "unzip -q ../t.zip",
            "7z x ../t.zip >../log",
        ] {
            sandbox
                .sh(&format!("export LC_ALL=C.UTF-8; rm -rf out; mkdir out; cd out; {reader}"))
                .ok();
            // Not all of them set a link's time.
            set_time(sandbox.path("out/t/link"), 1_500_000_000, 0);
            set_time(sandbox.path("out/t"), 1_500_000_000, 0);
            assert_same_tree(sandbox.path("t"), sandbox.path("out/t"));
        }
        sandbox.sh("rm -rf out; LC_ALL=C.UTF-8 python3 -m zipfile -e t.zip out; diff -r -x link t out/t").ok();
        // From a pipe, this goes by the local headers alone.
        sandbox
            .sh("cat t.zip | LC_ALL=C.UTF-8 bsdtar -xO t/long")
            .ok()
            .prints(sandbox.read("t/long"));
    }
}

#[test]
fn the_bytes_depend_on_the_level_but_not_on_threads_or_with_reproducible_the_zone() {
    let sandbox = with_tree();
    for (index, len) in [0, 1, 70_000, 262_143, 262_144, 262_145, 524_288].into_iter().enumerate() {
        sandbox.write(format!("t/edges/{index}"), text(len, index as u64));
    }
    let zip = |options: &str| {
        sandbox.sh(&format!("{options} --format zip --reproducible -c t")).ok().stdout.clone()
    };
    let usual = zip("pleat -T1");
    assert!(usual == zip("TZ=XXX-5 pleat -6 -T4"));
    assert!(usual.len() < zip("pleat -1").len());
    sandbox.write("t.zip", usual);
    sandbox.sh("unzip -q t.zip -d out && diff -r t/edges out/t/edges").ok();
    sandbox.sh("unzip -Z t.zip t/sub/noise | grep -c ' stor '").ok().prints("1\n");
}

#[test]
fn hard_links_and_equal_files_become_copies_however_far_apart() {
    let sandbox = Sandbox::new();
    sandbox.write("t/a", text(2_500_000, 1));
    sandbox.write("t/b", "beta");
    sandbox.write("t/m", noise(1_200_000, 2));
    let script = "cd t; ln b c; ln a x; ln b y; cp a z; truncate -s 3M holes; cd ..
        tar --sort=name -cf a.tar t; pleat --block-size 1M -o b.pleat t; pleat --convert -o c.pleat a.tar";
    sandbox.sh(script).ok();
    for input in ["a.tar", "b.pleat", "c.pleat"] {
        let converted = sandbox.sh(&format!("pleat --convert -1 --format zip -fo x.zip {input}"));
        assert_eq!(converted.exits(0).stderr.matches("not kept: hard links").count(), 1);
        sandbox.sh("rm -rf out; unzip -q x.zip -d out && diff -r t out/t").ok();
    }
    sandbox.sh("rm -r out; pleat -1 --format zip t; unzip -q t.zip -d out && diff -r t out/t").ok();
    sandbox
        .sh("cat a.tar | pleat --convert -1 --format zip >x.zip")
        .fails("t/x: a hard link to t/a");
}

#[test]
fn what_a_zip_cannot_hold_is_named_once_and_keeps_the_input() {
    let sandbox = Sandbox::new();
    let script = "mkdir t; cd t; touch a b; setfattr -n user.x -v 1 a b; mkfifo p q
        chmod 600 a; setfacl -m u:77:rw a; cd ..; pleat t";
    sandbox.sh(script).ok();
    for command in ["pleat --format zip -f t", "pleat --convert --format zip -f t.pleat"] {
        let outcome = sandbox.sh(command);
        outcome
            .warns("t/a: a zip cannot hold extended attributes")
            .says("t/p: a zip cannot hold FIFOs");
        assert_eq!(outcome.stderr.matches("cannot hold").count(), 2);
        sandbox
            .sh("unzip -Z1 t.zip; unzip -Z t.zip t/a | cut -c-10")
            .ok()
            .prints("t/\nt/a\nt/b\n-rw-------\n");
    }
    sandbox.sh("pleat --format zip --rm t/b").exits(2);
    sandbox
        .sh("echo >plain; pleat --format zip plain; pleat --format zip --rm -o y.zip plain")
        .ok();
    assert!(sandbox.exists("t/b") && sandbox.exists("plain.zip") && !sandbox.exists("plain"));
}

#[test]
fn times_outside_the_range_of_dos_come_back() {
    let sandbox = Sandbox::new();
    for (index, (seconds, nanoseconds)) in
        [(-1000, 0), (1, 0), (1_500_000_001, 123_456_700), (3_000_000_001, 0), (5_000_000_000, 0)]
            .into_iter()
            .enumerate()
    {
        sandbox.write(format!("t/{index}"), "");
        set_time(sandbox.path(format!("t/{index}")), seconds, nanoseconds);
    }
    set_time(sandbox.path("t"), 0, 0);
    sandbox.sh("TZ=XXX-9 pleat --format zip t; TZ=XXX+3 unpleat -C out t.zip").ok();
    assert_same_tree(sandbox.path("t"), sandbox.path("out/t"));
}

#[test]
fn many_entries_take_zip64_and_none_make_an_empty_zip() {
    let sandbox = Sandbox::new();
    let mut writer = Writer::new(Vec::new(), &WriteOptions::default()).unwrap();
    (0..66_000).for_each(|number| writer.add_file(number.to_string(), &b""[..]).unwrap());
    let (archive, mut zip) = (writer.finish().unwrap().0, Vec::new());
    Archive::from_reader(&archive[..])
        .convert_to(&mut zip, Target::Zip, &PackOptions::default(), &mut ())
        .unwrap();
    sandbox.write("x.zip", zip);
    sandbox
        .sh("unzip -Z1 x.zip | wc -l; unpleat -l x.zip | wc -l; 7z t x.zip >log")
        .ok()
        .prints("66000\n66000\n");
    sandbox.sh("mkdir e; pleat --format zip -C e -o e.zip .; python3 -m zipfile -t e.zip >log; unpleat -l e.zip").ok().prints("");
}
