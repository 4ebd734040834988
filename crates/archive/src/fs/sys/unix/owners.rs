//! The system's names for users and groups.

use nix::unistd::{Gid, Group, Uid, User};

pub(crate) fn user_name(uid: u32) -> Option<Vec<u8>> {
    Some(User::from_uid(Uid::from_raw(uid)).ok()??.name.into_bytes())
}

pub(crate) fn group_name(gid: u32) -> Option<Vec<u8>> {
    Some(Group::from_gid(Gid::from_raw(gid)).ok()??.name.into_bytes())
}

fn text(name: &[u8]) -> Option<&str> {
    str::from_utf8(name).ok().filter(|name| !name.is_empty())
}

pub(crate) fn user_id(name: &[u8]) -> Option<u32> {
    Some(User::from_name(text(name)?).ok()??.uid.as_raw())
}

pub(crate) fn group_id(name: &[u8]) -> Option<u32> {
    Some(Group::from_name(text(name)?).ok()??.gid.as_raw())
}
