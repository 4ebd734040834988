//! `pleat`: its operands and options.

use std::os::unix::fs::MetadataExt;

use pleat_testing::{Sandbox, snapshot, text};

/// The stored names of what `pleat ARGUMENTS` prints, with spaces between.
#[track_caller]
fn stored(sandbox: &Sandbox, arguments: &str) -> String {
    let outcome = sandbox.sh(&format!("pleat {arguments} | unpleat -l0"));
    outcome.exits(0).text().trim_end_matches('\0').replace('\0', " ")
}

#[test]
fn a_file_is_replaced_and_comes_back_with_its_mode_times_and_attributes() {
    let sandbox = Sandbox::new();
    sandbox.write("d/f", text(5000, 1));
    rustix::fs::setxattr(sandbox.path("d/f"), "user.a", b"1", rustix::fs::XattrFlags::empty())
        .unwrap();
    sandbox.sh("chmod 751 d/f && touch -d @1000.5 d/f").ok();
    let before = snapshot(sandbox.path("d/f"));
    sandbox.sh("touch -ad @7 d/f && pleat d/f").ok().prints("");
    assert_eq!(sandbox.names("d"), ["f.pleat"]);
    let stat = sandbox.stat("d/f.pleat");
    assert_eq!((stat.atime(), stat.mtime(), stat.mtime_nsec()), (7, 1000, 500_000_000));
    assert_eq!(sandbox.mode("d/f.pleat"), 0o751);
    sandbox.sh("unpleat d/f.pleat").ok().prints("");
    assert_eq!(sandbox.names("d"), ["f"]);
    assert_eq!(snapshot(sandbox.path("d/f")), before);
}

#[test]
fn a_directory_gets_an_archive_beside_it_and_stays() {
    for command in
        ["pleat up/d", "pleat up/d/", "pleat -C up d", "cd up/d; pleat .", "pleat up/d/."]
    {
        let sandbox = Sandbox::new();
        sandbox.write("up/d/f", "data");
        sandbox.sh(command).ok();
        assert_eq!(sandbox.names("up"), ["d", "d/f", "d.pleat"], "{command}");
        sandbox.sh("unpleat -l0 up/d.pleat").ok().prints("d\0d/f\0");
    }
}

#[test]
fn keeping_and_redirecting_remove_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("a", "1");
    sandbox.write("b", "2");
    sandbox.feed("pleat -c a - b | unpleat", "-").ok().prints("1-2");
    sandbox.sh("pleat -k a && pleat -o both a b && pleat -o one b").ok();
    assert_eq!(sandbox.names(""), ["a", "a.pleat", "b", "both", "one"]);
    sandbox.sh("pleat -o x a -").fails("standard input cannot share an archive");
}

#[test]
fn stored_names_are_relative() {
    let sandbox = Sandbox::new();
    sandbox.write("a/b/f", "data");
    sandbox.write("g", "data");
    assert_eq!(stored(&sandbox, "-o - a/b ./g"), "a/b a/b/f g");
    assert_eq!(stored(&sandbox, "-c a/b a/b/f"), "b b/f f");
    assert_eq!(stored(&sandbox, "-o - -C a b"), "b b/f");
    assert_eq!(stored(&sandbox, "-o - -C a ../g ../a/b/f"), "g a/b/f");
    let outcome = sandbox.sh("pleat -o out -C a ../g ../a && test -f out");
    assert_eq!(outcome.exits(0).stderr, "pleat: dropping the leading `../` from stored names\n");
    let absolute = sandbox.path("g");
    assert_eq!(stored(&sandbox, &format!("-o - {absolute:?}")), absolute.to_str().unwrap()[1..]);
}

#[test]
fn recursion_treats_each_file_on_its_own() {
    let sandbox = Sandbox::new();
    sandbox.write("d/a", "1");
    sandbox.write("d/sub/b", "2");
    sandbox.sh("pleat -r d && pleat -r d && unpleat -rt d").ok();
    assert_eq!(sandbox.names("d"), ["a.pleat", "sub", "sub/b.pleat"]);
    sandbox.write("d/plain", "3");
    sandbox.sh("unpleat -r d && cat d/a d/sub/b d/plain").ok().prints("123");
    assert_eq!(sandbox.names("d"), ["a", "plain", "sub", "sub/b"]);
    let outcome = sandbox.sh("mkdir e && ln -s ../d e/link && pleat -r e");
    outcome.warns("e/link: is a symbolic link to a directory; ignored");
    assert!(sandbox.exists("d/a"));
}

