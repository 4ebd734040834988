//! Adding a snapshot to an archive, and dropping old ones.
//!
//! target (lock, last snapshot) → scan → accidents → unchanged → basis → pack → carry → commit
//!
//! Pruning, converting, and the first update of an ordinary archive all `rewrite` into a new file.

mod accidents;
mod appender;
mod basis;
mod carry;
mod held;
mod prune;
mod reuse;
mod rewrite;
mod target;
mod unchanged;

use std::io::Read;
use std::path::Path;
use std::time::SystemTime;

use pleat_format::catalog::Layout;
use pleat_format::snapshot::Operand;

use self::appender::About;
use self::basis::Newcomer;
use self::carry::Failures;
use self::target::Target;
use self::unchanged::Unchanged;
use super::pack::{FailedReads, add_items};
use crate::container::write::Gatherer;
use crate::fs::scan::{Operands, Scan, scan};
use crate::model::{Entry, Error, Observer, Snapshot, Timestamp, UpdateOptions};
use crate::runtime::alongside;
use crate::runtime::read_some;
pub use prune::{Pruned, prune};

/// Adds a snapshot of `inputs` to the archive at `path`, which is made if need be. Only what has changed
/// since the last one is read and stored, and only of that does `observer` hear.
///
/// The snapshot holds `inputs` and nothing else. What cannot be read is reported, and if `observer`
/// lets the work go on, the snapshot is incomplete and keeps what the last one had there. A file that
/// changes or vanishes meanwhile is a warning.
///
/// Nothing in the file is overwritten, except to restore a damaged last update from its parity. The
/// snapshot is on the disk when this returns. After an error or a crash, all earlier snapshots are as
/// they were. An archive that [`pack`](crate::pack) has made becomes snapshot 1, in a new file that
/// takes its place.
///
/// ```
/// use pleat_archive::{Archive, ReadOptions, UpdateOptions, update};
///
/// let scratch = tempfile::tempdir()?;
/// let (diary, backup) = (scratch.path().join("diary"), scratch.path().join("backup.pleat"));
/// let mut options = UpdateOptions::default();
/// options.pack.directory = scratch.path().into();
/// for day in ["Monday", "Tuesday"] {
///     std::fs::write(&diary, day)?;
///     update(&backup, ["diary"], &options, &mut ())?;
/// }
///
/// assert_eq!(Archive::open(&backup)?.read_member("diary")?, b"Tuesday");
/// let first = Archive::open(&backup)?.with_options(ReadOptions::default().snapshot(1));
/// assert_eq!(first.read_member("diary")?, b"Monday");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn update(
    path: impl AsRef<Path>,
    inputs: impl IntoIterator<Item = impl AsRef<Path>>,
    options: &UpdateOptions,
    observer: &mut dyn Observer,
) -> Result<Snapshot, Error> {
    let (time, inputs) = (start_time(options), Vec::from_iter(inputs));
    let (mut pack, budget) = (options.pack.clone(), options.pack.write.budget());
    let mut target = Target::open(path.as_ref(), options, &budget)?;
    target.metadata().inspect(|own| pack.leave_out(own));

    let operands = Operands::new(&inputs, &pack);
    let observer = &mut FailedReads::new(&pack, observer);
    let mut failures = Failures::new(&operands, observer);
    let (warnings, scanned) = alongside(
        budget.threads,
        || target.load(options, &budget),
        || scan(&inputs, &pack, &budget, &mut failures),
    );
    warnings?.into_iter().for_each(|warning| failures.observer.warning(warning));
    let Scan { mut items, is_lone_file } = scanned?;
    let mut described = operands.describe(&items);
    if !options.force {
        accidents::check_paths(&inputs)?;
        accidents::check(target.last(), &described, &items, &failures)?;
    }
    described.retain(|operand| !failures.missing.contains(&operand.name));
    failures.release()?;

    let (mut appender, mut last) = target.begin(options, &budget, failures.observer)?;
    let mut unchanged = Unchanged::new(&last, &items, &pack);
    let newcomers = unchanged.newcomers(&items);
    let basis = basis::of(&last, &unchanged.dying, &newcomers);
    let layout = if is_lone_file { Layout::File } else { Layout::Tree };
    let total = newcomers.iter().map(|it| it.size).fold(0, u64::saturating_add);
    let mut blocks = appender.start(layout, Some(total), basis.len())?;
    appender.prime(&mut blocks, basis, &mut last, failures.observer)?;
    // Priming decodes earlier blocks. Files in any that it has found damaged must be read again.
    unchanged.mark_damaged_and_linked(&last, &items);

    unchanged.keep_changed(&mut items);
    let (blocks, written) = add_items(items, |_| Ok(blocks), &pack, &budget, &mut failures)?
        .end_blocks(&mut failures)?;
    let is_complete = carry::merge(&mut last, &unchanged.dying, written, &mut failures);
    // A lone file that could not be read leaves an empty tree.
    last.layout = if last.fits(layout) { layout } else { Layout::Tree };
    appender.commit(blocks, &mut last, About { time, is_complete, operands: described })?;
    appender.finish(failures.observer)
}

/// As [`update`], for a plain stream. Only what differs from the last snapshot's stream is stored.
pub fn update_stream(
    path: impl AsRef<Path>,
    mut content: impl Read,
    options: &UpdateOptions,
    observer: &mut dyn Observer,
) -> Result<Snapshot, Error> {
    let (time, budget) = (start_time(options), options.pack.write.budget());
    let mut target = Target::open(path.as_ref(), options, &budget)?;
    target.load(options, &budget)?.into_iter().for_each(|warning| observer.warning(warning));
    let mut first = [0];
    let count = read_some(&mut content, &mut first)?;
    let operands = vec![Operand { name: Vec::new(), is_mount_point: false }];
    if !options.force {
        accidents::check_stream(target.last(), &operands, count == 0)?;
    }

    let (mut appender, mut last) = target.begin(options, &budget, observer)?;
    let dying = last.names().map(|(_, name)| name.id).collect();
    let basis =
        basis::of(&last, &dying, &[Newcomer { path: b"", inode: None, size: last.totals().1 }]);
    let mut blocks = appender.start(Layout::Stream, None, basis.len())?;
    appender.prime(&mut blocks, basis, &mut last, observer)?;

    let mut gatherer = Gatherer::new(blocks, options.pack.write.sizes()?.target);
    gatherer.begin(Entry::stream().into_record(), observer)?;
    // After the end, a terminal could give more.
    if count > 0 {
        gatherer.append(first.chain(content), observer)?;
    }
    let (blocks, mut tree) = gatherer.end_blocks(observer)?;
    appender.commit(blocks, &mut tree, About { time, is_complete: true, operands })?;
    appender.finish(observer)
}

fn start_time(options: &UpdateOptions) -> Timestamp {
    options.time.unwrap_or_else(|| SystemTime::now().into())
}
