//! An archive that is locked for an update or a prune.

use std::fs::{File, Metadata};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::fs::{Commit, PendingFile, Template, lock_archive, sys};
use crate::model::{Action, Cause, Error, Keys, Observer, SnapshotFault, Warning};
use crate::ops::repair::Repair;
use crate::runtime::{Budget, CAPACITY, Cursor};

pub(super) struct Held {
    pub(super) file: Arc<File>,
    pub(super) metadata: Metadata,
    /// With links followed, so that a new file goes where the old one is.
    pub(super) path: PathBuf,
}

/// Closing is not enough: a child that another thread has forked shares the lock until its `exec`.
impl Drop for Held {
    fn drop(&mut self) {
        let _ = self.file.unlock();
    }
}

impl Held {
    /// Locks the archive at `path`.
    pub(super) fn open(path: &Path) -> Result<Self, Error> {
        loop {
            let path = path.canonicalize().map_err(Action::Open.failed())?;
            if !path.metadata().map_err(Action::Open.failed())?.is_file() {
                return Err(Cause::NotAFile.into());
            }
            let file = File::options()
                .read(true)
                .write(true)
                .open(&path)
                .map_err(Action::Open.failed())?;
            if lock_archive(&file, &path)? {
                let metadata = file.metadata().map_err(Action::Open.failed())?;
                return Ok(Self { file: Arc::new(file), metadata, path });
            }
        }
    }

    /// Gives `pending` the name and the rights of `old`, or else those of a new file.
    pub(super) fn replace(
        old: Option<&Self>,
        pending: PendingFile,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        let permitted = match old {
            // A program that takes no lock may have put another file there.
            Some(old) if !lock_archive(&old.file, &old.path)? => {
                return Err(SnapshotFault::Busy.into());
            }
            Some(old) => {
                let mut template = Template::of(&old.file, &old.metadata);
                template.modified = None;
                pending.take_after(&template)
            }
            None => pending.use_default_mode(),
        };
        permitted.unwrap_or_else(|error| observer.warning(Warning::Metadata(error)));
        // Until its name is on the disk, nobody may add to the new file and believe that safe.
        let new = pending.share();
        new.try_lock().map_err(|error| Action::Lock.failed()(error.into()))?;
        let committed = pending.commit(Commit { replace: old.is_some(), durable: true });
        let _ = new.unlock();
        committed.map_err(|error| match error.kind() {
            io::ErrorKind::AlreadyExists => SnapshotFault::Busy.into(),
            _ => Action::Write.failed()(error),
        })
    }

    /// Completes the segment that follows the address `committed`, if its parity is enough for that.
    /// It may have been committed and have lost its end, and once another follows it, it is abandoned.
    pub(super) fn mend_tail(&self, committed: u64, budget: &Budget) -> Result<bool, Error> {
        let tail = || Cursor { input: &self.file, position: committed };
        let repaired =
            Repair::examine_from(tail(), committed, (Keys::default(), budget.clone()), &mut ())
                .and_then(|mut repair| {
                    repair.is_needed().then(|| repair.write_temporary(&mut ())).transpose()
                });
        let mut copy = match repaired {
            Err(error) if *error.cause() == Cause::Cancelled => return Err(error),
            Err(_) | Ok(None) => return Ok(false),
            Ok(Some(copy)) => copy,
        };
        let mut mend = || -> io::Result<bool> {
            if committed + copy.seek(SeekFrom::End(0))? < self.file.metadata()?.len() {
                return Ok(false);
            }
            // Each buffer is written from its first wrong or missing byte on.
            copy.rewind()?;
            let (mut right, mut found, mut offset) =
                (BufReader::with_capacity(CAPACITY, &copy), tail(), committed);
            while let bytes @ [_, ..] = right.fill_buf()? {
                let (len, mut present) = (bytes.len(), Vec::new());
                found.position = offset;
                found.by_ref().take(len as u64).read_to_end(&mut present)?;
                let same = bytes.iter().zip(&present).take_while(|(a, b)| a == b).count();
                sys::write_all_at(&self.file, offset + same as u64, &bytes[same..])?;
                offset += len as u64;
                right.consume(len);
            }
            sys::sync(&*self.file).map(|()| true)
        };
        mend().map_err(Action::Write.failed())
    }
}
