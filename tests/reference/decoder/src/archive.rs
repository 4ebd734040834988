//! Chapters 2 to 5, 13 and 14 together: from the input's bytes to its entries.

use crate::blocks::Block;
use crate::conventions::{Cap, Fields, Refusal, Result, put_number, require};
use crate::encryption::{KEY, Key, Run, SEALED_BLOCK, SEALED_FRAME, SPARE_KEY};
use crate::entries::{Entries, Entry};
use crate::frames::{BLOCK, END, FIRST_SKIPPABLE, Frame, Frames, INDEX};
use crate::index_and_end::Tally;
use crate::parity::{RECOVERY, TABLE};
use crate::references::{History, REACH};
use crate::snapshots::{is_a_file_of_snapshots, read_snapshots};

/// The entries of one archive, or of several that are joined, in the order of storage.
///
/// Neither the decoded sections, with what references add to them, nor
/// the entries' contents may come to more than `cap` bytes.
/// The first fault ends the reading, even one of 4.8, after which a reader may go on.
/// Trailing bytes that only earn a warning (2.5) are accepted.
/// A file of snapshots is tested as a whole, and gives its latest.
pub fn read_archive(bytes: &[u8], cap: usize) -> Result<Vec<Entry>> {
    read_archive_with(&[], bytes, cap)
}

/// The same for a reader that has been given `keys`.
pub fn read_archive_with(keys: &[Key], bytes: &[u8], cap: usize) -> Result<Vec<Entry>> {
    if is_a_file_of_snapshots(bytes) {
        let latest = read_snapshots(keys, bytes, cap)?.committed.pop();
        return Ok(latest.expect("a segment is committed").entries);
    }
    let mut section_cap = Cap(cap);
    let mut archives = Vec::new();
    let mut next = Some(bytes);
    while let Some(bytes) = next {
        let mut frames = Frames::open(bytes)?;
        let first = frames.read()?;
        if first.kind == KEY {
            archives.push(read_sealed(&first.body, &mut frames, keys, &mut section_cap)?);
        } else {
            archives.push(read_plain(first, &mut frames, &mut section_cap)?);
            if !keys.is_empty() {
                return Err(Refusal::NotEncrypted);
            }
        }
        next = frames.next_archive();
    }
    let mut content_cap = Cap(cap);
    let mut entries = Vec::new();
    for archive in archives {
        entries.extend(archive.fill_in(&mut content_cap)?);
    }
    Ok(entries)
}

fn read_plain(mut frame: Frame, frames: &mut Frames, cap: &mut Cap) -> Result<Entries> {
    let mut archive = Archive::default();
    loop {
        match frame.kind {
            BLOCK => archive.add_block(frame.position, Block::read(&frame.body, cap)?, cap)?,
            END => return archive.end(&frame.body),
            _ => archive.add_frame(&frame)?,
        }
        frame = frames.read()?;
    }
}

/// 14.6 and 14.7
fn read_sealed(
    key_frame: &[u8],
    frames: &mut Frames,
    keys: &[Key],
    cap: &mut Cap,
) -> Result<Entries> {
    const ORDER: &str = "14.7: a frame is out of order";
    let (run, mut archive) = (Run::of_key_frame(key_frame, keys)?, Archive::default());
    let mut next = || loop {
        let frame = frames.read()?;
        if !matches!(frame.kind, TABLE | RECOVERY) {
            return Ok(frame);
        }
    };
    let (mut frame, mut count) = (next()?, 0);
    while frame.kind != SPARE_KEY {
        match frame.kind {
            SEALED_BLOCK => archive.add_block(frame.position, run.open_block(&frame, cap)?, cap)?,
            SEALED_FRAME => archive.add_frame(&run.open_frame(&frame)?)?,
            _ => return Err(Refusal::Corrupt(ORDER)),
        }
        (frame, count) = (next()?, count + 1);
    }
    require(frame.body == key_frame, "14.2: the spare key differs")?;

    let sealed_end = next()?;
    require(sealed_end.kind == SEALED_FRAME, ORDER)?;
    let sealed_end = run.open_frame(&sealed_end)?;
    require(sealed_end.kind == END, ORDER)?;
    let mut totals = Fields::new(&sealed_end.body);
    require(totals.number()? == count, "14.6: wrong count of sealed frames")?;
    let entries = archive.end(totals.rest())?;

    let (end, mut pointer) = (next()?, vec![0, 0, 0]);
    require(end.kind == END, ORDER)?;
    put_number(&mut pointer, sealed_end.position);
    require(end.body == pointer, "14.6: the end does not point to the sealed end")?;
    Ok(entries)
}

/// One archive so far, whether or not its frames were sealed.
#[derive(Default)]
struct Archive {
    entries: Entries,
    tally: Tally,
    history: History,
}

impl Archive {
    fn add_block(&mut self, position: u64, block: Block, cap: &mut Cap) -> Result<()> {
        self.tally.check_room_for_block()?;
        let data = self.history.expand(&block.catalog, &block.data, cap)?;
        self.entries.add_block(&block.catalog, &data, cap)?;
        self.tally.add_block(position, &block.catalog);
        self.history.add_block(position, &block);
        Ok(())
    }

    /// Any frame but a block and the end.
    fn add_frame(&mut self, frame: &Frame) -> Result<()> {
        match frame.kind {
            REACH => self.history.read_reach(&frame.body),
            INDEX => self.tally.check_index(frame.position, &frame.body),
            // A reader may pass over parity too (chapter 12).
            FIRST_SKIPPABLE.. => Ok(()),
            _ => Err(Refusal::Corrupt("14.7, 15: a frame of this kind cannot stand here")),
        }
    }

    fn end(self, totals: &[u8]) -> Result<Entries> {
        self.tally.check_end(totals)?;
        self.entries.check_end()?;
        Ok(self.entries)
    }
}
