//! Finds the central directory and reads all of it.

use std::cell::{LazyCell, RefCell};
use std::io::{self, Read};
use std::ops::Range;

use jiff::tz::TimeZone;
use rawzip::{CompressionMethod, ErrorKind, ReaderAt, ZipArchive, ZipLocator};

use super::attributes::entry_of;
use super::headers::{
    DESCRIPTOR, END_64, END_64_LEN, END_LEN, LOCAL, LOCAL_LEN, LOCATOR_64, LOCATOR_64_LEN,
};
use crate::model::{Action, Category, Entry, Error, ForeignFault, ForeignFormat};
use crate::runtime::{Budget, Input, Reservation};

/// A member, as the directory lists it.
pub(super) struct Listed {
    pub(super) entry: Entry,
    pub(super) content: Stored,
}

/// Where and how a member's content is stored.
#[derive(Clone)]
pub(super) struct Stored {
    /// From its local header to the next member's, or to the directory.
    pub(super) room: Range<u64>,
    pub(super) method: CompressionMethod,
    pub(super) is_encrypted: bool,
    pub(super) crc: u32,
    pub(super) stored_len: u64,
    pub(super) len: u64,
}

pub(super) struct Directory {
    pub(super) members: Vec<Listed>,
    /// The zip without what stands in front of it or behind it.
    pub(super) extent: Range<u64>,
    pub(super) has_comments: bool,
    pub(super) memory: Reservation,
}

/// The input from `start` on, as the crate reads it.
struct View<'a, R> {
    input: RefCell<&'a mut Input<R>>,
    start: u64,
}

impl<R: Read> ReaderAt for View<'_, R> {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let mut input = self.input.borrow_mut();
        input.move_to(self.start.saturating_add(offset))?;
        input.read(buffer)
    }
}

fn array_at<const N: usize>(
    input: &mut Input<impl Read>,
    at: u64,
) -> Result<Option<[u8; N]>, Error> {
    input.move_to(at).and_then(|()| input.array())
}

/// The little-endian number in some bytes of a record.
pub(super) fn number(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |sum, &byte| sum << 8 | u64::from(byte))
}

fn fault(error: rawzip::Error) -> Error {
    match error.into_kind() {
        ErrorKind::IO(error) if error.kind() != io::ErrorKind::UnexpectedEof => {
            Action::Read.failed()(error).unwrapped()
        }
        _ => ForeignFault::ZipDirectory.into(),
    }
}

fn locate<'a, R: Read>(
    input: &'a mut Input<R>,
    start: u64,
    buffer: &mut [u8],
) -> Result<ZipArchive<View<'a, R>>, rawzip::Error> {
    let (len, view) = (input.len().unwrap_or(0) - start, View { input: input.into(), start });
    ZipLocator::new().locate_in_reader(view, buffer, len).map_err(|(_, error)| error)
}

/// What the records at a zip's end say of the place where it stands.
struct End {
    /// The length of a prefix that a zip64's offsets do not count. The crate allows for any other's.
    start: u64,
    /// Where the directory is said to be, unless a zip64 record says that.
    directory_offset: Option<u64>,
}

impl End {
    fn read(input: &mut Input<impl Read>, buffer: &mut [u8]) -> Result<Self, Error> {
        let found = match locate(input, 0, buffer) {
            Ok(zip) => Some(zip.eocd_offset()),
            Err(error) if matches!(error.kind(), ErrorKind::MissingEndOfCentralDirectory) => None,
            Err(error) => Some(error.eocd_offset().ok_or_else(|| fault(error))?),
        };
        let record = found.map(|at| array_at::<END_LEN>(input, at)).transpose()?.flatten();
        let (Some(at), Some(record)) = (found, record) else {
            return Err(match array_at(input, 0)?.as_ref() {
                Some(DESCRIPTOR) => ForeignFault::ZipSplit.into(),
                _ => ForeignFault::Truncated(ForeignFormat::Zip).into(),
            });
        };
        let (disk, directory_offset) = (number(&record[4..6]), number(&record[16..20]));
        let mut end = Self { start: 0, directory_offset: Some(directory_offset) };
        let mut is_split = disk != 0;
        if let Some(at) = at.checked_sub((END_64_LEN + LOCATOR_64_LEN) as u64)
            && let Some(records) = array_at::<{ END_64_LEN + LOCATOR_64_LEN }>(input, at)?
            && let (end_64, locator) = records.split_at(END_64_LEN)
            && locator.starts_with(LOCATOR_64)
        {
            let start =
                at.checked_sub(number(&locator[8..16])).filter(|_| end_64.starts_with(END_64));
            end = Self { start: start.unwrap_or(0), directory_offset: None };
            is_split = number(&locator[16..20]) > 1;
        }
        // Any large file may have the signature by chance, but hardly a comment that ends where it does.
        let is_last = Some(at + END_LEN as u64 + number(&record[20..22])) == input.len();
        match is_split {
            true if is_last => Err(ForeignFault::ZipSplit.into()),
            true => Err(ForeignFault::ZipDirectory.into()),
            false => Ok(end),
        }
    }
}

