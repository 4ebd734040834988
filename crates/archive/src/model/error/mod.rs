mod foreign;
mod keys;
mod snapshot;

use std::num::NonZeroU64;
use std::sync::Arc;
use std::{fmt, io};

use pleat_codec::DecodeError;
use pleat_format::Corruption;
use pleat_format::path::PathFault;

use super::FormatError;
use super::escaped::Escaped;
use super::foreign_format::ForeignFormat;
pub use foreign::ForeignFault;
pub use keys::{KeyFault, Locked};
pub use snapshot::SnapshotFault;

/// A failure, with the file or the place in the archive that it concerns.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error {
    cause: Cause,
    path: Option<Vec<u8>>,
    offset: Option<u64>,
    snapshot: Option<NonZeroU64>,
}

/// What went wrong.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// The archive is foreign, truncated, corrupt, too new or over a limit of the format.
    #[error(transparent)]
    Format(#[from] FormatError),
    /// The input is in another well-known format.
    #[error("not a pleat archive, but {} data: open it with {}", .0.name(), .0.tool())]
    OtherFormat(ForeignFormat),
    /// Data in another format cannot be read or written.
    #[error(transparent)]
    Foreign(#[from] ForeignFault),
    /// A block's data does not decode.
    #[error("corrupt: {0}")]
    Decode(DecodeError),
    /// An entry's path is not allowed.
    #[error("refused: {0}")]
    Path(#[from] PathFault),
    /// Some or all of a file's content lay in a damaged part of the archive.
    #[error("lost: its content is in a damaged part of the archive")]
    Lost,
    /// The archive records that some of this file could not be read when it was packed.
    #[error("lost: some of it could not be read when it was packed")]
    Unread,
    /// The index tells of a block whose catalog is gone.
    #[error("lost: a block with entries between {} and {}", Escaped(lowest), Escaped(highest))]
    LostBlock {
        /// The start of the block's lowest path.
        lowest: Vec<u8>,
        /// The start of the block's highest path.
        highest: Vec<u8>,
    },
    /// The input is damaged or no archive, and no repair data is found in it.
    #[error("cannot be repaired: it was packed without parity, or none of that is left")]
    NoParity,
    /// Groups of frames have lost more than their repair data makes up for.
    #[error(
        "cannot be repaired: {missing} bytes are damaged or missing, \
         and only {available} bytes of repair data are left for them"
    )]
    BeyondRepair {
        /// The length of the shards that those groups have lost.
        missing: u64,
        /// The length of their intact recovery shards.
        available: u64,
    },
    /// A damaged stretch of this length has no repair data, although another part has some.
    #[error("cannot be repaired: no repair data is left for a stretch of {0} bytes")]
    Unprotected(u64),
    /// The work needs more memory than it may use.
    #[error("over a limit: needs {needed} bytes of memory, and the limit is {limit}")]
    MemoryLimit {
        /// The least that would do.
        needed: u64,
        /// What is allowed.
        limit: u64,
    },
    /// The archive holds more than [`ReadOptions::max_output`](crate::ReadOptions::max_output).
    #[error("over a limit: holds more than the {0} bytes of output allowed")]
    OutputLimit(u64),
    /// A tree stands where a lone file or stream was asked for.
    #[error("holds a tree, not a lone file or stream")]
    NotLone,
    /// No entry has the path asked for.
    #[error("no such member in the archive")]
    NoSuchMember,
    /// The member asked for has no content to read.
    #[error("not a regular file")]
    NotAFile,
    /// An [`EntryReader`](crate::EntryReader) is read after its iterator has moved on.
    #[error("cannot be read after the next entry has been asked for")]
    Passed,
    /// A hard link's target could not be extracted, or was left out and cannot be read again.
    #[error("a hard link to {}, which was not extracted", Escaped(.0))]
    LinkTargetMissing(Vec<u8>),
    /// Two entries land on one file, as on a file system that ignores case.
    #[error("not extracted: another entry has landed on the same file")]
    Collision,
    /// A file changed while it was being packed.
    #[error("changed while it was read")]
    Changed,
    /// The operation's [`CancelToken`](crate::CancelToken) was cancelled.
    #[error("cancelled")]
    Cancelled,
    /// An option has a value that cannot be used.
    #[error("{0}")]
    InvalidOption(String),
    /// The system refused.
    #[error("cannot {0}: {1}")]
    Io(Action, IoError),
    /// The archive is encrypted, and [`ReadOptions::keys`](crate::ReadOptions::keys) do not open it.
    #[error("locked: {0}")]
    Locked(#[from] Locked),
    /// A key was given or used, and the input or an archive joined to it is not encrypted.
    #[error("refused: a key was given, but some or all of this is not encrypted")]
    NotEncrypted,
    /// A passphrase or a key cannot be used.
    #[error(transparent)]
    Key(#[from] KeyFault),
    /// A snapshot is not read, added or pruned.
    #[error(transparent)]
    Snapshot(#[from] SnapshotFault),
}

/// What the system refused to do.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum Action {
    #[error("open")]
    Open,
    #[error("read")]
    Read,
    #[error("read an extended attribute")]
    ReadAttribute,
    #[error("create")]
    Create,
    #[error("write")]
    Write,
    #[error("replace")]
    Replace,
    #[error("set the owner")]
    SetOwner,
    #[error("set the mode")]
    SetMode,
    #[error("set the time")]
    SetTime,
    #[error("set an extended attribute")]
    SetAttribute,
    #[error("use a temporary file")]
    Spill,
    #[error("get memory")]
    Allocate,
    #[error("get random bytes")]
    Randomise,
    #[error("lock")]
    Lock,
}

/// The broad kinds of [`Cause`], for programs that sort failures.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Category {
    /// The input is not an archive.
    Foreign,
    /// The archive ends early.
    Truncated,
    /// The archive is damaged or breaks a rule of the format.
    Corrupt,
    /// The archive needs a later version.
    TooNew,
    /// The archive is over a limit of the format or of the caller.
    OverLimit,
    /// An entry's content is lost to damage.
    Lost,
    /// An entry is refused for its path.
    Refused,
    /// What was asked for does not fit the archive or the options.
    Request,
    /// The file system failed or changed.
    System,
    /// The archive is encrypted, and there is no key or a wrong one.
    Locked,
}

/// An [`io::Error`] that can be cloned and compared. Two are equal if their kinds are.
#[derive(Debug, Clone)]
pub struct IoError(Arc<io::Error>);

impl IoError {
    /// The error that the system gave.
    pub fn get(&self) -> &io::Error {
        &self.0
    }
}

impl From<io::Error> for IoError {
    fn from(error: io::Error) -> Self {
        Self(Arc::new(error))
    }
}

impl PartialEq for IoError {
    fn eq(&self, other: &Self) -> bool {
        self.0.kind() == other.0.kind()
    }
}

impl Eq for IoError {}

impl fmt::Display for IoError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = self.0.to_string();
        out.write_str(text.split(" (os error ").next().unwrap_or(&text))
    }
}

