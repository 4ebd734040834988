//! Stands in for `foreign.rs` without the feature of that name: other formats are named, never read.

use std::convert::Infallible;
use std::io::Read;
use std::marker::PhantomData;

use super::{LoneName, Request};
use crate::model::{
    Entry, Error, Event, ForeignFormat, Format, FormatError, Progress, ReadOptions,
};
use crate::runtime::{Budget, Input};

pub(in crate::ops) type Replay = Infallible;

pub(in crate::ops) fn is_readable(_: ForeignFormat) -> bool {
    false
}

/// Goes by signatures alone.
pub(in crate::ops) fn detect(
    input: &mut Input<impl Read>,
    _: &ReadOptions,
) -> Result<Format, Error> {
    let signature = pleat_format::header::SIGNATURE;
    if input.peek(signature.len())?.starts_with(&signature) {
        return Ok(Format::Pleat);
    }
    let start = input.peek(ForeignFormat::SIGNATURE_REACH)?;
    Ok(ForeignFormat::recognise(start).map_or(Format::Unknown, Format::Foreign))
}

/// No such source can be made.
pub(super) struct Foreign<R>(Infallible, PhantomData<R>);

impl<R> Foreign<R> {
    pub(super) fn open(_: Input<R>, _: &Request) -> Result<Self, Error> {
        Err(FormatError::Foreign.into())
    }

    pub(super) fn into_input(self) -> Input<R> {
        match self.0 {}
    }

    pub(super) fn output(&self) -> u64 {
        match self.0 {}
    }

    pub(super) fn next(&mut self) -> Option<Event> {
        match self.0 {}
    }

    pub(super) fn progress(&self) -> Progress {
        match self.0 {}
    }
}

pub(in crate::ops) fn check_compressed(_: impl Read, _: &Budget) -> Result<Option<Replay>, Error> {
    Err(FormatError::Foreign.into())
}

pub(in crate::ops) fn lone_entry(_: impl Read, _: &LoneName, _: &Budget) -> Option<Entry> {
    None
}
