//! The one limit on what an encoder is given.

use pleat_format::limits::BLOCK_DATA;

/// Positions and counts are kept in 32 bits, so longer data would be coded wrongly.
pub(crate) fn assert_fits(data: &[u8]) {
    assert!(data.len() <= BLOCK_DATA, "the data is longer than a block, which is 256 MiB");
}

#[cfg(test)]
mod tests {
    use std::panic::catch_unwind;

    use super::*;
    use crate::*;

    #[test]
    fn every_encoder_refuses_more_than_a_block() {
        type Encode = fn(&[u8], &mut Vec<u8>);
        let encoders: [Encode; 12] = [
            adaptive_huffman::encode,
            arithmetic::encode,
            cm::encode,
            huffman::encode,
            |data, out| lz::encode(Level::FASTEST, data, out),
            lz78::encode,
            |data, out| lzss::encode(Level::FASTEST, data, out),
            lzw::encode,
            |data, out| ppm::encode(Level::FASTEST, data, out),
            range::encode,
            rle::encode,
            shannon_fano::encode,
        ];
        let data = vec![0; BLOCK_DATA + 1];
        for encode in encoders {
            let panic = catch_unwind(|| encode(&data, &mut Vec::new())).unwrap_err();
            assert!(panic.downcast_ref::<&str>().unwrap().contains("longer than a block"));
        }
    }
}
