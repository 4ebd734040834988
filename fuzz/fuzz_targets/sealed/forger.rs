//! Someone without the key rearranges and alters frames, and puts their checksums right.

use std::io::Read;

use arbitrary::{Arbitrary, Result, Unstructured};
use pleat_archive::{IndexedArchive, Method, Writer};
use pleat_format::frame::FrameKind;
use pleat_fuzz::account::{Account, seeking, write_options};
use pleat_testing::craft::{frames_of, reframe};
use pleat_testing::{noise, sealing};

use crate::{read, with_key};

/// The numbers are those of frames and of bytes, and wrap around.
#[derive(Arbitrary)]
enum Forgery {
    Swap(u8, u8),
    Repeat(u8, u8),
    Drop(u8),
    Rekind(u8, u8),
    Flip(u8, u16),
    Cut(u8, u16),
    /// The end of one body, and so perhaps its data, goes over that of another.
    Overlay(u8, u8, u16),
    /// From an archive for the same key, with other contents.
    Borrow(u8),
}

/// Files that repeat parts of each other, and so have references.
fn files(count: usize, seed: u64) -> Vec<(String, Vec<u8>)> {
    let base = noise(2000, seed);
    let content = |at: usize| [&noise(300, seed + 1 + at as u64), &base[100 * at..]].concat();
    (0..count).map(|at| (at.to_string(), content(at))).collect()
}

fn archive_of(files: &[(String, Vec<u8>)]) -> Vec<u8> {
    let options = write_options(Method::Store).encryption(sealing::to_identity());
    let mut writer = Writer::new(Vec::new(), &options).unwrap();
    files.iter().for_each(|(path, content)| writer.add_file(&path[..], &content[..]).unwrap());
    writer.into_inner().unwrap()
}

pub(crate) fn check(choices: &mut Unstructured<'_>) -> Result<()> {
    let count = choices.int_in_range(1..=3)?;
    let (real, other) = (files(count, 0), files(count, 10));
    let original = archive_of(&real);
    let mut frames = frames_of(&original);
    for _ in 0..choices.int_in_range(0..=3)? {
        let len = frames.len();
        let at = |number: u8| usize::from(number) % len;
        match choices.arbitrary()? {
            Forgery::Swap(a, b) => frames.swap(at(a), at(b)),
            Forgery::Repeat(a, b) => frames.insert(at(b), frames[at(a)].clone()),
            Forgery::Drop(a) => drop(frames.remove(at(a))),
            Forgery::Rekind(a, kind) => frames[at(a)].0 = FrameKind(kind),
            Forgery::Flip(a, byte) => {
                let body = &mut frames[at(a)].1;
                let byte = usize::from(byte) % body.len().max(1);
                body.get_mut(byte).into_iter().for_each(|byte| *byte ^= 1);
            }
            Forgery::Cut(a, len) => frames[at(a)].1.truncate(len.into()),
            Forgery::Overlay(a, b, len) => {
                let from = frames[at(a)].1.clone().into_iter().rev().take(len.into());
                frames[at(b)].1.iter_mut().rev().zip(from).for_each(|(to, from)| *to = from);
            }
            // With its key frame too, it would be that archive.
            Forgery::Borrow(a) => match frames_of(&archive_of(&other)).into_iter().nth(at(a)) {
                Some(frame) if frame.0.is_sealed() => frames[at(a)] = frame,
                _ => {}
            },
        }
    }
    // Parity is not authenticated, and what follows the end is trailing data.
    let is_parity = |kind| matches!(kind, FrameKind::PARITY_TABLE | FrameKind::RECOVERY);
    let kept = frames.iter().filter(|frame| !is_parity(frame.0)).cloned();
    let is_intact = reframe(kept).starts_with(&original);
    let forged = reframe(frames);

    let content_of = |path: &[u8]| &real.iter().find(|it| it.0.as_bytes() == path).unwrap().1;
    for (contents, account) in read(&forged, &with_key()) {
        assert!(is_intact || !account.errors.is_empty());
        assert!(forged != original || account.errors.is_empty());
        for content in account.entries.iter().map(|entry| content_of(&entry.path)) {
            assert!(memchr::memmem::find(&contents, content).is_some());
        }
    }
    let indexed =
        IndexedArchive::with_options(forged.clone(), &with_key(), &mut Account::default());
    for (path, content) in &real {
        let member = seeking(&forged, &with_key()).read_member(&path[..]);
        assert!(member.ok().is_none_or(|found| found == *content));
        let mut found = Vec::new();
        if let Some(mut file) = indexed.as_ref().ok().and_then(|it| it.by_name(path).ok()) {
            _ = file.read_to_end(&mut found);
        }
        assert!(content.starts_with(&found));
    }
    Ok(())
}
