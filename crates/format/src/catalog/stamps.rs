//! The field that holds a record's stamp, as steps from the stamp before it in the catalog.

use crate::Timestamp;
use crate::fields::{Fields, put_signed};
use crate::record::Stamp;

#[derive(Default)]
pub(super) struct Stamps {
    latest: [i64; 3],
}

impl Stamps {
    pub(super) fn write(&mut self, Stamp { inode, changed }: Stamp, out: &mut Vec<u8>) {
        let parts = [inode as i64, changed.seconds, changed.nanoseconds.into()];
        for (part, latest) in parts.into_iter().zip(&mut self.latest) {
            put_signed(out, part.wrapping_sub(std::mem::replace(latest, part)));
        }
    }

    /// A stamp is only a hint, so a value of any other form is none, and no fault.
    pub(super) fn read(&mut self, mut fields: Fields<'_>) -> Option<Stamp> {
        let mut parts = self.latest;
        for part in &mut parts {
            *part = part.wrapping_add(fields.signed().ok()?);
        }
        fields.finish().ok()?;
        self.latest = parts;
        let changed = Timestamp { seconds: parts[1], nanoseconds: parts[2].try_into().ok()? };
        Some(Stamp { inode: parts[0] as u64, changed })
    }
}
