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
}

/// How entries are put on the disk.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ExtractOptions {
    /// What to do where a file already stands.
    pub overwrite: Overwrite,
    /// Trust the archive: ignore the umask, and restore set-id bits, devices, and attributes
    /// outside the `user` namespace.
    pub preserve: bool,
    /// Leave files to the user who extracts them. Owners are otherwise restored for root.
    pub no_same_owner: bool,
    /// The file name for a plain stream, which has none of its own. The default is `stream`.
    pub stream_name: Option<Vec<u8>>,
}

impl ExtractOptions {
    pub(crate) fn name_for_stream(&self) -> Vec<u8> {
        self.stream_name.clone().unwrap_or(b"stream".into())
    }
}
