use std::fs::File;
use std::io;
use std::sync::Arc;

use crate::fs::dir_cache::DirCache;
use crate::fs::sys::Stat;
use crate::model::{Action, Error, Owner};

/// Something on the disk that goes into the archive.
pub(crate) struct Item {
    /// The path on the disk, which ends with the stored name.
    pub(crate) path: Box<[u8]>,
    name_start: u32,
    /// Whether a symbolic link here stands for its target.
    pub(crate) follow: bool,
    pub(super) failed: bool,
    pub(crate) stat: Stat,
    /// Whether its record gets a stamp.
    pub(crate) is_stamped: bool,
    /// The owner that is stored, which the options may have changed.
    pub(super) owner: Option<Arc<Owner>>,
}

impl Item {
    pub(super) fn new(path: Vec<u8>, name_start: usize, follow: bool) -> Self {
        Self {
            path: path.into(),
            name_start: name_start as u32,
            follow,
            failed: false,
            stat: Stat::default(),
            is_stamped: false,
            owner: None,
        }
    }

    pub(crate) fn name(&self) -> &[u8] {
        &self.path[self.name_start as usize..]
    }

    pub(super) fn look_up(&self, dirs: &mut DirCache) -> Result<Stat, Error> {
        let found = dirs.parent_of(&self.path).and_then(|(dir, name)| dir.stat(name, self.follow));
        found.map_err(self.failed(Action::Open))
    }

    pub(crate) fn open(&self, dirs: &mut DirCache) -> Result<File, Error> {
        let opened =
            dirs.parent_of(&self.path).and_then(|(dir, name)| dir.open_file(name, self.follow));
        opened.map_err(self.failed(Action::Open))
    }

    pub(crate) fn failed(&self, action: Action) -> impl Fn(io::Error) -> Error {
        move |error| action.failed()(error).naming(&self.path)
    }
}
