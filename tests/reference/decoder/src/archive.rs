//! Chapters 2 to 5 and 13 together: from the input's bytes to its entries.

use crate::blocks::Block;
use crate::conventions::{Cap, Result};
use crate::entries::{Entries, Entry};
use crate::frames::{BLOCK, END, Frames, INDEX};
use crate::index_and_end::Tally;
use crate::references::{History, REACH};

/// The entries of one archive, or of several that are joined, in the order of storage.
///
/// Neither the decoded sections, with what references add to them, nor
/// the entries' contents may come to more than `cap` bytes.
/// The first fault ends the reading, even one of 4.8, after which a reader may go on.
/// Trailing bytes that only earn a warning (2.5) are accepted.
pub fn read_archive(bytes: &[u8], cap: usize) -> Result<Vec<Entry>> {
    let mut section_cap = Cap(cap);
    let mut archives = Vec::new();
    let mut next = Some(bytes);
    while let Some(bytes) = next {
        let mut frames = Frames::open(bytes)?;
        archives.push(read_frames(&mut frames, &mut section_cap)?);
        next = frames.next_archive();
    }
    let mut content_cap = Cap(cap);
    let mut entries = Vec::new();
    for archive in archives {
        entries.extend(archive.fill_in(&mut content_cap)?);
    }
    Ok(entries)
}

fn read_frames(frames: &mut Frames, cap: &mut Cap) -> Result<Entries> {
    let mut entries = Entries::default();
    let mut tally = Tally::default();
    let mut history = History::default();
    loop {
        let frame = frames.read()?;
        match frame.kind {
            BLOCK => {
                tally.check_room_for_block()?;
                let block = Block::read(&frame.body, cap)?;
                let data = history.expand(&block.catalog, &block.data, cap)?;
                entries.add_block(&block.catalog, &data, cap)?;
                tally.add_block(frame.position, &block.catalog);
                history.add_block(frame.position, block);
            }
            REACH => history.read_reach(&frame.body)?,
            INDEX => tally.check_index(frame.position, &frame.body)?,
            END => {
                tally.check_end(&frame.body)?;
                entries.check_end()?;
                return Ok(entries);
            }
            // Only skippable kinds are left, and a reader may pass over parity too (chapter 12).
            _ => {}
        }
    }
}
