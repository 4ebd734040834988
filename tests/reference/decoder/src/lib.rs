//! A slow, plain decoder that follows `spec/` chapter by chapter. Beyond `std` it uses only
//! the primitives of chapter 14.
//!
//! It shares no code with the crates, so that where the two agree, the specification says enough.
//! Numbers such as 4.2, in comments and in refusals, are the specification's sections.
//!
//! Memory is proportional to the input and the cap. The largest factor is the `ppm` model's, which
//! may gain sixteen contexts for each decoded byte.

#![allow(missing_docs, reason = "the names are those of the specification, which explains them")]

pub mod conventions; // 1

pub mod frames; // 2

pub mod blocks; // 3

pub mod catalog; // 4.1 to 4.4

mod entries; // 4.5 to 4.7

mod paths; // 4.8

pub mod index_and_end; // 5

mod byte_streams; // 6

mod lz; // 7

pub mod filters; // 8

mod rle; // 9.1

mod adaptive_huffman; // 9.3

mod arithmetic; // 9.4

pub mod range; // 9.5

mod lz78; // 9.6

mod lzw; // 9.7

mod lzss; // 9.8

pub mod ppm; // 10

pub mod cm; // 11

pub mod parity; // 12

pub mod references; // 13

pub mod encryption; // 14

pub mod snapshots; // 15

pub mod models; // 16

pub mod adaptive_lz; // 17

mod archive;

pub use self::archive::{read_archive, read_archive_with};
pub use self::blocks::{decode_method, read_section};
pub use self::catalog::{Kind, Metadata, Owner};
pub use self::conventions::Refusal;
pub use self::encryption::Key;
pub use self::entries::{Entry, groups};
