//! gzip, compress and tar, exchanged with the real GNU gzip, ncompress and GNU tar.

mod compress;
mod crafted;
mod gzip;
mod tar;

use pleat_archive::foreign::Decompressor;
use pleat_archive::{Cause, ReadOptions};
use pleat_testing::Sandbox;

/// A sandbox in which the other programs are known to be there.
fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    for (program, package) in [("gzip", "gzip"), ("tar", "tar"), ("compress", "ncompress")] {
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
