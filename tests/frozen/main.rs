//! Archives that an earlier release wrote, and that every later one must open. See `README.md`.

mod content;
mod features;
mod recipes;

use std::collections::BTreeSet;
use std::fs;
use std::io::Cursor;

use pleat_archive::{
    Archive, Category, Cause, Keys, Method, Model, ReadOptions, Repair, Resources,
};
use pleat_format::Limit;
use pleat_format::fields::Fields;
use pleat_format::section::SectionHeader;
use pleat_testing::history::Warnings;
use pleat_testing::item::{Item, contents};
use pleat_testing::reading::{assert_all, check_holds_with, check_refused};
use pleat_testing::{Sandbox, kernel_names, sealing, second_opinion};

use features::{Features, filter_name};
use recipes::{Part, Recipe, UNREAD};

fn frozen(recipe: &Recipe) -> Vec<u8> {
    let path = recipes::directory().join(recipe.to_string());
    fs::read(path).unwrap_or_else(|error| panic!("{recipe}: {error}"))
}

fn items_of(part: &Part) -> Vec<Item> {
    match part {
        Part::Stream(item) => vec![item.clone()],
        Part::Entries(items) | Part::Files(items) | Part::Salvaged(items) => items.clone(),
        Part::Snapshots(parts) => items_of(parts.last().unwrap()),
    }
}

fn items(recipe: &Recipe) -> Vec<Item> {
    recipe.parts.iter().flat_map(items_of).collect()
}

fn words(recipe: &Recipe) -> BTreeSet<String> {
    recipe.name.split('.').map(String::from).collect()
}

fn has_unread_file(recipe: &Recipe) -> bool {
    matches!(recipe.parts[..], [Part::Salvaged(_)])
}

fn is_encrypted(recipe: &Recipe) -> bool {
    recipe.options.encryption.is_some()
}

fn keys(recipe: &Recipe) -> Keys {
    if is_encrypted(recipe) { sealing::keys() } else { Keys::default() }
}

fn has_snapshots(recipe: &Recipe) -> bool {
    words(recipe).contains("snapshots")
}

fn whole_ones() -> impl Iterator<Item = Recipe> {
    recipes::all().into_iter().filter(|recipe| !has_unread_file(recipe))
}

#[test]
fn the_library_reads_what_each_recipe_says() {
    assert_all(whole_ones(), |recipe| {
        check_holds_with(&keys(recipe), &frozen(recipe), &items(recipe))
    });
}

#[test]
fn the_library_reads_every_snapshot() {
    assert_all(whole_ones().filter(has_snapshots), |recipe| {
        let [Part::Snapshots(parts)] = &recipe.parts[..] else { panic!("they cannot be joined") };
        let (bytes, options) = (frozen(recipe), ReadOptions::default().keys(keys(recipe)));
        let open = |options| Archive::from_reader(&bytes[..]).with_options(options);
        open(options.clone()).verify(&mut ()).unwrap();
        for (number, items) in (1..).zip(parts.iter().map(items_of)) {
            let (options, mut found) = (options.clone().snapshot(number), Vec::new());
            open(options.clone()).write_contents(&mut found, &mut ()).unwrap();
            let entries = open(options).entries().unwrap();
            if found != contents(&items) || !entries.iter().eq(items.iter().map(|it| &it.entry)) {
                return Err(format!("snapshot {number} differs"));
            }
        }
        Ok(())
    });
}

#[test]
fn the_reference_decoder_reads_what_each_recipe_says() {
    assert_all(whole_ones(), |recipe| {
        let keys = if is_encrypted(recipe) { second_opinion::KEYS } else { &[] };
        second_opinion::check_agrees(keys, &frozen(recipe), Ok(&items(recipe)))
    });
}

#[test]
fn the_tool_prints_each_content_with_every_kernel() {
    let (sandbox, kernels) = (Sandbox::new(), kernel_names());
    sandbox.write("identity", sealing::IDENTITY);
    sandbox.write("passphrase", sealing::PASSPHRASE);
    for recipe in whole_ones() {
        let keys = if is_encrypted(&recipe) {
            "--identity identity --passphrase-file passphrase"
        } else {
            ""
        };
        sandbox.write(recipe.to_string(), frozen(&recipe));
        let expected = contents(&items(&recipe));
        for name in &kernels {
            sandbox
                .sh(&format!("PLEAT_KERNELS={name} unpleat -c {keys} {recipe}"))
                .ok()
                .prints(&expected);
        }
    }
}