#[test]
fn files_that_gzip_leaves_alone_are_left_alone() {
    for (setup, status, message, is_forced) in [
        ("ln -s other f", 1, "is a symbolic link", true),
        ("ln other f", 2, "has 1 other link", true),
        ("touch f; chmod +t f", 2, "has the sticky bit", true),
        ("touch f; chmod u+s f", 2, "has a set-id bit", false),
        ("touch f f.pleat", 2, "f.pleat: already exists", true),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("other", "data");
        sandbox.sh(&format!("{setup}; pleat f")).exits(status).says(message);
        assert!(sandbox.exists("f"));
        sandbox.sh("pleat -f f").exits(if is_forced { 0 } else { 2 });
        assert_eq!(sandbox.exists("f"), !is_forced);
        sandbox.holds("other", "data");
    }
}

#[test]
fn an_archive_is_packed_again_only_by_force() {
    let sandbox = Sandbox::new();
    sandbox.write("f.pleat", "data");
    sandbox.sh("pleat f.pleat").exits(0).says("f.pleat: already ends in .pleat; unchanged");
    sandbox.sh("pleat -f f.pleat").ok();
    assert_eq!(sandbox.names(""), ["f.pleat.pleat"]);
}

#[test]
fn one_bad_input_does_not_stop_the_others_and_the_worst_status_counts() {
    let sandbox = Sandbox::new();
    sandbox.sh("touch a b b.pleat c").ok();
    sandbox.sh("pleat missing a b c").fails("missing: cannot open: No such file").says("b.pleat");
    assert_eq!(sandbox.names(""), ["a.pleat", "b", "b.pleat", "c.pleat"]);
    sandbox.sh("rm b; unpleat a.pleat b.pleat c.pleat").fails("b.pleat: not a pleat archive");
    assert_eq!(sandbox.names(""), ["a", "b.pleat", "c"]);
}

#[test]
fn inputs_can_be_left_out() {
    let sandbox = Sandbox::new();
    for name in ["d/a.c", "d/a.o", "d/build/x", "d/sub/b.o", "d/sub/keep.o"] {
        sandbox.write(name, name);
    }
    assert_eq!(stored(&sandbox, "-c --exclude '*.o' --exclude build d"), "d d/a.c d/sub");
    sandbox.write("d/.gitignore", "*.o\n/build/\n.gitignore\n");
    sandbox.write("d/sub/.gitignore", "!keep.o\n");
    assert_eq!(stored(&sandbox, "-c --gitignore d"), "d d/a.c d/sub d/sub/keep.o");
    sandbox.sh("mkdir d/.git").ok();
    assert_eq!(stored(&sandbox, "-c --gitignore d/sub"), "sub sub/keep.o");
}

#[test]
fn links_are_followed_and_mount_points_crossed_as_asked() {
    let sandbox = Sandbox::new();
    sandbox.write("real/f", "data");
    sandbox.sh("mkdir d && ln -s ../real d/link").ok();
    assert_eq!(stored(&sandbox, "-c d"), "d d/link");
    assert_eq!(stored(&sandbox, "-c --dereference d"), "d d/link d/link/f");
    // The tool's own directory under /proc is on another file system, whoever runs it.
    sandbox.sh("ln -s /proc/self/fdinfo d/elsewhere").ok();
    let names = stored(&sandbox, "-c --dereference --one-file-system d");
    assert_eq!(names, "d d/elsewhere d/link d/link/f");
    let outcome = sandbox.sh("rm d/elsewhere; ln -s . d/loop; pleat --dereference d");
    outcome.fails("d/loop: cannot open: its links form a loop");
}

