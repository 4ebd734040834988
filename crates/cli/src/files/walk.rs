//! `-r`: each file under a directory as an input of its own.

use std::path::{Path, PathBuf};

use pleat_archive::PackOptions;

use crate::ui::console::Console;
use crate::ui::failure::Failure;
use crate::ui::job::Job;

/// What `options` choose under `root`, less the directories. Each path starts as `root` does. The
/// list is complete before the work adds to it.
pub(crate) fn files_under(root: &Path, options: &PackOptions, console: &Console) -> Vec<PathBuf> {
    let mut options = options.clone();
    // Only the root is followed if it is a link, which the closing slash asks for.
    options.dereference = false;
    let mut job = Job::packing(console, root, root);
    let found = options.files_under([root.join("")], &mut job);
    let mut files = job.check(found).unwrap_or_default();
    files.retain(|file| {
        let is_link_to_directory = options.directory.join(file).is_dir();
        if is_link_to_directory {
            let reason = "is a symbolic link to a directory; ignored";
            console.conclude(Err(Failure::skipped(file, reason)));
        }
        !is_link_to_directory
    });
    files
}

/// Whether `operand` is a regular file that `options` leave out.
pub(crate) fn is_left_out(operand: &Path, options: &PackOptions) -> bool {
    may_leave_out(options)
        && options.directory.join(operand).is_file()
        && options.files_under([operand], &mut ()).is_ok_and(|chosen| chosen.is_empty())
}

pub(crate) fn may_leave_out(options: &PackOptions) -> bool {
    options.gitignore || !options.exclude.is_empty()
}
