//! Answers the kernel's requests.
//!
//! Round trips cost more than decoding does. Nothing ever changes, so the kernel may keep all that
//! it learns, gets a directory's attributes with its names, and opens files without asking.

use std::ffi::OsStr;
use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::os::unix::ffi::OsStrExt;
use std::time::Duration;

use fuser::{
    AccessFlags, Errno, FileHandle, Filesystem, FopenFlags, Generation, INodeNo, InitFlags,
    KernelConfig, LockOwner, OpenFlags, ReplyAttr, ReplyData, ReplyDirectory, ReplyDirectoryPlus,
    ReplyEmpty, ReplyEntry, ReplyLseek, ReplyOpen, ReplyStatfs, ReplyXattr, Request,
};
use pleat_archive::tree::{Inode, Tree};
use pleat_archive::{Cause, EntryKind, Error, FileReader};

use super::attributes::{SECTOR, attributes, file_type, sectors};

const FOR_EVER: &Duration = &Duration::from_secs(u32::MAX as u64);
const GENERATION: Generation = Generation(0);
/// The kernel takes a link's target in one page.
const LONGEST_TARGET: usize = 4095;
const ANY_EXECUTE: u32 = 0o111;
/// As Linux numbers them.
const SEEK_DATA: i32 = 3;
const SEEK_HOLE: i32 = 4;

#[cfg(target_os = "linux")]
mod flags {
    use fuser::InitFlags;

    pub(super) const NO_OPEN: InitFlags = InitFlags::FUSE_NO_OPEN_SUPPORT;
    pub(super) const NO_OPENDIR: InitFlags = InitFlags::FUSE_NO_OPENDIR_SUPPORT;
    pub(super) const WANTED: InitFlags = InitFlags::FUSE_DO_READDIRPLUS
        .union(InitFlags::FUSE_CACHE_SYMLINKS)
        .union(InitFlags::FUSE_PARALLEL_DIROPS);
}

#[cfg(not(target_os = "linux"))]
mod flags {
    use fuser::InitFlags;

    pub(super) const NO_OPEN: InitFlags = InitFlags::empty();
    pub(super) const NO_OPENDIR: InitFlags = InitFlags::empty();
    pub(super) const WANTED: InitFlags = InitFlags::empty();
}

pub(super) struct Server {
    tree: Tree,
    user: (u32, u32),
    offered: InitFlags,
    on_failure: Box<dyn Fn(u64, Error) + Send + Sync>,
}

/// The value of a result, or else replies with its error and returns.
macro_rules! or_reply {
    ($reply:ident, $result:expr) => {
        match $result {
            Ok(value) => value,
            Err(errno) => return $reply.error(errno),
        }
    };
}

impl Server {
    pub(super) fn new(tree: Tree, on_failure: Box<dyn Fn(u64, Error) + Send + Sync>) -> Self {
        let user = (rustix::process::getuid().as_raw(), rustix::process::getgid().as_raw());
        Self { tree, user, offered: InitFlags::empty(), on_failure }
    }

    fn inode(&self, number: INodeNo) -> Result<Inode<'_>, Errno> {
        self.tree.inode(number.0).ok_or(Errno::ENOENT)
    }

    /// A directory's names from `position` on, each with the position of the next.
    fn names(
        &self,
        number: INodeNo,
        position: u64,
    ) -> Result<impl Iterator<Item = (u64, &OsStr, Inode<'_>)>, Errno> {
        let names = self.inode(number)?.names(position as usize).ok_or(Errno::ENOTDIR)?;
        let named = |((name, inode), next)| (next, OsStr::from_bytes(name), inode);
        Ok(names.zip(position + 1..).map(named))
    }

    /// A kernel that has offered `flag` asks no more once it is told that there is no such call.
    fn open_unless(&self, flag: InitFlags, reply: ReplyOpen) {
        match self.offered.intersects(flag) {
            true => reply.error(Errno::ENOSYS),
            false => reply.opened(FileHandle(0), FopenFlags::FOPEN_KEEP_CACHE),
        }
    }

    fn failed(&self, number: INodeNo, error: io::Error) -> Errno {
        let error = error.downcast().unwrap_or_else(|_| Cause::Lost.into());
        (self.on_failure)(number.0, error);
        Errno::EIO
    }
}

/// The next `len` bytes, or all that are left. They are copied to `spare` only if they lie in several places.
fn bytes_of<'a>(
    file: &'a mut FileReader,
    len: usize,
    spare: &'a mut Vec<u8>,
) -> io::Result<&'a [u8]> {
    let len = file.size().saturating_sub(file.stream_position()?).min(len as u64) as usize;
    if file.fill_buf()?.len() >= len {
        return Ok(&file.fill_buf()?[..len]);
    }
    spare.resize(len, 0);
    file.read_exact(spare).map(|()| &spare[..])
}

/// With no `room`, the kernel only asks how much is needed.
fn reply_sized(reply: ReplyXattr, room: u32, bytes: &[u8]) {
    match u32::try_from(bytes.len()) {
        Ok(len) if room == 0 => reply.size(len),
        Ok(len) if len <= room => reply.data(bytes),
        _ => reply.error(Errno::ERANGE),
    }
}

impl Filesystem for Server {
    fn init(&mut self, _: &Request, config: &mut KernelConfig) -> io::Result<()> {
        self.offered = config.capabilities();
        // It refuses only flags that are not offered.
        let _ = config.add_capabilities(flags::WANTED & self.offered);
        Ok(())
    }

