//! The files that people already have: tar, zip, gzip, compress (`.Z`), xz, zstd and bzip2.
//!
//! | To | Use |
//! |---|---|
//! | write `.gz` or `.Z` | [`compress`] for a stream, [`pack`] for paths |
//! | write a tar or a zip | [`pack`] |
//! | decompress `.gz`, `.Z`, `.xz`, `.zst` or `.bz2` | [`Decompressor`] |
//! | list, verify or extract any of them | an [`Archive`](crate::Archive) with [`other_formats`](crate::ReadOptions::other_formats) |
//! | turn any of them into any other | [`Archive::convert`](crate::Archive::convert), [`Archive::convert_to`](crate::Archive::convert_to) |
//! | turn a tar into an archive | [`from_tar`] |
//! | turn an archive into a tar | [`Archive::write_tar`](crate::Archive::write_tar) |
//!
//! ```
//! use pleat_archive::foreign::{Compression, Decompressor, compress, from_tar};
//! use pleat_archive::{Archive, PackOptions, ReadOptions, WriteOptions, Writer};
//!
//! let mut writer = Writer::new(Vec::new(), &WriteOptions::default())?;
//! writer.add_file("note", &b"fold here"[..])?;
//! let (archive, _) = writer.finish()?;
//!
//! let (mut tar, mut tgz, mut unzipped, mut again) = (vec![], vec![], vec![], vec![]);
//! Archive::from_reader(&archive[..]).write_tar(&mut tar, &mut ())?;
//! compress(&tar[..], &mut tgz, Compression::Gzip, &WriteOptions::default(), &mut ())?;
//!
//! Decompressor::new(&tgz[..], &ReadOptions::default())?.write_contents(&mut unzipped, &mut ())?;
//! assert_eq!(unzipped, tar);
//! from_tar(&tgz[..], &mut again, &PackOptions::default(), &mut ())?;
//! assert_eq!(Archive::from_reader(&again[..]).read_member("note")?, b"fold here");
//! # Ok::<(), pleat_archive::Error>(())
//! ```

mod compress;
#[cfg(feature = "write")]
mod convert;
mod decompress;
#[cfg(feature = "write")]
mod from_tar;
#[cfg(feature = "write")]
mod read_as_archive;
mod to_tar;

pub use crate::formats::{Compression, Origin, Target};
pub use compress::compress;
pub use decompress::Decompressor;
#[cfg(feature = "write")]
pub use {super::pack::foreign::pack, from_tar::from_tar};
