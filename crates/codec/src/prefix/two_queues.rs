//! Huffman codes of unlimited length, by van Leeuwen's two queues.
//!
//! The leaves wait in one queue, lightest first. Merged nodes arise in order of weight, so they
//! need only a second queue, and the lightest node is always at the front of one of the two.

use super::tree::{Forest, LeafOrder, lengths_by};

/// The code lengths that give `weights` the fewest bits in all. Among equal weights the oldest
/// node is merged first, which makes the longest code as short as it can be.
///
/// A symbol of weight zero gets length zero, and a lone symbol gets length one.
///
/// ```
/// assert_eq!(pleat_codec::prefix::huffman(&[1, 1, 2, 4, 8]), [4, 4, 3, 2, 1]);
/// ```
pub fn huffman(weights: &[u32]) -> Vec<u8> {
    lengths_by(weights, LeafOrder::LightestFirst, |leaves| {
        let mut forest = Forest::new(leaves);
        let (mut next_leaf, mut next_merged) = (0, leaves.len());
        for _ in 1..leaves.len() {
            let lightest = [(); 2].map(|()| {
                let merged = forest.weights().get(next_merged).unwrap_or(&u64::MAX);
                let is_leaf = leaves.get(next_leaf).is_some_and(|leaf| leaf <= merged);
                let front = if is_leaf { &mut next_leaf } else { &mut next_merged };
                std::mem::replace(front, *front + 1)
            });
            forest.merge(lightest);
        }
        forest.leaf_depths()
    })
}
