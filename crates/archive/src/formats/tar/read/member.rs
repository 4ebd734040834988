//! Makes an entry of a member's own header and what overrides it.

use std::io::Read;
use std::sync::Arc;

use ::tar::Header;

use super::{Reader, flag};
use crate::formats::Decoded;
use crate::formats::source::Member;
use crate::formats::tar::dropped::Dropped;
use crate::formats::tar::pax::{Overrides, Shared};
use crate::formats::tar::{BLOCK, Map, is_zeros};
use crate::formats::tar_fields::{has_right_checksum, text};
use crate::model::{
    Device, Entry, EntryKind, Error, Escaped, ForeignFault, Metadata, Owner, Timestamp,
};

const GROUP_PERMISSIONS: u32 = 0o070;

impl<R: Read> Reader<Decoded<R>> {
    pub(super) fn member(
        &mut self,
        header: &Header,
        overrides: Overrides,
        dropped: &mut Dropped,
    ) -> Result<Member, Error> {
        let (fields, [flag]) = (header.as_old(), header.as_old().linkflag);
        let device = || self.device(header, overrides.device_major, overrides.device_minor);
        let Overrides { shared, path, target, size, attributes, mut sparse, .. } = overrides;
        let path = sparse.path.take().or(path).unwrap_or_else(|| header.path_bytes().into());
        let target = || target.unwrap_or_else(|| text(&fields.linkname).into());
        let kind = match flag {
            flag::OLD_FILE | flag::FILE | flag::CONTIGUOUS_FILE if path.ends_with(b"/") => {
                EntryKind::Directory
            }
            flag::OLD_FILE | flag::FILE | flag::CONTIGUOUS_FILE | flag::SPARSE_FILE => {
                EntryKind::File
            }
            flag::HARD_LINK => EntryKind::HardLink(target()),
            flag::SYMLINK => EntryKind::Symlink(target()),
            flag::CHAR_DEVICE => EntryKind::CharDevice(device()?),
            flag::BLOCK_DEVICE => EntryKind::BlockDevice(device()?),
            flag::DIRECTORY => EntryKind::Directory,
            flag::LISTED_DIRECTORY => {
                dropped.remark("incremental listing");
                EntryKind::Directory
            }
            flag::FIFO => EntryKind::Fifo,
            flag::CONTINUED_FILE => {
                return Err(Error::about(&path, ForeignFault::TarMemberType(flag)));
            }
            // POSIX asks for a regular file, and a word about it.
            _ => {
                let what = format!("the type `{}` (read as a regular file)", Escaped(&[flag]));
                dropped.lose(what.as_bytes());
                EntryKind::File
            }
        };
        let mut stored = match size {
            Some(size) => size,
            None if matches!(flag, flag::DIRECTORY | flag::HARD_LINK) => 0,
            None => self.number(&fields.size)?,
        };
        // On the other kinds, programs write a size with data behind it and without.
        if stored > 0 && kind != EntryKind::File && flag != flag::LISTED_DIRECTORY {
            match self.is_at_data()? {
                true => dropped.lose(b"data, which only a regular file can have"),
                false => stored = 0,
            }
        }
        if flag == flag::SPARSE_FILE {
            self.read_header_map(header, &mut sparse)?;
        }
        self.expect_data(stored)?;
        let map = match (&kind, sparse.size, sparse.version) {
            (EntryKind::File, None, 0) if sparse.numbers.is_empty() => Ok(Map::dense(stored)),
            (EntryKind::File, Some(size), version @ (0 | 1)) => {
                if version == 1 {
                    stored = self.read_leading_map(stored, &mut sparse.numbers)?;
                }
                Map::parse(&sparse.numbers, size, stored)
            }
            (EntryKind::File, ..) => Err(ForeignFault::SparseMap),
            _ => Ok(Map::default()),
        };
        let map = map.map_err(|fault| self.fault(fault).naming(&path))?;
        let mut metadata = self.metadata(header, shared)?;
        if let Some(rights) = overrides.group_rights {
            metadata.mode &= !GROUP_PERMISSIONS | rights << 3;
        }
        attributes.apply(&mut metadata, &self.accounts, dropped);
        let data_len = map.stored();
        (self.extents, self.rest) = (map.extents, 0..map.size);
        self.extents.reverse();
        Ok(Member { entry: Entry::new(path, kind, metadata), data_len })
    }

    /// Whether the next block is neither a header nor the end.
    fn is_at_data(&mut self) -> Result<bool, Error> {
        let next = self.input.peek(BLOCK)?.first_chunk();
        Ok(next.is_some_and(|block| !has_right_checksum(block) && !is_zeros(block)))
    }

    fn metadata(&self, header: &Header, shared: Shared) -> Result<Metadata, Error> {
        let fields = header.as_old();
        let whole_seconds =
            || self.number(&fields.mtime).map(|seconds| Timestamp { seconds, nanoseconds: 0 });
        let name = |name: Option<&[u8]>| name.unwrap_or_default().to_vec();
        let modified = shared.modified.map_or_else(whole_seconds, Ok)?;
        let mut metadata = Metadata::new(self.number(&fields.mode)?, modified);
        metadata.owner = Some(Arc::new(Owner {
            uid: shared.uid.map_or_else(|| self.number(&fields.uid), Ok)?,
            gid: shared.gid.map_or_else(|| self.number(&fields.gid), Ok)?,
            user: shared.user.unwrap_or_else(|| name(header.username_bytes())),
            group: shared.group.unwrap_or_else(|| name(header.groupname_bytes())),
        }));
        Ok(metadata)
    }

    fn device(
        &self,
        header: &Header,
        major: Option<u32>,
        minor: Option<u32>,
    ) -> Result<Device, Error> {
        let ustar = header.as_ustar().map(|fields| (fields.dev_major, fields.dev_minor));
        let gnu = header.as_gnu().map(|fields| (fields.dev_major, fields.dev_minor));
        let fields = ustar.or(gnu).ok_or_else(|| self.fault(ForeignFault::TarHeader))?;
        Ok(Device {
            major: major.map_or_else(|| self.number(&fields.0), Ok)?,
            minor: minor.map_or_else(|| self.number(&fields.1), Ok)?,
        })
    }
}
