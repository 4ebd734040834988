//! What the unlimited constructions share.

/// Runs `construct` on the weights that are not zero, if there are two or more, and gives each
/// symbol the depth of its leaf.
pub(super) fn lengths_by(
    weights: &[u32],
    order: LeafOrder,
    construct: impl FnOnce(&[u64]) -> Vec<u8>,
) -> Vec<u8> {
    let mut symbols: Vec<usize> =
        (0..weights.len()).filter(|&symbol| weights[symbol] > 0).collect();
    if order == LeafOrder::LightestFirst {
        symbols.sort_by_key(|&symbol| weights[symbol]);
    }
    let leaves: Vec<u64> = symbols.iter().map(|&symbol| weights[symbol].into()).collect();
    let depths = if leaves.len() < 2 { vec![1] } else { construct(&leaves) };
    let mut lengths = vec![0; weights.len()];
    symbols.into_iter().zip(depths).for_each(|(symbol, depth)| lengths[symbol] = depth);
    lengths
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum LeafOrder {
    BySymbol,
    LightestFirst,
}

/// A tree built from the bottom up. Nodes are numbered by age, leaves first.
pub(super) struct Forest {
    weights: Vec<u64>,
    merges: Vec<[usize; 2]>,
}

impl Forest {
    pub(super) fn new(leaves: &[u64]) -> Self {
        Self { weights: leaves.to_vec(), merges: Vec::new() }
    }

    /// The weight of each node so far.
    pub(super) fn weights(&self) -> &[u64] {
        &self.weights
    }

    /// Gives two nodes a parent, and returns it.
    pub(super) fn merge(&mut self, children: [usize; 2]) -> usize {
        self.weights.push(children.iter().map(|&child| self.weights[child]).sum());
        self.merges.push(children);
        self.weights.len() - 1
    }

    /// The depth of each leaf, once all are in one tree.
    pub(super) fn leaf_depths(&self) -> Vec<u8> {
        let leaves = self.weights.len() - self.merges.len();
        let mut depths = vec![0; self.weights.len()];
        for (age, children) in self.merges.iter().enumerate().rev() {
            children.iter().for_each(|&child| depths[child] = depths[leaves + age] + 1);
        }
        depths.truncate(leaves);
        depths
    }
}
