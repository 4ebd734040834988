//! Compares an archive with a directory. Nothing is written, and no link beneath it is followed.

mod content;
mod sink;

pub(crate) use sink::Comparer;
