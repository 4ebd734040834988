//! `--gitignore` against git, on generated trees and rules.

use std::collections::BTreeSet;

use fastrand::Rng;
use pleat_testing::Sandbox;

use crate::{cases, grow, paths, pattern_like, pick};

const NAMES: &[&str] = &[
    "a", "b", "ab", "a.o", ".a", "C", "1", "a b", "a ", "é", "*", "[a]", "!a", "#a", "a\\b",
    "{a,b}",
];
/// `**` comes only with slashes: elsewhere, versions of git disagree about it.
const PIECES: &[&str] = &[
    "*",
    "*",
    "?",
    "?",
    "/**/",
    "[a-c]",
    "[A-C]",
    "[!a]",
    "[^.]",
    "[]a]",
    "[a-]",
    "[z-a]",
    "[/]",
    "[",
    "[[:alpha:]]",
    "[[:upper:]]",
    "[[:none:]]",
    "{a,b}",
];

fn rules(tree: &[String], rng: &mut Rng) -> String {
    let capitals: Vec<_> = tree.iter().map(|path| path.to_ascii_uppercase()).collect();
    let mut text = String::from(pick(rng, &["", "", "\u{FEFF}"]));
    for _ in 0..rng.usize(1..8) {
        text += pick(rng, &["", "", "", "", "", "!", "!", "#"]);
        text += pick(rng, &["", "", "", "/", "**/", "*/"]);
        text += &pattern_like(if rng.u8(..6) == 0 { &capitals } else { tree }, PIECES, rng);
        text += pick(rng, &["", "", "", "", "", "/", "/**", "/*", " ", "\\ ", "\\"]);
        text += pick(rng, &["\n", "\n", "\r\n", "\n\n"]);
    }
    text
}

/// Asserts that the files packed of `operand` in `directory`, outside `.git`, are those that git
/// tracks or would add, and returns them.
#[track_caller]
pub(crate) fn agree(sandbox: &Sandbox, directory: &str, operand: &str) -> BTreeSet<String> {
    let listed = sandbox.sh(&format!(
        "cd '{directory}' && git --literal-pathspecs ls-files -coz --exclude-standard '{operand}'"
    ));
    let packed = sandbox.sh(&format!(
        "cd '{directory}' && pleat -q --gitignore -o - '{operand}' | unpleat -l --json --exclude .git"
    ));
    let files = packed.ok().json().into_iter().filter(|entry| entry["kind"] != "directory");
    let files: String = files.map(|it| format!("{}\0", it["path"].as_str().unwrap())).collect();
    let (files, expected) = (paths(files.as_bytes(), 0), paths(&listed.exits(0).stdout, 0));
    if files != expected {
        let rules = sandbox.sh("grep -r '' ~/.config . --include={.gitignore,exclude,ignore}");
        let differing: Vec<_> = files.symmetric_difference(&expected).collect();
        panic!("{operand} in {directory}: {differing:?} under\n{}", rules.text());
    }
    files
}

#[test]
fn exactly_what_git_ignores_is_left_out() {
    let (mut made, mut kept) = (0, 0);
    for mut rng in cases(40) {
        let sandbox = Sandbox::new();
        let tree = grow(&sandbox, "r", NAMES, &mut rng);
        let is_directory = |path: &&String| sandbox.stat(format!("r/{path}")).is_dir();
        let (directories, files): (Vec<_>, Vec<_>) = tree.iter().partition(is_directory);
        let tracked: String =
            rng.choose_multiple(&files, 3).into_iter().map(|it| format!("{it}\0")).collect();
        let setup = format!(
            "cd r && git init -q --template= && git update-index --add -z --stdin && \
             git update-index --index-version {} && git config core.ignoreCase {}",
            pick(&mut rng, &[2, 4]),
            rng.u8(..4) == 0,
        );
        sandbox.feed(&setup, tracked).exits(0);
        for file in ["r/.gitignore", "r/.git/info/exclude", "../.config/git/ignore"] {
            sandbox.write(file, rules(&tree, &mut rng));
        }
        let chosen = rng.choose_multiple(directories, 3);
        for directory in &chosen {
            sandbox.write(format!("r/{directory}/.gitignore"), rules(&tree, &mut rng));
        }
        made += files.len() + chosen.len() + 1;
        kept += agree(&sandbox, "r", ".").len();
        agree(&sandbox, "r", &tree[rng.usize(..tree.len())]);
        chosen.first().inspect(|directory| _ = agree(&sandbox, &format!("r/{directory}"), "."));
    }
    assert!((made / 4..made * 9 / 10).contains(&kept), "{kept} of {made} is no fair test");
}
