//! Setting modes and access control lists in an order that never gives anybody too much.
//!
//! Where a file has a list, the mode's group bits are its mask: the most that the list's users and
//! groups get. So the same bits mean something else once the list is gone.

use std::io;

use super::sys::{Dir, Node};
use crate::model::{Action, Attribute, Error, Metadata, acl};

pub(crate) const PERMISSIONS: u32 = 0o777;
pub(crate) const SET_GID: u32 = 0o2000;
pub(crate) const SET_ID: u32 = 0o6000;
pub(crate) const GROUP_AND_OTHERS: u32 = 0o077;
/// What a program asks for when it makes a file that is no program.
const NEW_FILE: u32 = 0o666;
const CAPABILITIES: &[u8] = b"security.capability";

/// The permissions that something new in `dir` can get. A default list takes the umask's place.
pub(crate) fn allowed_in(dir: &Dir, umask: u32) -> u32 {
    dir.default_permissions().unwrap_or(PERMISSIONS & !umask)
}

/// The mode that a shell's `>` gives to a new file in `dir`.
pub(crate) fn new_file_mode(dir: &Dir, umask: u32) -> u32 {
    NEW_FILE & allowed_in(dir, umask)
}

/// Attributes outside the `user` namespace grant rights, so they need the same trust as set-id bits.
pub(crate) fn needs_trust(attribute: &Attribute) -> bool {
    !attribute.name.starts_with(b"user.")
}

pub(crate) fn is_capability(attribute: &Attribute) -> bool {
    attribute.name == CAPABILITIES
}

/// Whether a file with `metadata` runs with more rights than whoever runs it.
pub(crate) fn has_privileges(metadata: &Metadata) -> bool {
    metadata.mode & SET_ID != 0 || metadata.attributes.iter().any(is_capability)
}

/// What a file is to be given.
pub(crate) struct Rights<'a> {
    /// The mode that is safe without a list. A list that is set has the last word.
    pub(crate) mode: u32,
    pub(crate) attributes: Vec<&'a Attribute>,
    /// Whether the file may have lists, inherited or old, that must not stay.
    pub(crate) clears_lists: bool,
}

impl Rights<'_> {
    /// Sets all that it can on a node whose mode is `now`, and returns the first failure.
    pub(crate) fn grant(&self, node: Node<'_>, now: u32) -> Result<(), Error> {
        let set = |are_lists: bool| {
            let chosen = self.attributes.iter().filter(|it| acl::is_list(it) == are_lists);
            let results = chosen.map(|attribute| node.set_attribute(attribute));
            results.fold(Ok(()), Result::and).map_err(Action::SetAttribute.failed())
        };
        // These need the right to write, which the mode may take away.
        let attributed = set(false);
        let cleared = if self.clears_lists { clear_lists(node, now) } else { Ok(now) };
        // A list that could not be removed stays shut.
        let mode = if cleared.is_ok() { self.mode } else { self.mode & !GROUP_AND_OTHERS };
        let is_set = cleared.as_ref().is_ok_and(|&now| now == mode);
        let moded = if is_set { Ok(()) } else { node.set_mode(mode) };
        let listed = set(true);
        attributed
            .and(cleared.map(drop).map_err(Action::SetAttribute.failed()))
            .and(moded.map_err(Action::SetMode.failed()))
            .and(listed)
    }
}

/// Removes a node's lists, and returns the mode that it is left with.
fn clear_lists(node: Node<'_>, mode: u32) -> io::Result<u32> {
    let mut lists = node.attributes()?;
    lists.retain(acl::is_list);
    if lists.is_empty() {
        return Ok(mode);
    }
    let private = mode & !GROUP_AND_OTHERS;
    if private != mode {
        node.set_mode(private)?;
    }
    lists.iter().try_for_each(|list| node.remove_attribute(&list.name))?;
    Ok(private)
}
