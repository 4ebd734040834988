//! `--compare`: what differs between an archive and a directory, as text or JSON.

use std::io::{BufWriter, Write};
use std::path::Path;

use pleat_archive::{
    Difference, Entry, EntryKind, Error, Escaped, Mismatch, Observer, Progress, Timestamp, Warning,
};
use serde_json::{Value, json};

use crate::args::Args;
use crate::files::naming::stream_name;
use crate::files::opened::Opened;
use crate::files::output::STDOUT;
use crate::sys::Stdout;
use crate::ui::console::Console;
use crate::ui::failure::Failure;
use crate::ui::job::Job;
use crate::ui::json::{self, Object};
use crate::ui::units::show_count;

pub(crate) fn run(
    opened: Opened<'_>,
    directory: &Path,
    args: &Args,
    console: &Console,
) -> Result<(), Failure> {
    let name = opened.name.clone();
    let mut watcher =
        Watcher { job: Job::unpacking(console, &name, STDOUT.as_ref()), objects: Vec::new() };
    let mut options = args.extract_options(false);
    options.stream_name = Some(stream_name(&name, args));
    let mut differences = Vec::new();
    let compared = opened.archive.compare(directory, &options, &mut watcher).map(|comparison| {
        differences = comparison.differences;
        comparison.summary
    });
    let summary = compared.map_err(|error| watcher.error(error)).ok();
    let Watcher { job, objects } = watcher;
    console.bar.stop();

    let is_same = differences.is_empty() && job.errors == 0;
    let mut out = BufWriter::new(Stdout);
    let printed = if args.json {
        let last = json::summary(&summary.unwrap_or_default(), job.errors)
            .with("ok", is_same)
            .with("differences", differences.len());
        let mut objects = objects.into_iter().chain(differences.iter().map(object)).chain([last]);
        objects.try_for_each(|it| {
            it.path("archive", name.as_os_str().as_encoded_bytes()).write(&mut out)
        })
    } else {
        differences
            .iter()
            .try_for_each(|it| writeln!(out, "{}: {}", Escaped(&it.path), text(&it.mismatch)))
    };
    printed.and_then(|()| out.flush()).map_err(Failure::io(STDOUT.as_ref(), "write"))?;
    match summary {
        Some(summary) if is_same => job.summarise(&summary, "no differences"),
        _ if differences.is_empty() => {}
        _ => {
            let count = show_count(differences.len() as u64, "difference", "differences");
            return Err(Failure::error(&name, count));
        }
    }
    Ok(())
}

/// A job that also keeps its problems for `--json`.
struct Watcher<'a> {
    job: Job<'a>,
    objects: Vec<Object>,
}

impl Observer for Watcher<'_> {
    fn entry(&mut self, entry: &Entry) {
        self.job.entry(entry);
    }

    fn progress(&mut self, progress: Progress) {
        self.job.progress(progress);
    }

    fn warning(&mut self, warning: Warning) {
        // Nothing is converted here, so nothing is left behind.
        if matches!(warning, Warning::TarFields { .. }) {
            return;
        }
        self.objects.push(json::warning(&warning));
        self.job.warning(warning);
    }

    fn error(&mut self, error: Error) -> Result<(), Error> {
        self.objects.push(json::error(&error));
        self.job.error(error)
    }
}

fn found_kind(kind: Option<&EntryKind>) -> &'static str {
    kind.map_or("socket", json::kind_name)
}

fn show_time(Timestamp { seconds, nanoseconds }: Timestamp) -> String {
    jiff::Timestamp::new(seconds, nanoseconds as i32)
        .map_or_else(|_| format!("{seconds} s + {nanoseconds} ns"), |time| time.to_string())
}

fn text(mismatch: &Mismatch) -> String {
    let (what, [expected, found]) = match mismatch {
        Mismatch::Missing => return "missing".into(),
        Mismatch::HardLink(target) => return format!("not a hard link to {}", Escaped(target)),
        Mismatch::Content { offset, expected, found } if expected == found => {
            return format!("content differs at offset {offset}");
        }
        Mismatch::Content { offset, expected, found } => {
            return format!(
                "content differs at offset {offset}: size {expected} in the archive, {found} on disk"
            );
        }
        Mismatch::Kind { expected, found } => {
            ("kind", [Some(expected), found.as_ref()].map(|it| found_kind(it).into()))
        }
        Mismatch::Target { expected, found } => {
            ("link target", [expected, found].map(|it| Escaped(it).to_string()))
        }
        Mismatch::Device { expected, found } => {
            ("device", [expected, found].map(|it| format!("{},{}", it.major, it.minor)))
        }
        Mismatch::Mode { expected, found } => {
            ("mode", [expected, found].map(|it| format!("{it:04o}")))
        }
        Mismatch::Owner { expected, found } => {
            ("owner", [expected, found].map(|(uid, gid)| format!("{uid}:{gid}")))
        }
        Mismatch::Time { expected, found } => ("time", [*expected, *found].map(show_time)),
        _ => return "differs".into(),
    };
    format!("{what} differs: {expected} in the archive, {found} on disk")
}

fn object(Difference { path, mismatch, .. }: &Difference) -> Object {
    let about = |what: &str| Object::new("difference").path("path", path).with("what", what);
    let both = |what, [expected, found]: [Value; 2]| {
        about(what).with("expected", expected).with("found", found)
    };
    match mismatch {
        Mismatch::Missing => about("missing"),
        Mismatch::HardLink(target) => about("hardlink").path("expected", target),
        Mismatch::Content { offset, expected, found } => {
            both("content", [*expected, *found].map(Value::from)).with("offset", *offset)
        }
        Mismatch::Kind { expected, found } => {
            both("kind", [Some(expected), found.as_ref()].map(|it| found_kind(it).into()))
        }
        Mismatch::Target { expected, found } => {
            about("target").path("expected", expected).path("found", found)
        }
        Mismatch::Device { expected, found } => both(
            "device",
            [expected, found].map(|it| json!({"major": it.major, "minor": it.minor})),
        ),
        Mismatch::Mode { expected, found } => both("mode", [*expected, *found].map(Value::from)),
        Mismatch::Owner { expected, found } => {
            both("owner", [expected, found].map(|(uid, gid)| json!({"uid": uid, "gid": gid})))
        }
        Mismatch::Time { expected, found } => {
            let time = |it: &Timestamp| json!({"mtime": it.seconds, "mtime_nsec": it.nanoseconds});
            both("time", [expected, found].map(time))
        }
        _ => about("other"),
    }
}
