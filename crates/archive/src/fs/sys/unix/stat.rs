//! What `stat` says of a file.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use pleat_format::record::Stamp;
use pleat_format::{Device, Metadata, Timestamp};
use rustix::fs::{Dev, FileType, RawMode, major, minor};

use crate::fs::sys::native;

const SECTOR: u64 = 512;

/// What tells one file from another, whatever its names.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub(crate) struct FileId {
    pub(crate) device: u64,
    inode: u64,
}

impl From<&fs::Metadata> for FileId {
    fn from(metadata: &fs::Metadata) -> Self {
        Self { device: metadata.dev(), inode: metadata.ino() }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) enum FileKind {
    #[default]
    File,
    Directory,
    Symlink,
    Fifo,
    CharDevice(Device),
    BlockDevice(Device),
    Socket,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Stat {
    pub(crate) id: FileId,
    pub(crate) kind: FileKind,
    pub(crate) size: u64,
    /// How much of `size` has room on the disk.
    pub(crate) allocated: u64,
    pub(crate) modified: Timestamp,
    /// When the content or the metadata last changed. Unlike `modified`, it cannot be set back.
    pub(crate) changed: Timestamp,
    pub(crate) mode: u32,
    pub(crate) uid: u32,
    pub(crate) gid: u32,
    pub(crate) has_other_names: bool,
}

impl Stat {
    pub(crate) fn of(file: &File) -> io::Result<Self> {
        Ok(rustix::fs::fstat(file)?.into())
    }

    /// All that a directory's listing tells of a file.
    pub(crate) fn of_kind(kind: FileKind) -> Self {
        Self { kind, ..Self::default() }
    }

    /// Its time is rounded down, since the last digits are noise that no catalog could compress. An
    /// entry is stamped only when the clock is further on than that, so a later change still shows.
    pub(crate) fn stamp(&self) -> Stamp {
        const STEP: u32 = 8_000_000;
        let nanoseconds = self.changed.nanoseconds / STEP * STEP;
        Stamp { inode: self.id.inode, changed: Timestamp { nanoseconds, ..self.changed } }
    }

    pub(crate) fn may_have_holes(&self) -> bool {
        self.allocated < self.size
    }

    /// Whether both show the same file with the same content, as far as `stat` can tell.
    pub(crate) fn is_unchanged(&self, later: &Self) -> bool {
        let state = |it: &Self| (it.id, it.size, it.modified, it.changed);
        state(self) == state(later)
    }
}

/// Whether two looks at a file show the same file with the same content, as far as `stat` can tell.
pub fn is_unchanged(before: &fs::Metadata, now: &fs::Metadata) -> bool {
    Stat::from(before).is_unchanged(&now.into())
}

/// Whether a file system is mounted on the directory at `path`.
pub(crate) fn is_mount_point(path: &[u8]) -> bool {
    let path = super::as_path(path);
    let id = |path: &Path| fs::metadata(path).ok().map(|found| FileId::from(&found));
    // Only the root directory is its own parent.
    let is_border = |(own, above): (FileId, FileId)| own.device != above.device || own == above;
    id(path).zip(id(&path.join(".."))).is_some_and(is_border) || native::is_mount_root(path)
}

fn kind_of(mode: u32, number: u64) -> FileKind {
    let device = Device { major: major(number as Dev), minor: minor(number as Dev) };
    match FileType::from_raw_mode(mode as RawMode) {
        FileType::RegularFile => FileKind::File,
        FileType::Directory => FileKind::Directory,
        FileType::Symlink => FileKind::Symlink,
        FileType::Fifo => FileKind::Fifo,
        FileType::CharacterDevice => FileKind::CharDevice(device),
        FileType::BlockDevice => FileKind::BlockDevice(device),
        FileType::Socket | FileType::Unknown => FileKind::Socket,
    }
}

fn time(seconds: i64, nanoseconds: i64) -> Timestamp {
    Timestamp { seconds, nanoseconds: nanoseconds as u32 }
}

impl From<rustix::fs::Stat> for Stat {
    #[allow(clippy::unnecessary_cast, reason = "the fields' widths differ between systems")]
    fn from(stat: rustix::fs::Stat) -> Self {
        Self {
            id: FileId { device: stat.st_dev as u64, inode: stat.st_ino as u64 },
            kind: kind_of(stat.st_mode as u32, stat.st_rdev as u64),
            size: stat.st_size as u64,
            allocated: (stat.st_blocks as u64).saturating_mul(SECTOR).min(stat.st_size as u64),
            modified: time(stat.st_mtime as i64, stat.st_mtime_nsec as i64),
            changed: time(stat.st_ctime as i64, stat.st_ctime_nsec as i64),
            mode: stat.st_mode as u32 & Metadata::MODE_BITS,
            uid: stat.st_uid,
            gid: stat.st_gid,
            has_other_names: stat.st_nlink > 1,
        }
    }
}

impl From<&fs::Metadata> for Stat {
    fn from(metadata: &fs::Metadata) -> Self {
        Self {
            id: metadata.into(),
            kind: kind_of(metadata.mode(), metadata.rdev()),
            size: metadata.size(),
            allocated: metadata.blocks().saturating_mul(SECTOR).min(metadata.size()),
            modified: time(metadata.mtime(), metadata.mtime_nsec()),
            changed: time(metadata.ctime(), metadata.ctime_nsec()),
            mode: metadata.mode() & Metadata::MODE_BITS,
            uid: metadata.uid(),
            gid: metadata.gid(),
            has_other_names: metadata.nlink() > 1,
        }
    }
}
