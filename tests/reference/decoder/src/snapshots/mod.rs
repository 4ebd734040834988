//! Chapter 15: a file of snapshots, tested as a whole (15.7).

mod segments; // 15.1, 15.2 and 15.8

mod commits; // 15.3

mod root; // 15.4

mod pages; // 15.5

mod chosen; // 15.6

pub use self::root::Root;
use self::segments::Segments;
use crate::blocks::Section;
use crate::conventions::{Cap, Fields, Limit, Refusal, Result};
use crate::encryption::Key;
use crate::entries::Entry;
use crate::frames::{Frames, Header};

// The kinds of frames.
pub const OPENING: u8 = 8;
pub const PAGE: u8 = 9;
pub const ROOT: u8 = 0x0A;
pub const PADDING: u8 = 0xA0;

#[derive(Debug)]
pub struct Snapshot {
    pub root: Root,
    /// In the order of 15.6.
    pub entries: Vec<Entry>,
}

#[derive(Debug)]
pub struct Snapshots {
    /// Those of the committed segments, the latest last. There is at least one.
    pub committed: Vec<Snapshot>,
    /// Whether a reader must warn (15.3).
    pub has_unfinished_update: bool,
}

pub fn is_a_file_of_snapshots(bytes: &[u8]) -> bool {
    match Frames::open(bytes).map(|frames| Header::read(&mut Fields::new(frames.rest()))) {
        Ok(Ok(first)) => first.kind == OPENING,
        Err(Refusal::TooNew(_)) => false,
        _ => !commits::all(bytes).is_empty(),
    }
}

/// Neither the decoded sections, with what references add to them, nor the contents of any one
/// snapshot may come to more than `cap` bytes.
pub fn read_snapshots(keys: &[Key], bytes: &[u8], cap: usize) -> Result<Snapshots> {
    let (commits, section_cap) = (commits::committed(bytes)?, &mut Cap(cap));
    let has_unfinished_update = commits[0].end < bytes.len() as u64;
    let (mut segments, roots) = Segments::read(bytes, &commits, keys, section_cap)?;
    let mut checked = Vec::new();
    for root in roots {
        let rows = pages::rows_of(&root, &segments, section_cap)?;
        checked.push((chosen::entries(&root, &rows, &mut segments, section_cap)?, root));
    }
    let committed = checked
        .into_iter()
        .map(|(entries, root)| Ok(Snapshot { entries: entries.fill_in(&mut Cap(cap))?, root }));
    Ok(Snapshots { committed: committed.collect::<Result<_>>()?, has_unfinished_update })
}

/// The body of a root or a page is one section and nothing more (15.4).
fn decode_body(body: &[u8], cap: &mut Cap) -> Result<Vec<u8>> {
    let mut body = Fields::new(body);
    let section = Section::read(&mut body)?;
    Limit::CATALOG.check(section.decoded_length)?;
    body.finish()?;
    section.decode(cap)
}
