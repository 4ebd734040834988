use std::sync::Arc;

use super::resources::Resources;
use crate::model::cancel::CancelToken;
use crate::model::forecast::Prefetcher;
use crate::model::keys::Keys;

/// Which entries an [`Archive`](crate::Archive) gives, and what it may cost.
///
/// A hard link that is selected without its target gets the target's content. If the target lies
/// further back than the block in hand, the link comes after all other entries and costs up to two
/// more passes, and on a pipe it is [`Cause::LinkTargetMissing`](crate::Cause::LinkTargetMissing).
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Only these literal paths and what lies under them. One that is not there is an error.
    pub members: Vec<Vec<u8>>,
    /// Only paths that match one of these patterns, besides `members`.
    pub include: Vec<String>,
    /// No path that matches one of these patterns. Both kinds read as tar's `--exclude` does.
    pub exclude: Vec<String>,
    /// How many leading components to take off each path. An entry with none left is skipped.
    pub strip_components: usize,
    /// The number of the [`Snapshot`](crate::Snapshot) to read, if not the latest. An archive that has
    /// never been updated is snapshot 1. On a pipe, one with snapshots is first copied to a temporary file.
    pub snapshot: Option<u64>,
    /// Keep what is left of a damaged file, with zeros in the lost ranges: as `NAME.broken` when
    /// extracting, and in its place when writing contents.
    pub keep_broken: bool,
    /// Fail with [`Cause::NotLone`](crate::Cause::NotLone) at the first archive that holds a tree.
    pub lone_only: bool,
    /// Also read tar, zip and compressed data. They are otherwise, and always without their features,
    /// [`Cause::OtherFormat`](crate::Cause::OtherFormat). A compressed tar is a tree, except with
    /// `lone_only` and no selection, where it is one file as it is to gunzip.
    pub other_formats: bool,
    /// The most bytes that the selected files may hold, holes included. Where the input can seek,
    /// this is checked before anything is written.
    pub max_output: Option<u64>,
    /// What opens encrypted archives.
    pub keys: Keys,
    /// Whether an archive for which there is no key has its frames checked, and is only then refused.
    pub(crate) checks_locked_frames: bool,
    /// Threads and memory.
    pub resources: Resources,
    /// Lets another thread end the operation.
    pub cancel: Option<CancelToken>,
    /// Hears which parts of an input that can seek will be read.
    #[doc(hidden)]
    pub prefetcher: Option<Arc<dyn Prefetcher>>,
}

impl ReadOptions {
    /// These options with nothing left out or stripped, and no limit on the output.
    pub(crate) fn for_everything(&self) -> Self {
        let Self {
            snapshot, keep_broken, other_formats, resources, keys, cancel, prefetcher, ..
        } = self.clone();
        Self {
            snapshot,
            keep_broken,
            other_formats,
            resources,
            keys,
            cancel,
            prefetcher,
            ..Self::default()
        }
    }

    /// Whether compressed data is wanted as its bytes, even if they are a tar.
    pub(crate) fn wants_bytes(&self) -> bool {
        let lists = [self.members.len(), self.include.len(), self.exclude.len()];
        self.lone_only && lists == [0; 3] && self.strip_components == 0
    }
}
