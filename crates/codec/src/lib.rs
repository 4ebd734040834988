//! The coders of the pleat archive format: slice in, slice out, with no I/O and no threads.
//!
//! Each method is a module with an `encode` that appends to a vector, and a `decode` that fills
//! a slice of the original length.

mod cpu;
mod error;
pub mod huffman;
mod level;
pub mod prefix;
#[cfg(test)]
mod samples;
mod section;

pub use cpu::Kernels;
pub use error::DecodeError;
pub use level::Level;
pub use pleat_format::Method;
pub use section::{Decoder, Encoder};
