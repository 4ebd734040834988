//! Files that get their real name only once they are whole.

use std::collections::LinkedList;
use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError, RwLock, RwLockReadGuard};
use std::time::{Duration, Instant};
use std::{mem, thread};

use super::sys::{self, Dir, Node};
use super::{Template, rights};
use crate::model::{Action, Error};
use crate::runtime::lock;

/// Only the owner may look at an unfinished file.
pub(crate) const PRIVATE: u32 = 0o600;

/// How the name of an unfinished file starts.
pub(crate) const HIDDEN: &str = ".pleat-";

/// Nothing is allocated under this lock, so it can still be had when memory has run out.
static TEMPORARIES: Mutex<LinkedList<(Arc<Dir>, Vec<u8>)>> = Mutex::new(LinkedList::new());
/// Held for reading while a hidden name is made, or a small file is written under its real name.
static WRITING: RwLock<()> = RwLock::new(());
static IS_ABANDONED: AtomicBool = AtomicBool::new(false);

/// Removes every unfinished file of this process, which is about to die. It allocates nothing.
///
/// It waits up to `patience` for small files that are being written. Afterwards, any thread that
/// tries to create a file through this library blocks for good.
pub fn abandon_pending_files(patience: Duration) {
    IS_ABANDONED.store(true, Ordering::SeqCst);
    let writing = keep_trying(patience, || WRITING.try_write().ok());
    let temporaries = keep_trying(patience, || TEMPORARIES.try_lock().ok());
    for (dir, name) in temporaries.iter().flat_map(|all| all.iter()) {
        let _ = dir.remove(name);
    }
    mem::forget((temporaries, writing));
}

fn keep_trying<T>(patience: Duration, attempt: impl Fn() -> Option<T>) -> Option<T> {
    let start = Instant::now();
    loop {
        match attempt() {
            None if start.elapsed() < patience => thread::sleep(Duration::from_millis(1)),
            result => return result,
        }
    }
}

/// Keeps [`abandon_pending_files`] and [`wait_for_writers`] waiting. Not to be nested.
pub(crate) fn start_writing() -> RwLockReadGuard<'static, ()> {
    while IS_ABANDONED.load(Ordering::SeqCst) {
        thread::sleep(Duration::from_secs(1));
    }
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
        let mut listed = LinkedList::from([(Arc::clone(dir), name.clone())]);
        let temporary = Self { dir: Arc::clone(dir), name };
        let _writing = start_writing();
        lock(&TEMPORARIES).append(&mut listed);
        create(&temporary.name).map(|made| (temporary, made))
    }

    pub(crate) fn create_file(dir: &Arc<Dir>) -> io::Result<(Self, File)> {
        Self::create(dir, |name| dir.create_file(name, PRIVATE))
    }

    pub(crate) fn is_in(&self, dir: &Arc<Dir>) -> bool {
        Arc::ptr_eq(&self.dir, dir) || self.dir.id().is_ok_and(|id| dir.id().ok() == Some(id))
    }

    pub(crate) fn rename(&self, dir: &Dir, name: &[u8], replace: bool) -> io::Result<()> {
        self.dir.rename(&self.name, dir, name, replace)
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        // Even after a rename: one between two names of the same file leaves both.
        let _ = self.dir.remove(&self.name);
        lock(&TEMPORARIES).extract_if(|(_, name)| *name == self.name).for_each(drop);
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
    file: Arc<File>,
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
        Ok(Self { temporary, file: Arc::new(file), name: sys::as_bytes(name.as_ref()).to_vec() })
    }

    /// The file, open for reading and writing.
    pub fn file(&self) -> &File {
        &self.file
    }

    /// The same file. A second descriptor would not do: closing it could swallow a failed write.
    pub fn share(&self) -> Arc<File> {
        Arc::clone(&self.file)
    }

    /// Gives the file, in place of 0600, what the umask or a default access control list leaves to
    /// any new file.
    pub fn use_default_mode(&self) -> Result<(), Error> {
        let mode = rights::new_file_mode(self.dir(), sys::umask());
        Node::Open(&self.file).set_mode(mode).map_err(Action::SetMode.failed())
    }

    /// Gives the file what `template` has, and the owner as far as that is allowed. Even after a
    /// failure, nobody has more access than the template gives.
    pub fn take_after(&self, template: &Template) -> Result<(), Error> {
        template.apply(&self.file)
    }

    pub(super) fn dir(&self) -> &Dir {
        &self.temporary.dir
    }

    /// Adds to the name that the file will take.
    pub(super) fn with_suffix(mut self, suffix: &[u8]) -> Self {
        self.name.extend(suffix);
        self
    }

    /// Closes the file, and gives it its name if that went well.
    pub fn commit(self, commit: Commit) -> io::Result<()> {
        let Self { temporary, file, name } = self;
        let (dir, file) = (&temporary.dir, Arc::try_unwrap(file).or_else(|it| it.try_clone())?);
        if !commit.durable {
            sys::close(file)?;
            return temporary.rename(dir, &name, commit.replace);
        }
        // The data is on the disk before the name can be, or a crash could leave a real name on
        // an empty file. The name is on the disk before the caller removes the only other copy.
        sys::sync(&file)?;
        // A directory that cannot be read can still be synced with its whole file system.
        let directory = dir.open_directory(b".").map_err(|_| file.try_clone());
        sys::close(file)?;
        temporary.rename(dir, &name, commit.replace)?;
        match directory {
            Ok(directory) => sys::sync(directory),
            Err(within) => sys::sync_file_system(within?),
        }
    }
}
