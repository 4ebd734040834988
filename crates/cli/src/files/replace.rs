//! gzip's rules for a file that is replaced by its packed or unpacked form.

use std::fs::{self, Metadata};
use std::path::Path;

use crate::args::Args;
use crate::files::output::Output;
use crate::sys::{self, SET_ID, STICKY};
use crate::ui::failure::{Failure, shown};
use crate::ui::units::show_count;

/// Refuses a file whose replacement would lose something that it is.
pub(crate) fn check_replaceable(
    path: &Path,
    metadata: &Metadata,
    args: &Args,
) -> Result<(), Failure> {
    let (mode, links) = (sys::mode_of(metadata), sys::other_links(metadata));
    let reason = if path.is_symlink() && !args.force {
        return Err(Failure::error(path, "is a symbolic link (use -f to follow it)"));
    } else if !metadata.is_file() {
        "is not a directory or a regular file; ignored".into()
    } else if args.secrets.is_indispensable(metadata) {
        "holds the passphrase; ignored".into()
    } else if mode & SET_ID != 0 {
        "has a set-id bit; ignored (use -c or -o)".into()
    } else if mode & STICKY != 0 && !args.force {
        "has the sticky bit; ignored (use -f to go ahead)".into()
    } else if links > 0 && !args.force {
        format!(
            "has {}; ignored (use -f to go ahead)",
            show_count(links, "other link", "other links")
        )
    } else {
        return Ok(());
    };
    Err(Failure::Skipped(format!("{}: {reason}", shown(path))))
}

/// Finishes `output`, which has been checked, and then removes `source` unless it is to be kept.
/// Returns what `-v` says.
pub(crate) fn replace(
    source: &Path,
    as_read: &Metadata,
    output: Output,
    keep: bool,
) -> Result<String, Failure> {
    let (created, name) = (output.outcome(), output.name.clone());
    output.finish(!keep)?;
    if keep { Ok(created) } else { remove_replaced(source, as_read, &name) }
}

/// Removes `source`, for which `output` now stands. Returns what `-v` says.
///
/// The order is what makes a crash harmless: the output and its name must be on the disk before the
/// source goes, and the source goes only if it is still the file that was read.
pub(crate) fn remove_replaced(
    source: &Path,
    as_read: &Metadata,
    output: &Path,
) -> Result<String, Failure> {
    if !fs::metadata(source).is_ok_and(|now| sys::is_unchanged(as_read, &now)) {
        return Err(Failure::error(source, "changed while it was read; kept"));
    }
    match fs::remove_file(source).map_err(Failure::io(source, "remove")) {
        Err(Failure::Error(message)) => Err(Failure::Skipped(message)),
        removed => removed.map(|()| format!("replaced with {}", shown(output))),
    }
}
