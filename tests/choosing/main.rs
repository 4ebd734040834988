//! Which files are packed, extracted and removed, with GNU tar and git as the judges.

mod git_repositories;
mod git_rules;
mod operands;
mod options;
mod removal;
mod tar_patterns;

use std::collections::BTreeSet;

use fastrand::Rng;
use pleat_testing::Sandbox;

/// The stored names of what `pleat ARGUMENTS` prints, sorted and with spaces between.
#[track_caller]
fn stored(sandbox: &Sandbox, arguments: &str) -> String {
    let outcome = sandbox.sh(&format!("pleat {arguments} | unpleat -l0"));
    Vec::from_iter(paths(&outcome.exits(0).stdout, 0)).join(" ")
}

/// The paths of a list in normal form, escaped for comparing and printing.
fn paths(list: &[u8], separator: u8) -> BTreeSet<String> {
    let spelled = list.split(|&byte| byte == separator).filter(|path| !path.is_empty());
    spelled.map(|path| pleat_format::path::normalise(path).escape_ascii().to_string()).collect()
}

/// One seeded generator for each case. `PLEAT_TEST_ROUNDS` multiplies their number.
fn cases(count: u64) -> impl Iterator<Item = Rng> {
    let rounds = std::env::var("PLEAT_TEST_ROUNDS").map_or(1, |text| text.parse().unwrap());
    (0..count * rounds).map(Rng::with_seed)
}

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

/// Makes a tree of `names`, three deep, and returns its paths from `root`.
fn grow(sandbox: &Sandbox, root: &str, names: &[&str], rng: &mut Rng) -> Vec<String> {
    let (mut all, mut directories) = (Vec::new(), vec![String::new()]);
    while let Some(directory) = directories.pop() {
        sandbox.mkdir(format!("{root}/{directory}"));
        for name in rng.choose_multiple(names, 5) {
            let path = format!("{directory}{name}");
            match directory.matches('/').count() < 2 && rng.bool() {
                true => directories.push(format!("{path}/")),
                false => sandbox.write(format!("{root}/{path}"), ""),
            }
            all.push(path);
        }
    }
    all
}

/// A pattern that resembles some components of one of `paths`, with `pieces` strewn in.
fn pattern_like(paths: &[String], pieces: &[&str], rng: &mut Rng) -> String {
    let components: Vec<_> = paths[rng.usize(..paths.len())].split('/').collect();
    let start = rng.usize(..components.len());
    let text = components[start..rng.usize(start + 1..=components.len())].join("/");
    let mut pattern = String::new();
    for character in text.chars() {
        match rng.u8(..12) {
            0..=1 => pattern.push_str(pick(rng, pieces)),
            2 => pattern.extend([pick(rng, pieces), &character.to_string()]),
            3 if character != '/' => pattern.extend(['[', character, ']']),
            4 => pattern.extend(['\\', character]),
            _ => pattern.push(character),
        }
    }
    pattern
}
