//! `--rm`: removes the operands that are regular files, once what was made of them is safe.

use std::collections::HashSet;
use std::fs::{self, Metadata};
use std::io;
use std::path::{Path, PathBuf};

use pleat_archive::PackOptions;

use crate::sys;
use crate::ui::console::Console;
use crate::ui::failure::Failure;

/// The files to remove, each as it was before it was read.
#[derive(Default)]
pub(crate) struct Removal(Vec<(PathBuf, Metadata)>);

impl Removal {
    /// For one file. Anything but a regular file stays, and so does a link to one.
    pub(crate) fn of(path: &Path) -> Self {
        Self(Vec::from_iter(as_it_is(path.into())))
    }

    /// For those of `operands` that `options` do not leave out.
    pub(crate) fn of_chosen(operands: &[PathBuf], options: &PackOptions) -> Self {
        let look = |operand| Some((operand, as_it_is(options.directory.join(operand))?));
        let files: Vec<_> = operands.iter().filter_map(look).collect();
        let chosen = options.files_under(files.iter().map(|it| it.0), &mut ()).unwrap_or_default();
        let chosen: HashSet<_> = chosen.into_iter().collect();
        Self(files.into_iter().filter(|it| chosen.contains(it.0)).map(|it| it.1).collect())
    }

    /// Keeps every name of `file`.
    pub(crate) fn spare(&mut self, file: &Metadata) {
        self.0.retain(|(_, before)| !sys::is_same_file(before, file));
    }

    pub(crate) fn first(&self) -> Option<&Path> {
        self.0.first().map(|(path, _)| path.as_path())
    }

    /// Removes the files that are as they were. The output must be on the disk, under its name.
    pub(crate) fn carry_out(mut self, console: &Console) {
        // All are looked at first, because removing one name of a file changes its other names.
        self.0.retain(|(path, before)| {
            let now = fs::symlink_metadata(path);
            let is_unchanged = now.is_ok_and(|now| sys::is_unchanged(before, &now));
            if !is_unchanged {
                console.conclude(Err(Failure::error(path, "changed while it was read; kept")));
            }
            is_unchanged
        });
        for (path, _) in &self.0 {
            // A file that was named twice is gone the second time.
            if let Err(error) = fs::remove_file(path)
                && error.kind() != io::ErrorKind::NotFound
                && let Failure::Error(message) = Failure::io(path, "remove")(error)
            {
                console.warning(message);
            }
        }
    }
}

fn as_it_is(path: PathBuf) -> Option<(PathBuf, Metadata)> {
    let metadata = fs::symlink_metadata(&path).ok().filter(Metadata::is_file)?;
    Some((path, metadata))
}
