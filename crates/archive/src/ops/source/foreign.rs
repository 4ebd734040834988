//! The sources for formats other than pleat's own. `no_foreign.rs` has the same items.

use std::io::Read;

use super::{LoneName, Request};
use crate::formats::tar::{self, Accounts};
#[cfg(feature = "zip")]
use crate::formats::zip;
use crate::formats::{self, Decoded, ForeignSource, Lone, Origin};
pub(in crate::ops) use crate::formats::{Replay, is_readable};
use crate::fs::sys;
use crate::model::{
    Cause, Entry, EntryKind, Error, Event, ForeignFormat, Format, Progress, Purpose, ReadOptions,
    Source,
};
use crate::runtime::{Budget, Input};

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
    #[cfg(feature = "zip")]
    Zip(Box<ForeignSource<zip::Reader<R>>>),
}

/// Evaluates the same expression for whichever source it is.
macro_rules! with_source {
    ($foreign:expr, $source:ident => $work:expr) => {
        match $foreign {
            Foreign::Tar($source) => $work,
            Foreign::Lone($source) => $work,
            #[cfg(feature = "zip")]
            Foreign::Zip($source) => $work,
        }
    };
}

impl<R: Read> Foreign<R> {
    pub(super) fn open(input: Input<R>, request: &Request) -> Result<Self, Error> {
        let Request { format, ref options, ref lone_name, purpose, ref budget, .. } = *request;
        let (total, has_entries) = (input.len(), format.is_some_and(ForeignFormat::has_entries));
        if has_entries && options.lone_only {
            return Err(Cause::NotLone.into());
        }
        #[cfg(feature = "zip")]
        if format == Some(ForeignFormat::Zip) {
            let zip = zip::Reader::new(input, request.wanted.has_data(), purpose, budget)?;
            return Ok(Self::Zip(Box::new(ForeignSource::new(
                zip, total, purpose, options, budget,
            )?)));
        }
        let (decoded, origin) = match request.replay.clone() {
            Some(replay) => (Decoded::replaying(input, replay), Origin::default()),
            None => Decoded::new(input, budget)?,
        };
        let (mut content, entry) = (Input::new(decoded), lone_name.entry_for(&origin));
        if !has_entries && (options.wants_bytes() || !tar::holds_tar(&mut content, &entry.path)?) {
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
            #[cfg(feature = "zip")]
            Self::Zip(source) => source.into_reader().input,
        }
    }

    pub(super) fn output(&self) -> u64 {
        with_source!(self, source => source.output())
    }
}

impl<R: Read> Source for Foreign<R> {
    fn next(&mut self) -> Option<Event> {
        with_source!(self, source => source.next())
    }

    fn progress(&self) -> Progress {
        with_source!(self, source => source.progress())
    }
}

/// What `input` is. Its end is looked at only if its start tells nothing.
pub(in crate::ops) fn detect(
    input: &mut Input<impl Read>,
    options: &ReadOptions,
) -> Result<Format, Error> {
    match formats::detect(input)? {
        Format::Unknown if input.len().is_some() => {
            let is_zip = is_zip_behind_prefix(input, options);
            input.move_to(0)?;
            Ok(if is_zip? { Format::Foreign(ForeignFormat::Zip) } else { Format::Unknown })
        }
        format => Ok(format),
    }
}

#[cfg(not(feature = "zip"))]
fn is_zip_behind_prefix(_: &mut Input<impl Read>, _: &ReadOptions) -> Result<bool, Error> {
    Ok(false)
}

/// A pleat archive whose start is damaged may have a stored zip near its end. It also has frames
/// around that, which a self-extractor has not.
#[cfg(feature = "zip")]
fn is_zip_behind_prefix(
    input: &mut Input<impl Read>,
    options: &ReadOptions,
) -> Result<bool, Error> {
    let Some(zip) = zip::extent(input, &options.budget())? else { return Ok(false) };
    for outside in [0..zip.start, zip.end..u64::MAX] {
        input.move_to(outside.start)?;
        let mut part = Input::new(input.by_ref().take(outside.end - outside.start));
        if crate::container::read::find_frame(&mut part, u64::MAX)?.is_some() {
            return Ok(false);
        }
    }
    Ok(true)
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

/// Decompresses all of `input`, which checks it, and may keep the result.
pub(in crate::ops) fn check_compressed(
    input: impl Read,
    budget: &Budget,
) -> Result<Option<Replay>, Error> {
    Decoded::new(input, budget)?.0.check(budget)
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
