//! The binaries, end to end.

mod bad_input;
mod container;
mod damage;
mod losing_data;
mod manual;
mod packing;
mod pipes;
mod races;
mod spec;
mod strangers;
mod terminal;
mod trees;
mod unpacking;
