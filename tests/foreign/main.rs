//! The other formats, exchanged with the real programs that read and write them.

mod attributes;
mod compress;
#[cfg(all(feature = "bzip2", feature = "xz", feature = "zstd"))]
mod compressors;
mod convert;
mod crafted;
mod directories;
mod gzip;
mod headers;
mod tar;
#[cfg(feature = "zip")]
mod zip_reading;
#[cfg(feature = "zip")]
mod zip_writing;

use pleat_archive::foreign::Decompressor;
use pleat_archive::{Cause, ReadOptions};
use pleat_testing::Sandbox;

fn sandbox() -> Sandbox {
    equipped(Sandbox::new())
}

/// Makes sure that the other programs are there.
fn equipped(sandbox: Sandbox) -> Sandbox {
    let programs =
        "7z bsdtar bzip2 compress gzip pbzip2 python3 pzstd setfacl setfattr tar unzip xz zip zstd";
    let missing =
        sandbox.sh(&format!("for it in {programs}; do command -v $it >&2 || echo $it; done"));
    assert_eq!(missing.text(), "", "these tests need more programs: .ci/run names their packages");
    sandbox
}

fn decompressed(bytes: &[u8]) -> Result<Vec<u8>, Cause> {
    let mut out = Vec::new();
    let input = Decompressor::new(bytes, &ReadOptions::default());
    let written = input.and_then(|input| input.write_contents(&mut out, &mut ()));
    written.map(|_| out).map_err(|error| error.cause().clone())
}
