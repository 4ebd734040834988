//! What a record of the central directory says of a file: its name, kind, mode, time and owner.

use std::cell::LazyCell;
use std::sync::Arc;

use jiff::tz::TimeZone;
use rawzip::extra_fields::ExtraFieldId;
use rawzip::{CreatorSystem, ZipFileHeaderRecord};

use super::headers::{HAS_MODIFIED, NTFS_TIMES, attribute};
use super::time::{self, DosTime};
use crate::model::{Entry, EntryKind, Metadata, Owner, Timestamp};

type Record<'a> = ZipFileHeaderRecord<'a>;

/// The upper half of code page 437, in which names are unless something says otherwise.
const CODE_PAGE: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐\
                         └┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u{A0}";

/// A symbolic link's target is its content, and so is still empty.
pub(super) fn entry_of(record: &Record<'_>, zone: &LazyCell<TimeZone>) -> Entry {
    let system = record.version_made_by().creator_system();
    let is_unix = [CreatorSystem::UNIX, CreatorSystem::MACOS].contains(&system);
    let (path, attributes) = (name(record, is_unix), record.external_attributes());
    let mode = if is_unix { attributes >> attribute::MODE_SHIFT } else { 0 };
    let is_marked = match mode & attribute::KIND {
        0 => attributes & attribute::DOS_DIRECTORY != 0,
        kind => kind == attribute::DIRECTORY,
    };
    let is_empty = record.uncompressed_size_hint() == 0;
    let (kind, usual_mode) = match mode & attribute::KIND {
        // Content is never thrown away, whatever it is called.
        _ if is_empty && (is_marked || path.ends_with(b"/")) => (EntryKind::Directory, 0o755),
        attribute::SYMLINK => (EntryKind::Symlink(Vec::new()), 0o777),
        _ if attributes & attribute::READ_ONLY != 0 => (EntryKind::File, 0o444),
        _ => (EntryKind::File, 0o644),
    };
    let mut metadata =
        Metadata::new(if mode == 0 { usual_mode } else { mode }, modified(record, zone));
    metadata.owner =
        field(record, ExtraFieldId::INFO_ZIP_UNIX_UID_GID).and_then(owner).map(Arc::new);
    Entry::new(path, kind, metadata)
}

fn field<'a>(record: &'a Record<'_>, wanted: ExtraFieldId) -> Option<&'a [u8]> {
    record.extra_fields().find_map(|(id, data)| (id == wanted).then_some(data))
}

fn name(record: &Record<'_>, is_unix: bool) -> Vec<u8> {
    let path = record.file_path();
    let stored: &[u8] = path.as_ref();
    // The field has a version, and a checksum that shows whether the name was changed without it.
    let unicode = field(record, ExtraFieldId::INFO_ZIP_UNICODE_PATH).and_then(|data| {
        let name = data.strip_prefix(&[1])?.strip_prefix(&crc32fast::hash(stored).to_le_bytes())?;
        Some(name).filter(|name| !name.is_empty())
    });
    // Many programs write UTF-8 without saying so, and text in a code page is hardly ever valid as that.
    let is_as_meant = is_unix || record.flags().is_utf8() || str::from_utf8(stored).is_ok();
    let mut name = match unicode {
        Some(name) => name.to_vec(),
        None if is_as_meant => stored.to_vec(),
        None => {
            let upper = |byte: u8| CODE_PAGE.chars().nth(byte.checked_sub(0x80)?.into());
            stored.iter().map(|&it| upper(it).unwrap_or(it.into())).collect::<String>().into()
        }
    };
    name.iter_mut().filter(|byte| **byte == b'\\' && !is_unix).for_each(|byte| *byte = b'/');
    name
}

/// The most exact of the times that are given.
fn modified(record: &Record<'_>, zone: &LazyCell<TimeZone>) -> Timestamp {
    let packed = record.last_modified_dos();
    let dos = DosTime { date: packed.packed_date(), time: packed.packed_time() };
    let unix = |bytes: &[u8]| Some(dos.unix(u32::from_le_bytes(*bytes.first_chunk()?)));
    let ntfs = || {
        let times = field(record, ExtraFieldId::NTFS)?.strip_prefix(&NTFS_TIMES)?;
        Some(u64::from_le_bytes(*times.first_chunk()?)).filter(|&it| it > 0).map(time::from_ticks)
    };
    let extended = || match field(record, ExtraFieldId::EXTENDED_TIMESTAMP)? {
        [flags, times @ ..] if flags & HAS_MODIFIED != 0 => unix(times),
        _ => None,
    };
    // These two start with the time of access. macOS writes the first.
    let older = || {
        let ids = [ExtraFieldId::INFO_ZIP_UNIX_ORIGINAL, ExtraFieldId::UNIX];
        ids.into_iter().find_map(|id| unix(field(record, id)?.get(size_of::<u32>()..)?))
    };
    ntfs().or_else(extended).or_else(older).unwrap_or_else(|| dos.timestamp(zone))
}

/// The field has a version, and then each number behind its width.
fn owner(field: &[u8]) -> Option<Owner> {
    let mut rest = field.strip_prefix(&[1])?;
    let mut number = || {
        let width = *rest.split_off_first()?;
        let mut bytes = rest.split_off(..usize::from(width))?.iter().rev();
        bytes.try_fold(0u32, |sum, &byte| Some(sum.checked_mul(256)? | u32::from(byte)))
    };
    Some(Owner { uid: number()?, gid: number()?, ..Owner::default() })
}
