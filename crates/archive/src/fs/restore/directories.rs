//! Gives directories their metadata, last of all.

use std::collections::HashMap;
use std::sync::Mutex;

use pleat_format::path;

use super::destination::Destination;
use crate::fs::sys::{Dir, FileKind, Node};
use crate::model::{Action, Error, Metadata};
use crate::runtime::{for_each_run, lock};

const GRAIN: usize = 128;
const OWNER_SEARCH: u32 = 0o100;

/// A directory's path, and its metadata unless only other paths implied it.
type Directory = (Vec<u8>, Option<Metadata>);

/// Finishes `listed` and the directories made for other entries. Returns what could not be set.
pub(super) fn finish(
    destination: &Destination,
    listed: HashMap<Vec<u8>, Metadata>,
    threads: usize,
) -> Vec<Error> {
    let implied = std::mem::take(&mut *lock(&destination.new_directories));
    let listed = listed.into_iter().map(|(path, metadata)| (path, Some(metadata)));
    let mut directories: Vec<Directory> =
        listed.chain(implied.into_iter().map(|path| (path, None))).collect();
    // In falling order, a directory comes after all that lies under it.
    directories.sort_by(|(a, _), (b, _)| (b != path::ROOT, b).cmp(&(a != path::ROOT, a)));
    directories.dedup_by(|a, b| a.0 == b.0);

    // Only a mode that bars the way to what lies under it needs that order.
    let bars_the_way = |(_, metadata): &Directory| {
        metadata.as_ref().is_some_and(|it| destination.policy.mode_of(it) & OWNER_SEARCH == 0)
    };
    let (mut barring, mut passable): (Vec<_>, Vec<_>) =
        directories.into_iter().partition(bars_the_way);
    let errors = Mutex::new(Vec::new());
    let finish_run = |run: &mut [Directory]| {
        let mut parent = None;
        for (path, metadata) in &*run {
            if let Err(error) = finish_one(destination, path, metadata.as_ref(), &mut parent) {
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
    metadata: Option<&Metadata>,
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
    // Most have their mode and owner already, and the time can be set without opening them.
    if let (Some(metadata), Ok(now)) = (metadata, dir.stat(name, false))
        && now.kind == FileKind::Directory
        && destination.policy.lacks_only_time(&now, metadata)
    {
        return destination.policy.apply(Node::Named(dir, name), &now, metadata);
    }
    let file = match dir.open_directory(name) {
        Ok(file) => file,
        // A later entry has taken its place.
        Err(error) if error.kind() == std::io::ErrorKind::NotADirectory => return Ok(()),
        Err(error) => return Err(Action::Open.failed()(error)),
    };
    let node = Node::Open(&file);
    let now = node.stat().map_err(Action::Open.failed())?;
    match metadata {
        Some(metadata) => destination.policy.apply(node, &now, metadata),
        None => node
            .set_mode(now.mode | 0o777 & !destination.policy.umask)
            .map_err(Action::SetMode.failed()),
    }
}
