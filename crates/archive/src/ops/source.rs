//! Opens an input as the source for its format, after the checks that must come before any output.

use std::io::Read;

use super::archive::Archive;
use crate::container::read::Walker;
use crate::formats::{Decoded, ForeignSource, Lone, LoneName, Purpose, tar};
use crate::model::{Category, Cause, Error, Event, ForeignFormat, Progress, ReadOptions, Source};
use crate::runtime::{Budget, Input};

/// What an operation wants of a source.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Needs {
    /// Entries only. A pleat archive's data is not decoded.
    Names,
    Data(Purpose),
}

pub(super) enum AnySource<R> {
    Pleat(Box<Walker<R>>),
    Tar(Box<ForeignSource<tar::Reader<Decoded<Input<R>>>>>),
    Lone(Box<ForeignSource<Lone<Input<R>>>>),
}

impl<R: Read> AnySource<R> {
    fn open(
        input: Input<R>,
        format: Option<ForeignFormat>,
        (options, name): (&ReadOptions, &LoneName),
        needs: Needs,
        budget: &Budget,
    ) -> Result<Self, Error> {
        let Some(format) = format else {
            let walker = Walker::new(input, options, needs != Needs::Names, budget)?;
            return Ok(Self::Pleat(Box::new(walker)));
        };
        let (total, purpose) =
            (input.len(), if let Needs::Data(it) = needs { it } else { Purpose::Read });
        let (decoded, origin) = Decoded::new(input, budget)?;
        let (mut content, entry) = (Input::new(decoded), name.entry_for(&origin));
        if format != ForeignFormat::Tar
            && (options.wants_bytes() || !tar::holds_tar(&mut content, &entry.path)?)
        {
            let lone = Lone::new(content, entry);
            return Ok(Self::Lone(Box::new(ForeignSource::new(
                lone, total, purpose, options, budget,
            )?)));
        }
        if options.lone_only {
            return Err(Cause::NotLone.into());
        }
        tar_source(content, total, purpose, options, budget).map(|tar| Self::Tar(Box::new(tar)))
    }
}

pub(super) fn tar_source<R: Read>(
    content: Input<Decoded<R>>,
    total: Option<u64>,
    purpose: Purpose,
    options: &ReadOptions,
    budget: &Budget,
) -> Result<ForeignSource<tar::Reader<Decoded<R>>>, Error> {
    let reader = tar::Reader::new(content, super::ACCOUNTS, budget, purpose != Purpose::Read)?;
    ForeignSource::new(reader, total, purpose, options, budget)
}

impl<R: Read> Source for AnySource<R> {
    fn next(&mut self) -> Option<Event> {
        match self {
            Self::Pleat(source) => source.next(),
            Self::Tar(source) => source.next(),
            Self::Lone(source) => source.next(),
        }
    }

    fn progress(&self) -> Progress {
        match self {
            Self::Pleat(source) => source.progress(),
            Self::Tar(source) => source.progress(),
            Self::Lone(source) => source.progress(),
        }
    }
}

impl<R: Read> Archive<R> {
    pub(super) fn into_source(
        mut self,
        needs: Needs,
        budget: &Budget,
    ) -> Result<AnySource<R>, Error> {
        let format = self.foreign_format()?;
        AnySource::open(self.input, format, (&self.options, &self.lone_name), needs, budget)
    }

    /// Where the input can seek, shows `visit` what a listing would meet, and rewinds.
    pub(super) fn preview(
        &mut self,
        budget: &Budget,
        visit: impl FnMut(Event) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (format, options, name) =
            (self.foreign_format()?, self.options.clone(), self.lone_name.clone());
        self.look_ahead(|input| {
            let mut source =
                AnySource::open(input, format, (&options, &name), Needs::Names, budget)?;
            std::iter::from_fn(|| source.next()).try_for_each(visit)
        })
    }

    /// Where the input can seek, refuses output that would be too large before any is written.
    pub(super) fn check_output_limit(&mut self, budget: &Budget) -> Result<(), Error> {
        if self.options.max_output.is_none() {
            return Ok(());
        }
        self.preview(budget, |event| match event {
            Event::Fatal(error) => Err(error),
            _ => budget.check_cancelled(),
        })
    }

    /// gzip has its checksum at the end. So where the input can seek, it is read once before entries
    /// are given out that could not be taken back.
    pub(super) fn check_wrapper(&mut self, budget: &Budget) -> Result<(), Error> {
        let is_wrapped = self.foreign_format()?.is_some_and(|it| it != ForeignFormat::Tar);
        if !is_wrapped || self.options.keep_broken || self.options.wants_bytes() {
            return Ok(());
        }
        // The limit comes first, so that a small file cannot keep this pass busy for long.
        self.check_output_limit(budget)?;
        self.look_ahead(|input| {
            let mut content = Input::new(Decoded::new(input, budget)?.0);
            match content.drain(|_| budget.check_cancelled()) {
                // What comes before a cut is as good as ever.
                Err(error) if error.cause().category() == Category::Truncated => Ok(()),
                checked => checked,
            }
        })
    }
}
