//! Whose the entries are said to be.

use std::collections::HashMap;
use std::sync::Arc;

use pleat_format::limits::OWNER_NAME;

use super::item::Item;
use crate::fs::sys;
use crate::model::{Account, Cause, Error, Owner, PackOptions};

/// Gives each item the owner that is stored for it.
pub(super) fn assign(items: &mut [Item], options: &PackOptions) {
    let mut owners = HashMap::new();
    let numbers = |item: &Item| (item.stat.uid, item.stat.gid);
    for run in items.chunk_by_mut(|a, b| numbers(a) == numbers(b)) {
        let (uid, gid) = numbers(&run[0]);
        let owner = owners.entry((uid, gid)).or_insert_with(|| {
            options.stored_owner(|| {
                let (user, group) = (storable(sys::user_name(uid)), storable(sys::group_name(gid)));
                Some(Arc::new(Owner { uid, gid, user, group }))
            })
        });
        run.iter_mut().for_each(|item| item.owner.clone_from(owner));
    }
}

fn storable(name: Option<Vec<u8>>) -> Vec<u8> {
    name.filter(|name| name.len() <= OWNER_NAME).unwrap_or_default()
}

impl Account {
    /// Reads a user as tar's `--owner` does: `NAME`, `ID`, `+ID` or `NAME:ID`. What is not given is
    /// looked up on this system.
    pub fn user(text: &str) -> Result<Self, Error> {
        Self::parse(text, sys::user_id, sys::user_name)
    }

    /// As [`Self::user`], for a group.
    pub fn group(text: &str) -> Result<Self, Error> {
        Self::parse(text, sys::group_id, sys::group_name)
    }

    fn parse(
        text: &str,
        id_of: fn(&[u8]) -> Option<u32>,
        name_of: fn(u32) -> Option<Vec<u8>>,
    ) -> Result<Self, Error> {
        let invalid = |message: String| Error::from(Cause::InvalidOption(message));
        let is_number = text.starts_with('+') || text.bytes().all(|byte| byte.is_ascii_digit());
        let (name, id) =
            text.split_once(':').unwrap_or(if is_number { ("", text) } else { (text, "") });
        let id = match id {
            "" if !name.is_empty() => id_of(name.as_bytes()),
            _ => Some(id.parse().map_err(|_| {
                invalid(format!("expected NAME, ID or NAME:ID, with an ID from 0 to {}", u32::MAX))
            })?),
        };
        if name.len() > OWNER_NAME || name.contains('\0') {
            return Err(invalid(format!("a name has at most {OWNER_NAME} bytes, and no NUL")));
        }
        let name = if name.is_empty() { storable(id.and_then(name_of)) } else { name.into() };
        Ok(Self { id, name })
    }
}
