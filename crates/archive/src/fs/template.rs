//! What an output takes from the input that it stands in for.

use std::fs::{self, File, FileTimes};
use std::time::SystemTime;

use super::rights::{self, GROUP_AND_OTHERS, PERMISSIONS, Rights};
use super::sys::{self, Bearer, Node, Stat};
use crate::model::{Action, Attribute, Error, Metadata, acl};

/// A file's owner, permissions, access control list and times, for a [`PendingFile`] to take.
///
/// [`PendingFile`]: super::PendingFile
#[derive(Debug)]
pub struct Template {
    owner: (u32, u32),
    /// The permissions that are safe without `list`.
    mode: u32,
    list: Option<Attribute>,
    /// Other attributes, which only [`Self::with_stored`] brings.
    attributes: Vec<Attribute>,
    accessed: Option<SystemTime>,
    /// The modification time to give.
    pub modified: Option<SystemTime>,
}

impl Template {
    /// Takes after `file`, of which `metadata` was read. If its list cannot be read, only the
    /// owner's permissions are taken.
    pub fn of(file: &File, metadata: &fs::Metadata) -> Self {
        let stat = Stat::from(metadata);
        let (mode, list) = match sys::attributes(Bearer::Open(file)) {
            Ok(all) => (acl::mode_without_list(stat.mode, &all), acl::access_list(&all).cloned()),
            Err(_) => (stat.mode & !GROUP_AND_OTHERS, None),
        };
        Self {
            owner: (stat.uid, stat.gid),
            mode: mode & PERMISSIONS,
            list,
            attributes: Vec::new(),
            accessed: metadata.accessed().ok(),
            modified: metadata.modified().ok(),
        }
    }

    /// The permissions for a copy that goes without the file's list.
    pub fn mode(&self) -> u32 {
        self.mode
    }

    /// Adds the attributes that extraction would give an entry with `stored`.
    pub(super) fn with_stored(mut self, stored: &Metadata, preserve: bool) -> Self {
        let list = acl::access_list(&stored.attributes);
        if preserve {
            self.list = list.cloned();
        }
        // An archive that was copied without its list shows the mask as the group's permissions.
        if list.is_some() && (preserve || self.list.is_none()) {
            self.mode &= acl::mode_without_list(stored.mode, &stored.attributes);
        }
        let is_wanted =
            |it: &&Attribute| !acl::is_list(it) && (preserve || !rights::needs_trust(it));
        self.attributes = stored.attributes.iter().filter(is_wanted).cloned().collect();
        self
    }

    /// Sets all that it can, and returns the first failure. To be refused the owner is none.
    pub(super) fn apply(&self, file: &File) -> Result<(), Error> {
        let (node, (uid, gid)) = (Node::Open(file), self.owner);
        let _ = node.set_owner(uid, gid).or_else(|_| node.set_owner(sys::SAME_ID, gid));
        let now = node.stat().map_err(Action::SetMode.failed())?;
        let attributes = self.attributes.iter().collect();
        let mut rights = Rights { mode: self.mode, attributes, clears_lists: true };
        if now.gid == gid {
            rights.attributes.extend(&self.list);
        } else {
            // Anybody may be in the new group and not in the old, or the other way round.
            let shared = self.mode >> 3 & self.mode & 0o7;
            rights.mode = self.mode & !GROUP_AND_OTHERS | shared << 3 | shared;
        }
        let times = self.accessed.into_iter().fold(FileTimes::new(), FileTimes::set_accessed);
        let times = self.modified.into_iter().fold(times, FileTimes::set_modified);
        let timed = file.set_times(times).map_err(Action::SetTime.failed());
        rights.grant(node, now.mode).and(timed)
    }
}
