//! Takes the place of `cobblestone.rs` without the `encryption` feature. No key can be made.
#![allow(missing_docs, clippy::ptr_arg, reason = "the items are those of `cobblestone.rs`")]

use std::io;

use crate::Corruption;

pub fn fill_randomly(_: &mut [u8]) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

#[derive(Debug)]
pub enum Key {}

impl Key {
    pub fn random() -> io::Result<Self> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn filled_by(_: impl FnOnce(&mut [u8]) -> io::Result<()>) -> io::Result<Self> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn expose(&self) -> &[u8] {
        match *self {}
    }

    pub fn sealed_len(&self, _: usize) -> usize {
        match *self {}
    }

    pub fn seal(&self, _: &[u8], _: &mut Vec<u8>) {
        match *self {}
    }

    pub fn open<'a>(&self, _: &[u8], _: &'a mut [u8]) -> Result<&'a [u8], Corruption> {
        match *self {}
    }

    pub fn open_start(&self, _: &[u8], _: &[u8]) -> Result<Vec<u8>, Corruption> {
        match *self {}
    }
}
