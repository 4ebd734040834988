//! Extended attributes.

use std::fs::File;
use std::io;

use pleat_format::{Attribute, path};
use rustix::fs::{self, XattrFlags};
use rustix::io::Errno;

use super::{Dir, Node, is_refusal};
use crate::fs::sys::native::{self, LONGEST_PATH};
use crate::model::acl::{self, Acl};

/// Linux's limit for an attribute's value, and for the list of names.
const LONGEST_ATTRIBUTE: usize = 64 << 10;
#[cfg(target_os = "linux")]
const NO_SUCH_ATTRIBUTE: Errno = Errno::NODATA;
#[cfg(not(target_os = "linux"))]
const NO_SUCH_ATTRIBUTE: Errno = Errno::NOATTR;

/// A file whose extended attributes are read.
#[derive(Clone, Copy)]
pub(crate) enum Bearer<'a> {
    Open(&'a File),
    /// One call, where opening would take three, and could have effects on a device. The path may
    /// have any length.
    Path {
        path: &'a [u8],
        follow: bool,
    },
}

/// The calls for attributes take no directory handle, so `call` reaches `name` by a path through
/// `dir`. Where there is no such path, it gets the opened file.
fn reach<T>(
    dir: &Dir,
    name: &[u8],
    follow: bool,
    call: impl Fn(Bearer<'_>) -> io::Result<T>,
) -> io::Result<T> {
    let by_path =
        native::path_through(dir, name).map(|path| call(Bearer::Path { path: &path, follow }));
    let is_unreached = |result: &io::Result<T>| {
        result.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::NotFound)
    };
    by_path
        .filter(|result| !is_unreached(result))
        .unwrap_or_else(|| call(Bearer::Open(&dir.open_inert(name, follow)?)))
}

impl Node<'_> {
    fn as_bearer<T>(self, call: impl Fn(Bearer<'_>) -> io::Result<T>) -> io::Result<T> {
        match self {
            Self::Open(file) => call(Bearer::Open(file)),
            Self::Named(dir, name) => reach(dir, name, false, call),
        }
    }

    pub(crate) fn set_attribute(self, Attribute { name, value }: &Attribute) -> io::Result<()> {
        let (name, flags) = (&name[..], XattrFlags::empty());
        self.as_bearer(|bearer| {
            Ok(match bearer {
                Bearer::Open(file) => fs::fsetxattr(file, name, value, flags),
                Bearer::Path { path, .. } => fs::lsetxattr(path, name, value, flags),
            }?)
        })
    }

    pub(crate) fn remove_attribute(self, name: &[u8]) -> io::Result<()> {
        self.as_bearer(|bearer| {
            Ok(match bearer {
                Bearer::Open(file) => fs::fremovexattr(file, name),
                Bearer::Path { path, .. } => fs::lremovexattr(path, name),
            }?)
        })
    }

    pub(crate) fn attributes(self) -> io::Result<Vec<Attribute>> {
        self.as_bearer(read_all)
    }
}

impl Bearer<'_> {
    fn list(self, buffer: &mut [u8]) -> Result<usize, Errno> {
        match self {
            Self::Open(file) => fs::flistxattr(file, buffer),
            Self::Path { path, follow: true } => fs::listxattr(path, buffer),
            Self::Path { path, follow: false } => fs::llistxattr(path, buffer),
        }
    }

    fn get(self, name: &[u8], buffer: &mut [u8]) -> Result<usize, Errno> {
        match self {
            Self::Open(file) => fs::fgetxattr(file, name, buffer),
            Self::Path { path, follow: true } => fs::getxattr(path, name, buffer),
            Self::Path { path, follow: false } => fs::lgetxattr(path, name, buffer),
        }
    }
}

impl Dir {
    /// The permissions in the directory's default access control list, if it has one. The system is
    /// asked only once.
    pub(crate) fn default_permissions(&self) -> Option<u32> {
        *self.default_permissions.get_or_init(|| default_list(self)?.permissions())
    }
}

/// The access control list that `dir` hands down, if the system shows one.
fn default_list(dir: &Dir) -> Option<Acl> {
    let read = |bearer: Bearer<'_>| {
        // Most directories have none, and any list is too long for one byte.
        if let Err(error) = bearer.get(acl::DEFAULT, &mut [0])
            && error != Errno::RANGE
        {
            return Err(error.into());
        }
        let mut value = vec![0; LONGEST_ATTRIBUTE];
        let len = bearer.get(acl::DEFAULT, &mut value)?;
        Ok(Acl::parse(&value[..len]))
    };
    reach(dir, b".", false, read).ok()?
}

/// The extended attributes in order of name, and none where the system shows none.
pub(crate) fn attributes(bearer: Bearer<'_>) -> io::Result<Vec<Attribute>> {
    match bearer {
        Bearer::Path { path, follow } if path.len() > LONGEST_PATH => {
            let (_, name) = path::split(path);
            let dir = Dir::open(&path[..path.len() - name.len()])?;
            reach(&dir, if name.is_empty() { b"." } else { name }, follow, read_all)
        }
        _ => read_all(bearer),
    }
}

fn read_all(bearer: Bearer<'_>) -> io::Result<Vec<Attribute>> {
    // Most files have none, and any name is too long for one byte.
    match bearer.list(&mut [0]) {
        Ok(0) => return Ok(Vec::new()),
        Ok(_) | Err(Errno::RANGE) => {}
        Err(error) if is_refusal(error) => return Ok(Vec::new()),
        Err(error) => return Err(error.into()),
    }
    // macOS cuts a resource fork to the buffer without a word. The last byte shows that.
    let mut buffer = vec![0; LONGEST_ATTRIBUTE + 1];
    let len = bearer.list(&mut buffer)?;
    let names = buffer[..len].to_vec();
    let mut attributes = Vec::new();
    for name in names.split(|&byte| byte == 0).filter(|name| !name.is_empty()) {
        let fits = |len| if len > LONGEST_ATTRIBUTE { Err(Errno::TOOBIG) } else { Ok(len) };
        let read = bearer.get(name, &mut buffer).and_then(fits);
        if read != Err(NO_SUCH_ATTRIBUTE) {
            attributes.push(Attribute { name: name.to_vec(), value: buffer[..read?].to_vec() });
        }
    }
    attributes.sort();
    attributes.dedup_by(|a, b| a.name == b.name);
    Ok(attributes)
}
