use std::path::PathBuf;

use super::write::WriteOptions;
use crate::model::Timestamp;

/// What [`pack`](crate::pack) takes from the file system, and how it compresses it.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct PackOptions {
    /// Method, level and threads.
    pub write: WriteOptions,
    /// Where relative inputs start from. It is not part of the stored names.
    pub directory: PathBuf,
    /// Patterns for stored names to leave out, as tar's `--exclude` reads them.
    pub exclude: Vec<String>,
    /// Leave out what `.gitignore` files name.
    pub gitignore: bool,
    /// Store what symbolic links point to, in place of the links.
    pub dereference: bool,
    /// Store a mount point, but nothing under it.
    pub one_file_system: bool,
    /// Store no owners and no extended attributes, and this time for every entry.
    pub reproducible: Option<Timestamp>,
    /// If the one input is a regular file, mark the archive as that of a lone file, which
    /// `unpleat` treats as gunzip would.
    pub lone_file: bool,
    /// TEMP
    pub no_recursion: bool,
    /// TEMP
    pub ignore_failed_read: bool,
    pub(crate) outputs: Vec<std::fs::Metadata>,
}

impl PackOptions {
    /// Keeps the archive being written, or the one that it will replace, out of itself.
    pub fn leave_out(&mut self, output: &std::fs::Metadata) {
        self.outputs.push(output.clone());
    }
}
