//! Stands in for `http` in a build without that feature.

use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::Arc;

use pleat_archive::{ReadAt, ReadOptions};

pub(crate) enum Remote {}

impl Remote {
    pub(crate) fn open(_: &Path, _: Option<u64>) -> io::Result<Self> {
        Err(io::Error::other("this pleat was built without the `http` feature"))
    }

    pub(crate) fn random_access(&self) -> Option<Arc<dyn ReadAt>> {
        match *self {}
    }

    pub(crate) fn adapt(&self, _: &mut ReadOptions) {}
}

impl Read for Remote {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        match *self {}
    }
}

impl Seek for Remote {
    fn seek(&mut self, _: SeekFrom) -> io::Result<u64> {
        match *self {}
    }
}
