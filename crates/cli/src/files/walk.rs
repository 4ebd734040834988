//! `-r`: each file under a directory as an input of its own.

use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use crate::ui::console::Console;
use crate::ui::failure::Failure;

/// Everything under `root` that is no directory. The list is complete before the work adds to it.
pub(crate) fn files_under(root: &Path, console: &Console) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for found in WalkDir::new(root).sort_by_file_name() {
        match found {
            Ok(found) if found.file_type().is_dir() || found.depth() == 0 => {}
            Ok(found) if found.path().is_dir() => console.conclude(Err(Failure::skipped(
                found.path(),
                "is a symbolic link to a directory; ignored",
            ))),
            Ok(found) => files.push(found.into_path()),
            Err(error) => {
                let path = error.path().unwrap_or(root).to_owned();
                console.conclude(Err(Failure::io(&path, "open")(
                    error.into_io_error().unwrap_or(std::io::ErrorKind::Other.into()),
                )));
            }
        }
    }
    files
}
