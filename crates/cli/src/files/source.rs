//! An input that is read as bytes: a file, a pipe, standard input or a URL.

use std::fs::{File, Metadata};
use std::io::{self, IsTerminal, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use pleat_archive::{ReadOptions, Template};

use crate::args::{Args, is_dash};
use crate::remote::{self, Remote};
use crate::sys;
use crate::ui::failure::Failure;

pub(crate) const STDIN: &str = "stdin";

/// The failure of a command that takes plain files, and is given `url`.
pub(crate) fn refusal_of(url: &Path) -> Failure {
    Failure::error(&remote::name_of(url), "only an archive can be read from a URL; use --convert")
}

enum Medium {
    File(File),
    /// A temporary file that is read in place of what is named.
    Copy(File),
    Remote(Remote),
}

pub(crate) struct Source {
    pub(crate) name: PathBuf,
    /// A URL has none.
    pub(crate) metadata: Option<Metadata>,
    medium: Medium,
}

impl Source {
    /// Opens `path`, or standard input for `-`.
    pub(crate) fn open(path: &Path) -> Result<Self, Failure> {
        match is_dash(path) {
            true => Self::new(STDIN.as_ref(), sys::unbuffered(io::stdin())),
            false => Self::new(path, File::open(path)),
        }
    }

    /// As [`Self::open`], for an archive, which may also be at a URL.
    pub(crate) fn open_archive(path: &Path, args: &Args) -> Result<Self, Failure> {
        if !remote::is_url(path) {
            return Self::open(path);
        }
        let name = remote::name_of(path);
        let opened = Remote::open(path, args.resources().memory_limit);
        let medium = Medium::Remote(opened.map_err(Failure::io(&name, "open"))?);
        Ok(Self { name, metadata: None, medium })
    }

    pub(crate) fn new(name: &Path, opened: io::Result<File>) -> Result<Self, Failure> {
        let file = opened.map_err(Failure::io(name, "open"))?;
        let metadata = file.metadata().map_err(Failure::io(name, "open"))?;
        Ok(Self { name: name.into(), metadata: Some(metadata), medium: Medium::File(file) })
    }

    /// Copies what cannot seek to a temporary file, and reads that from now on.
    pub(crate) fn make_seekable(&mut self) -> Result<(), Failure> {
        if self.can_seek() {
            return Ok(());
        }
        let name = self.name.clone();
        let mut copy = tempfile::tempfile().map_err(Failure::io(&name, "use a temporary file"))?;
        io::copy(self, &mut copy)
            .and_then(|_| copy.rewind())
            .map_err(Failure::io(&name, "copy"))?;
        self.medium = Medium::Copy(copy);
        Ok(())
    }

    /// For several threads at once.
    #[cfg(feature = "mount")]
    pub(crate) fn into_random_access(
        mut self,
    ) -> Result<std::sync::Arc<dyn pleat_archive::ReadAt>, Failure> {
        self.make_seekable()?;
        Ok(match self.medium {
            Medium::File(file) | Medium::Copy(file) => std::sync::Arc::new(file),
            Medium::Remote(remote) => remote.random_access().expect("it can seek"),
        })
    }

    /// What `args` say about reading, fitted to this source, which any prompt will name.
    pub(crate) fn read_options(&self, args: &Args) -> ReadOptions {
        args.secrets.ask_about(&self.name);
        let mut options = args.read_options();
        if let Medium::Remote(remote) = &self.medium {
            remote.adapt(&mut options);
        }
        options
    }

    /// What an output that stands in for this file takes from it.
    pub(crate) fn template(&self) -> Option<Template> {
        let Medium::File(file) = &self.medium else { return None };
        self.metadata.as_ref().map(|metadata| Template::of(file, metadata))
    }

    pub(crate) fn is(&self, file: &Metadata) -> bool {
        self.metadata.as_ref().is_some_and(|own| sys::is_same_file(own, file))
    }

    pub(crate) fn is_terminal(&self) -> bool {
        matches!(&self.medium, Medium::File(file) if file.is_terminal())
    }

    pub(crate) fn can_seek(&self) -> bool {
        match &self.medium {
            Medium::File(_) => self.metadata.as_ref().is_some_and(Metadata::is_file),
            Medium::Copy(_) => true,
            Medium::Remote(remote) => remote.random_access().is_some(),
        }
    }
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match &mut self.medium {
            Medium::File(file) | Medium::Copy(file) => sys::Blocking(&*file).read(buffer),
            Medium::Remote(remote) => remote.read(buffer),
        }
    }
}

impl Seek for Source {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        match &mut self.medium {
            Medium::File(file) | Medium::Copy(file) => file.seek(position),
            Medium::Remote(remote) => remote.seek(position),
        }
    }
}
