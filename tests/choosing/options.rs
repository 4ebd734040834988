//! tar's options for what is stored, and `--exclude` with `-r`.

use pleat_testing::Sandbox;

use crate::stored;

#[test]
fn patterns_are_read_from_a_file_however_it_was_saved() {
    let sandbox = Sandbox::new();
    sandbox.sh("mkdir -p t/cache; touch t/{keep,a.o,cache/x,'#x'}").ok();
    let utf16: Vec<u8> =
        "\u{FEFF}*.o\r\ncache\r\n#x".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for list in [&b"*.o\ncache\n#x\n"[..], b"\xEF\xBB\xBF*.o \r\n\r\ncache\t\r\n#x", &utf16] {
        sandbox.write("list", list);
        assert_eq!(stored(&sandbox, "-c --exclude-from list t"), "t t/keep");
    }
    assert_eq!(stored(&sandbox, "-c -X - -X <(echo keep) --exclude t/c* t <<<'#x'"), "t t/a.o");
    sandbox.sh("pleat -c t | unpleat -C out -X list").ok();
    assert_eq!(sandbox.names("out"), ["t", "t/keep"]);
}

#[test]
fn a_list_of_patterns_that_cannot_be_used_stops_everything() {
    let sandbox = Sandbox::new();
    sandbox.sh("mkdir t; printf 'one\\0two\\0' >nul").ok();
    sandbox.sh("pleat -X missing t").fails("missing: cannot open: No such file");
    sandbox.sh("pleat -X nul t").fails("nul: the list holds NUL bytes");
    sandbox.sh("pleat -X /dev/zero t").fails("/dev/zero: a list must be under 64");
    sandbox.sh("pleat -X -").fails("standard input cannot hold both");
    assert!(!sandbox.exists("t.pleat"));
}

#[test]
fn of_a_cache_only_the_tag_is_stored() {
    let sandbox = Sandbox::new();
    sandbox.write("t/cache/CACHEDIR.TAG", "Signature: 8a477f597d28d172789f06886806bc55\n# more");
    sandbox.write("t/fake/CACHEDIR.TAG", "Signature: other");
    sandbox.sh("mkdir t/cache/sub; touch t/{cache,fake}/f").ok();
    let names = "t t/cache t/cache/CACHEDIR.TAG t/fake t/fake/CACHEDIR.TAG t/fake/f";
    assert_eq!(stored(&sandbox, "-c --exclude-caches t"), names);
    assert_eq!(stored(&sandbox, "-c --exclude-caches t/cache"), "cache cache/CACHEDIR.TAG");
}

#[test]
fn without_recursion_a_list_is_packed_exactly() {
    let sandbox = Sandbox::new();
    sandbox.sh("mkdir -p t/{sub,empty}; touch t/sub/{keep,token}").ok();
    let names = stored(&sandbox, "--no-recursion -o - --files-from <(find t ! -name token) t");
    assert_eq!(names, "t t/empty t/sub t/sub/keep");
}

#[test]
fn owners_are_stored_as_tar_stores_them() {
    let sandbox = Sandbox::new();
    sandbox.sh("mkdir t; touch t/f; ln t/f t/g; tar -czf own.tgz t").ok();
    let owners = |archive: String| {
        let entries = sandbox.sh(&format!("{archive} | unpleat -l --json")).ok().json();
        assert_eq!(entries.len(), 3);
        let owner =
            |it: &serde_json::Value| ["uid", "gid", "user", "group"].map(|key| it[key].clone());
        entries.iter().map(owner).collect::<Vec<_>>()
    };
    for options in [
        "--owner root --group 0",
        "--owner ann:4242 --group staff:4243",
        "--owner 4242",
        "--group 1",
        "--owner no-such-user",
        "--numeric-owner",
        "--numeric-owner --owner daemon",
    ] {
        let expected = owners(format!("tar -cz {options} t"));
        for source in ["t", "--format gzip t", "--from-tar own.tgz"] {
            assert_eq!(
                owners(format!("pleat -c {options} {source}")),
                expected,
                "{options} {source}"
            );
        }
    }
    for source in ["t", "--from-tar own.tgz"] {
        let fixed = owners(format!("pleat -c --reproducible --owner a:1 --group b:2 {source}"));
        assert_eq!(fixed, owners("tar -cz --owner a:1 --group b:2 t".into()));
    }
    for bad in ["''", "a:b", "4294967296"] {
        sandbox.sh(&format!("pleat --owner {bad} t")).fails("expected NAME, ID or NAME:ID");
    }
}

#[test]
fn failed_reads_can_be_warnings_that_let_an_old_archive_be_replaced() {
    let sandbox = Sandbox::unprivileged();
    sandbox.sh("mkdir -p t/locked; echo 1 | tee t/secret >t/f; pleat -o a t; echo 2 >t/f").ok();
    sandbox.sh("chmod 0 t/locked t/secret; pleat -fo a t").fails("a: not replaced");
    let outcome = sandbox.sh("pleat --ignore-failed-read -fo a t gone");
    outcome.warns("t/locked: cannot open").says("t/secret: cannot open").says("gone: cannot open");
    sandbox.sh("unpleat -c a").ok().prints("2\n");
    sandbox.sh("pleat --ignore-failed-read -r t gone").warns("t/locked: cannot open");
    assert!(["t/f.pleat", "t/secret"].iter().all(|name| sandbox.exists(name)));
    assert!(!sandbox.exists("t/secret.pleat"));
}

#[test]
fn a_file_that_fails_part_way_is_never_replaced() {
    let sandbox = Sandbox::new();
    sandbox.write("f", pleat_testing::text(100_000, 1));
    let pleat = "strace -fo /dev/null -P $PWD/f -e inject=read,pread64:error=EIO:when=2+ \
                 pleat -T1 --block-size 16K";
    sandbox.sh(&format!("{pleat} f")).fails("f: cannot read: Input/output error");
    assert_eq!(sandbox.names(""), ["f"]);
    sandbox.sh(&format!("{pleat} --ignore-failed-read f")).warns("f: cannot read");
    sandbox.sh("test -f f && unpleat -t f.pleat").fails("could not be read when it was packed");
}

#[test]
fn recursion_passes_over_what_is_excluded_in_both_directions() {
    let sandbox = Sandbox::new();
    sandbox.sh("mkdir -p d/{live,old}; echo x | tee d/{live,old}/log d/a.log >d/b.gz").ok();
    sandbox.sh("pleat -r --exclude '*.gz' --exclude d/live d").ok();
    let packed = ["a.log.pleat", "b.gz", "live", "live/log", "old", "old/log.pleat"];
    assert_eq!(sandbox.names("d"), packed);
    sandbox.sh("unpleat -r --exclude '*.gz' --exclude old --exclude '*.log' d d/b.gz").ok();
    assert_eq!(sandbox.names("d"), ["a.log", "b.gz", "live", "live/log", "old", "old/log.pleat"]);
    sandbox.holds("d/a.log", "x\n");
    sandbox.sh("pleat --exclude '*.log' d/a.log").exits(0).says("d/a.log: is left out");
    assert!(sandbox.exists("d/a.log") && !sandbox.exists("d/a.log.pleat"));
}
