//! Which owner, mode and attributes an entry gets, and setting them with as few calls as possible.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use crate::fs::pending::PRIVATE;
use crate::fs::sys::{self, FileKind, Node, Stat};
use crate::model::{Action, Error, ExtractOptions, Metadata, Owner};
use crate::runtime::lock;

const SET_ID: u32 = 0o6000;
const PERMISSIONS: u32 = 0o777;
const OWNER_PERMISSIONS: u32 = 0o700;
/// More distinct owners than this are looked up again rather than kept.
const OWNERS_KEPT: usize = 4096;

pub(crate) struct Policy {
    pub(crate) preserve: bool,
    pub(super) umask: u32,
    /// The bits that a stored mode keeps.
    mode_mask: u32,
    restores_owners: bool,
    /// This system's numbers for the owners met so far.
    ids: Mutex<HashMap<Arc<Owner>, (u32, u32)>>,
}

impl Policy {
    pub(crate) fn new(options: &ExtractOptions) -> Self {
        let (is_root, umask) = (sys::is_root(), sys::umask());
        let mode_mask = match (options.preserve, is_root) {
            (true, _) => Metadata::MODE_BITS,
            (false, true) => Metadata::MODE_BITS & !SET_ID,
            (false, false) => PERMISSIONS & !umask,
        };
        Self {
            preserve: options.preserve,
            umask,
            mode_mask,
            restores_owners: is_root && !options.no_same_owner,
            ids: Mutex::default(),
        }
    }

    /// As in tar, a name that this system knows counts for more than the number.
    pub(crate) fn ids_of(&self, metadata: &Metadata) -> Option<(u32, u32)> {
        let owner = metadata.owner.as_ref().filter(|_| self.restores_owners)?;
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

    pub(crate) fn mode_of(&self, metadata: &Metadata) -> u32 {
        metadata.mode & self.mode_mask
    }

    /// The mode to create a file with: its final one, which saves a call, unless that would show
    /// it to the wrong group before it changes hands, or stop its attributes from being set.
    pub(super) fn first_mode_of(&self, metadata: &Metadata) -> u32 {
        let mode = self.mode_of(metadata) & PERMISSIONS;
        let group_has_more = (mode >> 3) & !mode & 0o7 != 0;
        match (metadata.attributes.is_empty(), self.restores_owners && group_has_more) {
            (true, false) => mode,
            (true, true) => mode & OWNER_PERMISSIONS,
            (false, _) => PRIVATE,
        }
    }

    pub(super) fn lacks_only_time(&self, now: &Stat, metadata: &Metadata) -> bool {
        now.mode == self.mode_of(metadata)
            && metadata.attributes.is_empty()
            && self.ids_of(metadata).is_none_or(|ids| ids == (now.uid, now.gid))
    }

    /// Sets all that it can of `metadata` on a node that is as `now` says, and returns the first failure.
    pub(super) fn apply(
        &self,
        node: Node<'_>,
        now: &Stat,
        metadata: &Metadata,
    ) -> Result<(), Error> {
        // The owner goes first, because changing it clears set-id bits and capabilities.
        let new_owner = self.ids_of(metadata).filter(|&ids| ids != (now.uid, now.gid));
        let owned = new_owner
            .map_or(Ok(()), |(uid, gid)| node.set_owner(uid, gid))
            .map_err(Action::SetOwner.failed());
        let attributed = set_attributes(node, metadata, self.preserve);
        // Set-id bits would hand out the rights of the wrong owner.
        let mode = self.mode_of(metadata) & if owned.is_ok() { !0 } else { !SET_ID };
        let is_set = now.kind == FileKind::Symlink
            || (mode == now.mode && new_owner.is_none() && metadata.attributes.is_empty());
        let moded =
            if is_set { Ok(()) } else { node.set_mode(mode).map_err(Action::SetMode.failed()) };
        let timed = node.set_modified(metadata.modified).map_err(Action::SetTime.failed());
        owned.and(attributed).and(moded).and(timed)
    }
}

/// Attributes outside the `user` namespace grant rights, so they need the same trust as set-id bits.
pub(crate) fn set_attributes(
    node: Node<'_>,
    metadata: &Metadata,
    preserve: bool,
) -> Result<(), Error> {
    let allowed = metadata
        .attributes
        .iter()
        .filter(|attribute| preserve || attribute.name.starts_with(b"user."));
    let results = allowed.map(|attribute| node.set_attribute(attribute));
    let first_failure = results.reduce(Result::and);
    first_failure.unwrap_or(Ok(())).map_err(Action::SetAttribute.failed())
}
