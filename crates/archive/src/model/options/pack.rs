use std::path::PathBuf;
use std::sync::Arc;

use super::write::WriteOptions;
use crate::model::acl::mode_without_list;
use crate::model::{Error, Metadata, Owner, Timestamp};

/// What [`pack`](crate::pack) takes from the file system, and how it compresses it.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct PackOptions {
    /// Method, level and threads.
    pub write: WriteOptions,
    /// Where relative inputs start from. It is not part of the stored names.
    pub directory: PathBuf,
    /// Patterns for paths to leave out, as tar's `--exclude` reads them. They see each input as it
    /// is spelled. A byte that is not UTF-8 is written as a NUL and the character of that number.
    pub exclude: Vec<String>,
    /// Of a directory that a `CACHEDIR.TAG` marks as a cache, store only that file.
    pub exclude_caches: bool,
    /// Leave out what git ignores. A tree that is in no repository is treated as a new one.
    pub gitignore: bool,
    /// Store a directory that is an input, but nothing under it.
    pub no_recursion: bool,
    /// Store what symbolic links point to, in place of the links.
    pub dereference: bool,
    /// Store a mount point, but nothing under it.
    pub one_file_system: bool,
    /// Store no owners and no extended attributes, and this time for every entry.
    pub reproducible: Option<Timestamp>,
    /// Store this user for every entry, even in a reproducible archive.
    pub owner: Option<Account>,
    /// Store this group for every entry, even in a reproducible archive.
    pub group: Option<Account>,
    /// Store users and groups by number only.
    pub numeric_owner: bool,
    /// Report a file that cannot be read, or that changes meanwhile, as a
    /// [`Warning::FailedRead`](crate::Warning::FailedRead) and not as an error.
    pub ignore_failed_read: bool,
    /// If the one input is a regular file, mark the archive as that of a lone file, which
    /// `unpleat` treats as gunzip would.
    pub lone_file: bool,
    /// How the user spelled the one input, if that is not how it is given here.
    #[doc(hidden)]
    pub spelled_as: Option<PathBuf>,
    pub(crate) outputs: Vec<std::fs::Metadata>,
}

/// A user or a group to store in place of each entry's own.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Account {
    /// With none, each entry keeps its number.
    pub(crate) id: Option<u32>,
    pub(crate) name: Vec<u8>,
}

impl PackOptions {
    /// Fails if the bytes are to be the same each time, and also under a fresh key.
    pub(crate) fn check_reproducible(&self) -> Result<(), Error> {
        self.reproducible.map_or(Ok(()), |_| self.write.refuse_encryption("a reproducible archive"))
    }

    /// Keeps the archive being written, or the one that it will replace, out of itself.
    pub fn leave_out(&mut self, output: &std::fs::Metadata) {
        self.outputs.push(output.clone());
    }

    /// Applies `reproducible`, `owner`, `group` and `numeric_owner`.
    pub(crate) fn override_metadata(&self, metadata: &mut Metadata) {
        let owner = self.stored_owner(|| metadata.owner.take());
        if let Some(time) = self.reproducible {
            *metadata = Metadata::new(mode_without_list(metadata.mode, &metadata.attributes), time);
        }
        metadata.owner = owner;
    }

    /// The owner to store for an entry. `own` gives the entry's own, if that is needed.
    pub(crate) fn stored_owner(
        &self,
        own: impl FnOnce() -> Option<Arc<Owner>>,
    ) -> Option<Arc<Owner>> {
        let own = self.reproducible.is_none().then(own).flatten();
        if self.owner.is_none() && self.group.is_none() && (own.is_none() || !self.numeric_owner) {
            return own;
        }
        let mut owner = own.map(Arc::unwrap_or_clone).unwrap_or_default();
        let Owner { uid, gid, user, group } = &mut owner;
        for (given, id, name) in [(&self.owner, uid, user), (&self.group, gid, group)] {
            if let Some(given) = given {
                (*id, *name) = (given.id.unwrap_or(*id), given.name.clone());
            }
            if self.numeric_owner {
                name.clear();
            }
        }
        Some(Arc::new(owner))
    }
}
