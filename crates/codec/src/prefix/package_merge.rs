//! Optimal length-limited codes, by Larmore and Hirschberg's package-merge.
//!
//! Each depth has a sorted list: the leaves, merged with pairs ("packages") from the list of the
//! next depth down. The first 2n − 2 items of the top list are the cheapest complete code, and a
//! symbol's length is the number of lists in which its leaf is taken.

/// The code lengths, none over `limit`, that give `weights` the fewest bits in all.
///
/// A symbol of weight zero gets length zero, and a lone symbol gets length one. Returns `None`
/// if more than 2^`limit` symbols have weight.
///
/// ```
/// use pleat_codec::prefix::package_merge;
///
/// assert_eq!(package_merge(&[1, 1, 2, 4, 8], 3), Some(vec![3, 3, 3, 3, 1]));
/// ```
pub fn package_merge(weights: &[u32], limit: u8) -> Option<Vec<u8>> {
    const SYMBOL_BITS: u32 = 32;
    let mut ranked: Vec<u64> = (weights.iter().zip(0..))
        .filter(|&(&weight, _)| weight > 0)
        .map(|(&weight, symbol)| u64::from(weight) << SYMBOL_BITS | symbol)
        .collect();
    ranked.sort_unstable();
    let count = ranked.len();
    if count > 0 && count.max(2).next_power_of_two().ilog2() > u32::from(limit) {
        return None;
    }
    let mut lengths = vec![0; weights.len()];
    if count < 2 {
        ranked.iter().for_each(|&key| lengths[key as u32 as usize] = 1);
        return Some(lengths);
    }

    // Both lists to be merged stand between guards that are lighter and heavier than any item.
    let leaves: Vec<u64> = [0]
        .into_iter()
        .chain(ranked.iter().map(|key| key >> SYMBOL_BITS))
        .chain([u64::MAX])
        .collect();
    let width = 2 * count;
    let depths = usize::from(limit).min(count - 1);
    let mut is_leaf = vec![false; depths * width];
    let (mut packages, mut list) = (vec![0, u64::MAX], vec![0; width]);
    // From one depth to the next, ever more of the lightest packages stay the same, and so does the
    // list up to the last of those.
    let mut settled = 0;
    for row in (0..depths).map(|depth| depth * width) {
        let items = count + packages.len() - 2;
        let leaves_settled = leaves[1..].partition_point(|&leaf| leaf <= packages[settled]);
        let start = settled + leaves_settled;
        is_leaf.copy_within(row.saturating_sub(width)..row.saturating_sub(width) + start, row);
        merge(
            &leaves[leaves_settled..],
            &packages[settled..],
            &mut list[start..items],
            &mut is_leaf[row + start..row + items],
        );
        let pairs = list[..items].chunks_exact(2).map(|pair| pair[0] + pair[1]);
        let earlier = &packages[1..];
        settled += pairs.clone().zip(earlier).skip(settled).take_while(|(a, b)| a == *b).count();
        packages.truncate(1 + settled);
        packages.extend(pairs.skip(settled));
        packages.push(u64::MAX);
    }

    let mut by_rank = vec![0_u8; count];
    let mut taken = width - 2;
    for flags in is_leaf.chunks_exact(width).rev() {
        let leaves_taken = flags[..taken].iter().filter(|&&flag| flag).count();
        by_rank[..leaves_taken].iter_mut().for_each(|length| *length += 1);
        taken = 2 * (taken - leaves_taken);
    }
    for (&key, length) in ranked.iter().zip(by_rank) {
        lengths[key as u32 as usize] = length;
    }
    Some(lengths)
}

/// Merges from both ends at once, because each step has to wait for the one before it.
fn merge(leaves: &[u64], packages: &[u64], list: &mut [u64], is_leaf: &mut [bool]) {
    let (mut low_leaf, mut high_leaf) = (1, leaves.len() - 2);
    for low in 0..list.len().div_ceil(2) {
        let (leaf, package) = (leaves[low_leaf], packages[low + 2 - low_leaf]);
        (list[low], is_leaf[low]) = (leaf.min(package), leaf <= package);
        low_leaf += usize::from(leaf <= package);

        let high = list.len() - 1 - low;
        let (leaf, package) = (leaves[high_leaf], packages[high + 1 - high_leaf]);
        (list[high], is_leaf[high]) = (leaf.max(package), leaf > package);
        high_leaf -= usize::from(leaf > package);
    }
}
