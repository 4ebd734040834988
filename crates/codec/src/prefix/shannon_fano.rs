//! Shannon-Fano codes: sort the symbols by weight, and cut the list where its two parts weigh
//! most nearly the same, again and again.

use super::tree::{LeafOrder, lengths_by};

/// The lengths of Fano's code for `weights`, which may cost a little more than Huffman's.
///
/// A symbol of weight zero gets length zero, and a lone symbol gets length one.
///
/// ```
/// assert_eq!(pleat_codec::prefix::shannon_fano(&[35, 17, 17, 16, 15]), [2, 2, 2, 3, 3]);
/// ```
pub fn shannon_fano(weights: &[u32]) -> Vec<u8> {
    lengths_by(weights, LeafOrder::LightestFirst, |leaves| {
        let mut depths = Vec::with_capacity(leaves.len());
        divide(leaves, 0, &mut depths);
        depths
    })
}

fn divide(leaves: &[u64], depth: u8, depths: &mut Vec<u8>) {
    if leaves.len() == 1 {
        return depths.push(depth);
    }
    let total: u64 = leaves.iter().sum();
    let (mut cut, mut light) = (1, leaves[0]);
    // A leaf joins the light part if its middle is not past the middle of the whole.
    while 2 * light + leaves[cut] <= total {
        light += leaves[cut];
        cut += 1;
    }
    divide(&leaves[..cut], depth + 1, depths);
    divide(&leaves[cut..], depth + 1, depths);
}
