//! Parity at the command line: `--repair`, the advice of `-t`, and extraction through parity.

use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use pleat_archive::{
    Action, Archive, Category, Cause, Commit, Error, Observer, Parity, PendingFile, ReadOptions,
    Repair,
};

use crate::args::Args;
use crate::console::Console;
use crate::failure::{Failure, shown};
use crate::job::Job;
use crate::json::Object;
use crate::output::Output;
use crate::replace::check_replaceable;
use crate::source::{STDIN, Source};
use crate::system;
use crate::unpack::read_options;

#[derive(Debug, clap::Args)]
pub(crate) struct ParityFlag {
    /// Add PERCENT of repair data, from 1 to 100, for unpleat --repair
    #[arg(long, value_name = "PERCENT", value_parser = parse_parity)]
    pub(crate) parity: Option<Parity>,
}

#[derive(Debug, clap::Args)]
pub(crate) struct CareFlags {
    /// Report what differs between the archive and what -C DIR would hold
    #[arg(long, value_name = "DIR", group = "inspection", conflicts_with = "directory")]
    pub(crate) compare: Option<PathBuf>,
    /// Restore a damaged archive from its parity, in place or into -o OUT
    #[arg(long, group = "inspection", conflicts_with = "directory")]
    pub(crate) repair: bool,
}

impl CareFlags {
    pub(crate) fn is_given(&self) -> bool {
        self.repair || self.compare.is_some()
    }
}

fn parse_parity(text: &str) -> Result<Parity, &'static str> {
    let percent = text.strip_suffix('%').unwrap_or(text).parse().ok();
    percent.and_then(Parity::from_percent).ok_or("expected a whole percentage from 1 to 100")
}

/// Whether a repair might make `error` go away.
pub(crate) fn is_damage(error: &Error) -> bool {
    matches!(error.cause().category(), Category::Corrupt | Category::Truncated)
        || matches!(error.cause(), Cause::Io(Action::Read, _))
}

/// The command that repairs `archive`, fit for a shell.
fn command(archive: &Path) -> String {
    let name = shown(archive).to_string();
    let is_plain = |it: char| it.is_alphanumeric() || "/._-+,:@%=".contains(it);
    let prefix = if name.starts_with('-') { "./" } else { "" };
    match &name[..] {
        STDIN => "unpleat --repair FILE".into(),
        _ if name.chars().all(is_plain) => format!("unpleat --repair {prefix}{name}"),
        // The escapes of a shown name are those of this kind of quoting.
        _ if name.contains(['\\', '\'']) => {
            format!("unpleat --repair $'{prefix}{}'", name.replace('\'', "\\'"))
        }
        _ => format!("unpleat --repair '{prefix}{name}'"),
    }
}

fn temporary_file(purpose: &Path) -> Result<File, Failure> {
    tempfile::tempfile().map_err(Failure::io(purpose, "use a temporary file"))
}

fn verify(
    source: &mut Source,
    options: ReadOptions,
    observer: &mut dyn Observer,
) -> Result<(), Error> {
    Archive::from_seekable(source)?.with_options(options).verify(observer).map(drop)
}

