//! The source for any format that holds one member after another. It applies the rules that a
//! pleat archive's entries are held to: paths, selection and limits.

mod batch;
mod paths;

use std::collections::VecDeque;

use pleat_format::catalog::Layout;

use crate::model::{
    Category, Cause, Entry, EntryKind, Error, Event, Observer, Progress, Purpose, ReadOptions,
    Selection, Source, Warning,
};
use crate::runtime::Budget;
use batch::OpenBatch;
use paths::Paths;

/// Small enough to stay in the cache on its way through.
const BATCH_SIZE: usize = 1 << 20;

/// A member, with its path and its link's target as the format spells them.
pub(crate) struct Member {
    pub(crate) entry: Entry,
    /// The bytes of a regular file that are not holes.
    pub(crate) data_len: u64,
}

/// Some of a regular file.
pub(crate) enum Part<'a> {
    Data(&'a [u8]),
    Hole(u64),
}

/// What a format must supply.
pub(crate) trait MemberReader {
    /// Whether the members are listed apart from their data. Then there are no hard links, passing
    /// over a file costs nothing, and damage to one leaves the others whole.
    const HAS_DIRECTORY: bool = false;

    /// What it holds. Asked before the first member.
    fn layout(&self) -> Layout {
        Layout::Tree
    }

    /// `None` at the end.
    fn next_member(&mut self, observer: &mut dyn Observer) -> Result<Option<Member>, Error>;

    /// Why the current member's content cannot be read at all, if that is so.
    fn obstacle(&mut self) -> Option<Error> {
        None
    }

    /// Gives `take` the next part of the current file. Returns false if there is none.
    fn next_part(&mut self, take: impl FnOnce(Part<'_>)) -> Result<bool, Error>;

    /// How much of the input has been read.
    fn consumed(&self) -> u64;

    /// Whether what came before this damage can still be trusted.
    fn spares_earlier_members(&self, damage: &Error) -> bool;

    /// After an error: whether every member so far is whole, and the input just stops behind them.
    fn lacks_only_end(&self) -> bool {
        false
    }
}

pub(crate) struct ForeignSource<M> {
    reader: M,
    purpose: Purpose,
    paths: Paths,
    batch: OpenBatch,
    events: Events,
    /// Whether a regular file has been begun, and may have more to come.
    is_in_file: bool,
    is_done: bool,
    keep_broken: bool,
    max_output: u64,
    total: Option<u64>,
}

#[derive(Default)]
struct Events(VecDeque<Event>);

impl Observer for Events {
    fn warning(&mut self, warning: Warning) {
        self.0.push_back(Event::Warning(warning));
    }

    fn error(&mut self, error: Error) -> Result<(), Error> {
        self.0.push_back(Event::Fault(error));
        Ok(())
    }
}

impl<M: MemberReader> ForeignSource<M> {
    /// `total` is the length of the input, if that is known.
    pub(crate) fn new(
        reader: M,
        total: Option<u64>,
        purpose: Purpose,
        options: &ReadOptions,
        budget: &Budget,
    ) -> Result<Self, Error> {
        let (size, groups_links) = match purpose {
            Purpose::Read => (BATCH_SIZE.min(budget.spare() as usize / 4), true),
            Purpose::Repack { whole_up_to } => (BATCH_SIZE.max(whole_up_to), false),
            Purpose::Flatten => (BATCH_SIZE, true),
        };
        let layout = reader.layout();
        Ok(Self {
            reader,
            purpose,
            paths: Paths::new(Selection::new(options)?, purpose, layout != Layout::Tree, budget),
            batch: OpenBatch::new(size, layout, groups_links),
            events: Events::default(),
            is_in_file: false,
            is_done: false,
            keep_broken: options.keep_broken,
            max_output: options.max_output.unwrap_or(u64::MAX),
            total,
        })
    }

    /// The bytes that the selected files hold so far.
    pub(crate) fn output(&self) -> u64 {
        self.batch.output
    }

    pub(crate) fn into_reader(self) -> M {
        self.reader
    }

    /// Reads one header or one part of a file. Returns false at the end.
    fn step(&mut self) -> Result<bool, Error> {
        if self.is_in_file {
            if self.batch.is_overfull() {
                self.events.0.push_back(Event::Batch(self.batch.close(true)));
            }
            match self.reader.next_part(|part| self.batch.add_part(part)) {
                Ok(has_more) => self.is_in_file = has_more,
                Err(error) if M::HAS_DIRECTORY && error.cause().category().is_damage() => {
                    self.is_in_file = false;
                    self.events.0.push_back(Event::Fault(error));
                    self.events.0.push_back(Event::Batch(self.batch.break_off()));
                }
                Err(error) => return Err(error),
            }
        } else if let Some(member) = self.reader.next_member(&mut self.events)? {
            self.add(member)?;
        } else {
            return Ok(false);
        }
        if self.batch.output > self.max_output {
            return Err(Cause::OutputLimit(self.max_output).into());
        }
        Ok(true)
    }

    fn add(&mut self, Member { entry, data_len }: Member) -> Result<(), Error> {
        let Some(admitted) = self.paths.admit(entry, &mut self.events)? else { return Ok(()) };
        // A file that is left out is kept for a while, in case a hard link to it is wanted.
        let is_kept = !M::HAS_DIRECTORY && (self.batch.can_hold(data_len) || self.paths.is_lone);
        if admitted.start.is_none() && !is_kept {
            self.batch.forget(&admitted);
            return Ok(());
        }
        if let Some(error) = self.reader.obstacle() {
            // A new archive would not show that it lacks the member.
            if self.purpose != Purpose::Read && !self.keep_broken {
                return Err(error);
            }
            return self.events.error(error);
        }
        if self.batch.must_close_before(&admitted, data_len) {
            self.events.0.push_back(Event::Batch(self.batch.close(false)));
        }
        self.is_in_file = admitted.entry.kind == EntryKind::File;
        self.batch.add(admitted);
        Ok(())
    }

    fn end(&mut self, ending: Result<bool, Error>) {
        let error = ending.err();
        let is_damage = error.as_ref().is_some_and(|it| it.cause().category().is_damage());
        let spares_batch = |error: &Error| match is_damage {
            true => self.keep_broken || self.reader.spares_earlier_members(error),
            false => error.cause().category() == Category::Foreign,
        };
        if error.as_ref().is_none_or(spares_batch) {
            self.events.0.push_back(Event::Batch(self.batch.close(self.is_in_file)));
        }
        let goes_on =
            self.purpose == Purpose::Read || self.keep_broken || self.reader.lacks_only_end();
        match error {
            None => self.events.0.extend(self.paths.selection.conclude()),
            Some(error) if is_damage && goes_on => self.events.0.push_back(Event::Fault(error)),
            Some(error) => self.events.0.push_back(Event::Fatal(error)),
        }
        self.is_done = true;
    }
}

impl<M: MemberReader> Source for ForeignSource<M> {
    fn next(&mut self) -> Option<Event> {
        while self.events.0.is_empty() && !self.is_done {
            match self.step() {
                Ok(true) => {}
                ending => self.end(ending),
            }
        }
        self.events.0.pop_front()
    }

    fn progress(&self) -> Progress {
        Progress { done: self.reader.consumed(), total: self.total }
    }
}
