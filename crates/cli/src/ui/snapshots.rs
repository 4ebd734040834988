//! Snapshots as lines of text and as JSON.

use jiff::tz::TimeZone;
use pleat_archive::Snapshot;

use super::json::Object;
use super::units::{show_count, show_size};

pub(crate) fn line(snapshot: &Snapshot, zone: &TimeZone) -> String {
    let Snapshot { number, time, entries, content_bytes, added_bytes, is_complete, .. } = *snapshot;
    let time = match jiff::Timestamp::from_second(time.seconds) {
        Ok(time) => zone.to_datetime(time).strftime("%Y-%m-%d %H:%M:%S").to_string(),
        Err(_) => time.seconds.to_string(),
    };
    let [size, added] = [content_bytes, added_bytes].map(show_size);
    let (entries, remark) =
        (show_count(entries, "entry  ", "entries"), if is_complete { "" } else { "  incomplete" });
    format!("{number:>4}  {time:>19}  {entries:>15}  {size:>10}  {added:>10} added{remark}")
}

pub(crate) fn object(snapshot: &Snapshot) -> Object {
    (Object::new("snapshot").with("number", snapshot.number))
        .with("time", snapshot.time.seconds)
        .with("time_nsec", snapshot.time.nanoseconds)
        .with("entries", snapshot.entries)
        .with("content_bytes", snapshot.content_bytes)
        .with("added_bytes", snapshot.added_bytes)
        .with("complete", snapshot.is_complete)
}
