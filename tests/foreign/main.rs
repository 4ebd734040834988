//! gzip, compress and tar, exchanged with the real GNU gzip, ncompress, GNU tar and bsdtar.

mod attributes;
mod compress;
mod convert;
mod crafted;
mod directories;
mod gzip;
mod headers;
mod tar;

use pleat_archive::foreign::Decompressor;
use pleat_archive::{Cause, ReadOptions};
use pleat_testing::Sandbox;

fn sandbox() -> Sandbox {
    equipped(Sandbox::new())
}

/// Makes sure that the other programs are there.
fn equipped(sandbox: Sandbox) -> Sandbox {
    for (program, package) in [
        ("gzip", "gzip"),
        ("tar", "tar"),
        ("compress", "ncompress"),
        ("bsdtar", "libarchive-tools"),
        ("setfacl", "acl"),
        ("setfattr", "attr"),
    ] {
        let is_there = sandbox.sh(&format!("command -v {program}")).status.success();
        assert!(is_there, "these tests need `{program}`: install the package {package}");
    }
    sandbox
}

fn decompressed(bytes: &[u8]) -> Result<Vec<u8>, Cause> {
    let mut out = Vec::new();
    let input = Decompressor::new(bytes, &ReadOptions::default());
    let written = input.and_then(|input| input.write_contents(&mut out, &mut ()));
    written.map(|_| out).map_err(|error| error.cause().clone())
}