/// `--repair`, into `output` or else in place.
pub(crate) fn run(
    source: &mut Source,
    output: Option<&Path>,
    args: &Args,
    console: &Console,
) -> Result<(), Failure> {
    let (name, metadata) = (source.name.clone(), source.metadata.clone());
    let is_input = |file: &fs::Metadata| system::is_same_file(file, &metadata);
    let output = output.map(|path| Output::named(path, is_input, args, console)).transpose()?;
    if output.as_ref().is_some_and(Output::is_terminal) && !args.force {
        let reason = "compressed data is not written to a terminal (use -f to force it)";
        return Err(Failure::error(&name, reason));
    }
    if output.is_none() && !source.can_seek() {
        return Err(Failure::error(&name, "is not a regular file; repair it with -o OUT"));
    }
    if !source.can_seek() {
        let mut copy = temporary_file(&name)?;
        io::copy(source, &mut copy).map_err(Failure::io(&name, "copy"))?;
        source.read_instead(copy)?;
    }
    let output_name = output.as_ref().map_or(&name, |output| &output.name).clone();
    let mut job = Job::unpacking(console, &name, &output_name);
    let examined = Repair::examine(&mut *source, args.resources(), &mut job);
    let mut repair = job.check(examined)?;
    let (is_needed, trailing_data) = (repair.is_needed(), repair.trailing_data());

    match output {
        Some(output) => write(&mut repair, output, &metadata, &mut job)?,
        None if !is_needed => return confirm_intact(source, args, &mut job),
        None => {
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
            replace(&mut repair, &name, &metadata, &mut job)?;
        }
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

/// Checksums that agree do not yet show that an archive decodes.
fn confirm_intact(source: &mut Source, args: &Args, job: &mut Job<'_>) -> Result<(), Failure> {
    let mut options = ReadOptions::default();
    options.resources = args.resources();
    source.rewind().map_err(Failure::io(&source.name, "read"))?;
    let verified = verify(source, options, job);
    job.check(verified)?;
    if job.errors > 0 {
        return Err(Failure::error(&source.name, "cannot be repaired: it was written this way"));
    }
    job.console.notice(format_args!("{}: not damaged; unchanged", shown(&source.name)));
    Ok(())
}

fn write(
    repair: &mut Repair<&mut Source>,
    output: Output,
    model: &fs::Metadata,
    job: &mut Job<'_>,
) -> Result<(), Failure> {
    // What goes to a pipe cannot be taken back, so it is checked in a file first.
    let staged = (!output.is_pending()).then(|| temporary_file(&output.name)).transpose()?;
    let written = repair.write_verified(staged.as_ref().unwrap_or(output.as_file()), job);
    job.check(written)?;
    if let Some(mut staged) = staged {
        let copied = staged.rewind().and_then(|()| io::copy(&mut staged, &mut output.as_file()));
        copied.map_err(Failure::io(&output.name, "write"))?;
    }
    output.dress(Some(model).filter(|model| model.is_file()), job.console);
    output.finish(true)
}

/// The damaged file goes only when its replacement is checked and on the disk.
fn replace(
    repair: &mut Repair<&mut Source>,
    name: &Path,
    as_read: &fs::Metadata,
    job: &mut Job<'_>,
) -> Result<(), Failure> {
    system::clean_up_on_signals();
    let pending =
        name.canonicalize().and_then(PendingFile::create).map_err(Failure::io(name, "replace"))?;
    let written = repair.write_verified(pending.file(), job);
    job.check(written)?;
    let dressed = system::copy_metadata(as_read, pending.file());
    if let Err(Failure::Error(message)) =
        dressed.map_err(Failure::io(name, "set the mode and times"))
    {
        job.console.warning(message);
    }
    if !fs::metadata(name).is_ok_and(|now| system::is_unchanged(as_read, &now)) {
        return Err(Failure::error(name, "changed while it was read; kept"));
    }
    let mut commit = Commit::default();
    (commit.replace, commit.durable) = (true, true);
    pending.commit(commit).map_err(Failure::io(name, "replace"))
}

/// Says whether the damaged archive at `origin` in `source` can be repaired, and returns the same
/// for `--json`. A pipe cannot be read again to find out.
pub(crate) fn advise(
    source: &mut Source,
    origin: Option<u64>,
    args: &Args,
    job: &mut Job<'_>,
) -> Option<Object> {
    let (name, console) = (source.name.clone(), job.console);
    let Some(origin) = origin else {
        let advice = "if it was packed with --parity, save it to a file and try";
        console.notice(format_args!("{}: {advice}: {}", shown(&name), command(STDIN.as_ref())));
        return None;
    };
    source.seek(SeekFrom::Start(origin)).ok()?;
    let mut rehearse = || {
        if !Repair::may_apply_to(source)? {
            return Err(Error::from(Cause::NoParity));
        }
        let mut repair = Repair::examine(&mut *source, args.resources(), job)?;
        repair.is_needed().then(|| repair.write(io::sink(), job)).transpose()
    };
    let (is_repairable, message) = match rehearse() {
        Ok(Some(())) => (true, format!("can be repaired; run: {}", command(&name))),
        Ok(None) => (false, "cannot be repaired: it was written this way".into()),
        Err(error) => (false, error.to_string()),
    };
    console.notice(format_args!("{}: {message}", shown(&name)));
    Some(Object::new("repair").with("repairable", is_repairable).with("message", message))
}

/// If `source` is damaged and its parity is enough, has it read a repaired copy from now on.
/// Otherwise it stays as it is, and extraction saves what it can.
pub(crate) fn read_through_parity(
    source: &mut Source,
    args: &Args,
    console: &Console,
) -> Result<(), Failure> {
    if !source.can_seek() || Repair::may_apply_to(source) != Ok(true) {
        return Ok(());
    }
    let name = source.name.clone();
    let origin = source.stream_position().map_err(Failure::io(&name, "read"))?;
    let go_back = |source: &mut Source| {
        source.seek(SeekFrom::Start(origin)).map(drop).map_err(Failure::io(&name, "read"))
    };
    // A few members must not cost a pass over the whole archive, unless they need it.
    if !args.unpacking.member.is_empty() {
        let verified = verify(source, read_options(args), &mut ());
        go_back(source)?;
        if verified.is_ok() {
            return Ok(());
        }
    }
    let scratch = std::env::temp_dir();
    let mut job = Job::unpacking(console, &name, &scratch);
    let mut mend = || -> Result<Option<File>, Error> {
        let mut repair = Repair::examine(&mut *source, args.resources(), &mut job)?;
        if !repair.is_needed() {
            return Ok(None);
        }
        let spill = |error: io::Error| Cause::Io(Action::Spill, error.into());
        let copy = tempfile::tempfile().map_err(spill)?;
        repair.write(&copy, &mut job).map_err(|error| match error.cause() {
            Cause::Io(_, cause) => Cause::Io(Action::Spill, cause.clone()).into(),
            _ => error,
        })?;
        Ok(Some(copy))
    };
    match mend() {
        Ok(Some(copy)) => {
            let news = "damaged, but read in full through its parity; to mend it, run";
            console.warning(format_args!("{}: {news}: {}", shown(&name), command(&name)));
            return source.read_instead(copy);
        }
        Err(error) if !matches!(error.cause(), Cause::NoParity | Cause::OtherFormat(_)) => {
            console.notice(format_args!("{}: {error}", shown(&name)));
        }
        _ => {}
    }
    go_back(source)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_command_can_be_pasted_into_a_shell() {
        for (name, quoted) in [
            ("a/b.pleat", "a/b.pleat"),
            ("-f", "./-f"),
            ("my $files", "'my $files'"),
            ("it's\n", r"$'it\'s\n'"),
        ] {
            assert_eq!(command(name.as_ref()), format!("unpleat --repair {quoted}"));
        }
    }
}
