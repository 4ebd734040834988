//! Extraction from a damaged archive, by way of a repaired copy.

use std::fs::File;
use std::io::{self, Seek, SeekFrom};

use pleat_archive::{Action, Cause, Error, Repair};

use super::advice::command;
use super::verify;
use crate::args::Args;
use crate::files::source::Source;
use crate::ui::console::Console;
use crate::ui::failure::{Failure, shown};
use crate::ui::job::Job;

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
        let verified = verify(source, args.read_options(), &mut ());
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
