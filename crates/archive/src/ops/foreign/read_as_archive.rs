//! Presents gzip or compress data as the bytes of a pleat archive, for the programs that ask for that.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io::{self, Read};
use std::mem;

use pleat_format::catalog::Layout;

use super::decompress::Decompressor;
use crate::container::write::{ArchiveSink, Gatherer};
use crate::formats::{ForeignSource, Lone};
use crate::model::{
    Entry, EntryKind, Error, Method, Observer, Progress, Purpose, Reach, ReadOptions, Source,
    Summary, Warning, WriteOptions,
};
use crate::ops::source::foreign::tar_source;
use crate::runtime::{Budget, Transfer};

/// Small enough to stay in the cache on its way through.
const BLOCK_SIZE: usize = 1 << 20;

impl<R: Read> Decompressor<R> {
    /// Gives `work` the contents as the bytes of a pleat archive, made as they are read. An
    /// [`Archive`](crate::Archive) with [`ReadOptions::other_formats`] reads them more directly, and
    /// checks them first.
    ///
    /// The archive holds the members of a tar, or else one regular file, `lone`. `work` must use
    /// the observer that it is given, which passes on to `observer`.
    pub fn read_as_archive(
        mut self,
        lone: Entry,
        observer: &mut dyn Observer,
        work: impl FnOnce(&mut dyn Read, &mut dyn Observer) -> Result<Summary, Error>,
    ) -> Result<Summary, Error> {
        let (is_tar, options) = (self.holds_tar()?, ReadOptions::default());
        let Self { content, budget, .. } = self;
        if is_tar {
            let tar = tar_source(content, None, Purpose::Read, &options, &budget)?;
            return convert(tar, Layout::Tree, &budget, observer, work);
        }
        let lone = Lone::new(content, Entry { kind: EntryKind::File, ..lone });
        let lone = ForeignSource::new(lone, None, Purpose::Read, &options, &budget)?;
        convert(lone, Layout::File, &budget, observer, work)
    }
}

fn convert(
    source: impl Source,
    layout: Layout,
    budget: &Budget,
    observer: &mut dyn Observer,
    work: impl FnOnce(&mut dyn Read, &mut dyn Observer) -> Result<Summary, Error>,
) -> Result<Summary, Error> {
    let options = WriteOptions {
        method: Method::Store,
        block_size: Some(BLOCK_SIZE),
        reach: Reach::None,
        ..WriteOptions::default()
    };
    let sink = ArchiveSink::new(Gatherer::start(VecDeque::new(), layout, &options, budget)?);
    let observer = RefCell::new(observer);
    let mut bytes = Converted {
        transfer: Transfer::new(source, &sink, false, budget),
        sink: Some(sink),
        rest: VecDeque::new(),
        failure: None,
        relay: Relay { observer: &observer, is_converting: true },
    };
    let read = work(&mut bytes, &mut Relay { observer: &observer, is_converting: false });
    let archive_bytes = bytes.transfer.summary().archive_bytes;
    Ok(Summary { archive_bytes, ..read.map_err(Error::unwrapped)? })
}

struct Converted<'a, 'o, S> {
    transfer: Transfer<S>,
    /// Until the archive is complete or has failed. What it had written by then is in `rest`.
    sink: Option<ArchiveSink<VecDeque<u8>>>,
    rest: VecDeque<u8>,
    failure: Option<Error>,
    relay: Relay<'a, 'o>,
}

impl<S: Source> Read for Converted<'_, '_, S> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while let Some(mut sink) = self.sink.take_if(|_| self.rest.is_empty()) {
            match self.transfer.step(&mut sink, &mut self.relay) {
                Ok(true) => {
                    mem::swap(&mut self.rest, sink.gatherer.blocks.get_mut());
                    self.sink = Some(sink);
                }
                Ok(false) => self.rest = sink.gatherer.finish(&mut ())?.0,
                Err(error) => {
                    self.failure = Some(error);
                    sink.break_off()?;
                    self.rest = mem::take(sink.gatherer.blocks.get_mut());
                }
            }
        }
        match &self.failure {
            Some(error) if self.rest.is_empty() => Err(error.clone().into()),
            _ => self.rest.read(out),
        }
    }
}

/// Lets both sides share the observer. It hears of progress from one, and of entries from the other.
struct Relay<'a, 'o> {
    observer: &'a RefCell<&'o mut dyn Observer>,
    is_converting: bool,
}

impl Observer for Relay<'_, '_> {
    fn entry(&mut self, entry: &Entry) {
        if !self.is_converting {
            self.observer.borrow_mut().entry(entry);
        }
    }

    fn progress(&mut self, progress: Progress) {
        if self.is_converting {
            self.observer.borrow_mut().progress(progress);
        }
    }

    fn warning(&mut self, warning: Warning) {
        self.observer.borrow_mut().warning(warning);
    }

    fn error(&mut self, error: Error) -> Result<(), Error> {
        match self.is_converting && error.cause().category().is_damage() {
            true => Err(error),
            false => self.observer.borrow_mut().error(error),
        }
    }

    fn may_replace(&mut self, path: &[u8]) -> bool {
        self.observer.borrow_mut().may_replace(path)
    }
}
