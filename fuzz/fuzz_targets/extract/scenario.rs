//! Hostile archives that could not leave the scratch tree even if extraction trusted them.
//!
//! Names come from a small set, so that entries meet. The only absolute path is the canary's, and
//! no path gives another by losing components. In a link's target, `..` only comes first, so each
//! `..` reaches at most one level higher than anything before it did. So does each hard link, which
//! can move a symbolic link. An archive has at most [`DEPTH`] of the two.

use std::sync::Arc;

use arbitrary::Arbitrary;
use pleat_format::catalog::{Catalog, Layout};
use pleat_format::record::{Hole, Piece, Record, RecordKind};
use pleat_format::{Attribute, Device, Metadata, Owner, Timestamp};
use pleat_fuzz::builder::Builder;

use crate::scratch::{DEPTH, NAMES};

const MOST_STEPS: usize = 24;
/// Devices that no write could harm.
const NULL_DEVICE: Device = Device { major: 1, minor: 3 };
const NO_DEVICE: Device = Device { major: 0, minor: 0 };
/// One more than a file system takes.
const LONG_NAME: [u8; 256] = [b'n'; 256];

#[derive(Debug, Arbitrary)]
pub struct Scenario(Vec<Step>);

#[derive(Debug, Arbitrary)]
enum Step {
    File(Entry, Content),
    /// A file whose later pieces are in blocks of their own.
    Pieces {
        entry: Entry,
        first: Content,
        later: [Option<Content>; 2],
        twin: Option<Entry>,
    },
    Twins(Entry, Content, Entry),
    /// A hard link to this path, or else to the entry before.
    HardLink(Entry, Option<Path>),
    Directory(Entry),
    Symlink(Entry, Target),
    Special(Entry, Special),
    Break(Break),
}

#[derive(Debug, Arbitrary)]
enum Special {
    Fifo,
    CharDevice,
    BlockDevice,
}

#[derive(Debug, Arbitrary)]
enum Break {
    Block,
    Archive,
    /// Spoils the byte this far from the end of the blocks so far.
    Damage(u8),
}

#[derive(Debug, Arbitrary)]
struct Entry {
    path: Path,
    replaces: bool,
    mode: u16,
    extra: Option<Extra>,
}

#[derive(Debug, Arbitrary)]
enum Extra {
    Owner(u8),
    Time(i64),
    UserAttribute,
    TrustedAttribute,
}

#[derive(Debug, Arbitrary)]
struct Content {
    len: u8,
    hole: Option<(u8, u16)>,
}

#[derive(Debug, Arbitrary)]
enum Path {
    One(Name),
    Two(Name, Name),
    Three(Name, Name, Name),
    /// With or without a slash at its end.
    Odd([Option<Component>; 3], bool),
}

#[derive(Debug, Arbitrary)]
enum Component {
    Name(Name),
    Long,
    Current,
    Parent,
    /// The canary's absolute path. After another component, it makes an empty one.
    Canary,
}

#[derive(Debug, Arbitrary)]
struct Name(u8);

#[derive(Debug, Arbitrary)]
struct Target {
    start: Component,
    names: [Option<Name>; 2],
}

impl Name {
    fn bytes<'a>(&self) -> &'a [u8] {
        NAMES[usize::from(self.0) % NAMES.len()].as_bytes()
    }
}

impl Content {
    fn piece(&self, resumes_at: Option<u64>, unfinished: bool) -> Piece {
        let data_len = usize::from(self.len);
        let hole = |(after, len): (u8, u16)| Hole {
            after: data_len.min(after.into()),
            len: u64::from(len) + 1,
        };
        Piece {
            resumes_at,
            data_len,
            holes: self.hole.map(hole).into_iter().collect(),
            unfinished,
            has_unread_bytes: false,
            references: None,
        }
    }
}

impl Scenario {
    pub fn to_archive(&self, canary: &[u8]) -> Vec<u8> {
        let mut author =
            Author { canary, climbs_left: DEPTH, records: Vec::new(), builder: Builder::default() };
        self.0.iter().take(MOST_STEPS).for_each(|step| author.take(step));
        author.take(&Step::Break(Break::Archive));
        author.builder.bytes
    }
}

struct Author<'a> {
    canary: &'a [u8],
    climbs_left: usize,
    records: Vec<Record>,
    builder: Builder,
}

