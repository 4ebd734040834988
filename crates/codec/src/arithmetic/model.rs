use crate::span::Span;

/// Fixed weights for the symbols 0, 1, 2 …, which take their spans in that order.
pub(super) struct StaticModel {
    /// Each symbol's start, and then the total.
    starts: Vec<u32>,
}

impl StaticModel {
    pub(super) fn new(weights: impl IntoIterator<Item = u32>) -> Self {
        let ends = weights.into_iter().scan(0, |sum, weight| {
            *sum += weight;
            Some(*sum)
        });
        Self { starts: std::iter::once(0).chain(ends).collect() }
    }

    pub(super) fn total(&self) -> u32 {
        self.starts[self.starts.len() - 1]
    }

    pub(super) fn span(&self, symbol: u8) -> Span {
        let [start, end] = [0, 1].map(|step| self.starts[usize::from(symbol) + step]);
        Span { start, weight: end - start, total: self.total() }
    }

    /// The symbol whose span holds `target`, which is below the total.
    pub(super) fn symbol(&self, target: u32) -> u8 {
        self.starts[1..].partition_point(|&end| end <= target) as u8
    }
}
