//! The library, as a program uses it.

mod cancelling;
mod encryption;
mod entries;
mod indexed;
mod links;
mod route;
mod shards;
mod support;
mod writer;