impl<'a> Author<'a> {
    fn take(&mut self, step: &Step) {
        match step {
            Step::File(entry, content) => {
                self.add(entry, RecordKind::File(content.piece(None, false)));
            }
            Step::Pieces { entry, first, later, twin } => {
                self.add_pieces(entry, first, later, twin.as_ref());
            }
            Step::Twins(entry, content, twin) => {
                self.add_pieces(entry, content, &[], Some(twin));
            }
            Step::HardLink(entry, target) => {
                let before = self.records.last().map(|record| record.path.clone());
                // Even a path that is only repeated climbs again.
                let is_plain = |path: &Vec<u8>| !path.windows(2).any(|pair| pair == b"..");
                let target =
                    target.as_ref().map(|path| self.path(path)).or(before.filter(is_plain));
                if let Some(target) = target.filter(|path| !path.is_empty() && self.may_climb()) {
                    self.add(entry, RecordKind::HardLink(target));
                }
            }
            Step::Directory(entry) => self.add(entry, RecordKind::Directory),
            Step::Symlink(entry, Target { start, names }) => {
                let mut parts = vec![self.component(start)];
                parts.extend(names.iter().flatten().map(Name::bytes));
                self.add(entry, RecordKind::Symlink(parts.join(&b'/')));
            }
            Step::Special(entry, Special::Fifo) => self.add(entry, RecordKind::Fifo),
            Step::Special(entry, Special::CharDevice) => {
                self.add(entry, RecordKind::CharDevice(NULL_DEVICE));
            }
            Step::Special(entry, Special::BlockDevice) => {
                self.add(entry, RecordKind::BlockDevice(NO_DEVICE));
            }
            Step::Break(kind) => {
                self.close_block();
                match kind {
                    Break::Block => {}
                    Break::Archive => self.builder.end(),
                    Break::Damage(back) => {
                        let byte = self.builder.bytes.iter_mut().nth_back(usize::from(*back));
                        byte.into_iter().for_each(|byte| *byte = !*byte);
                    }
                }
            }
        }
    }

    fn add_pieces(
        &mut self,
        entry: &Entry,
        first: &Content,
        later: &[Option<Content>],
        twin: Option<&Entry>,
    ) {
        let mut later = later.iter().flatten().peekable();
        let mut piece = first.piece(None, later.peek().is_some());
        let mut record = self.record(entry, RecordKind::File(piece.clone()));
        self.records.push(record.clone());
        twin.into_iter().for_each(|twin| self.add(twin, RecordKind::Twin));
        while let Some(content) = later.next() {
            self.close_block();
            piece = content.piece(Some(piece.end()), later.peek().is_some());
            (record.kind, record.replaces) = (RecordKind::File(piece.clone()), false);
            self.records.push(record.clone());
        }
    }

    fn add(&mut self, entry: &Entry, kind: RecordKind) {
        let record = self.record(entry, kind);
        self.records.push(record);
    }

    fn record(&mut self, entry: &Entry, kind: RecordKind) -> Record {
        let mut metadata = Metadata::new(entry.mode.into(), Timestamp::default());
        let attribute = |name: &str| vec![Attribute { name: name.into(), value: name.into() }];
        match entry.extra {
            Some(Extra::Owner(id)) => {
                let (uid, gid) = (id.into(), id.into());
                metadata.owner = Some(Arc::new(Owner { uid, gid, user: vec![], group: vec![] }));
            }
            Some(Extra::Time(seconds)) => metadata.modified.seconds = seconds,
            Some(Extra::UserAttribute) => metadata.attributes = attribute("user.a"),
            Some(Extra::TrustedAttribute) => metadata.attributes = attribute("trusted.a"),
            None => {}
        }
        Record {
            path: self.path(&entry.path),
            kind,
            metadata,
            replaces: entry.replaces,
            stamp: None,
        }
    }

    fn path(&mut self, path: &Path) -> Vec<u8> {
        let parts = match path {
            Path::One(name) => vec![name.bytes()],
            Path::Two(first, second) => vec![first.bytes(), second.bytes()],
            Path::Three(first, second, third) => vec![first.bytes(), second.bytes(), third.bytes()],
            Path::Odd(components, ends_in_slash) => {
                let parts = components.iter().flatten().map(|it| self.component(it));
                parts.chain(ends_in_slash.then_some(&b""[..])).collect()
            }
        };
        parts.join(&b'/')
    }

    fn component(&mut self, component: &Component) -> &'a [u8] {
        match component {
            Component::Name(name) => name.bytes(),
            Component::Long => &LONG_NAME,
            Component::Parent if self.may_climb() => b"..",
            Component::Parent | Component::Current => b".",
            Component::Canary => self.canary,
        }
    }

    fn may_climb(&mut self) -> bool {
        self.climbs_left.checked_sub(1).inspect(|&left| self.climbs_left = left).is_some()
    }

    fn close_block(&mut self) {
        if !self.records.is_empty() {
            let records = std::mem::take(&mut self.records);
            self.builder.filled_block(&Catalog { layout: Layout::Tree, records }.to_bytes());
        }
    }
}
