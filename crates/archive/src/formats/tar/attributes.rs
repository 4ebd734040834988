//! Extended attributes, ACLs and SELinux labels, in the pax records that each tar has for them.
//!
//! In an entry all three are attributes, under the names that Linux gives them.

use std::collections::BTreeMap;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use percent_encoding::percent_decode;

use super::acl::{self, Accounts, Unusable};
use super::dropped::Dropped;
use crate::formats::tar_fields::put_record;
use crate::model::acl::{ACCESS, Acl, DEFAULT, Who};
use crate::model::{Attribute, Entry, EntryKind, Metadata};

/// The name follows, with [`ESCAPES`]. The value is as it is.
const SCHILY: &[u8] = b"SCHILY.xattr.";
/// The name follows, URL-encoded. The value is in base 64.
const LIBARCHIVE: &[u8] = b"LIBARCHIVE.xattr.";
const ACCESS_TEXT: &[u8] = b"SCHILY.acl.access";
const DEFAULT_TEXT: &[u8] = b"SCHILY.acl.default";
/// The value lacks the NUL that ends it in the attribute [`LABEL`].
const LABEL_TEXT: &[u8] = b"RHT.security.selinux";
const LABEL: &[u8] = b"security.selinux";
/// How GNU tar spells the bytes that cannot stand in a keyword.
const ESCAPES: [(u8, &[u8]); 2] = [(b'%', b"%25"), (b'=', b"%3D")];

const PERMISSIONS: u32 = 0o777;
const OWNER_PERMISSIONS: u32 = 0o700;

type Values = BTreeMap<Vec<u8>, Vec<u8>>;

/// One member's records. They are decoded together, because some repeat others.
#[derive(Default)]
pub(super) struct Records {
    /// Both by the name as it is spelled.
    schily: Values,
    libarchive: Values,
    access: Vec<u8>,
    default: Vec<u8>,
    label: Vec<u8>,
}

impl Records {
    /// Returns whether the keyword is known.
    pub(super) fn take(&mut self, keyword: &[u8], value: &[u8]) -> bool {
        let slot = match (keyword, keyword.strip_prefix(SCHILY), keyword.strip_prefix(LIBARCHIVE)) {
            (ACCESS_TEXT, ..) => &mut self.access,
            (DEFAULT_TEXT, ..) => &mut self.default,
            (LABEL_TEXT, ..) => &mut self.label,
            (_, Some(name), _) => self.schily.entry(name.into()).or_default(),
            (.., Some(name)) => self.libarchive.entry(name.into()).or_default(),
            _ => return false,
        };
        *slot = value.into();
        true
    }

    /// Gives `metadata` its attributes, and the mode that goes with its ACL.
    pub(super) fn apply(self, metadata: &mut Metadata, accounts: &Accounts, dropped: &mut Dropped) {
        let mut values = decode(self.schily, self.libarchive, dropped);
        if !self.label.is_empty() {
            let text = self.label.strip_suffix(b"\0").unwrap_or(&self.label);
            values.entry(LABEL.into()).or_insert([text, b"\0"].concat());
        }
        let mode = metadata.mode;
        let mut read = |keyword, text: &[u8], name: &[u8], values: &mut Values| {
            let parsed = (!text.is_empty()).then(|| acl::parse(text, mode, accounts))?;
            // The attribute's ids serve where the text's names do not.
            let stored = values.remove(name).and_then(|value| Acl::parse(&value));
            let acl = parsed.or_else(|fault| stored.ok_or(fault)).unwrap_or_else(|fault| {
                dropped.lose(keyword);
                acl::basic(match fault {
                    Unusable::Names { permissions } => permissions,
                    Unusable::Malformed => mode & OWNER_PERMISSIONS,
                })
            });
            Some(acl)
        };
        if let Some(acl) = read(ACCESS_TEXT, &self.access, ACCESS, &mut values) {
            // Where the header has the group's own bits, as bsdtar's does, they are not the mask.
            metadata.mode =
                mode & !PERMISSIONS | acl.permissions().unwrap_or(mode & OWNER_PERMISSIONS);
            if acl.rights_of(Who::Mask).is_some() {
                values.insert(ACCESS.into(), acl.to_bytes());
            }
        }
        if let Some(acl) = read(DEFAULT_TEXT, &self.default, DEFAULT, &mut values) {
            values.insert(DEFAULT.into(), acl.to_bytes());
        }
        // An empty list stands for none.
        values.retain(|name, value| name != DEFAULT || Acl::parse(value) != Some(Acl(Vec::new())));
        metadata.attributes =
            values.into_iter().map(|(name, value)| Attribute { name, value }).collect();
    }
}

