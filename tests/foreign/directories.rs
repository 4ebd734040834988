//! GNU tar and bsdtar get the same tree from pleat's tars as from GNU tar's.

use fastrand::Rng;
use pleat_testing::{Sandbox, assert_same_tree, needs_root, noise, set_time};

/// Makes `s`, in which equal files and links lead back and forth between directories of all modes.
fn tangle(sandbox: &Sandbox, rng: &mut Rng) {
    let (mut directories, mut files) = (vec!["s".to_owned()], Vec::<String>::new());
    let mut script = "set -e".to_owned();
    sandbox.mkdir("s");
    for number in 0..60 {
        let path = format!("{}/{}{number}", rng.choice(&directories).unwrap(), rng.lowercase());
        match (rng.u8(..8), rng.choice(&files)) {
            (0 | 1, _) => {
                sandbox.mkdir(&path);
                directories.push(path);
            }
            (2, Some(file)) => script += &format!("; ln {file} {path}"),
            (3, _) => script += &format!("; ln -s {} {path}", ["../up", "near"][rng.usize(..2)]),
            _ => {
                let content = rng.usize(..4);
                sandbox.write(&path, noise(content * content * 3000, 1));
                files.push(path);
            }
        }
    }
    for directory in &directories {
        script += &format!("; chmod {} {directory}", [700, 555, 750, 500, 775][rng.usize(..5)]);
    }
    sandbox.sh(&script).ok();
    for directory in &directories {
        set_time(sandbox.path(directory), rng.i64(1..1 << 30), 0);
    }
}

fn assert_tars_agree(sandbox: &Sandbox, seed: u64) {
    tangle(sandbox, &mut Rng::with_seed(seed));
    let script = "set -e; tar --format=posix -cf gnu.tar s; pleat --block-size 16K s
        unpleat --to-tar s.pleat >file.tar; cat s.pleat | unpleat --to-tar >pipe.tar
        pleat -c --format gzip s | gzip -d >direct.tar
        pleat --from-tar <pipe.tar | unpleat --to-tar >again.tar";
    sandbox.sh(script).ok();
    for (number, extract) in ["tar -x", "tar -xp", "bsdtar -x", "bsdtar -xp"].iter().enumerate() {
        for maker in ["gnu", "file", "pipe", "direct", "again"] {
            let out = format!("{maker}{number}");
            sandbox.sh(&format!("mkdir {out} && {extract} -f {maker}.tar -C {out}")).ok();
            assert_same_tree(sandbox.path(format!("gnu{number}/s")), sandbox.path(out).join("s"));
        }
    }
    sandbox.sh("gzip <file.tar | unpleat -p -C own").ok();
    assert_same_tree(sandbox.path("s"), sandbox.path("own/s"));
}

#[test]
fn an_ordinary_user_gets_the_same_tree() {
    (0..6).for_each(|seed| assert_tars_agree(&Sandbox::unprivileged(), seed));
}

#[test]
fn root_gets_the_same_tree() {
    if needs_root("extraction by root") {
        (6..9).for_each(|seed| assert_tars_agree(&Sandbox::new(), seed));
    }
}

#[test]
fn a_tree_in_order_has_each_header_once() {
    let sandbox = Sandbox::new();
    ["s/a/f", "s/a.b", "s/c/g"].iter().for_each(|path| sandbox.write(path, path));
    for create in ["pleat -c s | unpleat --to-tar | gzip", "pleat -c --format gzip s"] {
        let listed = sandbox.sh(&format!("{create} | tar tz"));
        listed.ok().prints("s/\ns/a/\ns/a/f\ns/a.b\ns/c/\ns/c/g\n");
    }
}

#[test]
fn long_names_that_are_not_utf_8_reach_bsdtar() {
    let script =
        "set -e; name=$(printf 'caf\\xe9%0120d' 0); mkdir s out; touch s/$name; ln -s $name s/l
        pleat -c s | unpleat --to-tar | LC_ALL=C.UTF-8 bsdtar -x -C out; diff -r s out/s";
    Sandbox::new().sh(script).ok();
}