    fn lookup(&self, _: &Request, parent: INodeNo, name: &OsStr, reply: ReplyEntry) {
        let child = or_reply!(reply, self.inode(parent)).child(name.as_bytes());
        let child = or_reply!(reply, child.ok_or(Errno::ENOENT));
        reply.entry(FOR_EVER, &attributes(child, self.user), GENERATION);
    }

    fn getattr(&self, _: &Request, number: INodeNo, _: Option<FileHandle>, reply: ReplyAttr) {
        let inode = or_reply!(reply, self.inode(number));
        reply.attr(FOR_EVER, &attributes(inode, self.user));
    }

    /// Everything can be read, and as for root, a file can be run if anybody may run it.
    fn access(&self, _: &Request, number: INodeNo, mask: AccessFlags, reply: ReplyEmpty) {
        let inode = or_reply!(reply, self.inode(number));
        let can_run = *inode.kind() == EntryKind::Directory || inode.mode() & ANY_EXECUTE != 0;
        if mask.contains(AccessFlags::X_OK) && !can_run {
            return reply.error(Errno::EACCES);
        }
        reply.ok();
    }

    fn readlink(&self, _: &Request, number: INodeNo, reply: ReplyData) {
        match or_reply!(reply, self.inode(number)).kind() {
            EntryKind::Symlink(target) if target.len() <= LONGEST_TARGET => reply.data(target),
            EntryKind::Symlink(_) => reply.error(Errno::ENAMETOOLONG),
            _ => reply.error(Errno::EINVAL),
        }
    }

    fn open(&self, _: &Request, _: INodeNo, _: OpenFlags, _: bool, reply: ReplyOpen) {
        self.open_unless(flags::NO_OPEN, reply);
    }

    fn opendir(&self, _: &Request, _: INodeNo, _: OpenFlags, reply: ReplyOpen) {
        self.open_unless(flags::NO_OPENDIR, reply);
    }

    fn read(
        &self,
        _: &Request,
        number: INodeNo,
        _: FileHandle,
        offset: u64,
        len: u32,
        _: OpenFlags,
        _: Option<LockOwner>,
        reply: ReplyData,
    ) {
        let failed = |error| self.failed(number, error);
        let opened = or_reply!(reply, self.inode(number)).open();
        let (mut file, mut spare) =
            (or_reply!(reply, opened.map_err(|it| failed(it.into()))), Vec::new());
        // A short reply would be taken for the end of the file, so a read fails as a whole.
        let bytes = file
            .seek(SeekFrom::Start(offset))
            .and_then(|_| bytes_of(&mut file, len as usize, &mut spare));
        let bytes = or_reply!(reply, bytes.map_err(failed));
        reply.data(bytes);
    }

    fn lseek(
        &self,
        _: &Request,
        number: INodeNo,
        _: FileHandle,
        offset: i64,
        whence: i32,
        reply: ReplyLseek,
    ) {
        let (inode, offset) = (or_reply!(reply, self.inode(number)), u64::try_from(offset).ok());
        let found = match whence {
            SEEK_DATA => offset.and_then(|offset| inode.next_data(offset)),
            SEEK_HOLE => offset.and_then(|offset| inode.next_hole(offset)),
            _ => return reply.error(Errno::EINVAL),
        };
        let found = or_reply!(reply, found.ok_or(Errno::ENXIO));
        reply.offset(found as i64);
    }

    fn readdir(
        &self,
        _: &Request,
        number: INodeNo,
        _: FileHandle,
        position: u64,
        mut reply: ReplyDirectory,
    ) {
        for (next, name, inode) in or_reply!(reply, self.names(number, position)) {
            if reply.add(INodeNo(inode.number()), next, file_type(inode), name) {
                break;
            }
        }
        reply.ok();
    }

    fn readdirplus(
        &self,
        _: &Request,
        number: INodeNo,
        _: FileHandle,
        position: u64,
        mut reply: ReplyDirectoryPlus,
    ) {
        for (next, name, inode) in or_reply!(reply, self.names(number, position)) {
            let attributes = attributes(inode, self.user);
            if reply.add(attributes.ino, next, name, FOR_EVER, &attributes, GENERATION) {
                break;
            }
        }
        reply.ok();
    }

    fn getxattr(&self, _: &Request, number: INodeNo, name: &OsStr, room: u32, reply: ReplyXattr) {
        let all = or_reply!(reply, self.inode(number)).attributes();
        match all.iter().find(|it| it.name == name.as_bytes()) {
            Some(found) => reply_sized(reply, room, &found.value),
            None => reply.error(Errno::NO_XATTR),
        }
    }

    fn listxattr(&self, _: &Request, number: INodeNo, room: u32, reply: ReplyXattr) {
        let all = or_reply!(reply, self.inode(number)).attributes();
        let names: Vec<u8> = all.iter().flat_map(|it| it.name.iter().copied().chain([0])).collect();
        reply_sized(reply, room, &names);
    }

    fn statfs(&self, _: &Request, _: INodeNo, reply: ReplyStatfs) {
        let used = self.tree.inodes().map(sectors).fold(0, u64::saturating_add);
        let files = self.tree.inodes().len() as u64;
        reply.statfs(used, 0, 0, files, 0, SECTOR, Tree::LONGEST_NAME as u32, SECTOR);
    }
}
