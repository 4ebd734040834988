//! An input that is read as bytes: a file, a pipe or standard input.

use std::fs::{File, Metadata};
use std::io::{self, IsTerminal, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use pleat_archive::Template;

use crate::args::is_dash;
use crate::sys;
use crate::ui::failure::Failure;

pub(crate) const STDIN: &str = "stdin";

pub(crate) struct Source {
    pub(crate) name: PathBuf,
    pub(crate) metadata: Metadata,
    /// Whether a copy is read in place of the file that is named.
    is_copy: bool,
    file: File,
}

impl Source {
    /// Opens `path`, or standard input for `-`.
    pub(crate) fn open(path: &Path) -> Result<Self, Failure> {
        match is_dash(path) {
            true => Self::new(STDIN.as_ref(), sys::unbuffered(io::stdin())),
            false => Self::new(path, File::open(path)),
        }
    }

    pub(crate) fn new(name: &Path, opened: io::Result<File>) -> Result<Self, Failure> {
        let file = opened.map_err(Failure::io(name, "open"))?;
        let metadata = file.metadata().map_err(Failure::io(name, "open"))?;
        Ok(Self { name: name.into(), metadata, is_copy: false, file })
    }

    /// From now on, reads the regular file `copy` from its start.
    pub(crate) fn read_instead(&mut self, copy: File) -> Result<(), Failure> {
        (self.file, self.is_copy) = (copy, true);
        self.file.rewind().map_err(Failure::io(&self.name, "read"))
    }

    /// What an output that stands in for this file takes from it.
    pub(crate) fn template(&self) -> Template {
        Template::of(&self.file, &self.metadata)
    }

    pub(crate) fn is_terminal(&self) -> bool {
        self.file.is_terminal()
    }

    pub(crate) fn can_seek(&self) -> bool {
        self.metadata.is_file() || self.is_copy
    }
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        sys::Blocking(&self.file).read(buffer)
    }
}

impl Seek for Source {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.file.seek(position)
    }
}
