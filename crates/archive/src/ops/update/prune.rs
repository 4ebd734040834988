//! Dropping snapshots, and the data that only they have.

use std::io;
use std::path::Path;

use super::appender::{Appender, Output};
use super::held::Held;
use super::reuse::Reuse;
use super::rewrite::{Rewriter, Strict};
use super::target::{inherited_options, open_log};
use crate::container::read::snapshots::Stored;
use crate::fs::PendingFile;
use crate::model::{Action, Error, Observer, PruneOptions, ReadOptions, Snapshot, Warning};
use crate::ops::archive::Archive;
use crate::runtime::Cursor;

/// What [`prune`] has done, or would do. Both lists have the oldest first.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pruned {
    /// The snapshots that stay.
    pub kept: Vec<Snapshot>,
    /// Those that go.
    pub dropped: Vec<Snapshot>,
}

/// Drops the snapshots of the archive at `path` whose numbers `keep` does not return. It is shown them
/// all, oldest first. The latest and the latest complete one stay in any case.
///
/// A new file is written, checked and synced, and only then takes the old one's place. So there must be
/// room for both. Any damage to what stays is an error. If nothing goes, nothing is written.
///
/// ```
/// use pleat_archive::{PruneOptions, UpdateOptions, prune, update_stream};
///
/// let scratch = tempfile::tempdir()?;
/// let backup = scratch.path().join("dumps.pleat");
/// for dump in ["one", "two", "three"] {
///     update_stream(&backup, dump.as_bytes(), &UpdateOptions::default(), &mut ())?;
/// }
/// let pruned = prune(&backup, |all| vec![all[0].number], &PruneOptions::default(), &mut ())?;
/// assert!(pruned.kept.iter().map(|snapshot| snapshot.number).eq([1, 3]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn prune(
    path: impl AsRef<Path>,
    keep: impl FnOnce(&[Snapshot]) -> Vec<u64>,
    options: &PruneOptions,
    observer: &mut dyn Observer,
) -> Result<Pruned, Error> {
    let (held, budget) = (Held::open(path.as_ref())?, options.write.budget());
    let Some(mut log) = open_log(&held, &options.keys, !options.dry_run, &budget)? else {
        let mut archive = Archive::from_seekable(Cursor { input: &held.file, position: 0 })?;
        archive.lone_name.entry.metadata.modified =
            held.metadata.modified().map(Into::into).unwrap_or_default();
        let kept = archive
            .with_options(ReadOptions::default().keys(options.keys.clone()))
            .snapshots(observer)?;
        return Ok(Pruned { kept, dropped: Vec::new() });
    };
    log.unfinished()
        .into_iter()
        .for_each(|start| observer.warning(Warning::UnfinishedUpdate(start)));
    let (latest, found) = (log.choose(None)?, log.all()?);
    let (count, mut all) = (found.len(), Vec::new());
    for stored in found {
        match stored {
            Ok(stored) => all.push(stored),
            Err(error) if options.force => observer.warning(Warning::DroppedDamaged(error)),
            Err(error) => return Err(error),
        }
    }

    let described: Vec<_> = all.iter().map(Stored::describe).collect();
    let mut numbers = keep(&described);
    numbers.extend(described.iter().rfind(|it| it.is_complete).map(|it| it.number));
    numbers.push(latest.root.number);
    let (kept, dropped): (Vec<_>, _) =
        described.into_iter().partition(|it| numbers.contains(&it.number));
    if options.dry_run || kept.len() == count {
        return Ok(Pruned { kept, dropped });
    }

    all.retain(|stored| numbers.contains(&stored.root.number));
    let write = inherited_options(
        &options.write,
        &options.keys,
        (latest.root.parity, log.store.is_encrypted),
    )?;
    let (old, pending) =
        (held.file.clone(), PendingFile::create(&held.path).map_err(Action::Create.failed())?);
    let appender = Appender::new(Output::Replacement(pending, Some(held)), None, &write, &budget)?;
    let reuse = Reuse::mostly_used(&mut log, &all, write.sizes()?.target)?;
    let mut rewriter = Rewriter::new(appender, reuse, &budget);
    for stored in &all {
        let tree = log.tree(stored, None)?.intact()?;
        rewriter.add_stored(&mut log, stored, tree, &mut Strict(observer))?;
    }
    let mut appender = rewriter.appender;
    appender.check(&mut Strict(observer))?;
    // What looks unfinished may be all that is left of the latest snapshot.
    let mut tail = Cursor { input: &old, position: log.committed };
    io::copy(&mut tail, &mut appender.tail()).map_err(Action::Write.failed())?;
    let kept = appender.log.all()?.iter().flatten().map(Stored::describe).collect();
    appender.finish(observer).map(|_| Pruned { kept, dropped })
}
