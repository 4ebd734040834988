//! Invented and mutated containers, with their checksums put right, get the same verdict.

use std::io::Cursor;

use fastrand::Rng;
use pleat_archive::{Archive, Cause, Error, Observer, ReadOptions};
use pleat_reference::encryption::KEY;
use pleat_reference::frames::SIGNATURE;
use pleat_reference::{Key, Refusal, read_archive_with};
use pleat_testing::{sealing, second_opinion};

use crate::builder::{Builder, Plan};
use crate::samples::{hex, mutate};
use crate::writer::Stage;
use crate::{CAP, catalogs};

/// An archive, and the number of references in it.
fn build(rng: &mut Rng, plan: Plan) -> (Vec<u8>, usize) {
    let catalogs = catalogs::invent(rng);
    let mut builder = Builder::new(rng, plan);
    builder.add_key(KEY);
    builder.add_other_frames(0);
    builder.add_reach(if plan.refers { 95 } else { 2 });
    for (number, catalog) in catalogs.iter().enumerate() {
        builder.add_reach(1);
        builder.add_block(catalog.clone());
        let is_due = number > 0 && number + 1 == catalogs.len();
        builder.add_other_frames(if is_due { 97 } else { 20 });
    }
    builder.add_other_frames(1);
    builder.add_end();
    let (mut bytes, references) = (builder.frames.bytes, builder.references);
    match rng.u8(..40) {
        0..3 => bytes.extend([vec![0; rng.usize(..3)], build(rng, plan).0].concat()),
        3 => bytes.extend(&SIGNATURE[..rng.usize(..=SIGNATURE.len())]),
        4 => bytes.extend(
            [&b"\0tail"[..], &build(rng, Plan { fault: None, ..plan }).0[rng.usize(..9)..]]
                .concat(),
        ),
        _ => {}
    }
    if plan.fault == Some(Stage::Input) {
        mutate(rng, &mut bytes);
    }
    (bytes, references)
}

/// Goes on after files that the writer could not read, which leave an archive valid (4.4).
#[derive(Default)]
pub(crate) struct PastUnread {
    pub(crate) has_met_any: bool,
}

impl Observer for PastUnread {
    fn error(&mut self, error: Error) -> Result<(), Error> {
        self.has_met_any = true;
        if *error.cause() == Cause::Unread { Ok(()) } else { Err(error) }
    }
}

pub(crate) fn keys_of_both(is_sealed: bool) -> (&'static [Key<'static>], ReadOptions) {
    match is_sealed {
        true => (second_opinion::KEYS, ReadOptions::default().keys(sealing::keys())),
        false => (&[], ReadOptions::default()),
    }
}

/// Returns whether both accept.
fn assert_same_verdict(bytes: &[u8], is_sealed: bool) -> bool {
    let (keys, options) = keys_of_both(is_sealed);
    let piped_in = || Archive::from_reader(bytes).with_options(options.clone());
    let (expected, mut unread) = (read_archive_with(keys, bytes, CAP), PastUnread::default());
    let verdict = piped_in().verify(&mut unread);
    // Only huge holes reach the cap here, and they do so after every rule is checked.
    let is_valid = matches!(expected, Ok(_) | Err(Refusal::OverCap));
    assert_eq!(is_valid, verdict.is_ok(), "{expected:?}, but {verdict:?}: {}", hex(bytes));
    let (Ok(entries), Ok(summary)) = (expected, verdict) else { return is_valid };
    assert_eq!(entries.iter().any(|entry| entry.unread), unread.has_met_any, "{}", hex(bytes));
    if !unread.has_met_any {
        let content: Vec<u8> = entries.iter().flat_map(|entry| &entry.content).copied().collect();
        let totals = (entries.len() as u64, content.len() as u64);
        assert_eq!(totals, (summary.entries, summary.content_bytes), "{}", hex(bytes));
        let [mut piped, mut sought] = [Vec::new(), Vec::new()];
        piped_in().write_contents(&mut piped, &mut ()).unwrap();
        let file = Archive::from_seekable(Cursor::new(bytes)).unwrap().with_options(options);
        file.write_contents(&mut sought, &mut ()).unwrap();
        assert!(piped == content && sought == content, "{}", hex(bytes));
    }
    true
}

/// With `refers`, only archives that have references count as cases.
fn assert_same_verdicts(seed: u64, fault: Option<Stage>, refers: bool, cases: usize) {
    assert_same_verdicts_by(seed, Plan { fault, refers, is_sealed: false }, cases);
}

fn assert_same_verdicts_by(seed: u64, plan: Plan, cases: usize) {
    let mut rng = Rng::with_seed(seed);
    let built = std::iter::repeat_with(|| build(&mut rng, plan));
    let archives = built.filter(|(_, references)| !plan.refers || *references > 0).take(cases);
    let accepted = archives.filter(|(bytes, _)| assert_same_verdict(bytes, plan.is_sealed)).count();
    assert!((cases / 100..cases * 9 / 10).contains(&accepted), "{accepted} of {cases} are valid");
}

#[test]
fn invented_archives_get_the_same_verdict() {
    assert_same_verdicts(1, None, false, 4000);
}

#[test]
fn mutated_catalogs_get_the_same_verdict() {
    assert_same_verdicts(2, Some(Stage::Catalog), false, 6000);
}

#[test]
fn mutated_frames_get_the_same_verdict() {
    for stage in [
        Stage::Spans,
        Stage::Body,
        Stage::EscapedBody,
        Stage::FrameHeader,
        Stage::Input,
        Stage::Order,
    ] {
        assert_same_verdicts(3 + stage as u64, Some(stage), false, 1500);
    }
}

#[test]
fn invented_references_get_the_same_verdict() {
    assert_same_verdicts(10, None, true, 4000);
}

#[test]
fn mutated_references_get_the_same_verdict() {
    assert_same_verdicts(11, Some(Stage::Catalog), true, 6000);
    assert_same_verdicts(12, Some(Stage::Body), true, 2000);
}

#[test]
fn invented_sealed_archives_get_the_same_verdict() {
    for refers in [false, true] {
        assert_same_verdicts_by(20, Plan { fault: None, refers, is_sealed: true }, 400);
    }
}

#[test]
fn mutated_sealed_archives_get_the_same_verdict() {
    for stage in [Stage::Plaintext, Stage::Body, Stage::Order] {
        let plan = Plan { fault: Some(stage), refers: false, is_sealed: true };
        assert_same_verdicts_by(21 + stage as u64, plan, 600);
    }
}
