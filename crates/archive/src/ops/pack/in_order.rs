//! Stores files one after another on the calling thread, as they are now.

use std::io::Write;

use pleat_format::record::Record;

use crate::container::write::Gatherer;
use crate::fs::source::FileContent;
use crate::model::{Action, Cause, Error, Observer};
use crate::runtime::CAPACITY;

/// Adds `record`, and its content if it has one. A failure to read that is added to `errors`, and
/// recorded in the archive.
pub(crate) fn store<W: Write>(
    gatherer: &mut Gatherer<W>,
    record: Record,
    content: Option<FileContent<'_>>,
    errors: &mut Vec<Error>,
    observer: &mut dyn Observer,
) -> Result<(), Error> {
    gatherer.begin(record, observer)?;
    let Some(FileContent { item, file, extents }) = content else { return Ok(()) };
    // Files such as those under /proc hold more than their size, but one that is being appended to
    // might never end.
    let size = file.stat.size;
    let beyond = size..if size == item.stat.size { u64::MAX } else { size };
    let (mut buffer, mut stored) = (vec![0; CAPACITY], 0);
    let copied = file.copy(extents.into_iter().chain([beyond]), &mut buffer, |offset, bytes| {
        gatherer.append_hole(offset - stored, observer)?;
        stored = offset + bytes.len() as u64;
        gatherer.append(bytes, observer)
    })?;
    match copied {
        Ok(end) => gatherer.append_hole(end - stored, observer)?,
        Err(error) => {
            gatherer.mark_unread();
            errors.push(item.failed(Action::Read)(error));
        }
    }
    // What has no size has no times that could show a change either.
    if size > 0 && file.has_changed() {
        errors.push(Error::about(&item.path, Cause::Changed));
    }
    Ok(())
}