fn decode(mut schily: Values, libarchive: Values, dropped: &mut Dropped) -> Values {
    let mut values = Values::new();
    for (spelled, text) in libarchive {
        let len = text.iter().rposition(|&byte| byte != b'=').map_or(0, |last| last + 1);
        if let Ok(value) = STANDARD_NO_PAD.decode(&text[..len]) {
            // bsdtar repeats the attribute in the other form, with a name that is still URL-encoded.
            schily.remove(&spelled);
            values.insert(percent_decode(&spelled).collect(), value);
        } else {
            dropped.lose(&[LIBARCHIVE, &spelled].concat());
        }
    }
    values.extend(schily.into_iter().map(|(spelled, value)| (unescape(&spelled), value)));
    let count = values.len();
    values.retain(|name, _| !name.is_empty() && !name.contains(&0));
    if values.len() < count {
        dropped.lose(b"an attribute with an invalid name");
    }
    values
}

fn unescape(mut name: &[u8]) -> Vec<u8> {
    let mut plain = Vec::new();
    while !name.is_empty() {
        let escape = ESCAPES.into_iter().find(|(_, spelling)| name.starts_with(spelling));
        let (byte, spelling) = escape.unwrap_or((name[0], &name[..1]));
        plain.push(byte);
        name = &name[spelling.len()..];
    }
    plain
}

fn escape(name: &[u8]) -> Vec<u8> {
    let mut spelled = Vec::new();
    for byte in name {
        let escape = ESCAPES.into_iter().find(|(plain, _)| plain == byte);
        spelled.extend(escape.map_or(std::slice::from_ref(byte), |(_, spelling)| spelling));
    }
    spelled
}

/// For each ACL that `entry` does not have and could inherit, one that takes it away again.
pub(super) fn against_inheriting(Entry { kind, metadata, .. }: &Entry) -> Vec<Attribute> {
    let is_link = matches!(kind, EntryKind::HardLink(_) | EntryKind::Symlink(_));
    let access = (!is_link).then(|| (ACCESS, acl::basic(metadata.mode)));
    let default = (*kind == EntryKind::Directory).then(|| (DEFAULT, Acl(Vec::new())));
    (access.into_iter().chain(default))
        .filter(|(name, _)| metadata.attributes.iter().all(|it| it.name != *name))
        .map(|(name, acl)| Attribute { name: name.into(), value: acl.to_bytes() })
        .collect()
}

pub(super) fn put(records: &mut Vec<u8>, attributes: &[Attribute], accounts: &Accounts) {
    for Attribute { name, value } in attributes {
        match (&name[..], Acl::parse(value)) {
            (ACCESS, Some(acl)) => put_record(records, ACCESS_TEXT, acl::show(&acl, accounts)),
            (DEFAULT, Some(acl)) => put_record(records, DEFAULT_TEXT, acl::show(&acl, accounts)),
            (LABEL, _) => {
                put_record(records, LABEL_TEXT, value.strip_suffix(b"\0").unwrap_or(value));
            }
            _ => {}
        }
        if name.contains(&b'=') || unescape(name) != *name {
            // bsdtar undoes escapes only in its own form, at which GNU tar grumbles.
            let spelled = escape(name);
            put_record(records, [LIBARCHIVE, &spelled].concat(), STANDARD_NO_PAD.encode(value));
            put_record(records, [SCHILY, &spelled].concat(), value);
        } else {
            put_record(records, [SCHILY, name].concat(), value);
        }
    }
}
