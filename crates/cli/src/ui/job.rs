//! Turns what the library observes, while it works on one input, into messages.

use std::path::Path;

use pleat_archive::{
    Action, Cause, Entry, Error, Escaped, ForeignFault, Locked, Observer, Progress, Summary,
    Warning,
};

use crate::sys;
use crate::ui::console::Console;
use crate::ui::failure::{Failure, shown};
use crate::ui::units::{show_count, show_saving, show_size};

pub(crate) struct Job<'a> {
    pub(crate) console: &'a Console,
    input: &'a Path,
    /// What a failure to write is about, unless it names an entry.
    output: &'a Path,
    /// Whether entries' paths mean little without the name of the input, their archive or tar.
    pub(crate) reads_archive: bool,
    is_unpacking: bool,
    pub(crate) errors: u64,
    pub(crate) warnings: u64,
    /// Whether the input may hold something that the output lacks.
    pub(crate) is_incomplete: bool,
}

impl<'a> Job<'a> {
    pub(crate) fn packing(console: &'a Console, input: &'a Path, output: &'a Path) -> Self {
        console.bar.start(&shown(input).to_string());
        Self {
            console,
            input,
            output,
            reads_archive: false,
            is_unpacking: false,
            errors: 0,
            warnings: 0,
            is_incomplete: false,
        }
    }

    pub(crate) fn unpacking(console: &'a Console, input: &'a Path, output: &'a Path) -> Self {
        let mut job = Self::packing(console, input, output);
        (job.reads_archive, job.is_unpacking) = (true, true);
        job
    }

    /// Whether the output holds all of the input, as far as has been heard.
    pub(crate) fn is_complete(&self) -> bool {
        self.errors + self.warnings == 0 && !self.is_incomplete
    }

    /// Reports the error that ended an operation, if one did.
    pub(crate) fn check<T>(&mut self, result: Result<T, Error>) -> Result<T, Failure> {
        result.map_err(|error| {
            self.report(&error);
            Failure::Quiet
        })
    }

    pub(crate) fn report(&mut self, error: &Error) {
        self.errors += 1;
        let remedy = match error.cause() {
            Cause::Locked(Locked::NoPassphrase | Locked::NoIdentity)
                if self.reads_archive && !self.is_unpacking =>
            {
                "; give that, and say how the output is protected: with --encrypt, \
                 --new-passphrase-file, --recipient or --no-encrypt"
            }
            Cause::Locked(Locked::NoPassphrase) => "; give it with --passphrase-file FILE",
            Cause::Locked(Locked::NoIdentity) => "; give it with --identity FILE",
            Cause::NotLone => "; extract it with -C DIR, or print its files with -c",
            Cause::MemoryLimit { .. } if !self.reads_archive => {
                "; choose a lower level or a smaller --block-size"
            }
            Cause::Foreign(ForeignFault::Nameless) => "; print it with -c",
            Cause::LinkTargetMissing(_) if self.is_unpacking => "; extract both",
            _ => "",
        };
        let subject = match (error.cause(), error.path()) {
            (Cause::Io(Action::Write, cause), None) => {
                sys::die_if_pipe_is_broken(cause.get());
                self.output
            }
            (Cause::InvalidOption(_) | Cause::Key(_), _) => return self.console.error(error),
            (_, Some(_)) if !self.reads_archive => return self.console.error(error),
            _ => self.input,
        };
        self.console.error(format_args!("{}: {error}{remedy}", shown(subject)));
    }

    /// With `-v`, says what was done.
    pub(crate) fn summarise(&self, summary: &Summary, outcome: &str) {
        self.console.bar.stop();
        if self.console.verbosity == 0 {
            return;
        }
        let Summary { entries, content_bytes, archive_bytes, .. } = *summary;
        let mut sizes = [content_bytes, archive_bytes].map(show_size);
        sizes.rotate_left(self.is_unpacking.into());
        let entries = if entries == 1 {
            String::new()
        } else {
            show_count(entries, "entry", "entries") + ", "
        };
        let saving = if self.is_unpacking {
            String::new()
        } else {
            format!(", {}", show_saving(content_bytes, archive_bytes))
        };
        self.console.say(format_args!(
            "{}: {entries}{}{saving} -- {outcome}",
            shown(self.input),
            sizes.join(" -> ")
        ));
    }
}

impl Drop for Job<'_> {
    fn drop(&mut self) {
        self.console.bar.stop();
    }
}

impl Observer for Job<'_> {
    fn entry(&mut self, entry: &Entry) {
        if self.console.verbosity > 1 && !entry.path.is_empty() {
            self.console.say(Escaped(&entry.path));
        }
    }

    fn progress(&mut self, progress: Progress) {
        self.console.bar.update(progress);
    }

    fn warning(&mut self, warning: Warning) {
        self.is_incomplete |= matches!(warning, Warning::NotNewer(_));
        let remedy = match warning {
            Warning::PrefixDropped(_)
            | Warning::OwnOutput(_)
            | Warning::KeptBroken(_)
            | Warning::CarriedForward(_)
            | Warning::NotNewer(_)
            | Warning::TarVendorRecords(_)
            | Warning::NotKept(_)
            | Warning::TarRemark(_) => {
                return self.console.notice(warning);
            }
            Warning::FramesOnly | Warning::AbandonedUpdate(_) => {
                return self.console.notice(format_args!("{}: {warning}", shown(self.input)));
            }
            Warning::PrivilegesDropped(_) => {
                self.is_incomplete = true;
                return self.console.notice(format_args!("{warning} (use -p to restore them)"));
            }
            Warning::Exists(_) if !self.console.can_ask => " (use -f to replace it)",
            Warning::Device(_) => " (use -p to restore it)",
            _ => "",
        };
        self.warnings += 1;
        // As in gzip, a file system without modes or times is no reason to keep the input.
        self.is_incomplete |= !matches!(&warning, Warning::Metadata(error)
            if matches!(error.cause(), Cause::Io(Action::SetMode | Action::SetTime, _)));
        if self.reads_archive || matches!(warning, Warning::StoredAgain(_)) {
            self.console.warning(format_args!("{}: {warning}{remedy}", shown(self.input)));
        } else {
            self.console.warning(warning);
        }
    }

    fn error(&mut self, error: Error) -> Result<(), Error> {
        self.report(&error);
        Ok(())
    }

    fn may_replace(&mut self, path: &[u8]) -> bool {
        self.console.confirm_overwrite(Escaped(path))
    }
}
