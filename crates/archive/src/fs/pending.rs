//! Files that get their real name only once they are whole.

use std::ffi::OsStr;
use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError, RwLock, RwLockReadGuard};

use super::sys;
use super::sys::Dir;
use super::sys::Node;
use crate::runtime::lock;

/// Only the owner may look at an unfinished file.
pub(crate) const PRIVATE: u32 = 0o600;

/// How the name of an unfinished file starts.
pub(crate) const HIDDEN: &str = ".pleat-";

static TEMPORARIES: Mutex<Vec<(Arc<Dir>, Vec<u8>)>> = Mutex::new(Vec::new());
/// Held for reading while a small file is written straight under its real name.
static WRITING: RwLock<()> = RwLock::new(());

/// Removes every unfinished file of this process, for a handler to call before it dies of a signal.
///
/// It waits for small files that are being written. Afterwards, any thread that tries to create a
/// file through this library blocks for good.
pub fn abandon_pending_files() {
    let temporaries = lock(&TEMPORARIES);
    let writing = WRITING.write();
    for (dir, name) in temporaries.iter() {
        let _ = dir.remove(name);
    }
    std::mem::forget((temporaries, writing));
}

/// Keeps [`abandon_pending_files`] and [`wait_for_writers`] waiting. Not to be nested.
pub(crate) fn start_writing() -> RwLockReadGuard<'static, ()> {
    WRITING.read().unwrap_or_else(PoisonError::into_inner)
}

/// Returns once every file that had been started is whole or gone.
pub(crate) fn wait_for_writers() {
    drop(WRITING.write());
}

/// A hidden name that is removed again unless it is renamed.
#[derive(Debug)]
pub(crate) struct Temporary {
    dir: Arc<Dir>,
    name: Vec<u8>,
}

impl Temporary {
    /// Has `create` make something under an unused name in `dir`.
    pub(crate) fn create<T, E>(
        dir: &Arc<Dir>,
        create: impl FnOnce(&[u8]) -> Result<T, E>,
    ) -> Result<(Self, T), E> {
        use std::hash::{BuildHasher, RandomState};
        let name = format!("{HIDDEN}{:016x}", RandomState::new().hash_one(std::process::id()))
            .into_bytes();
        let mut temporaries = lock(&TEMPORARIES);
        let made = create(&name)?;
        temporaries.push((Arc::clone(dir), name.clone()));
        Ok((Self { dir: Arc::clone(dir), name }, made))
    }

    pub(crate) fn create_file(dir: &Arc<Dir>) -> io::Result<(Self, File)> {
        Self::create(dir, |name| dir.create_file(name, PRIVATE))
    }

    pub(crate) fn rename(&self, dir: &Dir, name: &[u8], replace: bool) -> io::Result<()> {
        self.dir.rename(&self.name, dir, name, replace)
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        // Even after a rename: one between two names of the same file leaves both.
        let _ = self.dir.remove(&self.name);
        lock(&TEMPORARIES).retain(|(_, name)| *name != self.name);
    }
}

/// How a [`PendingFile`] takes its name.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Commit {
    /// Replace what has the name now. Otherwise that is an [`io::ErrorKind::AlreadyExists`].
    pub replace: bool,
    /// Return only when the file and its name would outlast a power cut.
    pub durable: bool,
}

/// An output that is hidden and private until it is committed, and removed if it never is.
///
/// ```
/// use std::io::Write;
/// use pleat_archive::{Commit, PendingFile};
///
/// let scratch = tempfile::tempdir()?;
/// let path = scratch.path().join("result");
/// let pending = PendingFile::create(&path)?;
/// pending.file().write_all(b"whole")?;
/// assert!(!path.exists());
/// pending.commit(Commit::default())?;
/// assert_eq!(std::fs::read(path)?, b"whole");
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
pub struct PendingFile {
    temporary: Temporary,
    file: File,
    name: Vec<u8>,
}

impl PendingFile {
    /// Starts a file that will become `path`.
    pub fn create(path: impl AsRef<Path>) -> io::Result<Self> {
        let path = path.as_ref();
        let ends_in_slash = sys::as_bytes(path).ends_with(b"/");
        let name =
            path.file_name().filter(|_| !ends_in_slash).ok_or(io::ErrorKind::IsADirectory)?;
        let dir = Arc::new(Dir::open(path.parent().map_or(b"", sys::as_bytes))?);
        let (temporary, file) = Temporary::create_file(&dir)?;
        Ok(Self { temporary, file, name: sys::as_bytes(name.as_ref()).to_vec() })
    }

    /// The file, open for reading and writing.
    pub fn file(&self) -> &File {
        &self.file
    }

    /// Gives the file the mode that the umask leaves to any new file, in place of 0600.
    pub fn use_default_mode(&self) -> io::Result<()> {
        Node::Open(&self.file).set_mode(0o666 & !sys::umask())
    }

    /// Chooses another name, in the same directory, for the file to take.
    #[must_use]
    pub fn renamed(self, name: &OsStr) -> Self {
        Self { name: sys::as_bytes(name.as_ref()).to_vec(), ..self }
    }

    /// Gives the file its name.
    pub fn commit(self, commit: Commit) -> io::Result<()> {
        // The data is on the disk before the name can be, or a crash could leave a real name on
        // an empty file. The name is on the disk before the caller removes the only other copy.
        if commit.durable {
            sys::sync(&self.file)?;
        }
        let dir = &self.temporary.dir;
        self.temporary.rename(dir, &self.name, commit.replace)?;
        if commit.durable {
            dir.sync(&self.file)?;
        }
        Ok(())
    }
}
