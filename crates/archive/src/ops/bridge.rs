//! Presents gzip or compress data as a pleat archive of stored blocks, each made when it is read,
//! so that one reader and one set of rules serve all formats.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io::{self, Read, Write};
use std::num::NonZeroUsize;

use pleat_format::catalog::Layout;

use super::decompress::Decompressor;
use super::from_tar::Converter;
use crate::container::write::{Gatherer, check_storable};
use crate::formats::tar;
use crate::formats::{Decoded, Feed};
use crate::model::{
    Category, Entry, EntryKind, Error, Method, Observer, Progress, Resources, Summary, Warning,
    WriteOptions,
};

/// Small enough to stay in the cache on its way through.
const BLOCK_SIZE: usize = 1 << 20;

impl<R: Read> Decompressor<R> {
    /// Gives `work` the contents as the bytes of a pleat archive, made as they are read, so that an
    /// [`Archive`](crate::Archive) can list, verify or extract them under its own rules.
    ///
    /// The archive holds the members of a tar, or else one regular file, `lone`. `work` must use
    /// the observer that it is given, which passes on to `observer`.
    pub fn read_as_archive(
        mut self,
        lone: Entry,
        observer: &mut dyn Observer,
        work: impl FnOnce(&mut dyn Read, &mut dyn Observer) -> Result<Summary, Error>,
    ) -> Result<Summary, Error> {
        let (observer, made) = (RefCell::new(observer), RefCell::default());
        let options = WriteOptions {
            method: Method::Store,
            block_size: Some(BLOCK_SIZE),
            resources: Resources { threads: Some(NonZeroUsize::MIN), ..self.resources },
            ..WriteOptions::default()
        };
        let layout = if self.holds_tar()? { Layout::Tree } else { Layout::File };
        let mut gatherer = Gatherer::start(Queue(&made), layout, &options, &options.budget())?;
        let contents = if layout == Layout::Tree {
            let budget = options.budget();
            let tar = tar::Reader::new(self.content, &budget, false)?;
            Contents::Tar(Box::new(Converter::new(tar, &budget)))
        } else {
            let record = Entry { kind: EntryKind::File, ..lone }.into_record();
            check_storable(&record)?;
            gatherer.begin(record, &mut ())?;
            Contents::Lone(Box::new(self.content))
        };
        let relay = |side| Relay { observer: &observer, side };
        let (gatherer, observer) = (Ok(Some(gatherer)), relay(Side::Making));
        let mut bridge = Bridge { contents, gatherer, made: &made, observer };
        let summary = work(&mut bridge, &mut relay(Side::Reading)).map_err(Error::unwrapped)?;
        Ok(Summary { archive_bytes: bridge.contents.decoded().consumed(), ..summary })
    }
}

enum Contents<R> {
    Tar(Box<Converter<R>>),
    Lone(Box<Feed<Decoded<R>>>),
}

impl<R: Read> Contents<R> {
    fn decoded(&self) -> &Decoded<R> {
        match self {
            Self::Tar(converter) => &converter.tar.input.source,
            Self::Lone(content) => &content.source,
        }
    }

    fn is_in_file(&self) -> bool {
        !matches!(self, Self::Tar(converter) if !converter.is_in_file)
    }

    /// Returns false at the end.
    fn step(
        &mut self,
        gatherer: &mut Gatherer<Queue<'_>>,
        observer: &mut dyn Observer,
    ) -> Result<bool, Error> {
        let content = match self {
            Self::Tar(converter) => return converter.step(gatherer, observer),
            Self::Lone(content) => content,
        };
        let bytes = content.peek(1)?;
        let len = bytes.len();
        gatherer.append(bytes, observer)?;
        content.consume(len);
        if len == 0 {
            content.source.conclude(observer);
        }
        Ok(len > 0)
    }
}

/// The bytes that are made and not yet read.
struct Queue<'a>(&'a RefCell<VecDeque<u8>>);

impl Write for Queue<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct Bridge<'a, 'o, R> {
    contents: Contents<R>,
    /// `None` when the archive is complete.
    gatherer: Result<Option<Gatherer<Queue<'a>>>, Error>,
    made: &'a RefCell<VecDeque<u8>>,
    observer: Relay<'a, 'o>,
}

impl<R: Read> Bridge<'_, '_, R> {
    /// Returns false at the end.
    fn make_more(&mut self) -> Result<bool, Error> {
        let Some(gatherer) = self.gatherer.as_mut().map_err(|error| error.clone())? else {
            return Ok(false);
        };
        match self.contents.step(gatherer, &mut self.observer) {
            Ok(true) => {}
            Ok(false) => {
                if let Ok(Some(gatherer)) = std::mem::replace(&mut self.gatherer, Ok(None)) {
                    gatherer.finish(&mut ())?;
                }
            }
            Err(error) => {
                // What comes before a cut is as good as ever. What comes before damage may not be.
                if error.cause().category() == Category::Truncated {
                    gatherer.break_off(self.contents.is_in_file(), &mut ())?;
                }
                self.gatherer = Err(error);
            }
        }
        Ok(true)
    }
}

impl<R: Read> Read for Bridge<'_, '_, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.made.borrow().is_empty() {
            while self.made.borrow().is_empty() && self.make_more()? {}
            let done = self.contents.decoded().consumed();
            self.observer.observer.borrow_mut().progress(Progress { done, total: None });
        }
        self.made.borrow_mut().read(out)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Making,
    Reading,
}

/// Lets both sides share the observer, and keeps from it the blocks that are not in the input.
struct Relay<'a, 'o> {
    observer: &'a RefCell<&'o mut dyn Observer>,
    side: Side,
}

impl Observer for Relay<'_, '_> {
    fn entry(&mut self, entry: &Entry) {
        if self.side == Side::Reading {
            self.observer.borrow_mut().entry(entry);
        }
    }

    fn warning(&mut self, warning: Warning) {
        self.observer.borrow_mut().warning(warning);
    }

    fn error(&mut self, error: Error) -> Result<(), Error> {
        self.observer.borrow_mut().error(error)
    }

    fn may_replace(&mut self, path: &[u8]) -> bool {
        self.observer.borrow_mut().may_replace(path)
    }
}
