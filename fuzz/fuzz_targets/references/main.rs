//! Every reader gives the same bytes for references, and never wrong ones after damage.
#![no_main]

mod invent;
mod readers;
mod write;

use arbitrary::{Result, Unstructured};
use libfuzzer_sys::fuzz_target;
use pleat_archive::Cause;
use pleat_fuzz::input::origin;
use pleat_reference::{Kind, Refusal};

use readers::{File, LONGEST_OUTPUT, assert_gives, assert_never_wrong, errors_in};

fn check_invented(choices: &mut Unstructured<'_>) -> Result<()> {
    let damage = choices.arbitrary()?;
    let bytes = invent::archive(choices)?;
    let errors = errors_in(&bytes);
    let entries = match pleat_reference::read_archive(&bytes, LONGEST_OUTPUT) {
        Ok(entries) => entries,
        Err(Refusal::OverCap) => return Ok(()),
        Err(refusal) => {
            let is_refused = errors.iter().any(|error| *error.cause() != Cause::Unread);
            assert!(is_refused, "only one says {refusal:?}");
            readers::assert_members_agree(&bytes);
            return Ok(());
        }
    };
    assert!(errors.iter().all(|error| *error.cause() == Cause::Unread), "{errors:?}");
    assert_eq!(errors.is_empty(), entries.iter().all(|entry| !entry.unread));

    // A changed catalog may give a path to two entries, and then a name does not say which is meant.
    let is_distinct =
        |path: &[u8]| entries.iter().filter(|it| it.path.starts_with(path)).count() == 1;
    let files = entries.iter().filter(|it| matches!(it.kind, Kind::File | Kind::Twin));
    let files: Vec<_> = (files.filter(|it| !it.path.is_empty() && is_distinct(&it.path)))
        .map(|it| File { path: it.path.clone(), content: (!it.unread).then(|| it.content.clone()) })
        .collect();
    if errors.is_empty() {
        let contents: Vec<_> = entries.iter().flat_map(|it| &it.content).copied().collect();
        readers::assert_contents(&bytes, &contents);
    }
    check_files(bytes, &files, damage);
    Ok(())
}

fn check_written(choices: &mut Unstructured<'_>) -> Result<()> {
    let damage = choices.arbitrary()?;
    let (bytes, files) = write::archive(choices)?;
    assert_eq!(errors_in(&bytes), []);
    let contents = files.iter().flat_map(|file| file.content.iter().flatten());
    readers::assert_contents(&bytes, &contents.copied().collect::<Vec<_>>());
    check_files(bytes, &files, damage);
    Ok(())
}

/// `damage` is a place and a choice: to invert the byte there, or to take out up to 128.
fn check_files(mut bytes: Vec<u8>, files: &[File], damage: Option<(u16, u8)>) {
    let Some((at, len)) = damage else { return assert_gives(&bytes, files) };
    let at = usize::from(at) % bytes.len();
    match usize::from(len).saturating_sub(127) {
        0 => bytes[at] = !bytes[at],
        len => drop(bytes.drain(at..bytes.len().min(at + len))),
    }
    assert_never_wrong(&bytes, files);
}

fuzz_target!(|input: &[u8]| {
    let outcome = match input {
        [origin::INVENTED, choices @ ..] => check_invented(&mut Unstructured::new(choices)),
        [origin::WRITTEN, choices @ ..] => check_written(&mut Unstructured::new(choices)),
        _ => Ok(()),
    };
    outcome.expect("choices that run out are zeros");
});
