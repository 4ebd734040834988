//! `--repair`, and the two other uses that `unpleat` has for parity.

mod advice;

use std::fs::{self, File};
use std::io::{self, Seek};
use std::path::Path;

use pleat_archive::{
    Archive, Commit, Locked, Observer, PendingFile, Repair, SnapshotFault, Template, Warning,
    lock_archive,
};

use crate::args::Args;
use crate::files::output::Output;
use crate::files::replace::check_replaceable;
use crate::files::source::Source;
use crate::sys;
use crate::ui::console::Console;
use crate::ui::failure::{Failure, shown};
use crate::ui::job::Job;
pub(crate) use advice::{advise, is_damage, read_through_parity};

fn temporary_file(purpose: &Path) -> Result<File, Failure> {
    tempfile::tempfile().map_err(Failure::io(purpose, "use a temporary file"))
}

/// `--repair`, into `output` or else in place.
pub(crate) fn run(
    source: &mut Source,
    output: Option<&Path>,
    args: &Args,
    console: &Console,
) -> Result<(), Failure> {
    let name = source.name.clone();
    let file = source.metadata.clone().filter(fs::Metadata::is_file).zip(source.template());
    let is_input = |file: &fs::Metadata| source.is(file);
    let output = output.map(|path| Output::named(path, is_input, args, console)).transpose()?;
    if output.as_ref().is_some_and(Output::is_terminal) && !args.force {
        let reason = "compressed data is not written to a terminal (use -f to force it)";
        return Err(Failure::error(&name, reason));
    }
    if output.is_none() && file.is_none() {
        return Err(Failure::error(&name, "is not a regular file; repair it with -o OUT"));
    }
    let _lock = output.is_none().then(|| lock(&name)).transpose()?;
    source.make_seekable()?;
    let output_name = output.as_ref().map_or(&name, |output| &output.name).clone();
    let mut job = Job::unpacking(console, &name, &output_name);
    let examined = Repair::examine_with(&mut *source, &args.whole_read_options(), &mut job);
    let mut repair = job.check(examined)?;
    let (is_needed, trailing_data) = (repair.is_needed(), repair.trailing_data());

    match (output, file) {
        (Some(output), file) => write(&mut repair, output, file.map(|it| it.1).as_ref(), &mut job)?,
        (None, Some((metadata, template))) if is_needed => {
            let obstacle = match trailing_data {
                _ if args.keep => Some("-k cannot keep a file that is repaired in place (use -o)"),
                Some(_) if !args.force => {
                    Some("a repair would drop the data behind the archive (use -o, or -f)")
                }
                _ => None,
            };
            obstacle.map_or(Ok(()), |obstacle| Err(Failure::error(&name, obstacle)))?;
            check_replaceable(&name, &metadata, args).map_err(|failure| match failure {
                Failure::Skipped(message) => Failure::Error(message),
                other => other,
            })?;
            replace(&mut repair, &name, &metadata, &template, &mut job)?;
        }
        (None, _) => return confirm_intact(source, args, &mut job),
    }
    if let Some(offset) = trailing_data {
        console
            .warning(format_args!("{}: trailing data left out (at byte {offset})", shown(&name)));
    }
    console.notice(format_args!(
        "{}: {}",
        shown(&name),
        if is_needed { "repaired" } else { "not damaged; copied" }
    ));
    Ok(())
}

/// Keeps updates and prunes away until the result is dropped. If one has put another file in this one's
/// place since it was opened, [`replace`] will see that. Where there are no locks, neither can run.
fn lock(archive: &Path) -> Result<File, Failure> {
    let file = File::open(archive).map_err(Failure::io(archive, "open"))?;
    match lock_archive(&file, archive) {
        Err(error) if error == SnapshotFault::Busy.into() => Err(Failure::error(archive, error)),
        _ => Ok(file),
    }
}

/// Checksums that agree do not yet show that an archive decodes.
fn confirm_intact(source: &mut Source, args: &Args, job: &mut Job<'_>) -> Result<(), Failure> {
    source.rewind().map_err(Failure::io(&source.name, "read"))?;
    let verified = Archive::from_seekable(&mut *source)
        .and_then(|archive| archive.with_options(args.whole_read_options()).verify(job));
    match verified {
        Err(error) if error == Locked::FramesOnly.into() => job.warning(Warning::FramesOnly),
        verified => _ = job.check(verified)?,
    }
    if job.errors > 0 {
        return Err(Failure::error(&source.name, "cannot be repaired: it was written this way"));
    }
    job.console.notice(format_args!("{}: not damaged; unchanged", shown(&source.name)));
    Ok(())
}

fn write(
    repair: &mut Repair<&mut Source>,
    output: Output,
    template: Option<&Template>,
    job: &mut Job<'_>,
) -> Result<(), Failure> {
    // What goes to a pipe cannot be taken back, so it is checked in a file first.
    let staged = (!output.is_pending()).then(|| temporary_file(&output.name)).transpose()?;
    let written = repair.write_verified(staged.as_ref().unwrap_or(output.as_file()), job);
    job.check(written)?;
    if let Some(mut staged) = staged {
        let copied = staged.rewind().and_then(|()| io::copy(&mut staged, &mut output.writer()));
        copied.map_err(Failure::io(&output.name, "write"))?;
    }
    output.set_metadata(template, job.console);
    output.finish(true)
}

/// The damaged file goes only when its replacement is checked and on the disk.
fn replace(
    repair: &mut Repair<&mut Source>,
    name: &Path,
    as_read: &fs::Metadata,
    template: &Template,
    job: &mut Job<'_>,
) -> Result<(), Failure> {
    sys::clean_up_on_signals();
    let pending =
        name.canonicalize().and_then(PendingFile::create).map_err(Failure::io(name, "replace"))?;
    let written = repair.write_verified(pending.file(), job);
    job.check(written)?;
    if let Err(error) = pending.take_after(template) {
        job.console.warning(format_args!("{}: {error}", shown(name)));
    }
    if !fs::metadata(name).is_ok_and(|now| sys::is_unchanged(as_read, &now)) {
        return Err(Failure::error(name, "changed while it was read; kept"));
    }
    let mut commit = Commit::default();
    (commit.replace, commit.durable) = (true, true);
    pending.commit(commit).map_err(Failure::io(name, "replace"))
}
