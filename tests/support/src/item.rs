//! An entry with its content: what an archive is expected to hold.

use pleat_archive::{Entry, EntryKind, Metadata};

#[derive(Clone, PartialEq, Eq)]
pub struct Item {
    pub entry: Entry,
    pub content: Vec<u8>,
}

impl Item {
    pub fn new(path: impl Into<Vec<u8>>, kind: EntryKind, metadata: Metadata) -> Self {
        Self { entry: Entry::new(path, kind, metadata), content: Vec::new() }
    }

    pub fn holding(mut self, content: impl AsRef<[u8]>) -> Self {
        self.content = content.as_ref().into();
        self.entry.size = self.content.len() as u64;
        self
    }

    pub fn stream(content: impl AsRef<[u8]>) -> Self {
        Self::new("", EntryKind::File, Metadata::default()).holding(content)
    }
}

/// The contents one after another, as `unpleat -c` prints them.
pub fn contents(items: &[Item]) -> Vec<u8> {
    items.iter().map(|item| &item.content[..]).collect::<Vec<_>>().concat()
}
