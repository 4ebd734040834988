//! Tells formats apart by their content.

use std::io::Read;

use pleat_format::header;

use crate::formats::tar;
use crate::model::{Error, ForeignFormat, Format};
use crate::runtime::Input;

/// Whether this build reads `format`.
pub(crate) fn is_readable(format: ForeignFormat) -> bool {
    match format {
        ForeignFormat::Tar | ForeignFormat::Gzip | ForeignFormat::Compress => true,
        ForeignFormat::Zip => cfg!(feature = "zip"),
        ForeignFormat::Xz => cfg!(feature = "xz"),
        ForeignFormat::Zstd => cfg!(feature = "zstd"),
        ForeignFormat::Bzip2 => cfg!(feature = "bzip2"),
        ForeignFormat::SevenZip | ForeignFormat::Rar => false,
    }
}

/// Looks no further ahead than it must, and consumes nothing.
pub(crate) fn detect(input: &mut Input<impl Read>) -> Result<Format, Error> {
    if input.peek(header::SIGNATURE.len())?.starts_with(&header::SIGNATURE) {
        return Ok(Format::Pleat);
    }
    // A tar comes first, because it starts with a name, which may start as a signature does.
    let format = match tar::holds_tar(input, b"")? {
        true => Some(ForeignFormat::Tar),
        false => ForeignFormat::recognise(input.peek(ForeignFormat::SIGNATURE_REACH)?),
    };
    Ok(format.map_or(Format::Unknown, Format::Foreign))
}
