//! The real decoder and the reference decoder accept the same inputs, and find the same in them.
#![no_main]

use libfuzzer_sys::fuzz_target;
use pleat_archive::{Cause, Entry, EntryKind, Error};
use pleat_fuzz::account::{Account, read_options, streaming};
use pleat_fuzz::input::scope;
use pleat_fuzz::recipe::archive_from;
use pleat_fuzz::section::Section;
use pleat_reference::conventions::{Cap, Fields};
use pleat_reference::{Kind, Refusal, blocks};

/// The reference decoder is slow, but this lets it see more than one piece of a method.
const CAP: usize = 320 << 10;

fn check_section(mut section: Section) {
    let real = section.seal();
    match (real, pleat_reference::read_section(&section.to_bytes(), CAP)) {
        (_, Err(Refusal::OverCap)) => {}
        (Ok(real), Ok((reference, _))) => assert!(real == reference),
        (real, reference) => {
            let bytes = section.to_bytes();
            // A wrong checksum must not be the reference decoder's only reason to refuse.
            let unchecked = blocks::Section::read(&mut Fields::new(&bytes))
                .and_then(|it| it.decode_unchecked(&mut Cap(CAP)));
            let verdicts = (real.err(), reference.err(), unchecked.err());
            assert!(matches!(verdicts, (Some(_), _, Some(_))), "{verdicts:?}");
        }
    }
}

fn is_same(real: &Entry, reference: &pleat_reference::Entry) -> bool {
    let is_same_kind = match (&real.kind, &reference.kind) {
        (EntryKind::File, Kind::File | Kind::Twin)
        | (EntryKind::Directory, Kind::Directory)
        | (EntryKind::Fifo, Kind::Fifo) => true,
        (EntryKind::HardLink(real), Kind::HardLink { target })
        | (EntryKind::Symlink(real), Kind::SymbolicLink { target }) => real == target,
        (EntryKind::CharDevice(real), &Kind::CharacterDevice { major, minor })
        | (EntryKind::BlockDevice(real), &Kind::BlockDevice { major, minor }) => {
            (real.major, real.minor) == (major, minor)
        }
        _ => false,
    };
    let (ours, theirs) = (&real.metadata, &reference.metadata);
    let attributes = ours.attributes.iter().map(|it| (it.name.clone(), it.value.clone()));
    let is_same_metadata = (ours.mode, ours.modified.seconds, ours.modified.nanoseconds)
        == (theirs.mode, theirs.seconds, theirs.nanoseconds)
        && ours.owner.as_ref().map(|it| (it.uid, it.gid, &it.user, &it.group))
            == theirs.owner.as_ref().map(|it| (it.uid, it.gid, &it.user, &it.group))
        && attributes.eq(theirs.attributes.iter().cloned());
    is_same_kind
        && (&real.path, real.size) == (&reference.path, reference.content.len() as u64)
        // A hard link's own metadata does not count (4.6).
        && (is_same_metadata || matches!(real.kind, EntryKind::HardLink(_)))
}

fn check_archive(bytes: Vec<u8>) {
    let options = read_options();
    let real = Account::of(|account| streaming(&bytes, &options).verify(account));
    if real.errors.iter().any(|error| matches!(error.cause(), Cause::MemoryLimit { .. })) {
        return;
    }
    let reference = match pleat_reference::read_archive(&bytes, CAP) {
        Ok(entries) => entries,
        Err(Refusal::OverCap) => return,
        Err(refusal) => return assert!(!real.errors.is_empty(), "only one says {refusal:?}"),
    };
    if reference.iter().any(|entry| entry.unread) {
        let is_unread = |error: &Error| *error.cause() == Cause::Unread;
        return assert!(!real.errors.is_empty() && real.errors.iter().all(is_unread), "{real:?}");
    }
    assert_eq!((real.errors, real.entries.len()), (Vec::new(), reference.len()));
    for (real, reference) in real.entries.iter().zip(&reference) {
        assert!(is_same(real, reference), "{real:?} is not {reference:?}");
    }
    let mut contents = Vec::new();
    streaming(&bytes, &options).write_contents(&mut contents, &mut ()).expect("it verifies");
    assert!(contents == reference.into_iter().flat_map(|entry| entry.content).collect::<Vec<_>>());
}

fuzz_target!(|input: &[u8]| {
    match input {
        [scope::ARCHIVE, recipe @ ..] => archive_from(recipe).into_iter().for_each(check_archive),
        [scope::SECTION, section @ ..] => {
            Section::from_input(section).into_iter().filter(is_whole).for_each(check_section);
        }
        _ => {}
    }
});

/// `store` has no stored length, so bytes beyond its decoded length are no part of the section.
fn is_whole(Section { header, .. }: &Section) -> bool {
    header.method != pleat_format::Method::Store
        || !header.models.is_empty()
        || header.stored_len == header.decoded_len
}
