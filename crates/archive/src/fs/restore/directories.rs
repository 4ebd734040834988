//! Gives directories their metadata, last of all.

use std::collections::HashMap;
use std::io;
use std::sync::Mutex;

use pleat_format::path;

use super::destination::Destination;
use crate::fs::rights::PERMISSIONS;
use crate::fs::sys::{Dir, FileKind, Node, Stat};
use crate::model::{Action, Error, Metadata, Overwrite};
use crate::runtime::{for_each_run, lock};

const GRAIN: usize = 128;
const OWNER_SEARCH: u32 = 0o100;

/// How a directory came to be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    /// It was made for its own entry.
    Entry,
    /// It was made for something under it.
    Implied,
    /// It was there before.
    Old,
}

pub(super) struct Directory {
    /// Nothing, if only other paths implied it.
    pub(super) metadata: Option<Metadata>,
    pub(super) origin: Origin,
}

/// Finishes `listed` and the directories made for other entries. Returns what could not be set.
pub(super) fn finish(
    destination: &Destination,
    mut listed: HashMap<Vec<u8>, Directory>,
    overwrite: Overwrite,
    threads: usize,
) -> Vec<Error> {
    for path in std::mem::take(&mut *lock(&destination.new_directories)) {
        let origin = Origin::Implied;
        listed.entry(path).or_insert(Directory { metadata: None, origin }).origin = origin;
    }
    listed.retain(|_, it| it.origin != Origin::Old || overwrite != Overwrite::Skip);
    let mut directories = Vec::from_iter(listed);
    // In falling order, a directory comes after all that lies under it.
    directories.sort_by(|(a, _), (b, _)| (b != path::ROOT, b).cmp(&(a != path::ROOT, a)));

    // Only a mode that bars the way to what lies under it needs that order.
    let bars_the_way = |(_, Directory { metadata, .. }): &(_, Directory)| {
        let policy = &destination.policy;
        metadata.as_ref().is_some_and(|it| policy.mode_of(it) & !policy.umask & OWNER_SEARCH == 0)
    };
    let (mut barring, mut passable): (Vec<_>, Vec<_>) =
        directories.into_iter().partition(bars_the_way);
    let errors = Mutex::new(Vec::new());
    let finish_run = |run: &mut [(Vec<u8>, Directory)]| {
        let mut parent = None;
        for (path, directory) in &*run {
            if let Err(error) = finish_one(destination, path, directory, &mut parent) {
                lock(&errors).push(error.naming(path));
            }
        }
    };
    for_each_run(threads, &mut passable, GRAIN, finish_run);
    finish_run(&mut barring);
    std::mem::take(&mut lock(&errors))
}

fn finish_one(
    destination: &Destination,
    path: &[u8],
    Directory { metadata, origin }: &Directory,
    latest: &mut Option<(Vec<u8>, Dir)>,
) -> Result<(), Error> {
    let (parent, name) = path::split(path);
    let (_, dir) = match latest.take().filter(|(known, _)| known == parent) {
        Some(known) => latest.insert(known),
        None => latest.insert((
            parent.to_vec(),
            destination.root()?.beneath(parent).map_err(Action::Open.failed())?,
        )),
    };
    let (policy, named) = (&destination.policy, Node::Named(dir, name));
    let now = named.stat().map_err(Action::Open.failed())?;
    if now.kind != FileKind::Directory {
        // A later entry has taken its place.
        return Ok(());
    }
    let Some(metadata) = metadata else {
        return open_up(dir, name, &now, policy.umask).map_err(Action::SetMode.failed());
    };
    // The kernel has applied the umask or the default list to what was asked for.
    let is_as_asked = !policy.is_exact
        && *origin == Origin::Entry
        && destination.first_directory_mode(dir, metadata) == policy.mode_of(metadata);
    let mode = match is_as_asked {
        true => now.mode,
        false => policy.directory_mode(dir, metadata, now.mode, *origin != Origin::Old),
    };
    // Most have their mode and owner already, and the time can be set without opening them.
    let lacks_only_time = mode == now.mode
        && metadata.attributes.is_empty()
        && policy.has_owner(&now, metadata)
        && (!policy.preserve || named.attributes().is_ok_and(|found| found.is_empty()));
    if lacks_only_time {
        return policy.apply(named, &now, metadata, mode, false);
    }
    let file = dir.open_directory(name).map_err(Action::Open.failed())?;
    policy.apply(Node::Open(&file), &now, metadata, mode, policy.preserve)
}

/// Gives an implied directory its mode. As in tar, both the umask and a default list narrow it.
fn open_up(parent: &Dir, name: &[u8], now: &Stat, umask: u32) -> io::Result<()> {
    // It has inherited the list. Its parent may have been given another by now.
    let allowed = parent.child(name)?.default_permissions().unwrap_or(PERMISSIONS);
    match now.mode | allowed & !umask {
        mode if mode == now.mode => Ok(()),
        mode => Node::Open(&parent.open_directory(name)?).set_mode(mode),
    }
}
