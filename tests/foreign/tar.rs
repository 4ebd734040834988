//! Trees that go through GNU tar.

use std::os::unix::fs::MetadataExt;

use pleat_testing::{Sandbox, assert_same_tree, awkward_tree, noise, set_time, snapshot};

const CREATE: &str = "tar --format=posix --xattrs -S -c";
const EXTRACT: &str = "tar --xattrs --warning=no-timestamp --warning=no-unknown-keyword -xp";

fn with_awkward_tree() -> Sandbox {
    let sandbox = Sandbox::new();
    awkward_tree(sandbox.path("tree"));
    sandbox
}

#[test]
fn from_tar_keeps_everything_in_each_sparse_version() {
    let sandbox = with_awkward_tree();
    for (version, flags) in [("0.0", ""), ("0.1", "--block-size 1K"), ("1.0", "--block-size 64K")] {
        let convert = format!("pleat -q --from-tar {flags} | unpleat -C {version}");
        sandbox.sh(&format!("{CREATE} --sparse-version={version} -C tree . | {convert}")).ok();
        assert_same_tree(sandbox.path("tree"), sandbox.path(version));
    }
}

#[test]
fn older_formats_give_what_tar_extracts() {
    let sandbox = with_awkward_tree();
    // More extents than a GNU header and its first extension hold.
    let island = "dd of=tree/holes/many bs=64K seek=$n conv=notrunc status=none";
    sandbox.sh(&format!("for n in $(seq 0 3 200); do echo $n | {island}; done")).ok();
    for (format, what) in
        [("gnu", "-S ."), ("oldgnu", "-S ."), ("ustar", "links modes"), ("v7", "modes sizes")]
    {
        sandbox.sh(&format!("tar --format={format} -czf x.tgz -C tree {what}")).ok();
        sandbox.sh(&format!("mkdir {format} && {EXTRACT} -f x.tgz -C {format}")).ok();
        sandbox.sh(&format!("pleat --from-tar -c x.tgz | unpleat -C {format}.ours")).ok();
        let [theirs, ours] = ["", ".ours"].map(|ending| {
            let mut nodes = snapshot(sandbox.path(format!("{format}{ending}")));
            nodes.pop_first();
            nodes
        });
        assert_eq!(theirs, ours, "{format}");
    }
}

#[test]
fn to_tar_keeps_everything_from_a_file_and_from_a_pipe() {
    let sandbox = with_awkward_tree();
    for size in ["1K", "4M"] {
        sandbox.sh(&format!("pleat -f --block-size {size} -o x.pleat -C tree .")).ok();
        for (way, convert) in
            [("file", "unpleat --to-tar x.pleat"), ("pipe", "cat x.pleat | unpleat --to-tar")]
        {
            let out = format!("{way}{size}");
            sandbox
                .sh(&format!("{convert} >x.tar && mkdir {out} && {EXTRACT} -f x.tar -C {out}"))
                .ok();
            assert_same_tree(sandbox.path("tree"), sandbox.path(&out));
            sandbox.sh(&format!("pleat --from-tar <x.tar | unpleat -C {out}.back")).ok();
            assert_same_tree(sandbox.path("tree"), sandbox.path(format!("{out}.back")));
        }
    }
}

#[test]
fn to_tar_of_a_file_needs_no_temporary_one() {
    let sandbox = Sandbox::new();
    sandbox.write("d/f", noise(2 << 20, 1));
    sandbox.sh("pleat --block-size 64K d").ok();
    sandbox.sh("TMPDIR=none unpleat --to-tar d.pleat | tar xO").ok().prints(noise(2 << 20, 1));
    sandbox.sh("cat d.pleat | TMPDIR=none unpleat --to-tar").fails("temporary file");
}

