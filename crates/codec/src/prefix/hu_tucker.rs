//! Optimal order-preserving codes, by Garsia and Wachs's form of the Hu-Tucker algorithm.
//!
//! The first pair of neighbours whose left member is no heavier than the node after the pair is
//! merged, and the new node moves left past all lighter ones. The tree that results has its leaves
//! out of order, but an ordered tree with the same depths exists, and no ordered tree is cheaper.

use super::tree::{Forest, LeafOrder, lengths_by};

/// The code lengths that give `weights` the fewest bits, among codes whose codewords sort as their
/// symbols do. [`ordered_code`](super::ordered_code) makes the codewords.
///
/// A symbol of weight zero gets length zero, and a lone symbol gets length one. The time is
/// quadratic in the number of symbols at worst.
///
/// ```
/// assert_eq!(pleat_codec::prefix::hu_tucker(&[1, 10, 2]), [2, 2, 1]);
/// ```
pub fn hu_tucker(weights: &[u32]) -> Vec<u8> {
    lengths_by(weights, LeafOrder::BySymbol, |leaves| {
        let mut forest = Forest::new(leaves);
        // The nodes, in order, are `passed` and then `waiting` reversed. No pair within `passed` is
        // ready to be merged.
        let mut passed = Vec::new();
        let mut waiting: Vec<usize> = (0..leaves.len()).rev().collect();
        while passed.len() + waiting.len() > 1 {
            let next = waiting.last().map_or(u64::MAX, |&node| forest.weights()[node]);
            match passed[..] {
                [.., left, right] if forest.weights()[left] <= next => {
                    passed.truncate(passed.len() - 2);
                    let merged = forest.merge([left, right]);
                    let weights = forest.weights();
                    let heavier = passed.iter().rposition(|&node| weights[node] >= weights[merged]);
                    waiting.extend(passed.drain(heavier.map_or(0, |place| place + 1)..).rev());
                    waiting.push(merged);
                }
                _ => passed.extend(waiting.pop()),
            }
        }
        forest.leaf_depths()
    })
}
