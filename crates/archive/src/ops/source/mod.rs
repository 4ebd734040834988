//! Opens an input as the source for its format.

#[cfg(feature = "foreign")]
pub(super) mod foreign;
#[cfg(not(feature = "foreign"))]
#[path = "no_foreign.rs"]
pub(super) mod foreign;
mod links;

use std::io::Read;
use std::sync::Arc;

use crate::container::read::Walker;
use crate::container::read::snapshots::{Log, SnapshotSource, Wanted, holds_snapshots};
use crate::model::{
    Cause, Entry, EntryKind, Error, Event, ForeignFormat, Metadata, Progress, Purpose, ReadOptions,
    SnapshotFault, Source, Timestamp,
};
use crate::runtime::{Budget, Input};
use foreign::Foreign;
pub(super) use links::AnySource;

/// What an operation wants of a source.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Needs {
    /// Entries only. A pleat archive's data is not decoded.
    Names,
    /// Entries, and the blocks that have their data.
    Places,
    Data(Purpose),
    /// As `Data` for reading, by a sink to which the order of the entries is all the same.
    DataInAnyOrder,
}

/// The name and metadata of the one file that compressed data stands for. The default is what the
/// data stores, if anything.
#[derive(Clone)]
pub(super) struct LoneName {
    pub(super) entry: Entry,
    /// Whether a stored name and time count for more than `entry`.
    pub(super) prefers_stored: bool,
}

impl Default for LoneName {
    fn default() -> Self {
        let metadata = Metadata::new(0o644, Timestamp::default());
        Self { entry: Entry::new("", EntryKind::File, metadata), prefers_stored: true }
    }
}

/// All that it takes to read an input, and to read it again.
#[derive(Clone)]
pub(super) struct Request {
    /// `None` for a pleat archive.
    format: Option<ForeignFormat>,
    options: ReadOptions,
    lone_name: LoneName,
    /// What compressed data decodes to, if that has been kept.
    pub(super) replay: Option<Arc<foreign::Replay>>,
    wanted: Wanted,
    purpose: Purpose,
    budget: Budget,
}

impl Request {
    pub(super) fn new(
        format: Option<ForeignFormat>,
        (options, lone_name): (ReadOptions, LoneName),
        needs: Needs,
        budget: &Budget,
    ) -> Self {
        let purpose = if let Needs::Data(purpose) = needs { purpose } else { Purpose::Read };
        let wanted = match needs {
            Needs::Names => Wanted::Names,
            Needs::Places => Wanted::Places,
            Needs::Data(_) => Wanted::Data,
            Needs::DataInAnyOrder => Wanted::DataInAnyOrder,
        };
        Self { format, options, lone_name, replay: None, wanted, purpose, budget: budget.clone() }
    }
}

/// One pass over an input of any format.
enum Pass<R> {
    Pleat(Box<Walker<R>>),
    Snapshot(Box<SnapshotSource<Log<R>, R>>),
    Foreign(Foreign<R>),
}

impl<R: Read> Pass<R> {
    fn open(mut input: Input<R>, request: &Request) -> Result<Self, Error> {
        let Request { format, options, wanted, budget, .. } = request;
        if format.is_none() && holds_snapshots(&mut input)? {
            let log = Log::open(input, &options.keys, budget)?;
            return Ok(Self::Snapshot(Box::new(SnapshotSource::open(
                log, options, *wanted, budget,
            )?)));
        } else if let Some(number) = options.snapshot.filter(|&number| number != 1) {
            return Err(SnapshotFault::NoSuchSnapshot(number).into());
        }
        Ok(match format {
            None => Self::Pleat(Box::new(Walker::new(input, options, wanted.has_data(), budget)?)),
            Some(_) if options.keys.is_given() => return Err(Cause::NotEncrypted.into()),
            Some(_) => Self::Foreign(Foreign::open(input, request)?),
        })
    }

    /// Another pass over the same input, which must be able to seek.
    fn reopen(self, request: &Request) -> Result<Self, Error> {
        let mut input = match self {
            Self::Pleat(source) => source.into_input(),
            Self::Snapshot(source) => source.into_log().store.input,
            Self::Foreign(source) => source.into_input(),
        };
        input.move_to(0)?;
        Self::open(input, request)
    }

    /// The bytes that the selected files hold so far.
    fn output(&self) -> u64 {
        match self {
            Self::Pleat(source) => source.output(),
            Self::Snapshot(source) => source.output(),
            Self::Foreign(source) => source.output(),
        }
    }
}

impl<R: Read> Source for Pass<R> {
    fn next(&mut self) -> Option<Event> {
        match self {
            Self::Pleat(source) => source.next(),
            Self::Snapshot(source) => source.next(),
            Self::Foreign(source) => source.next(),
        }
    }

    fn progress(&self) -> Progress {
        match self {
            Self::Pleat(source) => source.progress(),
            Self::Snapshot(source) => source.progress(),
            Self::Foreign(source) => source.progress(),
        }
    }
}
