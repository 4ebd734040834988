//! Converting: any source into another format.

use std::io::{Read, Write};

use pleat_format::catalog::Layout;

use super::archive::Archive;
use super::source::tar_source;
use crate::container::write::{ArchiveSink, Gatherer};
use crate::formats::tar::{self, TarSink};
use crate::formats::{Decoded, ForeignSource, Purpose};
use crate::model::{Error, Event, Observer, PackOptions, Progress, ReadOptions, Source, Summary};
use crate::runtime::{Input, Transfer};

impl<R: Read> Archive<R> {
    /// Writes the selected entries to `out` as a pax tar.
    ///
    /// A damaged file is left out, or ends the tar early if some of it has been written. With
    /// [`ReadOptions::keep_broken`](crate::ReadOptions::keep_broken) it gets zeros for what is lost.
    /// See [`foreign`](crate::foreign) for an example.
    pub fn write_tar(
        mut self,
        out: impl Write,
        observer: &mut dyn Observer,
    ) -> Result<Summary, Error> {
        let budget = self.options.budget();
        self.check_wrapper(&budget)?;
        let mut sink = TarSink::new(out, super::ACCOUNTS, self.options.keep_broken, &budget);
        if self.foreign_format()?.is_none() {
            self.preview(&budget, |event| match event {
                Event::Batch(batch) => batch.members.iter().try_for_each(|it| sink.foresee(it)),
                _ => Ok(()),
            })?;
        }
        let summary = self.run(&mut sink, &budget, observer)?;
        sink.finish()?;
        Ok(summary)
    }
}

/// Writes one archive of the members of a tar, which may be in gzip or compress form.
///
/// Of `options`, `write`, `exclude` and those that change metadata count. A leading `/` is dropped
/// from names. If `observer` lets the work go on after a member is refused, or after a tar has
/// stopped between two members, the archive holds all the others. See the
/// [module](crate::foreign) for an example.
pub fn from_tar(
    source: impl Read,
    out: impl Write,
    options: &PackOptions,
    observer: &mut dyn Observer,
) -> Result<Summary, Error> {
    let budget = options.write.budget();
    let content = Input::new(Decoded::new(source, &budget)?.0);
    let mut sink = ArchiveSink::new(Gatherer::start(out, Layout::Tree, &options.write, &budget)?);
    let reading = ReadOptions { exclude: options.exclude.clone(), ..ReadOptions::default() };
    let purpose = Purpose::Repack { whole_up_to: sink.gatherer.small() };
    let tar = Repacked { tar: tar_source(content, None, purpose, &reading, &budget)?, options };
    Transfer::new(tar, &sink, false, &budget).run(&mut sink, observer)?;
    Ok(sink.gatherer.finish(&mut ())?.1)
}

/// A tar on its way into an archive, with the metadata that the options ask for.
struct Repacked<'a, R> {
    tar: ForeignSource<tar::Reader<Decoded<R>>>,
    options: &'a PackOptions,
}

impl<R: Read> Source for Repacked<'_, R> {
    fn next(&mut self) -> Option<Event> {
        Some(match self.tar.next()? {
            Event::Batch(mut batch) => {
                for name in batch.members.iter_mut().flat_map(|member| &mut member.names) {
                    self.options.override_metadata(&mut name.entry.metadata);
                }
                Event::Batch(batch)
            }
            event => event,
        })
    }

    fn progress(&self) -> Progress {
        self.tar.progress()
    }
}
