use crate::model::observer::Observer;
use crate::model::warning::Warning;

/// What to do where a file already stands. Directories are always merged.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Overwrite {
    /// Keep it, with a [`Warning::Exists`](crate::Warning::Exists).
    #[default]
    Never,
    /// Call [`Observer::may_replace`].
    Ask,
    /// Replace it, once its replacement is whole.
    Always,
    /// Keep it without a warning. A directory that is there keeps its metadata too.
    Skip,
    /// Replace it if the entry is newer. Otherwise keep it, with a
    /// [`Warning::NotNewer`].
    IfNewer,
}

impl Overwrite {
    /// Whether the file at `path` may be replaced. If not, `observer` hears what it should.
    pub(crate) fn allows(self, path: &[u8], is_newer: bool, observer: &mut dyn Observer) -> bool {
        match self {
            Self::Always => return true,
            Self::Ask if observer.may_replace(path) => return true,
            Self::IfNewer if is_newer => return true,
            Self::Never | Self::Ask => observer.warning(Warning::Exists(path.into())),
            Self::IfNewer => observer.warning(Warning::NotNewer(path.into())),
            Self::Skip => {}
        }
        false
    }
}

/// How entries are put on the disk.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ExtractOptions {
    /// What to do where a file already stands.
    pub overwrite: Overwrite,
    /// Trust the archive: ignore the umask, and restore set-id bits, devices, and attributes
    /// outside the `user` namespace. Each entry gets exactly its stored access control lists.
    pub preserve: bool,
    /// Leave files to the user who extracts them. Owners are otherwise restored for root.
    pub no_same_owner: bool,
    /// Restore owners by their stored numbers, whatever their stored names mean on this system.
    pub numeric_owner: bool,
    /// Where a symbolic link stands in place of a directory, keep it and extract through it. Only a
    /// link that was there before, and that leads to a directory inside the destination, is followed.
    pub keep_directory_symlinks: bool,
    /// Return only when all that was extracted would outlast a power cut.
    pub synchronous: bool,
    /// The file name for a plain stream, which has none of its own. The default is `stream`.
    pub stream_name: Option<Vec<u8>>,
}

impl ExtractOptions {
    pub(crate) fn name_for_stream(&self) -> Vec<u8> {
        self.stream_name.clone().unwrap_or(b"stream".into())
    }
}
