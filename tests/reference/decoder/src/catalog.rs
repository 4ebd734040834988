//! Sections 4.1 to 4.4: the columns of one catalog.

use std::collections::BTreeSet;
use std::rc::Rc;

use crate::conventions::{Cap, Fields, Limit, Refusal, Result, common_start, require};
use crate::references::{Reference, Sources};

// The bits of a tag (4.2).
pub const KIND_MASK: u8 = 0x0F;
pub const UNFINISHED: u8 = 0x10;
pub const REPLACES: u8 = 0x20;
pub const HAS_FIELDS: u8 = 0x40;
const RESERVED: u8 = 0x80;

// The fields of 4.4.
pub const HOLES: u64 = 1;
pub const ATTRIBUTES: u64 = 2;
pub const UNREAD: u64 = 3;
pub const REFERENCES: u64 = 5;

/// 4.7
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    Tree,
    File,
    Stream,
}

impl Layout {
    pub(crate) fn read(fields: &mut Fields) -> Result<Self> {
        match fields.byte()? {
            0 => Ok(Self::Tree),
            1 => Ok(Self::File),
            2 => Ok(Self::Stream),
            _ => Err(Refusal::TooNew("4.7: layout")),
        }
    }
}

/// A record's kind, with its details (4.2). No entry is a continuation.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    #[default]
    File,
    Continuation {
        offset: u64,
    },
    Twin,
    HardLink {
        target: Vec<u8>,
    },
    Directory,
    SymbolicLink {
        target: Vec<u8>,
    },
    Fifo,
    CharacterDevice {
        major: u32,
        minor: u32,
    },
    BlockDevice {
        major: u32,
        minor: u32,
    },
}

impl Kind {
    /// The kind that a tag names, with details that are still to be read.
    fn of_tag(tag: u8) -> Result<Self> {
        Ok(match tag & (KIND_MASK | RESERVED) {
            0 => Self::File,
            1 => Self::Continuation { offset: 0 },
            2 => Self::Twin,
            3 => Self::HardLink { target: Vec::new() },
            4 => Self::Directory,
            5 => Self::SymbolicLink { target: Vec::new() },
            6 => Self::Fifo,
            7 => Self::CharacterDevice { major: 0, minor: 0 },
            8 => Self::BlockDevice { major: 0, minor: 0 },
            _ => return Err(Refusal::TooNew("4.2: tag")),
        })
    }

    fn read_details(&mut self, fields: &mut Fields) -> Result<()> {
        match self {
            Self::Continuation { offset } => *offset = Limit::FILE.check(fields.number()?)?,
            Self::HardLink { target } | Self::SymbolicLink { target } => {
                *target = fields.text()?.to_vec();
                Limit::PATH.check(target.len() as u64)?;
                require(!target.is_empty(), "4.2: a link has no target")?;
            }
            Self::CharacterDevice { major, minor } | Self::BlockDevice { major, minor } => {
                (*major, *minor) = (read_small_number(fields)?, read_small_number(fields)?);
            }
            Self::File | Self::Twin | Self::Directory | Self::Fifo => {}
        }
        Ok(())
    }

    pub fn has_piece(&self) -> bool {
        matches!(self, Self::File | Self::Continuation { .. })
    }

    pub fn is_entry(&self) -> bool {
        !matches!(self, Self::Continuation { .. })
    }
}

