use std::num::NonZeroUsize;

/// What an operation may use. The number of threads never changes the bytes of an archive.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Resources {
    /// The most threads that code blocks. The default, which the setter takes as 0, is one for each core.
    pub threads: Option<NonZeroUsize>,
    /// One budget for blocks, models, references and what is kept of the entries. Fewer blocks are
    /// worked on at once to stay under it, and one thing that alone needs more is an error. It also
    /// shortens a writer's [`Reach`](crate::Reach), and so can change the bytes. The system's own
    /// limits always apply.
    pub memory_limit: Option<u64>,
}
