//! Known answers and properties of all the constructions.

use fastrand::Rng;

use super::*;
use crate::entropy::{self, Order};

fn cost(construct: fn(&[u32]) -> Vec<u8>, weights: &[u32]) -> u64 {
    total_bits(weights, &construct(weights))
}

fn limited_cost(weights: &[u32], limit: u8) -> Option<u64> {
    package_merge(weights, limit).map(|lengths| total_bits(weights, &lengths))
}

fn spelled(code: Option<Vec<Codeword>>) -> Vec<String> {
    code.unwrap().iter().map(Codeword::to_string).collect()
}

/// Lists of two to `most` weights, from all equal to wildly uneven.
fn random_weights(most: usize, seed: u64) -> impl Iterator<Item = Vec<u32>> {
    let mut random = Rng::with_seed(seed);
    (0..400).map(move |_| {
        let spread = [1, 3, 8, 32][random.usize(..4)];
        let count = random.usize(2..=most);
        (0..count).map(|_| (random.u32(..) >> (31 - random.u32(..spread))).max(1)).collect()
    })
}

/// The leaves' depths, left to right, of every full binary tree.
fn every_tree(leaves: usize) -> Vec<Vec<u8>> {
    let mut trees = if leaves == 1 { vec![vec![0]] } else { Vec::new() };
    for cut in 1..leaves {
        for left in every_tree(cut) {
            for right in every_tree(leaves - cut) {
                trees.push(left.iter().chain(&right).map(|depth| depth + 1).collect());
            }
        }
    }
    trees
}

#[test]
fn known_texts_have_the_known_entropy_and_cost() {
    for (text, bits_per_symbol, bits) in [
        ("DBACDBD", "1.8424", 13),
        ("CCDACBDC", "1.7500", 14),
        ("ABACABCA", "1.5000", 12),
        ("then the hen began to eat", "2.9347", 75),
        ("There are many people in the world", "3.6823", 127),
    ] {
        let entropy = entropy::of_bytes(text.as_bytes(), Order::Zero);
        assert_eq!(format!("{entropy:.4}"), bits_per_symbol);
        let counts = histogram(text.as_bytes());
        assert_eq!(cost(huffman, &counts), bits);
        let packed = crate::huffman::stream::optimal_lengths(&counts);
        assert_eq!(total_bits(&counts, packed.as_array()), bits);
    }
}

#[test]
fn known_weights_have_the_known_cost() {
    assert_eq!(format!("{:.4}", entropy::of_weights(&[90, 10])), "0.4690");
    let cases: [(&[u32], u64); 3] =
        [(&[90, 10], 100), (&[5, 5, 10, 10, 20, 20, 30], 260), (&[35, 17, 17, 16, 15], 230)];
    for (weights, bits) in cases {
        assert_eq!((cost(huffman, weights), limited_cost(weights, 11)), (bits, Some(bits)));
    }
}

#[test]
fn shannon_fano_can_lose_a_bit() {
    let weights = [35, 17, 17, 16, 15];
    assert_eq!(spelled(canonical_code(&shannon_fano(&weights))), ["00", "01", "10", "110", "111"]);
    assert_eq!(cost(shannon_fano, &weights), 231);
}

#[test]
fn pairs_come_closer_to_the_entropy() {
    let source = b"abbccccccc";
    let pairs: Vec<u8> = source.iter().flat_map(|&a| source.map(|b| [a, b])).flatten().collect();
    assert_eq!(cost(huffman, &histogram(&pairs)) as f64 / pairs.len() as f64, 1.30);
    assert_eq!(cost(huffman, &pair_histogram(&pairs)) as f64 / pairs.len() as f64, 1.165);
}

#[test]
fn length_limits_have_the_known_cost() {
    let costs = [2, 3, 4, 5, 7].map(|limit| limited_cost(&[1, 1, 2, 3, 5, 8, 13, 21], limit));
    assert_eq!(costs, [None, Some(162), Some(135), Some(134), Some(132)]);
    for weights in random_weights(40, 1).filter(|weights| weights.len() >= 32) {
        assert_eq!(package_merge(&weights[..32], 5), Some(vec![5; 32]));
    }
}

