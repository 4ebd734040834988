//! Asks the reference decoder, which shares no code with the library, about an archive.

use pleat_archive::{Attribute, Category, Device, EntryKind, Metadata, Owner, Timestamp};
use pleat_reference::snapshots::is_a_file_of_snapshots;
use pleat_reference::{Entry, Key, Kind, Refusal, read_archive_with};

use crate::item::Item;
use crate::sealing::{IDENTITY, PASSPHRASE};

/// More than any of the archives decodes to.
const CAP: usize = 64 << 20;
/// Those of [`crate::sealing::keys`].
pub const KEYS: &[Key] = &[Key::X25519(IDENTITY), Key::Passphrase(PASSPHRASE)];

fn item(Entry { path, kind, metadata: stored, content, .. }: Entry) -> Item {
    let kind = match kind {
        Kind::File | Kind::Twin => EntryKind::File,
        Kind::Continuation { .. } => panic!("a continuation is no entry"),
        Kind::HardLink { target } => EntryKind::HardLink(target),
        Kind::Directory => EntryKind::Directory,
        Kind::SymbolicLink { target } => EntryKind::Symlink(target),
        Kind::Fifo => EntryKind::Fifo,
        Kind::CharacterDevice { major, minor } => EntryKind::CharDevice(Device { major, minor }),
        Kind::BlockDevice { major, minor } => EntryKind::BlockDevice(Device { major, minor }),
    };
    let modified = Timestamp { seconds: stored.seconds, nanoseconds: stored.nanoseconds };
    let mut metadata = Metadata::new(stored.mode, modified);
    metadata.owner = stored.owner.map(|it| {
        Owner { uid: it.uid, gid: it.gid, user: it.user.clone(), group: it.group.clone() }.into()
    });
    let attributes = stored.attributes.into_iter();
    metadata.attributes = attributes.map(|(name, value)| Attribute { name, value }).collect();
    Item::new(path, kind, metadata).holding(content)
}

pub fn category(refusal: &Refusal) -> Category {
    match refusal {
        Refusal::Foreign => Category::Foreign,
        Refusal::Truncated => Category::Truncated,
        Refusal::TooNew(_) => Category::TooNew,
        Refusal::OverLimit(_) => Category::OverLimit,
        Refusal::Locked => Category::Locked,
        Refusal::NotEncrypted => Category::Request,
        Refusal::ForbiddenPath(_) => Category::Refused,
        Refusal::Corrupt(_) => Category::Corrupt,
        Refusal::OverCap => panic!("an archive decodes to more than {CAP} bytes"),
    }
}

/// Whether it finds exactly the items, or refuses the archive in the same category. A file that
/// the writer could not read counts as [`Category::Lost`].
pub fn check_agrees(
    keys: &[Key],
    bytes: &[u8],
    expected: Result<&[Item], Category>,
) -> Result<(), String> {
    let mut found = read_archive_with(keys, bytes, CAP);
    // The order of a snapshot's entries is the reader's choice, and the library goes by path.
    if let (Ok(entries), true) = (&mut found, is_a_file_of_snapshots(bytes)) {
        entries.sort_by(|a, b| a.path.cmp(&b.path));
    }
    if found.iter().flatten().any(|entry| entry.unread) {
        let is_expected = expected == Err(Category::Lost);
        return is_expected
            .then_some(())
            .ok_or("the reference decoder finds an unread file".into());
    }
    let found = found.map(|entries| Vec::from_iter(entries.into_iter().map(item)));
    if found.as_deref().map_err(category) == expected {
        return Ok(());
    }
    let found = found.map(|items| Vec::from_iter(items.into_iter().map(|item| item.entry)));
    Err(format!("the reference decoder finds {found:?}, not {:?}", expected.map(<[Item]>::len)))
}
