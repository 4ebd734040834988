//! Packs the members of a tar as they come.

use std::io::{Read, Write};

use pleat_format::catalog::Layout;
use pleat_format::path::{self, PathFault};
use pleat_format::record::Record;

use crate::container::write::{Gatherer, check_storable};
use crate::formats::tar::{self, Part};
use crate::formats::{Decoded, Feed};
use crate::model::{
    Entry, EntryKind, Error, Metadata, Observer, PackOptions, PathSet, Patterns, Summary,
    Timestamp, Warning,
};
use crate::runtime::Budget;

/// Writes one archive of the members of a tar, which may be in gzip or compress form.
///
/// Of `options`, `write`, `exclude` and `reproducible` count. A leading `/` is dropped from names.
/// If `observer` lets the work go on after a member is refused, the archive holds all the others.
/// See the [module](crate::foreign) for an example.
pub fn from_tar(
    source: impl Read,
    out: impl Write,
    options: &PackOptions,
    observer: &mut dyn Observer,
) -> Result<Summary, Error> {
    let budget = options.write.budget();
    let content = Feed::new(Decoded::new(source, &budget)?.0);
    let mut converter = Converter::new(tar::Reader::new(content, &budget, true)?, &budget);
    converter.excluded = Some(Patterns::new(&options.exclude)?);
    converter.reproducible = options.reproducible;
    converter.absolute = Absolute::Announce;
    let mut gatherer = Gatherer::start(out, Layout::Tree, &options.write, &budget)?;
    while converter.step(&mut gatherer, observer)? {}
    Ok(gatherer.finish(observer)?.1)
}

/// What happens to the next name that starts with a slash.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Absolute {
    Refuse,
    /// As `Drop`, with a warning.
    Announce,
    Drop,
}

pub(super) struct Converter<R> {
    pub(super) tar: tar::Reader<Decoded<R>>,
    budget: Budget,
    names: PathSet,
    excluded: Option<Patterns>,
    reproducible: Option<Timestamp>,
    absolute: Absolute,
    /// Whether a regular file has been begun, and may have more to come.
    pub(super) is_in_file: bool,
}

impl<R: Read> Converter<R> {
    pub(super) fn new(tar: tar::Reader<Decoded<R>>, budget: &Budget) -> Self {
        Self {
            tar,
            budget: budget.clone(),
            names: PathSet::default(),
            excluded: None,
            reproducible: None,
            absolute: Absolute::Refuse,
            is_in_file: false,
        }
    }

    /// Passes on one header or one part of a file. Returns false at the end.
    pub(super) fn step<W: Write>(
        &mut self,
        gatherer: &mut Gatherer<W>,
        observer: &mut dyn Observer,
    ) -> Result<bool, Error> {
        if self.is_in_file {
            self.is_in_file = self.tar.next_part(|part| match part {
                Part::Data(bytes) => gatherer.append(bytes, observer),
                Part::Hole(len) => gatherer.append_hole(len, observer),
            })?;
            return Ok(true);
        }
        let Some(tar::Member { entry, data_len }) = self.tar.next(observer)? else {
            self.tar.input.source.conclude(observer);
            return Ok(false);
        };
        let spelled = entry.path.clone();
        match self.admit(entry, observer) {
            Ok(Some(record)) => {
                self.budget.allow(self.names.memory())?;
                self.is_in_file = record.piece().is_some();
                gatherer.begin_in_order(record, data_len, observer)?;
            }
            Ok(None) => {}
            Err(error) => observer.error(error.naming(&spelled))?,
        }
        Ok(true)
    }

    /// The member's record, unless it is to be left out.
    fn admit(
        &mut self,
        mut entry: Entry,
        observer: &mut dyn Observer,
    ) -> Result<Option<Record>, Error> {
        entry.path = self.stored_path(&entry.path, observer)?;
        if entry.path != path::ROOT && self.excluded.iter().any(|it| it.matches(&entry.path)) {
            return Ok(None);
        }
        if let EntryKind::HardLink(target) = &mut entry.kind {
            *target = self.stored_path(target, observer).map_err(|_| PathFault::LinkTarget)?;
            // This is how tar stores a file that it was given twice.
            if *target == entry.path && self.names.is_linkable(target) {
                return Ok(None);
            }
        }
        if let Some(time) = self.reproducible {
            entry.metadata = Metadata::new(entry.metadata.mode, time);
        }
        let mut record = entry.clone().into_record();
        check_storable(&record)?;
        record.replaces = self.names.admit_or_replace(&entry)?;
        Ok(Some(record))
    }

    /// `./a//b/` is stored as `a/b`. A `..` stays, and is refused like any other.
    fn stored_path(
        &mut self,
        spelled: &[u8],
        observer: &mut dyn Observer,
    ) -> Result<Vec<u8>, PathFault> {
        match self.absolute {
            _ if !spelled.starts_with(b"/") => {}
            Absolute::Refuse => return Err(PathFault::Absolute),
            Absolute::Announce => {
                observer.warning(Warning::PrefixDropped(b"/".into()));
                self.absolute = Absolute::Drop;
            }
            Absolute::Drop => {}
        }
        let parts: Vec<_> = path::significant_components(spelled).collect();
        Ok(if parts.is_empty() { path::ROOT.into() } else { parts.join(&b'/') })
    }
}