#[test]
fn an_unread_file_is_lost_and_the_others_are_whole() {
    assert_all(recipes::all().into_iter().filter(has_unread_file), |recipe| {
        let (bytes, items) = (frozen(recipe), items(recipe));
        let second_opinion = pleat_reference::read_archive(&bytes, 1 << 20).unwrap();
        assert_eq!(second_opinion.len(), items.len());
        for (Item { entry, content }, other) in items.into_iter().zip(second_opinion) {
            let expected = (entry.path != UNREAD.as_bytes()).then_some(content);
            assert_eq!((!other.unread).then_some(other.content), expected);
            let found = Archive::from_reader(&bytes[..]).read_member(entry.path);
            assert_eq!(found.map_err(|it| it.cause().clone()), expected.ok_or(Cause::Unread));
        }
        check_refused(&bytes, &Cause::Unread)
    });
}

#[test]
fn each_archive_uses_what_its_name_says() {
    assert_all(recipes::all(), |recipe| match Features::of(&frozen(recipe)).0 {
        used if used.contains("parity") != recipe.options.parity.is_some() => Err("parity".into()),
        used if [
            "adaptive-lz",
            "encrypted",
            "references",
            "snapshots",
            "unread",
            "planes",
            "table",
        ]
        .iter()
        .any(|it| used.contains(*it) && !words(recipe).contains(*it)) =>
        {
            Err("its name must say what the first release lacks".into())
        }
        used if used.is_superset(&words(recipe)) => Ok(()),
        used => Err(format!("it uses only {used:?}")),
    });
}

#[test]
fn every_method_and_filter_has_an_archive_and_every_archive_a_recipe() {
    let filters = (0..=u8::MAX).filter_map(|number| {
        // One stored byte with a checksum of 0, and one span over it with a stride of 1.
        let header = [1, 0, 0, 0, 0, 0, 0, 0, 1, number, 1];
        let header = SectionHeader::read(&mut Fields::new(&header), Limit::BlockData).ok()?;
        Some(filter_name(header.filters[0].filter))
    });
    let files = fs::read_dir(recipes::directory()).unwrap();
    let files: BTreeSet<_> =
        files.map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
    let named: BTreeSet<_> = files.iter().flat_map(|file| file.split('.')).collect();
    let has_archive = |word: &&str| named.contains(*word).then_some(()).ok_or("no archive".into());
    assert_all(filters, has_archive);
    assert_all(Model::ALL.iter().map(|model| model.name()), has_archive);
    assert_all(Method::ALL.iter().map(|method| method.name()), has_archive);
    assert_eq!(files, recipes::all().iter().map(Recipe::to_string).collect());
}

#[test]
fn a_damaged_copy_of_each_archive_with_parity_is_repaired() {
    for recipe in recipes::all().iter().filter(|recipe| recipe.options.parity.is_some()) {
        let original = frozen(recipe);
        for at in [0, original.len() / 4, original.len() / 2, original.len() - 8] {
            let mut flipped = original.clone();
            flipped[at..at + 4].iter_mut().for_each(|byte| *byte = !*byte);
            for damaged in [flipped, [&original[..at], &original[at + 4..]].concat()] {
                // A snapshot that has lost its end looks unfinished, which is a warning.
                let mut warnings = Warnings::default();
                let tested = Archive::from_reader(&damaged[..]).verify(&mut warnings);
                assert!(
                    tested.is_err_and(|error| error.cause().category() != Category::Locked)
                        || (has_snapshots(recipe) && !warnings.0.is_empty())
                );
                let mut repaired = Vec::new();
                let outcome = Repair::examine(Cursor::new(damaged), Resources::default(), &mut ())
                    .and_then(|mut repair| repair.write(&mut repaired, &mut ()));
                assert!(outcome.is_ok() && repaired == original, "{recipe} at {at}: {outcome:?}");
            }
        }
    }
}