#[test]
fn keeping_the_order_has_the_known_cost() {
    let costs = |weights| [hu_tucker, huffman].map(|construct| cost(construct, weights));
    assert_eq!(costs(&[1, 10, 1]), [23, 14]);
    assert_eq!(costs(&[8, 1, 8, 1, 8]), [61, 54]);
}

#[test]
fn absent_and_lone_symbols_are_treated_alike() {
    for construct in [huffman, shannon_fano, hu_tucker, |w: &[u32]| package_merge(w, 9).unwrap()] {
        assert_eq!(construct(&[]), []);
        assert_eq!(construct(&[0, 0]), [0, 0]);
        assert_eq!(construct(&[0, 7]), [0, 1]);
        assert_eq!(construct(&[3, 0, 7]), [1, 0, 1]);
    }
}

#[test]
fn every_code_meets_krafts_equality() {
    let mut random = Rng::with_seed(2);
    let pairs = (0..1 << 16).map(|_| random.u32(1..1000)).collect();
    for weights in random_weights(300, 2).chain([pairs]) {
        let limited = package_merge(&weights, (weights.len() - 1).ilog2() as u8 + 2).unwrap();
        for lengths in [huffman(&weights), shannon_fano(&weights), hu_tucker(&weights), limited] {
            assert_eq!(lengths.iter().map(|length| 1 << (100 - length)).sum::<u128>(), 1 << 100);
        }
    }
}

#[test]
fn huffman_is_within_a_bit_of_the_entropy_and_never_beaten() {
    for weights in random_weights(300, 3) {
        let (bits, entropy) = (cost(huffman, &weights), entropy::of_weights(&weights));
        let mean = bits as f64 / weights.iter().copied().map(f64::from).sum::<f64>();
        assert!(entropy <= mean + 1e-12 && mean < entropy + 1.0, "{weights:?}");
        assert!(bits <= cost(shannon_fano, &weights) && bits <= cost(hu_tucker, &weights));
        assert_eq!(limited_cost(&weights, 64), Some(bits));
    }
}

#[test]
fn oldest_first_gives_the_shortest_longest_code() {
    assert_eq!(huffman(&[1, 1, 2, 2, 4]), [3, 3, 2, 2, 2]);
    for weights in random_weights(20, 4) {
        let shorter = huffman(&weights).into_iter().max().unwrap() - 1;
        assert!(limited_cost(&weights, shorter).is_none_or(|bits| bits > cost(huffman, &weights)));
    }
}

#[test]
fn package_merge_and_hu_tucker_agree_with_brute_force() {
    let trees: Vec<_> = (0..=9).map(every_tree).collect();
    for mut weights in random_weights(9, 5) {
        let trees = &trees[weights.len()];
        let best = trees.iter().map(|depths| total_bits(&weights, depths)).min();
        assert_eq!(Some(cost(hu_tucker, &weights)), best, "{weights:?}");

        for limit in 1..9 {
            let lengths = package_merge(&weights, limit);
            assert!(lengths.iter().flatten().all(|length| (1..=limit).contains(length)));
            let bits = lengths.map(|lengths| total_bits(&weights, &lengths));
            // Some best tree has its leaves in order of weight.
            weights.sort_unstable();
            let allowed = trees.iter().filter(|depths| depths.iter().all(|&depth| depth <= limit));
            assert_eq!(bits, allowed.map(|depths| total_bits(&weights, depths)).min());
        }
    }
}

#[test]
fn hu_tucker_codewords_sort_as_their_symbols() {
    for weights in random_weights(100, 6) {
        let words = spelled(ordered_code(&hu_tucker(&weights)));
        assert!(words.is_sorted_by(|a, b| a < b && !b.starts_with(a.as_str())), "{words:?}");
    }
}

#[test]
fn impossible_lengths_have_no_code() {
    assert_eq!(canonical_code(&[1, 1, 1]), None);
    assert_eq!(canonical_code(&[1, 128]), None);
    assert_eq!(ordered_code(&[2, 1, 2]), None);
    assert_eq!(spelled(ordered_code(&[1, 0, 1])), ["0", "", "1"]);
}
