//! Makes an entry of a member's own header and what overrides it.

use std::io::Read;
use std::sync::Arc;

use ::tar::Header;

use super::{Member, Reader, flag};
use crate::formats::tar::Map;
use crate::formats::tar::fields::text;
use crate::formats::tar::pax::{Dropped, Overrides, Shared};
use crate::model::{
    Attribute, Device, Entry, EntryKind, Error, ForeignFault, Metadata, Owner, Timestamp,
};

impl<R: Read> Reader<R> {
    pub(super) fn member(
        &mut self,
        header: &Header,
        overrides: Overrides,
        dropped: &mut Dropped,
    ) -> Result<Member, Error> {
        let Overrides { shared, path, target, size, attributes, mut sparse } = overrides;
        let (fields, [flag]) = (header.as_old(), header.as_old().linkflag);
        let path = sparse.path.take().or(path).unwrap_or_else(|| header.path_bytes().into());
        let target = || target.unwrap_or_else(|| text(&fields.linkname).into());
        let kind = match flag {
            flag::OLD_FILE | flag::FILE if path.ends_with(b"/") => EntryKind::Directory,
            flag::OLD_FILE | flag::FILE | flag::CONTIGUOUS_FILE | flag::SPARSE_FILE => {
                EntryKind::File
            }
            flag::HARD_LINK => EntryKind::HardLink(target()),
            flag::SYMLINK => EntryKind::Symlink(target()),
            flag::CHAR_DEVICE => EntryKind::CharDevice(self.device(header)?),
            flag::BLOCK_DEVICE => EntryKind::BlockDevice(self.device(header)?),
            flag::DIRECTORY => EntryKind::Directory,
            flag::LISTED_DIRECTORY => {
                dropped.add(b"incremental listing");
                EntryKind::Directory
            }
            flag::FIFO => EntryKind::Fifo,
            _ => return Err(Error::about(&path, ForeignFault::TarMemberType(flag))),
        };
        let mut stored = match (flag, size) {
            (flag::DIRECTORY, _) | (flag::HARD_LINK, None) => 0,
            (_, Some(size)) => size,
            (_, None) => self.number(&fields.size)?,
        };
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
        metadata.attributes =
            attributes.into_iter().map(|(name, value)| Attribute { name, value }).collect();
        let data_len = map.stored();
        (self.extents, self.rest) = (map.extents, 0..map.size);
        self.extents.reverse();
        Ok(Member { entry: Entry::new(path, kind, metadata), data_len })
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

    fn device(&self, header: &Header) -> Result<Device, Error> {
        let ustar = header.as_ustar().map(|fields| (fields.dev_major, fields.dev_minor));
        let gnu = header.as_gnu().map(|fields| (fields.dev_major, fields.dev_minor));
        let (major, minor) = ustar.or(gnu).ok_or_else(|| self.fault(ForeignFault::TarHeader))?;
        Ok(Device { major: self.number(&major)?, minor: self.number(&minor)? })
    }
}