impl Directory {
    /// `input` must be able to seek.
    pub(super) fn read(input: &mut Input<impl Read>, budget: &Budget) -> Result<Self, Error> {
        let mut buffer = vec![0; rawzip::MAX_CENTRAL_DIRECTORY_RECORD_SIZE];
        let starts_as_zip = array_at(input, 0)?.as_ref() == Some(LOCAL);
        let End { start, directory_offset } = End::read(input, &mut buffer)?;
        let zip = locate(input, start, &mut buffer).map_err(fault)?;
        // The end that has been found is then that of a zip inside the real one, or of one behind it.
        if starts_as_zip
            && (start > 0 || directory_offset.is_some_and(|it| it != zip.directory_offset()))
        {
            return Err(ForeignFault::ZipDirectory.into());
        }

        let (memory, zone) = (budget.reserve(), LazyCell::new(TimeZone::system as fn() -> _));
        let (mut members, end) = (Vec::new(), start + zip.directory_offset());
        let mut has_comments = zip.end_offset() > zip.eocd_offset() + END_LEN as u64;
        let mut records = zip.entries(&mut buffer);
        while let Some(record) = records.next_entry().map_err(fault)? {
            let entry = entry_of(&record, &zone);
            memory.add_entry(&entry)?;
            has_comments |= !record.comment().as_bytes().is_empty();
            let content = Stored {
                room: start.saturating_add(record.local_header_offset())..end,
                method: record.compression_method(),
                is_encrypted: record.flags().is_encrypted(),
                crc: record.crc32(),
                stored_len: record.compressed_size_hint(),
                len: record.uncompressed_size_hint(),
            };
            members.push(Listed { entry, content });
        }
        // Some writers let the count wrap around instead of using zip64.
        if members.len() as u16 != zip.entries_hint() as u16
            && zip.entries_hint() != u16::MAX.into()
        {
            return Err(ForeignFault::ZipDirectory.into());
        }
        let extent = share_room(&mut members, end)?..start + zip.end_offset();
        Ok(Self { members, extent, has_comments, memory })
    }
}

/// Ends each member's room where the next one's starts, and returns where the first starts. Members
/// that share their data are how a small zip is made to fill a disk.
fn share_room(members: &mut [Listed], directory: u64) -> Result<u64, Error> {
    let mut contents: Vec<_> = members.iter_mut().map(|it| &mut it.content).collect();
    contents.sort_unstable_by_key(|it| it.room.start);
    contents.into_iter().try_rfold(directory, |next, Stored { room, stored_len, len, .. }| {
        room.end = next;
        match room.start.saturating_add(*stored_len).saturating_add(LOCAL_LEN as u64) {
            end if end > directory || i64::try_from(*len).is_err() => {
                Err(ForeignFault::ZipDirectory.into())
            }
            end if end > next => Err(Error::at(next, ForeignFault::ZipOverlap)),
            _ => Ok(room.start),
        }
    })
}

/// Where the zip lies that `input` ends in, if it ends in one that has members.
pub(crate) fn extent(
    input: &mut Input<impl Read>,
    budget: &Budget,
) -> Result<Option<Range<u64>>, Error> {
    match Directory::read(input, budget) {
        Ok(Directory { members, extent, .. }) => Ok(Some(extent).filter(|_| !members.is_empty())),
        Err(error) => match error.cause().category() {
            Category::Corrupt | Category::Truncated => Ok(None),
            // It is split or too large, which is told when it is read.
            Category::Foreign | Category::OverLimit => Ok(input.len().map(|len| len..len)),
            _ => Err(error),
        },
    }
}
