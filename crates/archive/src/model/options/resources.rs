use std::num::NonZeroUsize;

/// What an operation may use. The number of threads never changes the bytes of an archive.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Resources {
    /// The most threads that code blocks. The default is one for each core.
    pub threads: Option<NonZeroUsize>,
    /// The most bytes for blocks, models and what is kept of the entries. Fewer blocks are worked on at once to stay under it,
    /// and a block that alone needs more is an error. The system's own limits always apply.
    pub memory_limit: Option<u64>,
}
