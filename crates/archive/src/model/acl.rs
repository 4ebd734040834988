//! POSIX access control lists, in the form that Linux gives them as extended attributes.

use pleat_format::Attribute;

/// The attribute that holds a file's own list.
pub(crate) const ACCESS: &[u8] = b"system.posix_acl_access";
/// The attribute that holds the list that a directory hands down.
pub(crate) const DEFAULT: &[u8] = b"system.posix_acl_default";

const VERSION: u32 = 2;
/// The id of a rule that names nobody.
const NO_ID: u32 = u32::MAX;

/// Whom a rule is for, in the order that rules must have.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Who {
    Owner,
    User(u32),
    OwningGroup,
    Group(u32),
    /// The most that named users and all groups get. The mode shows it in place of the group's bits.
    Mask,
    Others,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rule {
    pub(crate) who: Who,
    /// Read, write and execute, as in a mode's lowest three bits.
    pub(crate) rights: u32,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Acl(pub(crate) Vec<Rule>);

impl Who {
    fn tag_and_id(self) -> (u16, u32) {
        match self {
            Self::Owner => (0x01, NO_ID),
            Self::User(id) => (0x02, id),
            Self::OwningGroup => (0x04, NO_ID),
            Self::Group(id) => (0x08, id),
            Self::Mask => (0x10, NO_ID),
            Self::Others => (0x20, NO_ID),
        }
    }

    fn from_tag(tag: u16, id: u32) -> Option<Self> {
        [Self::Owner, Self::User(id), Self::OwningGroup, Self::Group(id), Self::Mask, Self::Others]
            .into_iter()
            .find(|who| who.tag_and_id().0 == tag)
    }
}

impl Acl {
    /// Reads an attribute's value: a version, then a tag, rights and an id for each rule.
    pub(crate) fn parse(value: &[u8]) -> Option<Self> {
        let (rules, []) = value.strip_prefix(&VERSION.to_le_bytes())?.as_chunks::<8>() else {
            return None;
        };
        let rule = |&[t0, t1, r0, r1, id @ ..]: &[u8; 8]| {
            let who = Who::from_tag(u16::from_le_bytes([t0, t1]), u32::from_le_bytes(id))?;
            (r0 <= 0o7 && r1 == 0).then_some(Rule { who, rights: r0.into() })
        };
        rules.iter().map(rule).collect::<Option<_>>().map(Self)
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let mut value = VERSION.to_le_bytes().to_vec();
        for Rule { who, rights } in &self.0 {
            let (tag, id) = who.tag_and_id();
            value.extend([tag, *rights as u16].map(u16::to_le_bytes).as_flattened());
            value.extend(id.to_le_bytes());
        }
        value
    }

    pub(crate) fn rights_of(&self, who: Who) -> Option<u32> {
        self.0.iter().find(|rule| rule.who == who).map(|rule| rule.rights)
    }

    /// The permissions that the mode of a file with this list shows.
    pub(crate) fn permissions(&self) -> Option<u32> {
        let group = self.rights_of(Who::Mask).or(self.rights_of(Who::OwningGroup))?;
        Some(self.rights_of(Who::Owner)? << 6 | group << 3 | self.rights_of(Who::Others)?)
    }

    /// The widest permissions that, without this list, give nobody more than the list does.
    pub(crate) fn permissions_without(&self) -> Option<u32> {
        let mask = self.rights_of(Who::Mask).unwrap_or(0o7);
        let mut group = self.rights_of(Who::OwningGroup)? & mask;
        let mut others = self.rights_of(Who::Others)?;
        for Rule { who, rights } in &self.0 {
            // A named user may be in the owning group or not. A member of a named group who is in
            // the owning group has that group's rights already.
            if matches!(who, Who::User(_)) {
                group &= rights;
            }
            if matches!(who, Who::User(_) | Who::Group(_)) {
                others &= rights & mask;
            }
        }
        Some(self.rights_of(Who::Owner)? << 6 | group << 3 | others)
    }
}

pub(crate) fn is_list(attribute: &Attribute) -> bool {
    [ACCESS, DEFAULT].contains(&&attribute.name[..])
}

pub(crate) fn access_list(attributes: &[Attribute]) -> Option<&Attribute> {
    attributes.iter().find(|attribute| attribute.name == ACCESS)
}

/// The permissions that a file shows once it has the list among `attributes`.
pub(crate) fn listed_permissions(attributes: &[Attribute]) -> Option<u32> {
    Acl::parse(&access_list(attributes)?.value)?.permissions()
}

/// What is safe of `mode` for a file that goes without the list among `attributes`. A list that
/// cannot be read might deny anybody but the owner.
pub(crate) fn mode_without_list(mode: u32, attributes: &[Attribute]) -> u32 {
    let Some(list) = access_list(attributes) else { return mode };
    let safe = Acl::parse(&list.value).and_then(|list| list.permissions_without());
    mode & (!0o777 | safe.unwrap_or(0o700))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_is_read_and_written_as_linux_has_it() {
        let value = b"\x02\0\0\0\x01\0\x06\0\xFF\xFF\xFF\xFF\x02\0\x04\0\xD2\x04\0\0";
        let acl = Acl::parse(value).unwrap();
        assert_eq!([Who::Owner, Who::User(1234)].map(|it| acl.rights_of(it)), [Some(6), Some(4)]);
        assert_eq!(acl.to_bytes(), value);
        assert_eq!(Acl::parse(&value[..19]), None);
    }

    #[test]
    fn a_list_that_cannot_be_read_leaves_only_the_owner() {
        let list = [Attribute { name: ACCESS.into(), value: b"junk".into() }];
        assert_eq!(mode_without_list(0o1777, &list), 0o1700);
    }
}
