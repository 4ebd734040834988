//! The one lock that updating, pruning and repairing an archive share.

use std::fs::{self, File, TryLockError};
use std::path::Path;

use super::sys::FileId;
use crate::model::{Action, Error, SnapshotFault};

/// Locks `file` until it is closed, and returns whether it still is the one at `path`. Whoever held
/// the lock before may have put another in its place.
pub fn lock_archive(file: &File, path: &Path) -> Result<bool, Error> {
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => return Err(SnapshotFault::Busy.into()),
        Err(TryLockError::Error(error)) => return Err(Action::Lock.failed()(error)),
        Ok(()) => {}
    }
    let id = FileId::from(&file.metadata().map_err(Action::Open.failed())?);
    Ok(fs::metadata(path).is_ok_and(|found| FileId::from(&found) == id))
}
