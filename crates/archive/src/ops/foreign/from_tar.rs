//! Converting a tar into an archive, in one pass.

use std::io::{Read, Write};

use pleat_format::catalog::Layout;

use crate::container::write::{ArchiveSink, Gatherer};
use crate::formats::Decoded;
use crate::model::{Error, Observer, PackOptions, Purpose, ReadOptions, Summary};
use crate::ops::convert::Repacked;
use crate::ops::source::foreign::tar_source;
use crate::runtime::{Input, Transfer};

/// Writes one archive of the members of a tar, which may be compressed.
///
/// Of `options`, `write`, `exclude` and those that change metadata count. A leading `/` is dropped
/// from names. If `observer` lets the work go on after a member is refused, or after a tar has
/// stopped between two members, the archive holds all the others. A hard link to an excluded
/// member may be refused, as on any pipe. See the [module](crate::foreign) for an example.
pub fn from_tar(
    source: impl Read,
    out: impl Write,
    options: &PackOptions,
    observer: &mut dyn Observer,
) -> Result<Summary, Error> {
    options.check_reproducible()?;
    let budget = options.write.budget();
    let content = Input::new(Decoded::new(source, &budget)?.0);
    let mut sink = ArchiveSink::new(Gatherer::start(out, Layout::Tree, &options.write, &budget)?);
    let reading = ReadOptions { exclude: options.exclude.clone(), ..ReadOptions::default() };
    let purpose = Purpose::Repack { whole_up_to: sink.gatherer.small() };
    let tar = Repacked::new(tar_source(content, None, purpose, &reading, &budget)?, options);
    Transfer::new(tar, &sink, false, &budget).run(&mut sink, observer)?;
    Ok(sink.gatherer.finish(&mut ())?.1)
}
