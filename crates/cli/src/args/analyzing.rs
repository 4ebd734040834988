//! The flags of `--analyze`.

/// Flags that ask for other work, or for a choice that an analysis would not honour.
const CONFLICTS: [&str; 27] = [
    "update",
    "prune",
    "parity",
    "repair",
    "compare",
    "decompress",
    "test",
    "list",
    "output",
    "directory",
    "recursive",
    "exclude",
    "exclude_from",
    "exclude_caches",
    "no_recursion",
    "rm",
    "gitignore",
    "files_from",
    "dereference",
    "one_file_system",
    "method",
    "max",
    "block_size",
    "memory_limit",
    "format",
    "from_tar",
    "to_tar",
];

#[derive(Debug, clap::Args)]
pub(crate) struct Analyzing {
    /// Pack nothing: print the entropy, and what each method achieves
    #[arg(long, conflicts_with_all = CONFLICTS)]
    analyze: bool,
    /// With --analyze, print the code tables too
    #[arg(long, requires = "analyze", conflicts_with_all = CONFLICTS)]
    pub(crate) codes: bool,
}

impl Analyzing {
    pub(crate) fn is_wanted(&self) -> bool {
        self.analyze || self.codes
    }
}
