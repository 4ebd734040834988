//! `--prune`: drops the snapshots that no rule keeps.

mod rules;

use std::io::{BufWriter, Write};
use std::path::Path;

use jiff::tz::TimeZone;
use pleat_archive::{PruneOptions, Pruned, Snapshot, prune};

use crate::args::Args;
use crate::files::output::STDOUT;
use crate::sys::{self, Stdout};
use crate::ui::console::Console;
use crate::ui::failure::{Failure, shown};
use crate::ui::job::Job;
use crate::ui::snapshots;

pub(crate) fn run(args: &Args, console: &Console) {
    args.paths.iter().for_each(|archive| console.conclude(prune_one(archive, args, console)));
}

fn prune_one(archive: &Path, args: &Args, console: &Console) -> Result<(), Failure> {
    let (updating, zone) = (&args.updating, TimeZone::system());
    let options =
        PruneOptions::default().write(args.pack_options()?.write).keys(args.secrets.keys.clone());
    let keep = |all: &[Snapshot]| {
        let times: Vec<_> = all.iter().map(|it| (it.number, it.time.seconds)).collect();
        rules::kept(&updating.rules, &times, &zone)
    };
    args.secrets.ask_about(archive);
    sys::clean_up_on_signals();
    let mut job = Job::unpacking(console, archive, archive);
    let pruned =
        prune(archive, keep, &options.force(args.force).dry_run(updating.dry_run), &mut job);
    let Pruned { kept, dropped, .. } = job.check(pruned)?;
    drop(job);
    if !(updating.dry_run || args.json || args.verbose > 0) {
        return Ok(());
    }

    let mut all: Vec<_> =
        kept.iter().map(|it| (it, true)).chain(dropped.iter().map(|it| (it, false))).collect();
    all.sort_by_key(|(snapshot, _)| snapshot.number);
    let mut out = BufWriter::new(Stdout);
    let mut print = || {
        if args.paths.len() > 1 && !args.json {
            writeln!(out, "{}:", shown(archive))?;
        }
        for &(snapshot, is_kept) in &all {
            match args.json {
                true => (snapshots::object(snapshot).with("kept", is_kept))
                    .path("archive", archive.as_os_str().as_encoded_bytes())
                    .write(&mut out),
                false => writeln!(
                    out,
                    "{} {}",
                    if is_kept { "keep" } else { "drop" },
                    snapshots::line(snapshot, &zone)
                ),
            }?;
        }
        out.flush()
    };
    print().map_err(Failure::io(STDOUT.as_ref(), "write"))
}
