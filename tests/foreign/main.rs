//! The other formats, exchanged with the real programs that read and write them.

mod attributes;
mod compress;
#[cfg(all(feature = "bzip2", feature = "xz", feature = "zstd"))]
mod compressors;
mod convert;
mod crafted;
mod directories;
mod gzip;
mod headers;
mod tar;
#[cfg(feature = "zip")]
mod zip_reading;
#[cfg(feature = "zip")]
mod zip_writing;

use pleat_archive::foreign::Decompressor;
use pleat_archive::{Cause, ReadOptions};

fn decompressed(bytes: &[u8]) -> Result<Vec<u8>, Cause> {
    let mut out = Vec::new();
    let input = Decompressor::new(bytes, &ReadOptions::default());
    let written = input.and_then(|input| input.write_contents(&mut out, &mut ()));
    written.map(|_| out).map_err(|error| error.cause().clone())
}
