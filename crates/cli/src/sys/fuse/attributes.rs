//! An inode as `stat` shows it.

use std::time::SystemTime;

use fuser::{FileAttr, FileType, INodeNo};
use pleat_archive::tree::Inode;
use pleat_archive::{Device, EntryKind};

/// The unit of `st_blocks`.
pub(super) const SECTOR: u32 = 512;
/// Programs read in steps of this size, and each step may be a round trip.
const BEST_READ: u32 = 128 << 10;

pub(super) fn file_type(inode: Inode<'_>) -> FileType {
    match inode.kind() {
        EntryKind::Directory => FileType::Directory,
        EntryKind::Symlink(_) => FileType::Symlink,
        EntryKind::Fifo => FileType::NamedPipe,
        EntryKind::CharDevice(_) => FileType::CharDevice,
        EntryKind::BlockDevice(_) => FileType::BlockDevice,
        _ => FileType::RegularFile,
    }
}

pub(super) fn sectors(inode: Inode<'_>) -> u64 {
    inode.data_len().div_ceil(SECTOR.into())
}

/// `user` gets what was stored without an owner.
pub(super) fn attributes(inode: Inode<'_>, user: (u32, u32)) -> FileAttr {
    let time = inode.modified().to_system_time().unwrap_or(SystemTime::UNIX_EPOCH);
    let (uid, gid) = inode.owner().unwrap_or(user);
    let rdev = match *inode.kind() {
        EntryKind::CharDevice(Device { major, minor })
        | EntryKind::BlockDevice(Device { major, minor }) => {
            rustix::fs::makedev(major, minor) as u32
        }
        _ => 0,
    };
    FileAttr {
        ino: INodeNo(inode.number()),
        size: inode.size(),
        blocks: sectors(inode),
        atime: time,
        mtime: time,
        ctime: time,
        crtime: time,
        kind: file_type(inode),
        perm: inode.mode() as u16,
        nlink: inode.links(),
        uid,
        gid,
        rdev,
        blksize: BEST_READ,
        flags: 0,
    }
}
