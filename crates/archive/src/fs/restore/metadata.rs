//! Which owner, mode and attributes an entry gets, and setting them with as few calls as possible.
//!
//! The rules are GNU tar's. Root gets the stored modes. Anybody else gets what the umask, or a
//! default access control list, leaves of them.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use crate::fs::pending::PRIVATE;
use crate::fs::rights::{self, GROUP_AND_OTHERS, PERMISSIONS, Rights, SET_GID, SET_ID};
use crate::fs::sys::{self, Dir, FileKind, Node, Stat};
use crate::model::{Action, Error, ExtractOptions, Metadata, Owner, acl};
use crate::runtime::lock;

const OWNER_WRITE_AND_SEARCH: u32 = 0o300;
/// More distinct owners than this are looked up again rather than kept.
const OWNERS_KEPT: usize = 4096;

pub(crate) struct Policy {
    pub(crate) preserve: bool,
    pub(super) umask: u32,
    /// Whether neither the umask nor a default list narrows a stored mode.
    pub(super) is_exact: bool,
    /// The bits that a stored mode keeps.
    mode_mask: u32,
    restores_owners: bool,
    numeric_owner: bool,
    /// This system's numbers for the owners met so far.
    ids: Mutex<HashMap<Arc<Owner>, (u32, u32)>>,
}

impl Policy {
    pub(crate) fn new(options: &ExtractOptions) -> Self {
        let is_root = sys::is_root();
        let mode_mask = match (options.preserve, is_root) {
            (true, _) => Metadata::MODE_BITS,
            (false, true) => Metadata::MODE_BITS & !SET_ID,
            (false, false) => PERMISSIONS,
        };
        Self {
            preserve: options.preserve,
            umask: sys::umask(),
            is_exact: options.preserve || is_root,
            mode_mask,
            restores_owners: is_root && !options.no_same_owner,
            numeric_owner: options.numeric_owner,
            ids: Mutex::default(),
        }
    }

    /// For showing entries as root would extract them.
    pub(crate) fn with_owners(self) -> Self {
        Self { restores_owners: true, ..self }
    }

    /// As in tar, a name that this system knows counts for more than the number.
    pub(crate) fn ids_of(&self, metadata: &Metadata) -> Option<(u32, u32)> {
        let owner = metadata.owner.as_ref().filter(|_| self.restores_owners)?;
        if self.numeric_owner {
            return Some((owner.uid, owner.gid));
        }
        let mut ids = lock(&self.ids);
        if let Some(known) = ids.get(owner) {
            return Some(*known);
        }
        if ids.len() >= OWNERS_KEPT {
            ids.clear();
        }
        let found = (
            sys::user_id(&owner.user).unwrap_or(owner.uid),
            sys::group_id(&owner.group).unwrap_or(owner.gid),
        );
        ids.insert(Arc::clone(owner), found);
        Some(found)
    }

    /// The mode that an entry asks for, as long as it does not have its own list.
    pub(super) fn mode_of(&self, metadata: &Metadata) -> u32 {
        acl::mode_without_list(metadata.mode, &metadata.attributes) & self.mode_mask
    }

    /// What a new file in `dir` gets of [`Self::mode_of`].
    pub(super) fn mode_in(&self, dir: &Dir, metadata: &Metadata) -> u32 {
        self.mode_of(metadata)
            & if self.is_exact { !0 } else { rights::allowed_in(dir, self.umask) }
    }

    /// What a directory in `parent`, whose mode is `now`, gets of [`Self::mode_of`].
    pub(super) fn directory_mode(
        &self,
        parent: &Dir,
        metadata: &Metadata,
        now: u32,
        is_new: bool,
    ) -> u32 {
        let mode = self.mode_of(metadata);
        if self.is_exact {
            return mode | now & metadata.mode & SET_GID;
        }
        // Wherever tar must change a mode afterwards, it uses the umask.
        let is_born_right = is_new && mode & OWNER_WRITE_AND_SEARCH == OWNER_WRITE_AND_SEARCH;
        let allowed =
            if is_born_right { rights::allowed_in(parent, self.umask) } else { !self.umask };
        mode & allowed | now & !PERMISSIONS
    }

    /// The mode that extraction leaves on what is `found` in `dir`. Where that depends on whether a
    /// directory was there before, either is right.
    pub(crate) fn expected_mode(&self, dir: &Dir, metadata: &Metadata, found: &Stat) -> u32 {
        if let Some(permissions) = acl::listed_permissions(&metadata.attributes)
            && self.preserve
        {
            return metadata.mode & !PERMISSIONS | permissions;
        }
        if found.kind != FileKind::Directory {
            return self.mode_in(dir, metadata);
        }
        let mode = |is_new| self.directory_mode(dir, metadata, found.mode, is_new);
        mode(mode(false) != found.mode)
    }

    /// Whether a new file in `dir` inherits a list that it must not keep.
    pub(super) fn clears_lists_in(&self, dir: &Dir) -> bool {
        self.preserve && dir.default_permissions().is_some()
    }

    /// The mode to create a file with: its final one, which saves a call, unless that would show it
    /// to the wrong people until it has its group and its list, or stop its attributes being set.
    pub(super) fn first_mode_in(&self, dir: &Dir, metadata: &Metadata) -> u32 {
        let mode = self.mode_of(metadata) & PERMISSIONS;
        let group_matters = (mode >> 3 ^ mode) & 0o7 != 0;
        if !metadata.attributes.is_empty() || self.clears_lists_in(dir) {
            PRIVATE
        } else if self.restores_owners && group_matters {
            mode & !GROUP_AND_OTHERS
        } else {
            mode
        }
    }

    pub(super) fn has_owner(&self, now: &Stat, metadata: &Metadata) -> bool {
        self.ids_of(metadata).is_none_or(|ids| ids == (now.uid, now.gid))
    }

    /// Sets all that it can of `metadata`, with `mode` for its mode, on a node that is as `now`
    /// says. Returns the first failure.
    pub(super) fn apply(
        &self,
        node: Node<'_>,
        now: &Stat,
        metadata: &Metadata,
        mode: u32,
        clears_lists: bool,
    ) -> Result<(), Error> {
        // The owner goes first, because changing it clears set-id bits and capabilities.
        let new_owner = self.ids_of(metadata).filter(|&ids| ids != (now.uid, now.gid));
        let owned = new_owner
            .map_or(Ok(()), |(uid, gid)| node.set_owner(uid, gid))
            .map_err(Action::SetOwner.failed());
        // Set-id bits would hand out the rights of the wrong owner.
        let mode = if owned.is_ok() { mode } else { mode & !SET_ID };
        let is_allowed = |attribute: &&_| self.preserve || !rights::needs_trust(attribute);
        let attributes = metadata.attributes.iter().filter(is_allowed).collect();
        let granted = Rights { mode, attributes, clears_lists }.grant(node, now.mode);
        let timed = node.set_modified(metadata.modified).map_err(Action::SetTime.failed());
        owned.and(granted).and(timed)
    }
}
