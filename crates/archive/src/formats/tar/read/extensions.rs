//! The headers that are no members, but tell of the next member or of all later ones.

use std::io::Read;

use ::tar::Header;

use super::{Reader, flag};
use crate::formats::Decoded;
use crate::formats::tar::acl;
use crate::formats::tar::dropped::Dropped;
use crate::formats::tar::pax::{self, Overrides, Shared};
use crate::formats::tar_fields::text;
use crate::model::{Error, ForeignFault};

/// The most bytes of pax records and long names in front of one member.
const MOST_BYTES: u64 = 8 << 20;
/// The most memory that a byte of them takes once it is parsed.
const BYTE_COST: u64 = 16;

/// What has been read since the last member.
#[derive(Default)]
pub(super) struct Extensions {
    overrides: Overrides,
    long_path: Option<Vec<u8>>,
    long_target: Option<Vec<u8>>,
    bytes: u64,
    promise_member: bool,
}

impl Extensions {
    pub(super) fn new(global: &Shared) -> Self {
        let overrides = Overrides { shared: global.clone(), ..Overrides::default() };
        Self { overrides, ..Self::default() }
    }

    /// Whether any of them belongs to a member, which must then follow.
    pub(super) fn promise_member(&self) -> bool {
        self.promise_member
    }

    /// Pax records count for more than GNU's long names, whichever come first.
    pub(super) fn into_overrides(self) -> Overrides {
        let Self { overrides, long_path, long_target, .. } = self;
        let (path, target) = (overrides.path.or(long_path), overrides.target.or(long_target));
        Overrides { path, target, ..overrides }
    }
}

type Take = fn(&mut Extensions, &mut Shared, &[u8], &mut Dropped) -> Result<(), ForeignFault>;

/// How to take in the data behind a header with this flag, unless it is a member's.
fn taker(flag: u8) -> Option<Take> {
    Some(match flag {
        flag::PAX | flag::SOLARIS_PAX => |own, _, data, dropped| own.overrides.read(data, dropped),
        flag::GLOBAL => |own, global, data, dropped| {
            global.read(data, dropped)?;
            own.overrides.shared.read(data, &mut Dropped::default())
        },
        flag::LONG_PATH => |own, _, data, _| pax::path(text(data)).map(|it| own.long_path = it),
        flag::LONG_TARGET => |own, _, data, _| pax::path(text(data)).map(|it| own.long_target = it),
        flag::SOLARIS_ACL => |own, _, data, dropped| {
            dropped.lose(b"Solaris ACL");
            own.overrides.group_rights = acl::owning_group_rights(data);
            Ok(())
        },
        // A long name in front of a label is the label's own.
        flag::VOLUME_LABEL => |own, global, _, dropped| {
            dropped.remark("volume label");
            *own = Extensions::new(global);
            Ok(())
        },
        _ => return None,
    })
}

impl<R: Read> Reader<Decoded<R>> {
    /// Takes in a header that only tells of later ones. Returns false for any other.
    pub(super) fn extend(
        &mut self,
        header: &Header,
        extensions: &mut Extensions,
        dropped: &mut Dropped,
    ) -> Result<bool, Error> {
        let [flag] = header.as_old().linkflag;
        let Some(take) = taker(flag) else { return Ok(false) };
        let len: u64 = self.number(&header.as_old().size)?;
        extensions.promise_member |= flag != flag::GLOBAL;
        extensions.bytes = extensions.bytes.saturating_add(len);
        if extensions.bytes > MOST_BYTES {
            return Err(self.fault(ForeignFault::TarExtensions { limit: MOST_BYTES }));
        }
        self.budget.allow(extensions.bytes * BYTE_COST)?;
        self.expect_data(len)?;
        let mut data = Vec::new();
        while (data.len() as u64) < len {
            self.some(len - data.len() as u64, |bytes| data.extend_from_slice(bytes))?;
        }
        take(extensions, &mut self.global, &data, dropped).map_err(|fault| self.fault(fault))?;
        Ok(true)
    }
}
