//! Why a benchmark stopped.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Error {
    #[error("{}: {cause}", path.display())]
    File { path: PathBuf, cause: String },
    #[error("{0} is no contender; see pleat-bench race --help")]
    UnknownContender(String),
    #[error("{0} is named twice")]
    Repeated(String),
    #[error("{contender} failed on {tree}: {command}\n{messages}")]
    Command { contender: String, tree: String, command: String, messages: String },
    #[error("{codec}: {cause}")]
    Codec { codec: String, cause: String },
    #[error("no race has both {0} and {1}")]
    NeverMet(String, String),
    #[error("a race has a tree that the first has not")]
    DifferentTrees,
}

impl Error {
    pub(crate) fn file(path: impl AsRef<Path>, cause: impl Display) -> Self {
        Self::File { path: path.as_ref().into(), cause: cause.to_string() }
    }

    /// Names the file that a failure is about.
    pub(crate) fn at<E: Display>(path: impl AsRef<Path>) -> impl Fn(E) -> Self {
        move |cause| Self::file(&path, cause)
    }
}

/// As `println!`, but a closed pipe is an error and no panic.
pub(crate) fn print_line(line: impl Display) -> Result<(), Error> {
    writeln!(io::stdout(), "{line}").map_err(Error::at("stdout"))
}
