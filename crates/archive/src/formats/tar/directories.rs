//! Where a tar must have a directory's header for GNU tar and bsdtar to restore its mode and time.
//!
//! - bsdtar, unless it has `-p`, takes a mode only from the header that creates the directory. So
//!   the header must come before anything in the directory.
//! - GNU tar sets the mode and time when it meets a member that is not under the directory. An
//!   archive may return there later, for an equal file or a hard link. That changes the time, so the
//!   header is repeated at the end.
//! - If by then the mode locks the owner out, two headers come before the return. The first has the
//!   owner's rights. The second makes GNU tar apply the first, and is itself applied on leaving.
//! - GNU tar makes some symbolic links at the very end, and mends a directory's time after that only
//!   if it had not yet left it. So the header is also repeated before a return for such a link.
//! - To GNU tar `a` is not under `./`, so that header comes last.

use std::collections::BTreeMap;
use std::ops::Range;

use pleat_format::path;

use crate::model::{Entry, EntryKind, acl};

const OWNER_PERMISSIONS: u32 = 0o700;

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// No header has been written.
    Foreseen,
    Written,
    /// Something was added after the directory was left.
    Disturbed,
}

#[derive(Default)]
pub(super) struct Directories {
    known: BTreeMap<Vec<u8>, (Entry, State)>,
    root: Option<Entry>,
    /// The directories that have not been left since their headers, outermost first.
    open: Vec<Vec<u8>>,
    /// Whether there has been a return to a directory that GNU tar has given its default ACL.
    pub(super) may_hand_down_acls: bool,
}

/// The paths that lie under `directory`, as a range in the order of bytes.
pub(super) fn under(directory: &[u8]) -> Range<Vec<u8>> {
    [directory, b"/"].concat()..[directory, &[b'/' + 1]].concat()
}

fn is_under(path: &[u8], directory: &[u8]) -> bool {
    path.strip_prefix(directory).is_some_and(|rest| rest.starts_with(b"/"))
}

fn is_locked(directory: &Entry) -> bool {
    directory.metadata.mode & OWNER_PERMISSIONS != OWNER_PERMISSIONS
}

impl Directories {
    /// Takes note of a directory that is to come, in case something in it comes sooner.
    pub(super) fn foresee(&mut self, entry: &Entry) {
        self.known.entry(entry.path.clone()).or_insert_with(|| (entry.clone(), State::Foreseen));
    }

    pub(super) fn is_empty(&self) -> bool {
        self.known.is_empty() && self.root.is_none()
    }

    pub(super) fn contains(&self, path: &[u8]) -> bool {
        self.known.contains_key(path)
    }

    /// The directories' headers that are due when `entry` is next, with its own if it is one.
    pub(super) fn headers_for(&mut self, entry: &Entry) -> Vec<Entry> {
        let (path, mut headers) = (&entry.path, Vec::new());
        if entry.kind == EntryKind::Directory && path == path::ROOT {
            self.root = Some(entry.clone());
            return headers;
        }
        self.open.retain(|directory| is_under(path, directory));
        let reached = self.open.last().map_or(0, |directory| directory.len() + 1);
        for end in (reached..path.len()).filter(|&at| path[at] == b'/') {
            let Some((directory, state)) = self.known.get_mut(&path[..end]) else { continue };
            self.may_hand_down_acls |= *state != State::Foreseen
                && directory.metadata.attributes.iter().any(|it| it.name == acl::DEFAULT);
            let is_for_link =
                matches!(entry.kind, EntryKind::Symlink(_)) && !path[end + 1..].contains(&b'/');
            if *state == State::Foreseen || is_locked(directory) || is_for_link {
                let directory = directory.clone();
                self.enter(directory, &mut headers);
            } else {
                *state = State::Disturbed;
            }
        }
        if entry.kind == EntryKind::Directory {
            self.enter(entry.clone(), &mut headers);
        } else {
            self.forget(path);
        }
        headers
    }

    /// The directories to repeat at the end.
    pub(super) fn disturbed(&self) -> Vec<Entry> {
        let disturbed = self.known.values().filter(|(_, state)| *state == State::Disturbed);
        disturbed.map(|(entry, _)| entry.clone()).collect()
    }

    pub(super) fn take_root(&mut self) -> Option<Entry> {
        self.root.take()
    }

    fn enter(&mut self, directory: Entry, headers: &mut Vec<Entry>) {
        let before = self.known.insert(directory.path.clone(), (directory.clone(), State::Written));
        if let Some((mut unlocked, _)) =
            before.filter(|(entry, state)| *state != State::Foreseen && is_locked(entry))
        {
            unlocked.metadata.mode = OWNER_PERMISSIONS;
            // An ACL would take the owner's rights away again.
            unlocked.metadata.attributes.clear();
            headers.push(unlocked);
        }
        self.open.push(directory.path.clone());
        headers.push(directory);
    }

    /// What lay under a directory must not come out under a link that replaces it.
    fn forget(&mut self, path: &[u8]) {
        self.known.remove(path);
        while let Some(key) = self.known.range(under(path)).next().map(|(key, _)| key.clone()) {
            self.known.remove(&key);
        }
    }
}