#[test]
fn to_tar_never_passes_off_a_damaged_file() {
    let sandbox = Sandbox::new();
    sandbox.write("d/big", noise(50_000, 1));
    sandbox.write("d/small", "small");
    let mut bytes = sandbox.sh("pleat --block-size 8K -c d").stdout;
    bytes[20_000] ^= 1;
    sandbox.write("d.pleat", bytes);
    sandbox.sh("unpleat --to-tar d.pleat >file.tar").fails("d/big: lost");
    sandbox.sh("tar tf file.tar").exits(2).says("Unexpected EOF");
    sandbox.sh("cat d.pleat | unpleat --to-tar >pipe.tar").fails("d/big: lost");
    sandbox.sh("tar tf pipe.tar").ok().prints("d/\nd/small\n");
    sandbox.sh("unpleat --to-tar --keep-broken d.pleat >kept.tar").fails("d/big: lost");
    sandbox.sh("tar xOf kept.tar d/big | wc -c").ok().prints("50000\n");
    sandbox.sh("echo hi | pleat | unpleat --to-tar").fails("no name to put in a tar");
}

#[test]
fn a_directory_becomes_a_compressed_tar() {
    let sandbox = with_awkward_tree();
    for (format, name) in [("gzip", "tree.tar.gz"), ("compress", "tree.tar.Z")] {
        sandbox.sh(&format!("pleat --format {format} tree && mkdir {format}")).ok();
        sandbox
            .sh(&format!("{EXTRACT} -f {name} -C {format} && unpleat -C {format}.ours {name}"))
            .ok();
        assert_same_tree(sandbox.path("tree"), sandbox.path(format).join("tree"));
        assert_same_tree(sandbox.path("tree"), sandbox.path(format!("{format}.ours/tree")));
    }
}

#[test]
fn what_cannot_go_into_a_compressed_tar_is_named() {
    let sandbox = Sandbox::unprivileged();
    sandbox.write("d/shut", "shut");
    sandbox.write("d/open", "open");
    let script = "chmod 0 d/shut; pleat --format gzip -o x.tgz d /proc/version";
    sandbox.sh(script).fails("d/shut: cannot open").says("/proc/version: changed");
    sandbox.sh("tar tf x.tgz").ok().prints("d/\nd/open\nproc/version\n");
}

#[test]
fn a_compressed_tar_is_a_tree_only_when_entries_are_asked_for() {
    let sandbox = with_awkward_tree();
    sandbox.sh(&format!("{CREATE} -C tree . >plain && gzip <plain >x.tgz")).ok();
    sandbox.sh("unpleat -t x.tgz && cat x.tgz | unpleat -C out").ok();
    assert_same_tree(sandbox.path("tree"), sandbox.path("out"));
    sandbox.sh("unpleat -c --member modes/secret x.tgz").ok().prints("secret\n");
    sandbox.sh("unpleat -l0 --member sizes/run x.tgz").ok().prints("sizes/run\0");
    sandbox.sh("unpleat x.tgz && cmp x.tar plain").ok();
    sandbox.sh("unpleat -C plain-out x.tar").ok();
    assert_same_tree(sandbox.path("tree"), sandbox.path("plain-out"));
}

#[test]
fn the_last_of_a_repeated_path_wins() {
    let sandbox = Sandbox::new();
    let script = "set -e; mkdir -p t/turns; cd t; echo old >f; ln f keeps; ln -s f was-link; echo x >was-file
        tar cf ../x.tar ./f keeps turns was-link was-file f keeps
        rm -r f turns was-*; echo new >f; ln f takes; echo file >turns; echo file >was-link
        mkdir was-file; ln f was-file/in; tar rf ../x.tar f takes turns was-link was-file takes";
    sandbox.sh(script).ok();
    sandbox.sh("pleat --from-tar x.tar && unpleat -C ours x.pleat").ok();
    sandbox.sh("mkdir theirs && unpleat --to-tar x.pleat | tar x -C theirs").ok();
    for copy in ["ours", "theirs"] {
        assert_eq!(sandbox.names(copy), sandbox.names("t"));
        sandbox.sh(&format!("diff -r t {copy}")).ok();
        assert_eq!(sandbox.stat(format!("{copy}/f")).nlink(), 3);
    }
}

