//! `--exclude` and `--strip-components` against GNU tar, and where the manual promises more.

use std::collections::BTreeSet;

use fastrand::Rng;
use pleat_testing::Sandbox;

use crate::{cases, grow, paths, pattern_like, pick, stored};

const NAMES: &[&str] = &[
    "a", "b", "ab", "a.o", ".a", "B", "1", "a b", "a-b", "*", "a?", "[a]", "[", "]", "a\\b", "!a",
    "^", "t",
];
const PIECES: &[&str] = &[
    "*",
    "*",
    "*",
    "**",
    "?",
    "?",
    "[a-c]",
    "[!a]",
    "[^.]",
    "[]a]",
    "[a-]",
    "[z-a]",
    "[/]",
    "[\\]]",
    "[[:alpha:]]",
    "[![:upper:][:digit:]]",
    "[[:punct:]]",
    "[[=a=]]",
    "[[.b.]]",
    "*/",
];
const STARTS: &[&str] = &["", "", "", "", "./", "/", "t/", "./t/", "*/", "*"];

fn pattern(tree: &[String], rng: &mut Rng) -> String {
    let pattern = pick(rng, STARTS).to_owned() + &pattern_like(tree, PIECES, rng);
    pattern.trim_end_matches('/').into()
}

/// The names that a script prints when it is given `pattern` as `$P`.
#[track_caller]
fn names(sandbox: &Sandbox, script: &str, pattern: &str, separator: u8) -> BTreeSet<String> {
    let script = format!("export LC_ALL=C.UTF-8 P='{pattern}'; {script}");
    paths(&sandbox.sh(&script).exits(0).stdout, separator)
}

#[track_caller]
fn assert_same(ours: &BTreeSet<String>, tars: &BTreeSet<String>, pattern: &str, input: &str) {
    let (extra, missing) = (ours - tars, tars - ours);
    assert!(ours == tars, "{pattern} on {input}: extra {extra:?}, missing {missing:?}");
}

/// Asserts that both pack the same of `operand`, and returns how much that is.
#[track_caller]
fn pack_alike(sandbox: &Sandbox, operand: &str, pattern: &str) -> usize {
    let tar = format!("tar -cvf /dev/null --quoting-style=literal --exclude=\"$P\" {operand}");
    let pleat = format!("pleat -o - --exclude=\"$P\" {operand} | unpleat -l0");
    let expected = names(sandbox, &tar, pattern, b'\n');
    assert_same(&names(sandbox, &pleat, pattern, 0), &expected, pattern, operand);
    expected.len()
}

#[test]
fn packing_leaves_out_what_tar_does() {
    let sandbox = Sandbox::new();
    let tree = grow(&sandbox, "t", NAMES, &mut Rng::with_seed(1));
    let mut sizes = BTreeSet::new();
    for mut rng in cases(150) {
        let operand = pick(&mut rng, &["t", "./t", "t/", "-C t .", "-C t ./", "$PWD/t", "t/."]);
        sizes.insert(pack_alike(&sandbox, operand, &pattern(&tree, &mut rng)));
    }
    assert!(sizes.len() > 8, "the patterns hardly match: {sizes:?}");
}

#[test]
fn reading_a_tar_leaves_out_what_tar_does() {
    let sandbox = Sandbox::new();
    let tree = grow(&sandbox, "t", NAMES, &mut Rng::with_seed(2));
    sandbox.sh("tar -czf plain t && tar -czf dotted -C t . && tar -czf both ./t").ok();
    for mut rng in cases(100) {
        let (file, pattern) =
            (pick(&mut rng, &["plain", "dotted", "both"]), pattern(&tree, &mut rng));
        let tar = format!("tar -tf {file} --quoting-style=literal --exclude=\"$P\"");
        let pleat = match rng.bool() {
            true => format!("unpleat -l0 --exclude=\"$P\" {file}"),
            false => format!("pleat -c --from-tar --exclude=\"$P\" {file} | unpleat -l0"),
        };
        let expected = names(&sandbox, &tar, &pattern, b'\n');
        assert_same(&names(&sandbox, &pleat, &pattern, 0), &expected, &pattern, file);
    }
}

#[test]
fn a_wildcard_takes_a_whole_character() {
    let sandbox = Sandbox::new();
    sandbox.sh("mkdir t; cd t; touch café cafe caf Élan über 日本 $'caf\\xE9'").ok();
    for pattern in ["caf?", "caf[éè]", "t/[[:upper:]]lan", "日?", "t/[!ü]ber", "*é"] {
        pack_alike(&sandbox, "t", pattern);
    }
    let kept = stored(&sandbox, "-c --exclude $'caf\\xE9' --exclude '[!ct]*' t");
    assert_eq!(kept, r"t t/caf t/caf\xc3\xa9 t/cafe");
}

#[test]
fn components_are_stripped_as_by_tar() {
    let sandbox = Sandbox::new();
    sandbox.sh("mkdir -p t/a/b/c; touch t/f t/a/g t/a/b/c/h; ln t/a/b/c/h t/a/b/c/link").ok();
    for operand in ["t", "./t", "-C t .", "././t", "t/./a"] {
        for count in 1..=3 {
            let strip = format!("--strip-components {count}");
            let script = format!(
                "rm -rf want got; mkdir want; tar -czf x.tgz {operand} && \
                 tar -xf x.tgz -C want {strip} && unpleat -C got {strip} x.tgz"
            );
            sandbox.sh(&script).ok();
            assert_eq!(sandbox.names("got"), sandbox.names("want"), "{operand} {strip}");
        }
    }
    sandbox.sh("unpleat -C none --strip-components 9 x.tgz").warns("no file is left");
}

#[test]
fn patterns_see_an_operand_as_it_is_spelled_whatever_is_stored() {
    let sandbox = Sandbox::new();
    sandbox.sh("mkdir -p home/site/{keys,home/keys}").ok();
    let rest = "site site/home site/home/keys";
    assert_eq!(stored(&sandbox, "-c --exclude home/site/keys home/site"), rest);
    assert_eq!(stored(&sandbox, "-c --exclude $PWD/home/site/keys $PWD/home/site/"), rest);
    assert_eq!(stored(&sandbox, "-c -C home/site --exclude ./keys ."), rest);
    sandbox.sh("pleat -o all -C home/site . && unpleat -C out --exclude ./keys all").ok();
    assert_eq!(sandbox.names("out"), ["home", "home/keys"]);
    sandbox.sh("pleat -o none --exclude '.*' .").exits(0).says(".: everything is left out");
}

#[test]
fn braces_and_a_closing_slash_mean_more_than_to_tar() {
    let sandbox = Sandbox::new();
    sandbox.sh("mkdir -p t/build; touch t/a.{c,h,o}").ok();
    assert_eq!(stored(&sandbox, "-c --exclude '*.{c,h}' --exclude build/ t"), "t t/a.o");
}
