//! Refuses an update whose inputs look like an accident. That would pass for a deletion, and pruning
//! would in time remove the only copy.

use std::collections::{BTreeSet, HashSet};
use std::path::Path;

use pleat_format::path;
use pleat_format::snapshot::Operand;

use super::carry::{Failures, lineage};
use crate::container::read::snapshots::Tree;
use crate::fs::scan::Item;
use crate::fs::sys::FileKind;
use crate::model::{Error, SnapshotFault};

/// The last snapshot's entries and operands, if there is one.
type Last<'a> = Option<(&'a Tree, &'a [Operand])>;

/// An empty path is most likely a variable that was not set.
pub(super) fn check_paths(inputs: &[impl AsRef<Path>]) -> Result<(), Error> {
    let has_empty = inputs.iter().any(|input| input.as_ref().as_os_str().is_empty());
    refuse(has_empty.then_some(b"''"), SnapshotFault::InputMissing)
}

pub(super) fn check(
    last: Last<'_>,
    operands: &[Operand],
    items: &[Item],
    failures: &Failures<'_>,
) -> Result<(), Error> {
    refuse(failures.missing.first().map(Vec::as_slice), SnapshotFault::InputMissing)?;
    let Some((tree, before)) = last else { return Ok(()) };
    check_names(tree, before, operands)?;
    // What cannot be read is carried forward, and so is no deletion.
    let is_judged = |name: &&[u8]| !lineage(name).any(|it| failures.unread.contains(it));
    let unmounted =
        before.iter().zip(operands).filter(|(old, new)| old.is_mount_point && !new.is_mount_point);
    refuse(unmounted.map(|(old, _)| &old.name[..]).find(is_judged), SnapshotFault::InputUnmounted)?;

    let names = operands.iter().map(|operand| &operand.name[..]).collect();
    let old =
        filled(&names, tree.names().map(|(node, name)| (&name.record.path[..], node.size() > 0)));
    let has_bytes = |item: &Item| item.stat.kind == FileKind::File && item.stat.size > 0;
    let new = filled(&names, items.iter().map(|item| (item.name(), has_bytes(item))));
    let has_failures = filled(&names, failures.unread.iter().map(|name| (&name[..], true)));
    refuse(
        old.difference(&new).copied().filter(|it| !has_failures.contains(it)).find(is_judged),
        SnapshotFault::InputEmptied,
    )
}

pub(super) fn check_stream(
    last: Last<'_>,
    operands: &[Operand],
    is_empty: bool,
) -> Result<(), Error> {
    let Some((tree, before)) = last else { return Ok(()) };
    check_names(tree, before, operands)?;
    refuse((is_empty && tree.totals().1 > 0).then_some(b""), SnapshotFault::InputEmptied)
}

fn refuse(name: Option<&[u8]>, fault: SnapshotFault) -> Result<(), Error> {
    name.map_or(Ok(()), |name| Err(Error::about(name, fault)))
}

fn check_names(tree: &Tree, before: &[Operand], operands: &[Operand]) -> Result<(), Error> {
    let new: BTreeSet<&[u8]> = operands.iter().map(|operand| &operand.name[..]).collect();
    let mut old: BTreeSet<&[u8]> = before.iter().map(|operand| &operand.name[..]).collect();
    if before.is_empty() {
        // An ordinary archive has not recorded its operands. Any will do that cover the same entries.
        for (_, name) in tree.names() {
            let mut above = lineage(&name.record.path).filter(|it| new.contains(it)).peekable();
            refuse(
                above.peek().is_none().then_some(&name.record.path),
                SnapshotFault::InputDropped,
            )?;
            old.extend(above);
        }
    }
    refuse(old.difference(&new).next().copied(), SnapshotFault::InputDropped)?;
    refuse(
        new.difference(&old).next().copied().filter(|_| !old.is_empty()),
        SnapshotFault::InputAdded,
    )
}

/// Those of `names` that have bytes or anything under them, by `entries` and whether each has bytes.
fn filled<'a, 'b>(
    names: &HashSet<&'a [u8]>,
    entries: impl Iterator<Item = (&'b [u8], bool)>,
) -> BTreeSet<&'a [u8]> {
    let (mut filled, mut latest) = (BTreeSet::new(), None);
    let longest = names.iter().map(|name| name.len()).max().unwrap_or(0);
    for (path, has_bytes) in entries.filter(|(path, _)| *path != path::ROOT) {
        if has_bytes && path.len() <= longest {
            filled.extend(names.get(path));
        }
        // Most entries have the parent of the one before.
        let parent = path::split(path).0;
        if latest.replace(parent) != Some(parent) {
            let above = lineage(path).filter(|it| *it != path && it.len() <= longest);
            filled.extend(above.filter_map(|it| names.get(it)));
        }
    }
    filled
}
