//! Syncs what was extracted, with one call for each file system and not one for each file.

use std::collections::HashMap;
use std::fs::File;
use std::io;
use std::sync::Mutex;

use crate::fs::sys::{self, Dir};
use crate::runtime::lock;

/// A directory on each file system that is written to, by device, if one could be opened.
#[derive(Default)]
pub(super) struct FileSystems(Mutex<HashMap<u64, Option<File>>>);

impl FileSystems {
    /// To be called before `dir` is written to: a sync reports only the failures that came after
    /// its handle was opened.
    pub(super) fn add(&self, dir: &Dir) -> io::Result<()> {
        let device = dir.id()?.device;
        let mut handles = lock(&self.0);
        let handle = handles.entry(device).or_default();
        *handle = handle.take().or_else(|| dir.open_directory(b".").ok());
        Ok(())
    }

    pub(super) fn sync(&self) -> io::Result<()> {
        let sync = |handle: &Option<File>| {
            handle.as_ref().map_or_else(sys::sync_everything, sys::sync_file_system)
        };
        lock(&self.0).values().map(sync).fold(Ok(()), Result::and)
    }
}
