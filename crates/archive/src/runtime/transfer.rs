//! Passes the entries of any source to any sink, and tells the observer.

use std::mem;

use super::budget::Budget;
use super::pipeline::Pipeline;
use super::steps::{Step, Steps};
use crate::model::{
    Chunk, Error, Name, Observer, Outcome, Progress, Sink, Source, Status, Summary,
};

pub(crate) struct Transfer<S> {
    steps: Steps<S>,
    /// The names of the open file.
    open: Vec<Name>,
    summary: Summary,
}

impl<S: Source> Transfer<S> {
    /// With `keep_broken`, the sink gets all that is left of a damaged file.
    pub(crate) fn new<K: Sink>(source: S, sink: &K, keep_broken: bool, budget: &Budget) -> Self {
        let pipeline = Pipeline::new(source, K::TAKES_DATA, sink.parallel(), budget);
        Self {
            steps: Steps::of(pipeline, keep_broken),
            open: Vec::new(),
            summary: Summary::default(),
        }
    }

    pub(crate) fn run(
        mut self,
        sink: &mut impl Sink,
        observer: &mut dyn Observer,
    ) -> Result<Summary, Error> {
        while self.step(sink, observer)? {}
        Ok(self.summary())
    }

    /// What has been passed on so far.
    pub(crate) fn summary(&self) -> Summary {
        let Progress { done, total } = self.steps.source().progress();
        Summary { archive_bytes: total.unwrap_or(done), ..self.summary }
    }

    /// Makes one call to the sink or the observer. Returns false at the end.
    pub(crate) fn step(
        &mut self,
        sink: &mut impl Sink,
        observer: &mut dyn Observer,
    ) -> Result<bool, Error> {
        let Some(step) = self.steps.next(observer)? else { return Ok(false) };
        match step {
            Step::Block(block, _) => observer.block(&block),
            Step::Whole(mut names, chunk) => {
                sink.whole(&mut names, chunk.as_ref().map(Chunk::content), observer)?;
                self.report(&names, observer);
            }
            Step::Open(names) => {
                self.open = names;
                sink.open(&mut self.open, observer)?;
            }
            Step::Piece(chunk) => sink.piece(&mut self.open, chunk.content(), observer)?,
            Step::Close(size, loss) => {
                let mut names = mem::take(&mut self.open);
                names.iter_mut().for_each(|name| name.entry.set_size(size));
                if let Some(cause) = loss {
                    let lost = |name: &Name| Error::about(&name.entry.path, cause.clone());
                    names.iter().try_for_each(|name| observer.error(lost(name)))?;
                    sink.close(&mut names, size, Outcome::Broken, observer)?;
                } else {
                    sink.close(&mut names, size, Outcome::Whole, observer)?;
                    self.report(&names, observer);
                }
            }
            Step::Damage(error) => observer.error(error)?,
            Step::Fault(error) => {
                sink.note_fault();
                observer.error(error)?;
            }
            Step::Warning(warning) => observer.warning(warning),
        }
        Ok(true)
    }

    fn report(&mut self, names: &[Name], observer: &mut dyn Observer) {
        for name in names.iter().filter(|name| name.status != Status::Skipped) {
            self.summary.report(&name.entry, observer);
        }
    }
}
