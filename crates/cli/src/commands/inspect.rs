//! `-l`, `-t`, `--snapshots` and `--changes`: reading an archive without writing its files.

use std::io::{self, BufWriter, Seek, Write};
use std::path::Path;

use jiff::tz::TimeZone;
use pleat_archive::{
    BlockInfo, Change, Entry, Error, Escaped, Format, Observer, Progress, Snapshot, Summary,
    Warning,
};

use crate::args::Args;
use crate::commands::repair;
use crate::files::opened::Opened;
use crate::files::output::STDOUT;
use crate::files::source::Source;
use crate::sys::Stdout;
use crate::ui::console::Console;
use crate::ui::failure::{Failure, shown};
use crate::ui::job::Job;
use crate::ui::listing::Listing;
use crate::ui::{json, snapshots};

pub(crate) fn run(source: &mut Source, args: &Args, console: &Console) -> Result<(), Failure> {
    let name = source.name.clone();
    let origin = source.stream_position().ok().filter(|_| source.can_seek());
    let mut inspector = Inspector {
        is_damaged: false,
        job: Job::unpacking(console, &name, STDOUT.as_ref()),
        args,
        archive: &name,
        listing: (args.unpacking.list && !args.json && !args.null)
            .then(|| Listing::new(args.numeric_owner)),
        out: Ok(BufWriter::with_capacity(64 << 10, Stdout)),
    };
    if !args.unpacking.test {
        console.bar.stop();
    }
    if !(args.unpacking.test || args.json || args.null) && (args.paths.len() > 1 || args.recursive)
    {
        inspector.print(|out, _| writeln!(out, "{}:", shown(&name)));
    }
    let (Opened { archive, .. }, format) = Opened::new(source, args)?.identify(args)?;
    let read = if args.unpacking.snapshots {
        archive.snapshots(&mut inspector).map(|all| inspector.print_snapshots(&all)).map(|()| None)
    } else if args.unpacking.changes {
        archive.changes(&mut inspector).map(|all| inspector.print_changes(&all)).map(|()| None)
    } else if args.unpacking.list {
        archive.list(&mut inspector).map(Some)
    } else {
        archive.verify(&mut inspector).map(Some)
    };
    let summary = read.map_err(|error| inspector.error(error)).ok().flatten();
    if inspector.is_damaged
        && args.unpacking.test
        && !matches!(format, Format::Foreign(_))
        && let Some(advice) = repair::advise(source, origin, args, &mut inspector.job)
    {
        inspector.print_json(|| advice);
    }
    inspector.conclude(summary);
    inspector.print(|out, _| out.flush());
    inspector.out.map(drop)
}

struct Inspector<'a> {
    job: Job<'a>,
    args: &'a Args,
    archive: &'a Path,
    listing: Option<Listing>,
    is_damaged: bool,
    /// The first failure to write ends the printing.
    out: Result<BufWriter<Stdout>, Failure>,
}

impl Inspector<'_> {
    fn print(
        &mut self,
        write: impl FnOnce(&mut dyn Write, &mut Option<Listing>) -> io::Result<()>,
    ) {
        if let Ok(Err(error)) = self.out.as_mut().map(|out| write(out, &mut self.listing)) {
            self.out = Err(Failure::io(STDOUT.as_ref(), "write")(error));
        }
    }

    fn print_json(&mut self, object: impl FnOnce() -> json::Object) {
        if self.args.json {
            let line = object().path("archive", self.archive.as_os_str().as_encoded_bytes());
            self.print(|out, _| line.write(out));
        }
    }

    fn print_snapshots(&mut self, all: &[Snapshot]) {
        let zone = TimeZone::system();
        for snapshot in all {
            match self.args.json {
                true => self.print_json(|| snapshots::object(snapshot)),
                false => self.print(|out, _| writeln!(out, "{}", snapshots::line(snapshot, &zone))),
            }
        }
    }

    fn print_changes(&mut self, all: &[Change]) {
        for change in all {
            let (sign, word) = match change {
                Change::Added(_) => ('+', "added"),
                Change::Changed(_) => ('~', "changed"),
                Change::Removed(_) => ('-', "removed"),
            };
            let path = &change.entry().path[..];
            match (self.args.json, self.args.null) {
                (true, _) => self.print_json(|| {
                    json::entry(change.entry()).with("type", "change").with("change", word)
                }),
                (_, true) => self.print(|out, _| {
                    write!(out, "{sign} ").and_then(|()| out.write_all(&[path, b"\0"].concat()))
                }),
                _ if path.is_empty() => self.print(|out, _| writeln!(out, "{sign} (stream)")),
                _ => self.print(|out, _| writeln!(out, "{sign} {}", Escaped(path))),
            }
        }
    }

    fn is_detailed(&self) -> bool {
        self.args.unpacking.list && self.args.verbose > 0
    }

    fn conclude(&mut self, summary: Option<Summary>) {
        let errors = self.job.errors;
        if self.args.unpacking.test || self.is_detailed() {
            self.print_json(|| json::summary(&summary.unwrap_or_default(), errors));
        }
        match summary {
            Some(summary) if self.is_detailed() => {
                self.print(|out, listing| {
                    listing.as_ref().map_or(Ok(()), |listing| listing.totals(out, &summary))
                });
            }
            Some(summary) if self.args.unpacking.test => {
                self.job.summarise(&summary, if errors == 0 { "OK" } else { "DAMAGED" })
            }
            _ => {}
        }
    }
}

impl Observer for Inspector<'_> {
    fn entry(&mut self, entry: &Entry) {
        if !self.args.unpacking.list {
            return self.job.entry(entry);
        }
        self.print_json(|| json::entry(entry));
        let is_json = self.args.json;
        self.print(|out, listing| match listing {
            Some(listing) => listing.entry(out, entry),
            None if is_json => Ok(()),
            None => out.write_all(&entry.path).and_then(|()| out.write_all(b"\0")),
        });
    }

    fn block(&mut self, block: &BlockInfo) {
        if self.is_detailed() {
            self.print_json(|| json::block(block));
            self.listing.iter_mut().for_each(|listing| listing.count_block(block));
        }
    }

    fn progress(&mut self, progress: Progress) {
        self.job.progress(progress);
    }

    fn warning(&mut self, warning: Warning) {
        // Nothing is converted here, so nothing is left behind.
        if matches!(warning, Warning::TarFields { .. }) {
            return;
        }
        self.print_json(|| json::warning(&warning));
        self.job.warning(warning);
    }

    fn error(&mut self, error: Error) -> Result<(), Error> {
        self.is_damaged |= repair::is_damage(&error);
        self.print_json(|| json::error(&error));
        // What was listed so far comes before the message, if both go to one terminal.
        self.print(|out, _| out.flush());
        self.job.error(error)
    }
}