#[test]
fn a_hard_link_extracts_alone_unless_a_pipe_has_passed_its_target() {
    let sandbox = Sandbox::new();
    sandbox.write("a", "linked");
    sandbox.write("between", noise(5000, 1));
    sandbox.sh("ln a y && ln a z && tar cf x.tar a between y z && pleat --from-tar x.tar").ok();
    sandbox.sh("unpleat -c --member z x.pleat").ok().prints("linked");
    sandbox.sh("pleat -f --from-tar --block-size 1K x.tar && unpleat -C out x.pleat").ok();
    assert_eq!(sandbox.stat("out/z").nlink(), 3);
    sandbox.sh("unpleat -C alone --member z x.pleat").ok();
    sandbox.holds("alone/z", "linked");
    sandbox.sh("cat x.pleat | unpleat -C piped --member z").fails("extract both");
}

#[test]
fn large_sizes_ids_and_long_owners_go_both_ways() {
    let sandbox = Sandbox::new();
    let user = "u".repeat(40);
    sandbox.sh("truncate -s 1T huge").ok();
    set_time(sandbox.path("huge"), -86_400, 0);
    for (format, user) in [("posix", &user[..]), ("gnu", "u")] {
        let create =
            format!("tar -S --format={format} --owner={user}:4000000000 --group=g:3000000");
        sandbox
            .sh(&format!("{create} -c huge | pleat -q --from-tar | unpleat --to-tar >x.tar"))
            .ok();
        let line = |owner| format!("-rw-r--r-- {owner} 1099511627776 1969-12-31 00:00 huge\n");
        sandbox.sh("tar tvf x.tar | tr -s ' '").ok().prints(line(format!("{user}/g")));
        sandbox
            .sh("tar --numeric-owner -tvf x.tar | tr -s ' '")
            .ok()
            .prints(line("4000000000/3000000".into()));
    }
    let script = "tar cP /dev/null | pleat --from-tar | unpleat --to-tar | tar tv | tr -s ' ' | cut -d' ' -f3,6";
    sandbox.sh(script).exits(0).says("dropping the leading `/`").prints("1,3 dev/null\n");
}

#[test]
fn what_is_not_carried_over_is_named() {
    let sandbox = Sandbox::new();
    sandbox.write("a", "a");
    sandbox.write("b", "b");
    let converted = sandbox.sh(&format!("{CREATE} a b | pleat --from-tar"));
    assert_eq!(converted.exits(0).stderr.matches("`atime` fields are not kept").count(), 1);
    let script = format!("{CREATE} --pax-option=SCHILY.fflags:=nodump a | pleat --from-tar");
    sandbox.sh(&script).warns("a: not kept: SCHILY.fflags");
    sandbox.sh("tar c -V label a | pleat --from-tar").exits(0).says("`volume label`");
    sandbox.sh("(tar c a; tar c b) | pleat --from-tar").warns("trailing data");
}

#[test]
fn from_tar_keeps_its_input_and_heeds_the_packing_options() {
    let sandbox = Sandbox::new();
    sandbox.write("d/a", "a");
    sandbox.write("d/b.o", "b");
    sandbox
        .sh("tar czf x.tar.gz d && pleat --from-tar --exclude '*.o' --reproducible x.tar.gz")
        .ok();
    assert!(sandbox.exists("x.tar.gz"));
    let entries = sandbox.sh("unpleat -l --json x.pleat").ok().json();
    assert_eq!(entries.iter().map(|entry| &entry["path"]).collect::<Vec<_>>(), ["d", "d/a"]);
    assert!(entries.iter().all(|entry| entry["mtime"] == 0 && entry["uid"].is_null()));
    sandbox.sh("tar c -T /dev/null | pleat --from-tar | unpleat --to-tar | tar t").ok().prints("");
}

#[test]
fn a_cut_tar_is_an_error_and_gives_only_whole_files() {
    let sandbox = Sandbox::new();
    sandbox.write("a", "whole");
    sandbox.write("b", noise(2000, 1));
    for (len, names) in [(1100, &["a"][..]), (2000, &["a"]), (3560, &["a", "b"])] {
        sandbox.sh(&format!("tar cf x.tar a b && truncate -s {len} x.tar && gzip -kf x.tar")).ok();
        sandbox.sh("pleat --from-tar x.tar").fails("x.tar: truncated");
        assert!(!sandbox.exists("x.pleat"));
        sandbox.sh(&format!("unpleat -C {len} x.tar.gz")).fails("truncated: the tar");
        assert_eq!(sandbox.names(len.to_string()), names);
    }
}
