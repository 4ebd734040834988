//! The sink of extraction. Files that span blocks, and streams, are gathered until they are whole.

use std::path::Path;
use std::sync::Arc;

use pleat_format::path;

use super::BROKEN;
use super::destination::{self, Destination, FileData};
use super::place::{HiddenFile, Placer};
use crate::fs::pending::Temporary;
use crate::fs::{rights, sys};
use crate::model::{
    Action, Content, Entry, EntryId, EntryKind, Error, ExtractOptions, Metadata, Name, Observer,
    Outcome, ParallelSink, Sink, Status, Warning, acl, is_stream,
};
use crate::runtime::Budget;

/// A file that is gathered under a hidden name.
struct Gathering {
    hidden: HiddenFile,
    /// The length of the joined streams before the current one.
    base: u64,
    outcome: Outcome,
}

pub(crate) struct Restorer {
    placer: Placer,
    keep_broken: bool,
    stream_name: Vec<u8>,
    gathering: Option<Gathering>,
    /// Joined streams make one file, which is placed at the end. None of it is if one is broken.
    streams: Option<Gathering>,
    /// After a fault, a whole stream may be missing from among them.
    has_faults: bool,
}

impl Restorer {
    pub(crate) fn new(
        directory: &Path,
        options: &ExtractOptions,
        keep_broken: bool,
        budget: &Budget,
    ) -> Self {
        let destination = Destination::new(directory, options, budget);
        Self {
            placer: Placer::new(destination, options.overwrite),
            keep_broken,
            stream_name: options.name_for_stream(),
            gathering: None,
            streams: None,
            has_faults: false,
        }
    }

    /// Places the streams if all was read, and finishes the directories in any case.
    pub(crate) fn finish(
        mut self,
        has_read_all: bool,
        threads: usize,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        self.gathering = None;
        let placed = if has_read_all { self.place_streams(observer) } else { Ok(()) };
        self.streams = None;
        placed.and(self.placer.finish(threads, observer))
    }

    fn place_streams(&mut self, observer: &mut dyn Observer) -> Result<(), Error> {
        let Some(mut gathering) = self.streams.take() else {
            // Even an empty tree makes its destination.
            return if self.has_faults { Ok(()) } else { self.placer.destination.root().map(drop) };
        };
        if self.has_faults {
            gathering.outcome = Outcome::Broken;
        }
        path::check(&self.stream_name).map_err(|fault| Error::about(&self.stream_name, fault))?;
        let metadata = Metadata::new(0, std::time::SystemTime::now().into());
        let entry = Entry::new(self.stream_name.clone(), EntryKind::File, metadata);
        self.place_gathered(&mut [Name::new(entry, EntryId::default(), false)], gathering, observer)
    }

    fn start_gathering(&mut self, names: &[Name]) -> Result<Gathering, Error> {
        let beside = &names[0].entry.path;
        let (dir, _) = self.placer.destination.parent_of(beside, &mut self.placer.dirs)?;
        let (temporary, file) = Temporary::create_file(&dir).map_err(Action::Create.failed())?;
        let hidden = HiddenFile { temporary, file, is_stream: is_stream(names) };
        Ok(Gathering { hidden, base: 0, outcome: Outcome::Whole })
    }

    fn place_gathered(
        &mut self,
        names: &mut [Name],
        gathering: Gathering,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        let Gathering { hidden, outcome, .. } = gathering;
        if outcome == Outcome::Whole {
            // Further names are copied from the file. Closing a second handle first brings a failed
            // write to light before it can spread.
            let open_original = || {
                sys::close(hidden.file.try_clone()?)?;
                hidden.file.try_clone()
            };
            return match (names.len() > 1).then(open_original).transpose() {
                Ok(original) => {
                    let source = original.as_ref().map(FileData::Copy);
                    self.placer.place_all(names, source, &mut Some(hidden), observer)
                }
                Err(error) => {
                    self.fail(names, &Action::Write.failed()(error), observer)?;
                    self.skip(names)
                }
            };
        }
        if self.keep_broken {
            let mut entry = names[0].entry.clone();
            entry.path.extend(BROKEN);
            // What is broken must not be run.
            let Metadata { mode, attributes, .. } = &mut entry.metadata;
            *mode = acl::mode_without_list(*mode, attributes) & 0o666;
            attributes.retain(|it| !acl::is_list(it) && !rights::is_capability(it));
            let mut kept = [Name::new(entry, EntryId::default(), false)];
            self.placer.place_all(&mut kept, None, &mut Some(hidden), observer)?;
            let [Name { entry, status, .. }] = kept;
            if status != Status::Skipped {
                observer.warning(Warning::KeptBroken(entry.path));
            }
        }
        Ok(())
    }

    fn skip(&mut self, names: &mut [Name]) -> Result<(), Error> {
        for name in names {
            name.status = self.placer.skip(&name.entry)?;
        }
        Ok(())
    }

    /// Gives up on the open file.
    fn fail(
        &mut self,
        names: &mut [Name],
        error: &Error,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        self.gathering = None;
        if is_stream(names) {
            return Err(error.clone().naming(&self.stream_name));
        }
        names.iter().try_for_each(|name| observer.error(error.clone().naming(&name.entry.path)))
    }
}

impl Sink for Restorer {
    fn parallel(&self) -> Option<Arc<dyn ParallelSink>> {
        Some(self.placer.destination.clone())
    }

    fn note_fault(&mut self) {
        self.has_faults = true;
    }

    fn whole(
        &mut self,
        names: &mut [Name],
        content: Option<Content<'_>>,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        if let Some(content) = content.filter(|_| is_stream(names)) {
            self.open(names, observer)?;
            self.piece(names, content, observer)?;
            return self.close(names, content.piece.end(), Outcome::Whole, observer);
        }
        self.placer.destination.root()?;
        self.placer.place_all(names, content.map(FileData::Memory), &mut None, observer)
    }

    fn open(&mut self, names: &mut [Name], observer: &mut dyn Observer) -> Result<(), Error> {
        self.placer.destination.root()?;
        let earlier_streams = self.streams.take_if(|_| is_stream(names));
        match earlier_streams.map_or_else(|| self.start_gathering(names), Ok) {
            Ok(gathering) => self.gathering = Some(gathering),
            Err(error) => self.fail(names, &error, observer)?,
        }
        Ok(())
    }

    fn piece(
        &mut self,
        names: &mut [Name],
        content: Content<'_>,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        let Some(Gathering { hidden, base, .. }) = &self.gathering else { return Ok(()) };
        match destination::write_piece(&hidden.file, *base, content) {
            Ok(()) => Ok(()),
            Err(error) => self.fail(names, &Action::Write.failed()(error), observer),
        }
    }

    fn close(
        &mut self,
        names: &mut [Name],
        size: u64,
        outcome: Outcome,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        if let Some(Gathering { hidden, base, .. }) = &mut self.gathering {
            *base = base.saturating_add(size);
            if let Err(error) = sys::extend(&hidden.file, *base) {
                self.fail(names, &Action::Write.failed()(error), observer)?;
            }
        }
        if self.gathering.is_none() || outcome == Outcome::Broken {
            self.skip(names)?;
        }
        let Some(mut gathering) = self.gathering.take() else { return Ok(()) };
        if outcome == Outcome::Broken {
            gathering.outcome = outcome;
        }
        if is_stream(names) {
            self.streams = Some(gathering);
            return Ok(());
        }
        self.place_gathered(names, gathering, observer)
    }
}
