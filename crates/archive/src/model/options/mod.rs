//! What callers ask of each operation.

mod extract;
mod pack;
mod read;
mod resources;
mod setters;
mod update;
mod write;

pub use extract::{ExtractOptions, Overwrite};
pub use pack::{Account, PackOptions};
pub use read::ReadOptions;
pub use resources::Resources;
pub use update::{PruneOptions, UpdateOptions};
pub(crate) use write::BlockSize;
pub use write::{Reach, WriteOptions};
