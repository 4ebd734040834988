//! The zip format, after PKWARE's APPNOTE and Info-ZIP's list of extra fields.
//!
//! The `rawzip` crate finds and parses the central directory, which alone says what a zip holds. Its
//! writer is not used, because it puts every file's sizes behind the data, where Java's streaming
//! reader cannot find those of a stored file, and borrows the output for as long as a file is open.

mod attributes;
mod directory;
mod headers;
mod methods;
mod read;
mod sink;
mod time;
mod write;

pub(crate) use directory::extent;
pub(crate) use read::Reader;
pub(crate) use sink::ZipSink;
pub(crate) use write::Writer;