#[test]
fn a_reproducible_archive_tells_nothing_of_the_machine() {
    let sandbox = Sandbox::new();
    sandbox.write("d/f", "data");
    let first = sandbox.sh("pleat -c --reproducible d");
    rustix::fs::setxattr(sandbox.path("d/f"), "user.a", b"1", rustix::fs::XattrFlags::empty())
        .unwrap();
    sandbox.sh("touch -d @5 d d/f; pleat -c --reproducible d").ok().prints(&first.ok().stdout);
    for (variable, time) in [("", 0), ("SOURCE_DATE_EPOCH=1234", 1234)] {
        let script = format!("{variable} pleat -c --reproducible d | unpleat -l --json");
        let lines = sandbox.sh(&script).ok().json();
        assert!(
            lines.len() == 2 && lines.iter().all(|it| it["mtime"] == time && it["uid"].is_null())
        );
    }
    let outcome = sandbox.sh("SOURCE_DATE_EPOCH=soon pleat --reproducible d");
    outcome.fails("SOURCE_DATE_EPOCH: is not a whole number of seconds");
}

#[test]
fn the_block_size_and_the_method_are_as_asked() {
    let sandbox = Sandbox::new();
    let script = "pleat --method huffman --block-size 8K | unpleat -lv --json";
    let lines = sandbox.feed(script, text(20_000, 1)).ok().json();
    let blocks = lines.iter().filter(|line| line["type"] == "block" && line["method"] == "huffman");
    assert_eq!(blocks.map(|line| &line["data_bytes"]).collect::<Vec<_>>(), [8192, 8192, 3616]);
}

#[test]
fn quiet_hides_warnings_and_verbose_reports() {
    let sandbox = Sandbox::new();
    sandbox.write("f", vec![b'a'; 2048]);
    sandbox
        .sh("pleat -v f")
        .exits(0)
        .says("f: 2.0 KiB -> ")
        .says("saved -- replaced with f.pleat\n");
    sandbox.sh("unpleat -tv f.pleat").exits(0).says("2.0 KiB -- OK\n");
    sandbox.sh("unpleat -kv f.pleat").exits(0).says("-> 2.0 KiB -- created f\n");
    assert_eq!(sandbox.sh("pleat -q f").exits(2).stderr, "");
    sandbox.sh("pleat -q missing").fails("missing: cannot open");
}

#[test]
fn a_usage_error_is_status_one_and_touches_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("f", "data");
    for (flags, message) in [
        ("--no-such-flag", "unexpected argument '--no-such-flag'"),
        ("--method zip", "invalid value 'zip'"),
        ("--block-size big", "expected a whole number with K, M, G or T"),
        ("--block-size 1023", "is not between 1K and 256M"),
        ("--block-size 257M", "is not between 1K and 256M"),
        ("-10", "the levels are -1 to -9"),
        ("-T many", "invalid value 'many'"),
        ("-S ''", "the suffix must not be empty"),
        ("-c -o out", "cannot be used with"),
        ("--member f", "are for unpacking; add -d"),
        ("-d -c -C out", "-C extracts into a directory"),
    ] {
        sandbox.sh(&format!("pleat {flags} f")).fails(message).prints("");
        assert_eq!(sandbox.names(""), ["f"]);
    }
}

#[test]
fn help_and_version_go_to_standard_output() {
    let sandbox = Sandbox::new();
    for tool in ["pleat", "unpleat"] {
        for flag in ["-h", "--help"] {
            let help = sandbox.sh(&format!("{tool} {flag}"));
            let text = help.ok().text();
            assert!(text.contains(&format!("Examples:\n  {tool} ")));
            let fits = text.lines().count() <= 24 && text.lines().all(|line| line.len() <= 80);
            assert_eq!((fits, text.contains("--memory-limit")), (flag == "-h", flag != "-h"));
        }
        let version = format!("{tool} {}\n", env!("CARGO_PKG_VERSION"));
        sandbox.sh(&format!("{tool} -V; {tool} --version")).ok().prints(version.repeat(2));
    }
}

#[test]
fn the_long_spellings_of_gzip_work() {
    let sandbox = Sandbox::new();
    sandbox.write("d/f", "data");
    let script = "pleat --recursive --keep --force --quiet --best --no-name --suffix=.z d \
        && pleat --test --silent d/f.z && pleat --list --verbose d/f.z >listing \
        && pleat --decompress --stdout --name d/f.z && pleat --uncompress --to-stdout d/f.z";
    sandbox.sh(script).ok().prints("datadata");
}
