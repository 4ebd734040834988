//! The coders of the pleat archive format: slice in, slice out, with no I/O and no threads.
//!
//! Each method is a module with an `encode` that appends to a vector, and a `decode` that fills
//! a slice of the original length. The coded bytes are those of the specification, so every later
//! version decodes them. They carry no length and no checksum: `pleat-archive` adds both.
//!
//! An `encode` takes at most 256 MiB, the format's largest block, and panics on more.
//!
//! Items that are hidden from these pages serve the other pleat crates, and may change with any version.

pub mod adaptive_huffman;
pub mod arithmetic;
pub mod cm;
#[cfg(test)]
mod contract;
mod cpu;
pub mod entropy;
mod entropy_estimate;
mod error;
mod filter;
pub mod huffman;
mod level;
mod limit;
pub mod lz;
pub mod lz78;
pub mod lzss;
pub mod lzw;
mod masks;
mod meter;
mod models;
mod packer;
mod phrases;
pub mod ppm;
pub mod prefix;
pub mod range;
#[doc(hidden)]
pub mod repeats;
pub mod rle;
#[cfg(test)]
mod samples;
mod section;
pub mod shannon_fano;
mod span;

#[doc(hidden)]
pub use cpu::Kernels;
pub use error::DecodeError;
pub use level::Level;
#[doc(hidden)]
pub use meter::Meter;
#[doc(hidden)]
pub use models::Trials;
pub use pleat_format::Method;
#[doc(hidden)]
pub use section::{Decoder, Encoder, Settings};
