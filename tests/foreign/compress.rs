use pleat_archive::{ForeignFault, ForeignFormat};
use pleat_testing::{Sandbox, noise, text};

use crate::decompressed;

/// Fills the dictionary and changes its nature, so that it is emptied several times.
fn changeable() -> Vec<u8> {
    [text(400_000, 1), noise(200_000, 2), vec![0; 100_000], text(600_000, 3)].concat()
}

/// A `.Z` file in which every byte of `data` is its own code.
fn literals(data: &[u8], greatest: u32, is_block_mode: bool) -> Vec<u8> {
    let mut bits = Vec::new();
    let (mut width, mut run_start) = (9, 0);
    for (free, &byte) in (255 + u32::from(is_block_mode)..).zip(data) {
        if free == 1 << width && width < greatest.max(10) {
            let padded = (bits.len() - run_start).next_multiple_of(8 * width as usize);
            bits.resize(run_start + padded, 0);
            (width, run_start) = (width + 1, bits.len());
        }
        bits.extend((0..width).map(|bit| (u32::from(byte) >> bit & 1) as u8));
    }
    let bytes = bits.chunks(8).map(|bits| bits.iter().rev().fold(0, |byte, bit| byte << 1 | bit));
    [0x1F, 0x9D, greatest as u8 | u8::from(is_block_mode) << 7].into_iter().chain(bytes).collect()
}

#[test]
fn both_tools_read_what_is_written() {
    let sandbox = Sandbox::new();
    let around_widths = [0, 1, 2, 8, 255, 256, 257, 258, 259, 768, 769, 770, 771, 772];
    for data in around_widths.map(|len| noise(len, 1)).into_iter().chain([changeable()]) {
        let packed = sandbox.feed("pleat --format compress", &data);
        for reader in ["compress -d", "gzip -d", "unpleat"] {
            sandbox.feed(reader, &packed.ok().stdout).ok().prints(&data);
        }
    }
}

#[test]
fn what_compress_writes_is_read_at_each_width() {
    let (sandbox, data) = (Sandbox::new(), changeable());
    // At 9 bits, versions of compress differ, and some cannot read their own output.
    for width in 10..=16 {
        sandbox.feed(&format!("compress -f -b {width} | unpleat"), &data).ok().prints(&data);
    }
}

#[test]
fn every_width_is_read_as_gunzip_reads_it_in_both_modes() {
    let (sandbox, data) = (Sandbox::new(), noise(70_000, 1));
    for (greatest, is_block_mode) in (9..=16).flat_map(|width| [(width, false), (width, true)]) {
        let packed = literals(&data, greatest, is_block_mode);
        sandbox.feed("gzip -d", &packed).ok().prints(&data);
        assert!(decompressed(&packed) == Ok(data.clone()), "{greatest} {is_block_mode}");
    }
}

#[test]
fn padding_is_read_as_gunzip_reads_it() {
    let sandbox = Sandbox::new();
    for zeros in 0..20 {
        let packed = [literals(&noise(300 + zeros, 1), 16, true), vec![0; zeros]].concat();
        sandbox.feed("gzip -d", &packed).ok().prints(decompressed(&packed).unwrap());
    }
    for len in [1000, 2001, 30_002] {
        sandbox.write("f", text(len, 1));
        sandbox.sh("bsdtar -cZf - f | unpleat -c --member f").ok().prints(text(len, 1));
    }
}

#[test]
fn code_256_is_a_phrase_without_block_mode() {
    assert_eq!(decompressed(b"\x1F\x9D\x10\x61\x00\x02"), Ok(b"aaa".into()));
}

#[test]
fn a_file_is_replaced_and_comes_back() {
    let sandbox = Sandbox::new();
    sandbox.write("f", text(9000, 1));
    sandbox.sh("pleat --format compress f").ok();
    assert_eq!(sandbox.names(""), ["f.Z"]);
    sandbox.sh("unpleat -t f.Z && unpleat -l0 f.Z && unpleat f.Z").ok().prints("f\0");
    assert_eq!(sandbox.names(""), ["f"]);
    sandbox.holds("f", text(9000, 1));
}

#[test]
fn each_fault_has_its_own_error() {
    let truncated = ForeignFault::Truncated(ForeignFormat::Compress);
    for (bytes, fault) in [
        (&b"\x1F\x9D"[..], truncated),
        (b"\x1F\x9D\x90\x61", truncated),
        (b"\x1F\x9D\x90\x61\xC4", truncated),
        (b"\x1F\x9D\x88", ForeignFault::CompressHeader),
        (b"\x1F\x9D\x91", ForeignFault::CompressHeader),
        (b"\x1F\x9D\xD0", ForeignFault::CompressHeader),
        (b"\x1F\x9D\x90\x01\x01", ForeignFault::CompressCode),
        (b"\x1F\x9D\x90\x61\x04\x02", ForeignFault::CompressCode),
    ] {
        assert_eq!(decompressed(bytes), Err(fault.into()), "{bytes:x?}");
    }
    let sandbox = Sandbox::new();
    sandbox.write("x.Z", b"\x1F\x9D\x90\x61\xC4");
    sandbox.sh("unpleat x.Z").fails("x.Z: truncated");
    assert_eq!(sandbox.names(""), ["x.Z"]);
}
