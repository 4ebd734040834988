//! Tars in which a blank checksum stands for the right one.

use std::ops::Range;

const BLOCK: usize = 512;
const CHECKSUM: Range<usize> = 148..156;
const BLANK: &[u8] = b"        ";

fn checksum(header: &[u8; BLOCK]) -> String {
    let bytes = header[..CHECKSUM.start].iter().chain(BLANK).chain(&header[CHECKSUM.end..]);
    format!("{:o}", bytes.map(|&byte| u32::from(byte)).sum::<u32>())
}

/// Fills in every blank checksum.
pub fn filled(tar: &[u8]) -> Vec<u8> {
    let mut tar = tar.to_vec();
    for block in tar.as_chunks_mut().0.iter_mut().filter(|it: &&mut [u8; _]| &it[CHECKSUM] == BLANK)
    {
        let field = format!("{:0>7}\0", checksum(block));
        block[CHECKSUM].copy_from_slice(field.as_bytes());
    }
    tar
}

/// Blanks every right checksum.
pub fn blanked(mut tar: Vec<u8>) -> Vec<u8> {
    for block in tar.as_chunks_mut().0 {
        let right = checksum(block);
        if String::from_utf8_lossy(&block[CHECKSUM]).contains(&right) {
            block[CHECKSUM].copy_from_slice(BLANK);
        }
    }
    tar
}
