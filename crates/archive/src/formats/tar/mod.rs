//! The tar format: V7, ustar, GNU and pax are read, and pax is written.
//!
//! The `tar` crate supplies the layout of the headers. Its reader is not used, because it splits
//! pax records at newlines, knows neither pax sparse files nor negative times, reads long names
//! without a limit, and takes an input that stops between two members for a whole one.

mod acl;
mod attributes;
mod directories;
mod dropped;
mod pax;
mod read;
mod sink;
mod source;
mod sparse;
mod waiting;
mod write;

use std::io::Read;

use super::tar_fields::{BLOCK, is_tar};
use crate::model::Error;
use crate::runtime::Input;
pub(crate) use acl::Accounts;
pub(crate) use read::Reader;
pub(crate) use sink::TarSink;
pub(crate) use sparse::Map;
pub(crate) use write::Writer;

/// Most tars are padded to a multiple of this.
const RECORD: usize = 20 * BLOCK;
/// What the contents are named with when their file has no known ending.
const MADE_UP_ENDING: &[u8] = b".out";

/// Whether `input`, which is to be called `name` if it is no tar, opens one.
///
/// An empty tar is nothing but zeros, and so are many other files, or their starts. There the name
/// decides. If it tells nothing, only the lengths that tar programs give an empty tar count.
pub(crate) fn holds_tar(input: &mut Input<impl Read>, name: &[u8]) -> Result<bool, Error> {
    let start = input.peek(BLOCK)?;
    if !start.starts_with(&[0; BLOCK]) {
        return Ok(is_tar(start));
    } else if !name.is_empty() && !name.ends_with(MADE_UP_ENDING) {
        return Ok(name.ends_with(b".tar"));
    }
    let all = input.peek(RECORD + 1)?;
    Ok([BLOCK, 2 * BLOCK, RECORD].contains(&all.len()) && is_zeros(all))
}

fn is_zeros(bytes: &[u8]) -> bool {
    bytes.iter().all(|&byte| byte == 0)
}

/// The zeros that complete the last block of `len` bytes.
fn padding(len: u64) -> u64 {
    len.wrapping_neg() % BLOCK as u64
}
