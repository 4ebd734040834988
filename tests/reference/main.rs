//! Compares the real decoder with one that follows the specification alone.

mod builder;
mod catalogs;
mod containers;
mod encryption;
mod examples;
mod invented_models;
mod invented_streams;
mod limits;
mod packed;
mod parity;
mod references;
mod samples;
mod sections;
mod snapshots;
mod writer;

/// More than any test decodes on purpose.
const CAP: usize = 40 << 20;

// The method numbers of 3.3 that tests single out.
const LZ: u64 = 1;
const PPM: u64 = 11;
const CM: u64 = 12;
const ADAPTIVE_LZ: u64 = 13;