/// 4.3
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Owner {
    pub uid: u32,
    pub gid: u32,
    pub user: Vec<u8>,
    pub group: Vec<u8>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Metadata {
    pub mode: u32,
    pub owner: Option<Rc<Owner>>,
    pub seconds: i64,
    pub nanoseconds: u32,
    /// Names and values.
    pub attributes: Vec<(Vec<u8>, Vec<u8>)>,
}

/// A count of data bytes, and the length of the zeros that follow them (4.4).
#[derive(Clone, Copy, Debug)]
pub struct Hole {
    pub count: u64,
    pub length: u64,
}

#[derive(Clone, Debug, Default)]
pub struct Record {
    pub kind: Kind,
    pub unfinished: bool,
    pub replaces: bool,
    pub has_fields: bool,
    pub path: Vec<u8>,
    pub data_length: u64,
    pub metadata: Metadata,
    pub holes: Vec<Hole>,
    pub unread: bool,
    pub references: Vec<Reference>,
    /// That of the piece's data, if it has references (13.3).
    pub checksum: u32,
}

impl Record {
    /// The number of bytes that the record takes from its block's data section (chapter 3).
    pub fn own_length(&self) -> u64 {
        let referred = self.references.iter().map(|reference| reference.length);
        referred.fold(self.data_length, u64::saturating_sub)
    }
}

#[derive(Clone, Debug)]
pub struct Catalog {
    pub layout: Layout,
    pub records: Vec<Record>,
}

impl Catalog {
    /// Reads the columns of 4.1. The shared starts of paths count against `cap`.
    pub fn read(bytes: &[u8], cap: &mut Cap) -> Result<Self> {
        let fields = &mut Fields::new(bytes);
        let layout = Layout::read(fields)?;
        let count = Limit::RECORDS.check(fields.number()?)?;
        let tags = fields.take(count)?;
        let mut records = tags.iter().map(|&tag| read_tag(tag)).collect::<Result<Vec<_>>>()?;
        read_paths(fields, &mut records, cap)?;
        read_data_lengths(fields, &mut records)?;
        for record in &mut records {
            record.metadata.mode = read_small_number(fields)?;
            require(record.metadata.mode <= 0o7777, "4.1: a mode is over 4095")?;
        }
        read_owners(fields, &mut records)?;
        read_times(fields, &mut records)?;
        for record in &mut records {
            record.kind.read_details(fields)?;
        }
        let mut totals = Totals::default();
        for record in records.iter_mut().filter(|record| record.has_fields) {
            read_fields(fields, record, &mut totals)?;
        }
        fields.finish()?;
        totals.sources.check_work(&records)?;
        Ok(Self { layout, records })
    }

    pub fn own_length(&self) -> u64 {
        self.records.iter().map(Record::own_length).sum()
    }
}

fn read_small_number(fields: &mut Fields) -> Result<u32> {
    u32::try_from(fields.number()?).map_err(|_| Refusal::Corrupt("4: a number is 2^32 or more"))
}

/// 4.2
fn read_tag(tag: u8) -> Result<Record> {
    let record = Record {
        kind: Kind::of_tag(tag)?,
        unfinished: tag & UNFINISHED != 0,
        replaces: tag & REPLACES != 0,
        has_fields: tag & HAS_FIELDS != 0,
        ..Record::default()
    };
    require(record.kind.has_piece() || !record.unfinished, "4.2: unfinished, but not a piece")?;
    Ok(record)
}

fn read_paths(fields: &mut Fields, records: &mut [Record], cap: &mut Cap) -> Result<()> {
    let shared = records.iter().map(|_| fields.number()).collect::<Result<Vec<_>>>()?;
    let mut before: &[u8] = &[];
    let mut total = 0;
    for (record, shared) in records.iter_mut().zip(shared) {
        require(shared <= before.len() as u64, "4.1: more is shared than the path before has")?;
        let suffix = fields.text()?;
        total = Limit::ALL_PATHS.check(total + Limit::PATH.check(shared + suffix.len() as u64)?)?;
        let shared = cap.spend(shared)?;
        record.path = [&before[..shared], suffix].concat();
        require(common_start(before, &record.path) == shared, "4.1: more could be shared")?;
        before = &record.path;
    }
    Ok(())
}

fn read_data_lengths(fields: &mut Fields, records: &mut [Record]) -> Result<()> {
    let mut total = 0u64;
    for record in records.iter_mut().filter(|record| record.kind.has_piece()) {
        record.data_length = fields.number()?;
        total = Limit::DATA.check(total.saturating_add(record.data_length))?;
    }
    Ok(())
}

/// 4.3
fn read_owners(fields: &mut Fields, records: &mut [Record]) -> Result<()> {
    let mut owners = Vec::new();
    let mut seen = BTreeSet::new();
    for record in records {
        let k = fields.number()?;
        require(k <= owners.len() as u64 + 1, "4.3: an owner's number is too high")?;
        if k > owners.len() as u64 {
            let owner = Rc::new(read_owner(fields)?);
            require(seen.insert(owner.clone()), "4.3: two owners are the same")?;
            owners.push(owner);
        }
        record.metadata.owner = k.checked_sub(1).map(|index| owners[index as usize].clone());
    }
    Ok(())
}

fn read_owner(fields: &mut Fields) -> Result<Owner> {
    let (uid, gid) = (read_small_number(fields)?, read_small_number(fields)?);
    let user_length = Limit::NAME.check(fields.number()?)?;
    let user = fields.take(user_length)?;
    let mut group = user;
    if let Some(group_length) = fields.number()?.checked_sub(1) {
        group = fields.take(Limit::NAME.check(group_length)?)?;
        require(group != user, "4.3: the user's name is written out as the group's")?;
    }
    Ok(Owner { uid, gid, user: user.to_vec(), group: group.to_vec() })
}

fn read_times(fields: &mut Fields, records: &mut [Record]) -> Result<()> {
    let (mut seconds, mut nanoseconds) = (0i64, 0i64);
    for record in records.iter_mut() {
        seconds = seconds.wrapping_add(fields.signed()?);
        record.metadata.seconds = seconds;
    }
    for record in records {
        nanoseconds = nanoseconds.saturating_add(fields.signed()?);
        require((0..1_000_000_000).contains(&nanoseconds), "4.1: nanoseconds are out of range")?;
        record.metadata.nanoseconds = nanoseconds as u32;
    }
    Ok(())
}

/// What the fields of a catalog have held so far.
#[derive(Default)]
struct Totals {
    holes: u64,
    attributes: u64,
    sources: Sources,
}

/// 4.4
fn read_fields(fields: &mut Fields, record: &mut Record, totals: &mut Totals) -> Result<()> {
    let mut before = 0;
    loop {
        let number = fields.number()?;
        if number == 0 {
            return require(before != 0, "4.4: a record has fields, but none is there");
        }
        require(number > before, "4.4: fields are out of order")?;
        before = number;
        let value = Fields::new(fields.bytes()?);
        match number {
            HOLES => read_holes(value, record, &mut totals.holes)?,
            ATTRIBUTES => read_attributes(value, &mut record.metadata, &mut totals.attributes)?,
            UNREAD => {
                require(record.kind.has_piece(), "4.4: unread, but not a piece")?;
                value.finish()?;
                record.unread = true;
            }
            REFERENCES => totals.sources.read_field(value, record)?,
            _ if number & 1 == 0 => {}
            _ => return Err(Refusal::TooNew("4.4: field")),
        }
    }
}

fn read_holes(mut value: Fields, record: &mut Record, total: &mut u64) -> Result<()> {
    require(record.kind.has_piece(), "4.4: holes, but not a piece")?;
    let mut counts = 0u64;
    while record.holes.is_empty() || !value.is_empty() {
        *total = Limit::HOLES.check(*total + 1)?;
        let hole = Hole { count: value.number()?, length: value.number()? };
        require(hole.length > 0, "4.4: a hole is empty")?;
        require(hole.count > 0 || record.holes.is_empty(), "4.4: two holes touch")?;
        counts = counts.saturating_add(hole.count);
        require(counts <= record.data_length, "4.4: a hole lies past the data")?;
        record.holes.push(hole);
    }
    Ok(())
}

fn read_attributes(mut value: Fields, metadata: &mut Metadata, total: &mut u64) -> Result<()> {
    let mut before: &[u8] = &[];
    while metadata.attributes.is_empty() || !value.is_empty() {
        *total = Limit::ATTRIBUTES.check(*total + 1)?;
        let name = value.bytes()?;
        require(name > before, "4.4: an attribute's name is empty or out of order")?;
        require(!name.contains(&0), "4.4: an attribute's name holds a zero")?;
        metadata.attributes.push((name.to_vec(), value.bytes()?.to_vec()));
        before = name;
    }
    Ok(())
}
