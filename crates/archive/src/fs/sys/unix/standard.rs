//! The standard library's files and paths, joined to the library's own types.

use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::os::unix::fs::FileExt;
use std::path::Path;

use crate::model::{Entry, ReadAt};

impl ReadAt for File {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        FileExt::read_at(self, buffer, offset)
    }

    /// Seeking also measures a block device, and fails on a pipe. It moves the file's position.
    fn size(&self) -> io::Result<u64> {
        (&mut &*self).seek(SeekFrom::End(0))
    }
}

impl Entry {
    /// The entry's path as the system's type. It is relative, and has no `..`.
    pub fn as_path(&self) -> &Path {
        super::as_path(&self.path)
    }

    /// The target of a symbolic or hard link, as the system's type. A symbolic link's may lead anywhere.
    pub fn link_target(&self) -> Option<&Path> {
        Some(self.kind.target()).filter(|target| !target.is_empty()).map(super::as_path)
    }
}
