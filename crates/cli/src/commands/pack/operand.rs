//! Which operands of `-o` stand for data, and not for a name to store.

use std::fs::{self, Metadata};
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

use crate::args::DASH;
use crate::sys;
use crate::ui::failure::Failure;

/// What to read, if `path` is a pipe, a block device or one of this process's open files.
pub(super) fn data_behind(path: &Path) -> Option<PathBuf> {
    let found = fs::metadata(path).ok()?;
    match descriptor(path) {
        _ if found.is_dir() => None,
        // Opening it anew would lose its position, and fails for a socket.
        Some(0) => Some(DASH.into()),
        Some(_) => Some(path.into()),
        None => holds_data(&found).then(|| path.into()),
    }
}

/// Refuses to write into the pipe or device that is read. Opening such a pipe would never return.
pub(super) fn check_distinct(data: &Path, output: &Path) -> Result<(), Failure> {
    match (fs::metadata(data), fs::metadata(output)) {
        (Ok(data), Ok(found)) if sys::is_same_file(&data, &found) => {
            Err(Failure::error(output, "is both input and output"))
        }
        _ => Ok(()),
    }
}

fn holds_data(found: &Metadata) -> bool {
    found.file_type().is_fifo() || found.file_type().is_block_device()
}

/// The number of the open file that `path` names, as /dev/stdin and /dev/fd/3 do.
fn descriptor(path: &Path) -> Option<u32> {
    let directory = Path::new(".").join(path).parent()?.canonicalize().ok()?;
    let is_in = |known: &str| fs::canonicalize(known).is_ok_and(|known| known == directory);
    match path.file_name()?.to_str()? {
        "stdin" => is_in("/dev").then_some(0),
        name => name.parse().ok().filter(|_| is_in("/dev/fd") || is_in("/proc/self/fd")),
    }
}
