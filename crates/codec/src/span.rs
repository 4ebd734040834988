/// A symbol's share of its model's weight: all that a model tells an arithmetic or range coder.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Span {
    /// The weight of the symbols before this one.
    pub(crate) start: u32,
    /// The weight of this symbol, which is not zero.
    pub(crate) weight: u32,
    /// The weight of all symbols.
    pub(crate) total: u32,
}
