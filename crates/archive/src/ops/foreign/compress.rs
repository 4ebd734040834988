//! Compressing a stream into gzip or compress form.

use std::io::{Read, Write};

use crate::formats::{Compression, Compressor, Origin};
use crate::model::{Entry, Error, Observer, Summary, WriteOptions};

/// Compresses all of `source`, with no name and no time. Of `options`, the level, the
/// resources and `cancel` count. See the [module](crate::foreign) for an example.
pub fn compress(
    source: impl Read,
    out: impl Write,
    format: Compression,
    options: &WriteOptions,
    observer: &mut dyn Observer,
) -> Result<Summary, Error> {
    options.refuse_encryption("another format")?;
    let compressor =
        Compressor::new(out, format, &Origin::default(), options.level, &options.budget())?;
    compressor.lone(source, Entry::stream(), None, observer)
}
