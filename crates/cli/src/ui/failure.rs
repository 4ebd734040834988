//! Why the work on one input ended early.

use std::fmt::Display;
use std::io;
use std::path::Path;

use pleat_archive::{Escaped, IoError};

#[derive(Debug)]
pub(crate) enum Failure {
    /// An error, with its whole message.
    Error(String),
    /// The input was left alone, for this reason.
    Skipped(String),
    /// All has been said, or nothing needs to be.
    Quiet,
}

/// A path, safe to print.
pub(crate) fn shown(path: &Path) -> Escaped<'_> {
    Escaped(path.as_os_str().as_encoded_bytes())
}

impl Failure {
    pub(crate) fn error(path: &Path, cause: impl Display) -> Self {
        Self::Error(format!("{}: {cause}", shown(path)))
    }

    pub(crate) fn skipped(path: &Path, reason: impl Display) -> Self {
        Self::Skipped(format!("{}: {reason}", shown(path)))
    }

    /// Describes the system's refusal to do `action` to `path`.
    pub(crate) fn io(path: &Path, action: &str) -> impl Fn(io::Error) -> Self {
        move |error| {
            crate::sys::die_if_pipe_is_broken(&error);
            Self::error(path, format_args!("cannot {action}: {}", IoError::from(error)))
        }
    }
}
