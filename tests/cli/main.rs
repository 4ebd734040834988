//! The binaries, end to end.

#[path = "../common/mod.rs"]
mod common;
use common::craft;

mod bad_input;
mod container;
mod damage;
mod losing_data;
mod packing;
mod pipes;
mod races;
mod spec;
mod strangers;
mod terminal;
mod trees;
mod unpacking;