impl Cause {
    /// The broad kind of this cause.
    pub fn category(&self) -> Category {
        match self {
            Self::Format(FormatError::Foreign) | Self::OtherFormat(_) => Category::Foreign,
            Self::Foreign(fault) => fault.category(),
            Self::Format(FormatError::Truncated) => Category::Truncated,
            Self::Format(FormatError::TooNew(_)) => Category::TooNew,
            Self::Format(FormatError::OverLimit { .. })
            | Self::MemoryLimit { .. }
            | Self::OutputLimit(_) => Category::OverLimit,
            Self::Format(_) | Self::Decode(_) => Category::Corrupt,
            Self::Lost | Self::Unread | Self::LostBlock { .. } => Category::Lost,
            Self::NoParity | Self::BeyondRepair { .. } | Self::Unprotected(_) => Category::Lost,
            Self::Path(_) | Self::Collision => Category::Refused,
            Self::NotLone
            | Self::NoSuchMember
            | Self::NotAFile
            | Self::Passed
            | Self::LinkTargetMissing(_)
            | Self::Cancelled
            | Self::NotEncrypted
            | Self::Key(_)
            | Self::Snapshot(_)
            | Self::InvalidOption(_) => Category::Request,
            Self::Changed | Self::Io(..) => Category::System,
            Self::Locked(_) => Category::Locked,
        }
    }
}

