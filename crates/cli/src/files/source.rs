//! An input that is read as bytes: a file, a pipe or standard input.

use std::fs::{File, Metadata};
use std::io::{self, Cursor, IsTerminal, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use pleat_archive::{ForeignFormat, SIGNATURE};

use crate::sys;
use crate::ui::failure::Failure;

/// The operand that stands for a standard stream.
pub(crate) const DASH: &str = "-";
pub(crate) const STDIN: &str = "stdin";

pub(crate) struct Source {
    pub(crate) name: PathBuf,
    pub(crate) metadata: Metadata,
    /// Whether [`Self::sniff`] has found gzip or compress data.
    pub(crate) is_foreign: bool,
    /// Whether a copy is read in place of the file that is named.
    pub(crate) is_copy: bool,
    /// Bytes taken from a pipe to look at, which are read again first.
    peeked: Cursor<Vec<u8>>,
    file: File,
}

pub(crate) fn is_dash(path: &Path) -> bool {
    path.as_os_str() == DASH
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
        Ok(Self {
            name: name.into(),
            metadata,
            is_foreign: false,
            is_copy: false,
            peeked: Cursor::default(),
            file,
        })
    }

    /// From now on, reads the regular file `copy` from its start.
    pub(crate) fn read_instead(&mut self, copy: File) -> Result<(), Failure> {
        (self.file, self.is_copy) = (copy, true);
        self.file.rewind().map_err(Failure::io(&self.name, "read"))
    }

    pub(crate) fn is_terminal(&self) -> bool {
        self.file.is_terminal()
    }

    pub(crate) fn can_seek(&self) -> bool {
        self.metadata.is_file() || self.is_copy
    }

    /// The first `count` bytes, or all if there are fewer. They will still be read.
    pub(crate) fn peek(&mut self, count: u64) -> Result<Vec<u8>, Failure> {
        let mut start = Vec::new();
        let read = self.by_ref().take(count).read_to_end(&mut start);
        let restored = read.and_then(|len| match self.can_seek() {
            true => self.file.seek_relative(-(len as i64)),
            false => {
                let mut peeked = start.clone();
                self.peeked.read_to_end(&mut peeked).map(|_| self.peeked = Cursor::new(peeked))
            }
        });
        restored.map(|()| start).map_err(Failure::io(&self.name, "read"))
    }

    /// Looks at the first bytes, and returns whether they are those of a format that is read.
    pub(crate) fn sniff(&mut self) -> Result<bool, Failure> {
        let start = self.peek(SIGNATURE.len() as u64)?;
        let format = ForeignFormat::recognise(&start);
        self.is_foreign = matches!(format, Some(ForeignFormat::Gzip | ForeignFormat::Compress));
        Ok(self.is_foreign || start == SIGNATURE)
    }
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.peeked.read(buffer)? {
            0 => self.file.read(buffer),
            count => Ok(count),
        }
    }
}

impl Seek for Source {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.file.seek(position)
    }
}
