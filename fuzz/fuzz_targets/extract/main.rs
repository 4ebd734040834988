//! No archive, whatever its paths and links, changes anything outside its destination.
#![no_main]

mod scenario;
mod scratch;

use std::os::unix::ffi::OsStrExt;

use arbitrary::{Arbitrary, Unstructured};
use libfuzzer_sys::fuzz_target;
use pleat_archive::{ExtractOptions, Mismatch, Overwrite};
use pleat_fuzz::account::{Account, read_options, seeking, streaming};

use scenario::Scenario;
use scratch::Scratch;

const SET_ID_BITS: u32 = 0o6000;
const HIDDEN_PREFIX: &[u8] = b".pleat-";

thread_local! {
    static SCRATCH: Scratch = Scratch::new().expect("a temporary directory");
}

#[derive(Debug, Arbitrary)]
struct Settings {
    #[arbitrary(with = |input: &mut Unstructured| {
        input.choose(&[Overwrite::Always, Overwrite::Never, Overwrite::Ask]).copied()
    })]
    overwrite: Overwrite,
    preserve: bool,
    no_same_owner: bool,
    keep_broken: bool,
    strips_a_component: bool,
    seeks: bool,
    /// Whether the destination already has files, and links that lead out of it.
    is_furnished: bool,
}

fn check(scratch: &Scratch, settings: &Settings, scenario: &Scenario) -> std::io::Result<()> {
    let archive = scenario.to_archive(scratch.canary().as_os_str().as_bytes());
    let (mut reading, mut options) = (read_options(), ExtractOptions::default());
    reading.keep_broken = settings.keep_broken;
    reading.strip_components = settings.strips_a_component.into();
    options.overwrite = settings.overwrite;
    options.preserve = settings.preserve;
    options.no_same_owner = settings.no_same_owner;

    let destination = scratch.fresh_destination(settings.is_furnished)?;
    let old_files = || scratch.old_files().map(|path| std::fs::read(path).ok());
    let (outside, old) = (scratch.outside()?, old_files());
    let open = if settings.seeks { seeking } else { streaming };
    let extracted = Account::of(|it| open(&archive, &reading).extract(destination, &options, it));
    let compared = open(&archive, &reading).compare(destination, &options, &mut Account::default());
    assert_eq!(scratch.outside()?, outside);
    if extracted.errors.is_empty() && settings.overwrite == Overwrite::Always {
        let mut differences = compared.map(|it| it.differences).unwrap_or_default();
        // Not every system can give a file any owner and time.
        differences
            .retain(|it| !matches!(it.mismatch, Mismatch::Owner { .. } | Mismatch::Time { .. }));
        assert_eq!(differences, []);
    }

    let inside = scratch.inside()?;
    if settings.is_furnished && settings.overwrite == Overwrite::Never {
        assert_eq!(old_files(), old);
    }
    for (path, node) in inside {
        let name = path.file_name().unwrap_or_default().as_bytes();
        assert!(!name.starts_with(HIDDEN_PREFIX), "{path:?} is left behind");
        let is_privileged = node.is_device || (!node.is_directory && node.mode & SET_ID_BITS != 0);
        assert!(settings.preserve || !is_privileged, "{path:?} is {node:?}");
    }
    Ok(())
}

fuzz_target!(|case: (Settings, Scenario)| {
    SCRATCH.with(|scratch| check(scratch, &case.0, &case.1)).expect("the scratch tree is usable");
});
