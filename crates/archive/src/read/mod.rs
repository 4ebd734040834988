//! Reading archives. Listing, verifying and extracting share one path, and differ in its end:
//!
//! input → frames → blocks (catalogs, in order) → pipeline (data, in parallel) → account → sink

mod account;
mod archive;
mod audit;
mod block;
mod contents;
mod frames;
mod input;
mod members;
mod pipeline;
mod select;
mod shortcut;
mod stream;
mod walk;

pub(crate) use account::{Content, Express, Outcome, Sink};
pub use archive::{Archive, ReadOptions};
pub(crate) use block::{Member, Name, Status, is_stream};
pub use stream::StreamReader;
