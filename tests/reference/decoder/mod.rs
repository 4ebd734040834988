//! A slow, plain decoder that follows `spec/` chapter by chapter and uses nothing but `std`.
//!
//! It shares no code with the crates, so that where the two agree, the specification says enough.
//! Numbers such as 4.2, in comments and in refusals, are the specification's sections.
//!
//! Memory is proportional to the input and the cap. The largest factor is the `ppm` model's, which
//! may gain sixteen contexts for each decoded byte.

#![allow(dead_code, unused_imports, reason = "each crate that includes this module uses a part")]

pub(crate) mod conventions; // 1

pub(crate) mod frames; // 2

pub(crate) mod blocks; // 3

pub(crate) mod catalog; // 4.1 to 4.4

mod entries; // 4.5 to 4.7

mod paths; // 4.8

pub(crate) mod index_and_end; // 5

mod byte_streams; // 6

mod lz; // 7

pub(crate) mod filters; // 8

mod rle; // 9.1

mod adaptive_huffman; // 9.3

mod arithmetic; // 9.4

pub(crate) mod range; // 9.5

mod lz78; // 9.6

mod lzw; // 9.7

mod lzss; // 9.8

pub(crate) mod ppm; // 10

pub(crate) mod cm; // 11

pub(crate) mod parity; // 12

mod archive;

pub(crate) use self::archive::read_archive;
pub(crate) use self::blocks::{decode_method, read_section};
pub(crate) use self::catalog::{Kind, Metadata, Owner};
pub(crate) use self::conventions::Refusal;
pub(crate) use self::entries::Entry;
