//! The sources for formats other than pleat's own. `no_foreign.rs` has the same items.

use std::io::Read;

use super::{LoneName, Request};
pub(in crate::ops) use crate::formats::detect;
use crate::formats::tar::{self, Accounts};
use crate::formats::{Decoded, ForeignSource, Lone, Origin};
use crate::fs::sys;
use crate::model::{
    Cause, Entry, EntryKind, Error, Event, ForeignFormat, Progress, Purpose, ReadOptions, Source,
};
use crate::runtime::{Budget, Input};

pub(in crate::ops) const READABLE: &[ForeignFormat] =
    &[ForeignFormat::Tar, ForeignFormat::Gzip, ForeignFormat::Compress];

/// This system's users and groups, for the names in a tar's ACLs.
pub(in crate::ops) const ACCOUNTS: Accounts = Accounts {
    user_id: sys::user_id,
    group_id: sys::group_id,
    user_name: sys::user_name,
    group_name: sys::group_name,
};

pub(super) enum Foreign<R> {
    Tar(Box<ForeignSource<tar::Reader<Decoded<Input<R>>>>>),
    Lone(Box<ForeignSource<Lone<Input<R>>>>),
}

impl<R: Read> Foreign<R> {
    pub(super) fn open(input: Input<R>, request: &Request) -> Result<Self, Error> {
        let Request { format, ref options, ref lone_name, purpose, ref budget, .. } = *request;
        let total = input.len();
        let (decoded, origin) = Decoded::new(input, budget)?;
        let (mut content, entry) = (Input::new(decoded), lone_name.entry_for(&origin));
        if format != Some(ForeignFormat::Tar)
            && (options.wants_bytes() || !tar::holds_tar(&mut content, &entry.path)?)
        {
            let lone =
                ForeignSource::new(Lone::new(content, entry), total, purpose, options, budget);
            return Ok(Self::Lone(Box::new(lone?)));
        }
        if options.lone_only {
            return Err(Cause::NotLone.into());
        }
        tar_source(content, total, purpose, options, budget).map(|tar| Self::Tar(Box::new(tar)))
    }

    pub(super) fn into_input(self) -> Input<R> {
        match self {
            Self::Tar(source) => source.into_reader().input.source.into_inner(),
            Self::Lone(source) => source.into_reader().content.source.into_inner(),
        }
    }

    pub(super) fn output(&self) -> u64 {
        match self {
            Self::Tar(source) => source.output(),
            Self::Lone(source) => source.output(),
        }
    }
}

impl<R: Read> Source for Foreign<R> {
    fn next(&mut self) -> Option<Event> {
        match self {
            Self::Tar(source) => source.next(),
            Self::Lone(source) => source.next(),
        }
    }

    fn progress(&self) -> Progress {
        match self {
            Self::Tar(source) => source.progress(),
            Self::Lone(source) => source.progress(),
        }
    }
}

pub(in crate::ops) fn tar_source<R: Read>(
    content: Input<Decoded<R>>,
    total: Option<u64>,
    purpose: Purpose,
    options: &ReadOptions,
    budget: &Budget,
) -> Result<ForeignSource<tar::Reader<Decoded<R>>>, Error> {
    let reader = tar::Reader::new(content, ACCOUNTS, budget, purpose != Purpose::Read)?;
    ForeignSource::new(reader, total, purpose, options, budget)
}

/// Decompresses all of `input`, which checks it.
pub(in crate::ops) fn check_compressed(input: impl Read, budget: &Budget) -> Result<(), Error> {
    Input::new(Decoded::new(input, budget)?.0).drain(|_| budget.check_cancelled())
}

/// The one file that compressed data stands for, if its header can be read.
pub(in crate::ops) fn lone_entry(
    input: impl Read,
    name: &LoneName,
    budget: &Budget,
) -> Option<Entry> {
    Decoded::new(input, budget).ok().map(|(_, origin)| name.entry_for(&origin))
}

impl LoneName {
    fn entry_for(&self, origin: &Origin) -> Entry {
        let mut entry = Entry { kind: EntryKind::File, ..self.entry.clone() };
        if self.prefers_stored {
            entry.path = origin.name.clone().unwrap_or(entry.path);
            entry.metadata.modified = origin.modified.unwrap_or(entry.metadata.modified);
        }
        entry
    }
}
