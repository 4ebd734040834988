//! Good, bad and unsupported archives for each rule of the specification. See `README.md`.

#[macro_use]
mod notation;

mod adaptive_lz;
mod adaptive_script;
mod arithmetic;
mod blocks;
mod byte_streams;
mod case;
mod classic;
mod cm;
mod columns;
mod encryption;
mod export;
mod filters;
mod frames;
mod index;
mod lz;
mod lz_script;
mod members;
mod models;
mod parity;
mod ppm;
mod ppm_model;
mod range;
mod reach;
mod records;
mod references;
mod referring;
mod segments;
mod snapshots;
mod sweeps;
mod table;

use std::path::PathBuf;
use std::process::Command;
use std::sync::LazyLock;

use pleat_archive::{Cause, Keys};
use pleat_testing::item::contents;
use pleat_testing::reading::{assert_all, check_holds_with, check_refused_with};
use pleat_testing::{Running, kernel_names, sealing, second_opinion};

use case::{Case, Cases};

static CASES: LazyLock<Vec<Case>> = LazyLock::new(|| {
    let mut cases = Cases::default();
    let container = [frames::add, blocks::add, columns::add, records::add, index::add, parity::add];
    let references = [reach::add, references::add, snapshots::add];
    let fast =
        [byte_streams::add, lz::add, adaptive_lz::add, filters::add, models::add, table::add];
    let others = [classic::add, arithmetic::add, range::add, ppm::add, cm::add];
    container.iter().chain(&references).chain(&fast).chain(&others).for_each(|add| add(&mut cases));
    encryption::add(&mut cases);
    cases.all
});

static EXPORTED: LazyLock<PathBuf> = LazyLock::new(|| export::export(&CASES));

#[test]
fn the_library_gives_each_outcome() {
    assert_all(&*CASES, |case| {
        let keys = if case.has_keys { sealing::keys() } else { Keys::default() };
        match &case.expected {
            Ok(items) => check_holds_with(&keys, &case.archive, items),
            Err(cause) => check_refused_with(&keys, &case.archive, cause),
        }
    });
}

#[test]
fn the_reference_decoder_gives_each_outcome() {
    assert_all(&*CASES, |case| {
        second_opinion::check_agrees(
            if case.has_keys { second_opinion::KEYS } else { &[] },
            &case.archive,
            case.expected.as_deref().map_err(Cause::category),
        )
    });
}

/// `kernels` names the instructions to use. If it is empty, the tool chooses the fastest.
fn assert_tool_agrees(case: &Case, kernels: &str) {
    let unpleat = |flag: &str| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_unpleat"));
        command.current_dir(&*EXPORTED).env_clear().env("PLEAT_KERNELS", kernels);
        command.args([flag, &case.to_string()]);
        if case.has_keys {
            command.args(["--identity", export::IDENTITY, "--passphrase-file", export::PASSPHRASE]);
        }
        Running::start(command).finish(b"")
    };
    match &case.expected {
        Ok(items) if case.is_unfinished => {
            _ = unpleat("-c").warns("unfinished update").prints(contents(items));
        }
        Ok(items) => _ = unpleat("-c").ok().prints(contents(items)),
        Err(cause) => _ = unpleat("-t").fails(&cause.to_string()),
    }
}

#[test]
fn the_tool_gives_each_outcome() {
    CASES.iter().for_each(|case| assert_tool_agrees(case, ""));
}

#[test]
fn the_lesser_kernels_give_each_outcome() {
    let kernels = kernel_names();
    let (_fastest, lesser) = kernels.split_last().unwrap();
    let prefixes =
        ["good-", "bad-lz-", "bad-huffman-", "bad-cm-", "bad-adaptive-lz-", "bad-models-"];
    for case in CASES.iter().filter(|case| prefixes.iter().any(|it| case.name.starts_with(it))) {
        lesser.iter().for_each(|name| assert_tool_agrees(case, name));
    }
}
