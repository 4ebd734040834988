//! Converting: any source into a pleat archive.

mod repacked;

use std::io::{Read, Write};

use super::archive::Archive;
use super::source::{AnySource, Needs};
use crate::container::write::{ArchiveSink, Gatherer, Gauge};
use crate::model::{
    BlockSize, Cause, Entry, Error, ForeignFault, ForeignFormat, Observer, PackOptions, Progress,
    Purpose, Sink, Source, Summary, Warning,
};
use crate::runtime::{Budget, Transfer};
pub(super) use repacked::Repacked;

impl<R: Read> Archive<R> {
    /// Writes the selected entries to `out` as a new pleat archive, in their order.
    ///
    /// A stream stays a stream, a lone file stays one, and joined archives stay joined. Compressed
    /// data becomes a tree if it is a tar, and otherwise a lone file, or a stream if it has no name.
    /// Of `options`, `write` and those that change metadata count. A leading `/` is dropped from names.
    ///
    /// The new archive is encrypted only if `options` say so, whatever the old one is.
    ///
    /// An archive with snapshots keeps them all, unless one is chosen. It goes through a temporary file,
    /// and any damage to it ends the work.
    ///
    /// Damage ends the work, since the new archive would not show what it lacks. With
    /// [`ReadOptions::keep_broken`](crate::ReadOptions::keep_broken) it goes to `observer`, and a file
    /// that is not whole is recorded as lost.
    ///
    /// ```
    /// use pleat_archive::{Archive, PackOptions, Parity, WriteOptions, Writer};
    ///
    /// let mut writer = Writer::new(Vec::new(), &WriteOptions::default())?;
    /// writer.add_file("a.txt", &b"alpha"[..])?;
    /// let (bare, _) = writer.finish()?;
    ///
    /// let (mut options, mut protected) = (PackOptions::default(), Vec::new());
    /// options.write.parity = Parity::from_percent(5);
    /// Archive::from_reader(&bare[..]).convert(&mut protected, &options, &mut ())?;
    /// assert_eq!(Archive::from_reader(&protected[..]).read_member("a.txt")?, b"alpha");
    /// # Ok::<(), pleat_archive::Error>(())
    /// ```
    pub fn convert(
        mut self,
        mut out: impl Write,
        options: &PackOptions,
        observer: &mut dyn Observer,
    ) -> Result<Summary, Error> {
        options.check_reproducible()?;
        let conversion = Conversion::of(&self, options);
        if self.options.snapshot.is_none() && self.has_snapshots()? {
            return self.convert_snapshots(out, options, &conversion.budget, observer);
        }
        let target = options.write.sizes()?.target;
        let whole_up_to = Gauge::new(BlockSize { target, capacity: target }).small();
        let mut source = conversion.open(self, Purpose::Repack { whole_up_to })?;
        let (mut write, mut total) = (options.write.clone(), Summary::default());
        loop {
            let shard = source.shard();
            let gatherer = Gatherer::start(&mut out, shard.layout, &write, &conversion.budget)?;
            let mut sink = ArchiveSink::with_layout(gatherer, shard.layout);
            let read = conversion.run(shard, &mut sink, observer)?;
            let (_, written) = sink.gatherer.finish(&mut ())?;
            total.add(Summary { archive_bytes: written.archive_bytes, ..read });
            if source.is_drained() {
                return Ok(total);
            }
            // The next archive does not start where the file does.
            write.output = None;
        }
    }
}

/// What conversions into all formats share.
pub(super) struct Conversion<'a> {
    options: &'a PackOptions,
    /// For both the reading and the writing.
    pub(super) budget: Budget,
    pub(super) keep_broken: bool,
}

impl<'a> Conversion<'a> {
    /// Where the two sets of options both limit the work, those for writing count.
    pub(super) fn of<R>(archive: &Archive<R>, options: &'a PackOptions) -> Self {
        let (read, write) = (&archive.options, &options.write);
        let mut resources = write.resources;
        resources.threads = resources.threads.or(read.resources.threads);
        resources.memory_limit = resources.memory_limit.or(read.resources.memory_limit);
        let budget = super::budget_for(resources, write.cancel.clone().or(read.cancel.clone()));
        Self { options, budget, keep_broken: read.keep_broken }
    }

    pub(super) fn open<R: Read>(
        &self,
        mut archive: Archive<R>,
        purpose: Purpose,
    ) -> Result<Repacked<'a, AnySource<R>>, Error> {
        archive.check_output_limit(&self.budget)?;
        Ok(Repacked::new(archive.into_source(Needs::Data(purpose), &self.budget)?, self.options))
    }

    pub(super) fn run(
        &self,
        source: impl Source,
        sink: &mut impl Sink,
        observer: &mut dyn Observer,
    ) -> Result<Summary, Error> {
        let transfer = Transfer::new(source, sink, self.keep_broken, &self.budget);
        match self.keep_broken {
            true => transfer.run(sink, observer),
            false => transfer.run(sink, &mut EndingAtDamage(observer)),
        }
    }
}

struct EndingAtDamage<'a>(&'a mut dyn Observer);

impl Observer for EndingAtDamage<'_> {
    fn entry(&mut self, entry: &Entry) {
        self.0.entry(entry);
    }

    fn progress(&mut self, progress: Progress) {
        self.0.progress(progress);
    }

    fn warning(&mut self, warning: Warning) {
        self.0.warning(warning);
    }

    fn error(&mut self, error: Error) -> Result<(), Error> {
        match error.cause() {
            // A tar's source goes on from this only if every member is whole.
            Cause::Foreign(ForeignFault::Truncated(ForeignFormat::Tar)) => self.0.error(error),
            cause if cause.category().is_damage() => Err(error),
            _ => self.0.error(error),
        }
    }
}
