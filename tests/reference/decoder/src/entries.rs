//! Sections 4.5 to 4.7: how the records of an archive's blocks become entries.

use std::ops::Range;

use crate::catalog::{Catalog, Kind, Layout, Metadata, Record};
use crate::conventions::{Cap, Fields, Limit, Result, require};
use crate::paths::Paths;

/// An entry that another replaces stays in the list, and the later one has `replaces` set.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Entry {
    /// Empty for a stream.
    pub path: Vec<u8>,
    pub kind: Kind,
    pub replaces: bool,
    /// For a hard link, that of its target.
    pub metadata: Metadata,
    /// The bytes of a file or twin, holes included. Empty for every other kind, and if
    /// `unread` is set.
    pub content: Vec<u8>,
    /// Where in `content` the pieces have their holes.
    pub holes: Vec<Range<u64>>,
    /// Whether this is a file or twin that is lost, as the writer could not read it all (4.4).
    pub unread: bool,
}

/// A file whose holes are not yet filled in, so that the cap does not hide a later fault.
#[derive(Default)]
struct Content {
    size: u64,
    /// Stretches of data, each with its offset.
    data: Vec<(u64, Vec<u8>)>,
    holes: Vec<Range<u64>>,
    unread: bool,
    /// The numbers of the file's entry and of its twins.
    entries: Vec<usize>,
}

impl Content {
    /// 4.5
    fn add_piece(&mut self, record: &Record, block_data: &mut Fields) -> Result<()> {
        self.unread |= record.unread;
        let mut piece = Fields::new(block_data.take(record.data_length)?);
        for hole in &record.holes {
            self.add_data(piece.take(hole.count)?)?;
            let hole = self.grow(hole.length)?;
            self.holes.push(hole);
        }
        self.add_data(piece.rest())
    }

    fn add_data(&mut self, data: &[u8]) -> Result<()> {
        let offset = self.grow(data.len() as u64)?.start;
        self.data.push((offset, data.to_vec()));
        Ok(())
    }

    fn grow(&mut self, length: u64) -> Result<Range<u64>> {
        let start = self.size;
        self.size = Limit::FILE.check(start.saturating_add(length))?;
        Ok(start..self.size)
    }

    fn expand(&self, cap: &mut Cap) -> Result<Vec<u8>> {
        let mut bytes = vec![0; cap.spend(self.size)?];
        for (offset, data) in &self.data {
            bytes[*offset as usize..][..data.len()].copy_from_slice(data);
        }
        Ok(bytes)
    }
}

/// The entries of one archive so far.
#[derive(Default)]
pub(crate) struct Entries {
    layout: Option<Layout>,
    entries: Vec<Entry>,
    paths: Paths,
    /// Every file but the latest.
    earlier: Vec<Content>,
    latest: Content,
    /// The path of the latest file, if its last piece was unfinished.
    unfinished: Option<Vec<u8>>,
}

impl Entries {
    /// `data` is that of all the block's pieces, with their references expanded.
    pub(crate) fn add_block(
        &mut self,
        catalog: &Catalog,
        data: &[u8],
        cap: &mut Cap,
    ) -> Result<()> {
        let records = &catalog.records;
        self.check_layout(catalog)?;
        self.check_continuation(records)?;
        let mut data = Fields::new(data);
        for group in groups(records)? {
            let first = &group[0];
            if first.kind == Kind::File {
                self.earlier.push(std::mem::take(&mut self.latest));
            }
            if first.kind.has_piece() {
                self.latest.add_piece(first, &mut data)?;
            }
            if first.unfinished {
                self.unfinished = Some(first.path.clone());
            }
            for record in group.iter().filter(|record| record.kind.is_entry()) {
                self.add_entry(record, cap)?;
            }
        }
        Ok(())
    }

    /// 4.7
    fn check_layout(&mut self, catalog: &Catalog) -> Result<()> {
        let before = self.layout.replace(catalog.layout);
        require(before.is_none_or(|before| before == catalog.layout), "4.7: the layout changes")?;
        if catalog.layout == Layout::Tree {
            return Ok(());
        }
        check_lone_record(catalog)?;
        let is_first = catalog.records[0].kind.is_entry();
        require(is_first == before.is_none(), "4.7: a lone file's block has the wrong record")
    }

