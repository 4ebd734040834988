use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::fs::FileExt;

use pleat_format::{Attribute, Timestamp};
use rustix::fs::{self, AtFlags, Gid, Mode, SeekFrom, Timespec, Timestamps, Uid, XattrFlags};
use rustix::io::Errno;

use super::{Dir, Stat};

/// The kernel's limit for an attribute's value, and for the list of names.
const LONGEST_ATTRIBUTE: usize = 64 << 10;

/// A file whose metadata is set.
#[derive(Clone, Copy)]
pub(crate) enum Node<'a> {
    Open(&'a File),
    /// A name in a directory, for what must not or cannot be opened. A link is not followed,
    /// except by [`Node::set_mode`], which must not be given one.
    Named(&'a Dir, &'a [u8]),
}

/// The call that sets an attribute takes no directory handle, so it reaches it through /proc.
fn through_proc(dir: &Dir, name: &[u8]) -> Vec<u8> {
    [format!("/proc/self/fd/{}/", dir.as_fd().as_raw_fd()).as_bytes(), name].concat()
}

impl Node<'_> {
    pub(crate) fn stat(self) -> io::Result<Stat> {
        match self {
            Self::Open(file) => Stat::of(file),
            Self::Named(dir, name) => dir.stat(name, false),
        }
    }

    pub(crate) fn set_owner(self, uid: u32, gid: u32) -> io::Result<()> {
        // The largest number means "leave as it is" to the kernel.
        let uid = (uid != u32::MAX).then(|| Uid::from_raw(uid));
        let gid = (gid != u32::MAX).then(|| Gid::from_raw(gid));
        Ok(match self {
            Self::Open(file) => fs::fchown(file, uid, gid),
            Self::Named(dir, name) => fs::chownat(dir, name, uid, gid, AtFlags::SYMLINK_NOFOLLOW),
        }?)
    }

    pub(crate) fn set_mode(self, mode: u32) -> io::Result<()> {
        let mode = Mode::from_raw_mode(mode);
        Ok(match self {
            Self::Open(file) => fs::fchmod(file, mode),
            Self::Named(dir, name) => fs::chmodat(dir, name, mode, AtFlags::empty()),
        }?)
    }

    pub(crate) fn set_modified(self, time: Timestamp) -> io::Result<()> {
        let times = Timestamps {
            last_access: Timespec { tv_sec: 0, tv_nsec: fs::UTIME_OMIT },
            last_modification: Timespec { tv_sec: time.seconds, tv_nsec: time.nanoseconds as _ },
        };
        Ok(match self {
            Self::Open(file) => fs::futimens(file, &times),
            Self::Named(dir, name) => fs::utimensat(dir, name, &times, AtFlags::SYMLINK_NOFOLLOW),
        }?)
    }

    pub(crate) fn set_attribute(self, Attribute { name, value }: &Attribute) -> io::Result<()> {
        let flags = XattrFlags::empty();
        Ok(match self {
            Self::Open(file) => fs::fsetxattr(file, &name[..], value, flags),
            Self::Named(dir, leaf) => {
                fs::lsetxattr(&through_proc(dir, leaf)[..], &name[..], value, flags)
            }
        }?)
    }
}

/// A file whose extended attributes are read.
#[derive(Clone, Copy)]
pub(crate) enum Bearer<'a> {
    Open(&'a File),
    /// One call, where opening would take three, and could have effects on a device.
    Path {
        path: &'a [u8],
        follow: bool,
    },
}

/// The extended attributes in order of name, and none where the file system has none.
pub(crate) fn attributes(bearer: Bearer<'_>) -> io::Result<Vec<Attribute>> {
    let list = |buffer: &mut [u8]| match bearer {
        Bearer::Open(file) => fs::flistxattr(file, buffer),
        Bearer::Path { path, follow: true } => fs::listxattr(path, buffer),
        Bearer::Path { path, follow: false } => fs::llistxattr(path, buffer),
    };
    // Most files have none, and any name is too long for one byte.
    match list(&mut [0]) {
        Ok(0) | Err(Errno::NOTSUP | Errno::NOSYS) => return Ok(Vec::new()),
        Ok(_) | Err(Errno::RANGE) => {}
        Err(error) => return Err(error.into()),
    }
    let mut buffer = vec![0; LONGEST_ATTRIBUTE];
    let len = list(&mut buffer)?;
    let names = buffer[..len].to_vec();
    let mut attributes = Vec::new();
    for name in names.split(|&byte| byte == 0).filter(|name| !name.is_empty()) {
        let read = match bearer {
            Bearer::Open(file) => fs::fgetxattr(file, name, &mut buffer[..]),
            Bearer::Path { path, follow: true } => fs::getxattr(path, name, &mut buffer[..]),
            Bearer::Path { path, follow: false } => fs::lgetxattr(path, name, &mut buffer[..]),
        };
        if read != Err(Errno::NODATA) {
            attributes.push(Attribute { name: name.to_vec(), value: buffer[..read?].to_vec() });
        }
    }
    attributes.sort();
    attributes.dedup_by(|a, b| a.name == b.name);
    Ok(attributes)
}

pub(crate) fn read_link(dir: &Dir, name: &[u8]) -> io::Result<Vec<u8>> {
    Ok(fs::readlinkat(dir, name, Vec::new())?.into_bytes())
}

/// Reads at `offset` until `enough` bytes of `buffer` are filled or the file ends.
pub(crate) fn read_at(
    file: &File,
    offset: u64,
    buffer: &mut [u8],
    enough: usize,
) -> io::Result<usize> {
    let mut filled = 0;
    loop {
        match file.read_at(&mut buffer[filled..], offset + filled as u64) {
            Ok(count) if count == 0 || filled + count >= enough => return Ok(filled + count),
            Ok(count) => filled += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
}

pub(crate) fn write_all_at(file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    file.write_all_at(bytes, offset)
}

/// The ranges of a file's first `size` bytes that are not holes.
pub(crate) fn data_extents(file: &File, size: u64) -> io::Result<Vec<Range<u64>>> {
    let mut extents = Vec::new();
    let mut offset = 0;
    while offset < size {
        let start = match fs::seek(file, SeekFrom::Data(offset)) {
            Ok(start) if start < size => start,
            Ok(_) | Err(Errno::NXIO) => break,
            Err(error) => return Err(error.into()),
        };
        offset = fs::seek(file, SeekFrom::Hole(start))?.min(size);
        if offset <= start {
            return Err(Errno::INVAL.into());
        }
        extents.push(start..offset);
    }
    Ok(extents)
}
