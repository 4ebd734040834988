//! The binaries, end to end.

#[path = "../common/mod.rs"]
mod common;

mod trees;