    /// 4.5
    fn check_continuation(&mut self, records: &[Record]) -> Result<()> {
        let mut records = records.iter();
        if let Some(path) = self.unfinished.take() {
            let kind = Kind::Continuation { offset: self.latest.size };
            let continues =
                |next: &Record| next.kind == kind && next.path == path && !next.replaces;
            require(records.next().is_some_and(continues), "4.5: a piece is not continued")?;
        }
        require(records.all(|record| record.kind.is_entry()), "4.5: a stray continuation")
    }

    fn add_entry(&mut self, record: &Record, cap: &mut Cap) -> Result<()> {
        let mut metadata = record.metadata.clone();
        if let Kind::HardLink { target } = &record.kind {
            metadata = self.entries[self.paths.link_target(&record.path, target)?].metadata.clone();
            for (name, value) in &metadata.attributes {
                cap.spend((name.len() + value.len()) as u64)?;
            }
        }
        if self.layout != Some(Layout::Stream) {
            self.paths.add(record, self.entries.len())?;
        }
        if matches!(record.kind, Kind::File | Kind::Twin) {
            self.latest.entries.push(self.entries.len());
        }
        let (path, kind, replaces) = (record.path.clone(), record.kind.clone(), record.replaces);
        self.entries.push(Entry { path, kind, replaces, metadata, ..Entry::default() });
        Ok(())
    }

    pub(crate) fn check_end(&self) -> Result<()> {
        require(self.unfinished.is_none(), "5.2: the last piece is unfinished")
    }

    /// The number of entries, and the sum of the sizes of files and twins (15.6).
    pub(crate) fn totals(&self) -> (u64, u64) {
        let contents = self.earlier.iter().chain([&self.latest]);
        let sizes = contents.map(|it| it.size.saturating_mul(it.entries.len() as u64));
        (self.entries.len() as u64, sizes.fold(0, u64::saturating_add))
    }

    /// Gives the files and twins their contents, which count against `cap`.
    pub(crate) fn fill_in(mut self, cap: &mut Cap) -> Result<Vec<Entry>> {
        if self.layout.is_none() {
            return Ok(vec![Entry::default()]);
        }
        for content in self.earlier.iter().chain([&self.latest]) {
            for &number in &content.entries {
                let entry = &mut self.entries[number];
                entry.unread = content.unread;
                if !entry.unread {
                    (entry.content, entry.holes) = (content.expand(cap)?, content.holes.clone());
                }
            }
        }
        Ok(self.entries)
    }
}

/// What one catalog of layout 1 or 2 shows of 4.7.
pub(crate) fn check_lone_record(Catalog { layout, records }: &Catalog) -> Result<()> {
    require(records.len() == 1, "4.7: a lone file's block has not exactly one record")?;
    let record = &records[0];
    let fits = record.kind.has_piece() && !record.replaces;
    require(fits, "4.7: a lone file's block has the wrong record")?;
    let is_bare = record.path.is_empty() && record.metadata == Metadata::default();
    require(*layout == Layout::File || is_bare, "4.7: a stream has a path or metadata")
}

/// 4.6
pub fn groups(mut rest: &[Record]) -> Result<Vec<&[Record]>> {
    let mut groups = Vec::new();
    while !rest.is_empty() {
        let group;
        (group, rest) = rest.split_at(group_length(rest));
        require(group[0].kind != Kind::Twin, "4.6: a twin is in no group")?;
        let is_in_place = !group[0].unfinished || rest.is_empty();
        require(is_in_place, "4.5: an unfinished piece is not in the last group")?;
        groups.push(group);
    }
    Ok(groups)
}

/// The number of records in the group that starts with the first (4.6).
fn group_length(records: &[Record]) -> usize {
    let first = &records[0];
    if matches!(first.kind, Kind::Continuation { .. } | Kind::Directory | Kind::HardLink { .. }) {
        return 1;
    }
    let mut latest = first;
    for (length, record) in records.iter().enumerate().skip(1) {
        match &record.kind {
            Kind::Twin if first.kind == Kind::File => latest = record,
            Kind::HardLink { target } if *target == latest.path => {}
            _ => return length,
        }
    }
    records.len()
}
