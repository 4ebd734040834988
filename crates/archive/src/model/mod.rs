//! Plain data that every other layer shares: entries, options, errors, and the traits through which
//! sources, sinks and observers meet. Nothing here starts a thread or touches a file.

pub(crate) mod acl;
mod cancel;
mod chunk;
mod difference;
mod entry;
mod error;
mod escaped;
mod forecast;
mod foreign_format;
#[cfg_attr(not(feature = "encryption"), path = "no_keys.rs")]
mod keys;
mod member;
mod observer;
mod options;
mod path_set;
mod patterns;
mod read_at;
mod selection;
mod sink;
mod snapshot;
mod source;
mod warning;

pub use cancel::CancelToken;
pub(crate) use chunk::{Chunk, ChunkView, read_buffered};
pub use difference::{Comparison, Difference, Mismatch};
pub use entry::{Entry, EntryKind};
pub use error::{
    Action, Category, Cause, Error, ForeignFault, IoError, KeyFault, Locked, SnapshotFault,
};
pub use escaped::Escaped;
pub use forecast::{Forecast, Prefetcher};
pub use foreign_format::{ForeignFormat, Format};
pub use keys::{Encryption, Keys};
#[cfg(feature = "encryption")]
pub use keys::{Identity, Passphrase, Recipient};
pub(crate) use member::{EntryId, Joint, Member, Name, Status, is_stream};
pub use observer::{BlockInfo, Observer, Progress, Summary};
pub(crate) use options::BlockSize;
pub use options::{
    Account, ExtractOptions, Overwrite, PackOptions, PruneOptions, Reach, ReadOptions, Resources,
    UpdateOptions, WriteOptions,
};
pub(crate) use path_set::PathSet;
pub(crate) use patterns::{GitRules, Patterns};
pub use pleat_codec::{DecodeError, Level};
pub use pleat_format::{
    Attribute, Corruption, Device, Error as FormatError, Feature, Limit, Metadata, Method, Model,
    Models, Owner, Parity, PathFault, Timestamp,
};
pub use read_at::ReadAt;
pub(crate) use selection::Selection;
pub(crate) use sink::{Content, Nowhere, Outcome, ParallelSink, Sink};
pub use snapshot::{Change, Snapshot};
pub(crate) use source::{Batch, Bytes, Data, Decode, Event, Purpose, Source};
pub use warning::Warning;
