//! Tells formats apart by their content.

use std::io::Read;

use pleat_format::header;

use crate::formats::tar;
use crate::model::{Error, ForeignFormat, Format};
use crate::runtime::Input;

/// The lengths that programs give a tar with no members. Other runs of zeros may be a lost archive.
const EMPTY_TARS: [usize; 3] = [tar::BLOCK, 2 * tar::BLOCK, 20 * tar::BLOCK];

/// Looks no further ahead than it must, and consumes nothing.
pub(crate) fn detect(input: &mut Input<impl Read>) -> Result<Format, Error> {
    if input.peek(header::SIGNATURE.len())?.starts_with(&header::SIGNATURE) {
        return Ok(Format::Pleat);
    }
    let start = input.peek(tar::BLOCK)?;
    let format = match ForeignFormat::recognise(start) {
        Some(format) => Some(format),
        None if start.starts_with(&[0; tar::BLOCK]) => {
            let all = input.peek(EMPTY_TARS[2] + 1)?;
            let is_empty_tar = EMPTY_TARS.contains(&all.len()) && all.iter().all(|&byte| byte == 0);
            is_empty_tar.then_some(ForeignFormat::Tar)
        }
        None => tar::is_tar(start).then_some(ForeignFormat::Tar),
    };
    Ok(format.map_or(Format::Unknown, Format::Foreign))
}