impl Category {
    /// Whether the input's bytes are not what was written.
    pub(crate) fn is_damage(self) -> bool {
        matches!(self, Self::Truncated | Self::Corrupt)
    }
}

impl From<Corruption> for Cause {
    fn from(corruption: Corruption) -> Self {
        Self::Format(corruption.into())
    }
}

impl From<DecodeError> for Cause {
    fn from(error: DecodeError) -> Self {
        match error {
            DecodeError::Field(corruption) => corruption.into(),
            other => Self::Decode(other),
        }
    }
}

impl Action {
    /// Turns the system's refusal of this action into an error.
    pub(crate) fn failed(self) -> impl Fn(io::Error) -> Error {
        move |error| Cause::Io(self, error.into()).into()
    }
}

impl Error {
    /// What went wrong.
    pub fn cause(&self) -> &Cause {
        &self.cause
    }

    /// The entry or file concerned. With none, the error is about the archive itself, or about
    /// the stream that its contents come from or go to.
    pub fn path(&self) -> Option<&[u8]> {
        self.path.as_deref()
    }

    /// The byte of the input at which damage was noticed.
    pub fn offset(&self) -> Option<u64> {
        self.offset
    }

    /// The number of the snapshot concerned, where several are checked or rewritten.
    pub fn snapshot(&self) -> Option<u64> {
        self.snapshot.map(NonZeroU64::get)
    }

    pub(crate) fn in_snapshot(self, number: u64) -> Self {
        Self { snapshot: NonZeroU64::new(number), ..self }
    }

    pub(crate) fn about(path: &[u8], cause: impl Into<Cause>) -> Self {
        Self::from(cause).naming(path)
    }

    pub(crate) fn at(offset: u64, cause: impl Into<Cause>) -> Self {
        Self { offset: Some(offset), ..Self::from(cause) }
    }

    /// The error that this one stands for, if it came through a `Read` or `Write` as an [`io::Error`].
    pub(crate) fn unwrapped(self) -> Self {
        let inner = match &self.cause {
            Cause::Io(_, source) => source.0.get_ref().and_then(|it| it.downcast_ref::<Self>()),
            _ => None,
        };
        inner.cloned().unwrap_or(self)
    }

    pub(crate) fn naming(self, path: &[u8]) -> Self {
        Self { path: (!path.is_empty()).then(|| path.to_vec()), ..self }
    }
}

impl<C: Into<Cause>> From<C> for Error {
    fn from(cause: C) -> Self {
        Self { cause: cause.into(), path: None, offset: None, snapshot: None }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(number) = self.snapshot {
            write!(out, "snapshot {number}: ")?;
        }
        if let Some(path) = &self.path {
            write!(out, "{}: ", Escaped(path))?;
        }
        self.cause.fmt(out)?;
        self.offset.map_or(Ok(()), |offset| write!(out, " (at byte {offset})"))
    }
}

impl std::error::Error for Error {
    /// The error of the system, the format or the decoder that this one stands for.
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match &self.cause {
            Cause::Io(_, source) => Some(source.get()),
            Cause::Decode(source) => Some(source),
            Cause::Format(source) => Some(source),
            Cause::Foreign(source) => Some(source),
            Cause::Path(source) => Some(source),
            _ => None,
        }
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = match &error.cause {
            Cause::Io(_, source) => source.0.kind(),
            Cause::NoSuchMember => io::ErrorKind::NotFound,
            Cause::Locked(_) => io::ErrorKind::PermissionDenied,
            Cause::Cancelled | Cause::Passed => io::ErrorKind::Other,
            cause if cause.category() == Category::Truncated => io::ErrorKind::UnexpectedEof,
            _ => io::ErrorKind::InvalidData,
        };
        Self::new(kind, error)
    }
}
