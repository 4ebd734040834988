use std::fs::File;
use std::sync::Arc;

use pleat_codec::Level;
use pleat_format::{Method, limits};

use super::resources::Resources;
use crate::model::Parity;
use crate::model::cancel::CancelToken;
use crate::model::error::{Cause, Error};
use crate::model::keys::Encryption;

/// How data is compressed.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct WriteOptions {
    /// The method for all file data.
    pub method: Method,
    /// The effort, for the methods that have one.
    pub level: Level,
    /// The most bytes of data in a block, from 1 KiB to 256 MiB. The default follows the method
    /// and level.
    pub block_size: Option<usize>,
    /// Repair data, from which a [`Repair`](crate::Repair) restores a damaged archive.
    pub parity: Option<Parity>,
    /// How far back repeats are looked for.
    pub reach: Reach,
    /// Write only what the first release can read. That overrides `reach`, and makes it an error if a
    /// file fails after some of it has been stored.
    pub compatible: bool,
    /// Who can read the archive, if it is to be encrypted. It is an error with `compatible`, with
    /// [`PackOptions::reproducible`](crate::PackOptions::reproducible), and with another format.
    pub encryption: Option<Encryption>,
    /// The empty file that the archive goes straight into, from which earlier blocks can be read back.
    #[doc(hidden)]
    pub output: Option<Arc<File>>,
    /// Threads and memory. A memory limit also shortens [`Reach::Near`].
    pub resources: Resources,
    /// Lets another thread end the operation.
    pub cancel: Option<CancelToken>,
}

/// How far back a block may refer to bytes that an earlier one holds. Equal whole files are stored
/// once in any case.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Reach {
    /// No block needs another, so damage costs the least.
    None,
    /// As far as a reader on a pipe can hold in memory.
    #[default]
    Near,
    /// Anywhere in the archive. The writer, and a reader on a pipe, keep a copy of a large archive in
    /// the directory for temporary files.
    Anywhere,
}

const MIB: usize = 1 << 20;
const SMALLEST_BLOCK: usize = 1 << 10;

#[derive(Debug, Clone, Copy)]
pub(crate) struct BlockSize {
    /// A block is closed at the first good place from here on.
    pub(crate) target: usize,
    /// No block is larger.
    pub(crate) capacity: usize,
}

impl WriteOptions {
    /// Fails if encryption is asked for, since `what` is being written.
    pub(crate) fn refuse_encryption(&self, what: &str) -> Result<(), Error> {
        match self.encryption {
            Some(_) => Err(Cause::InvalidOption(format!("{what} cannot be encrypted")).into()),
            None => Ok(()),
        }
    }

    /// The sizes for an input of unknown length.
    pub(crate) fn sizes(&self) -> Result<BlockSize, Error> {
        self.sizes_for(u64::MAX)
    }

    fn sizes_for(&self, total: u64) -> Result<BlockSize, Error> {
        if self.compatible && self.method == Method::AdaptiveLz {
            let message = format!("the first release cannot read the method {}", self.method);
            return Err(Cause::InvalidOption(message).into());
        }
        let method = if self.method.is_lz() { Method::Lz } else { self.method };
        let target = match (self.block_size, method, self.level.get()) {
            (Some(size @ SMALLEST_BLOCK..=limits::BLOCK_DATA), ..) => {
                return Ok(BlockSize { target: size, capacity: size });
            }
            (Some(size), ..) => {
                let message = format!("a block size of {size} bytes is not between 1K and 256M");
                return Err(Cause::InvalidOption(message).into());
            }
            (None, Method::Cm, _) => 64 * MIB,
            // Two threads of a reader hold two blocks and, if there are more, the sources of both.
            (None, Method::Lz, 9) if self.has_room_for_largest_blocks() => {
                let target = if total <= 128 * MIB as u64 { 64 * MIB } else { 48 * MIB };
                return Ok(BlockSize { target, capacity: 72 * MIB });
            }
            (None, Method::Ppm, 7..) | (None, Method::Lz, 8..) => 32 * MIB,
            (None, Method::Ppm, 4..) => 16 * MIB,
            (None, Method::Ppm, _) => 8 * MIB,
            (None, Method::Lz, 6..) => 16 * MIB,
            (None, Method::Lz, 4..) => 8 * MIB,
            (None, ..) => 4 * MIB,
        };
        Ok(BlockSize { target, capacity: target + target / 8 })
    }

    /// Whatever fits a limit with the usual blocks must not be refused for the sake of larger ones.
    fn has_room_for_largest_blocks(&self) -> bool {
        self.resources.memory_limit.is_none_or(|limit| limit >= 1024 * MIB as u64)
    }

    /// The sizes for `total` bytes: an even number of equal blocks, so that no core is left to
    /// finish alone. The thread count plays no part, because the bytes must not depend on it.
    pub(crate) fn balanced_sizes(&self, total: u64) -> Result<BlockSize, Error> {
        let sizes = self.sizes_for(total)?;
        // The largest blocks are chosen for size, which halving a lone one would cost.
        let unsplit = if sizes.target >= 64 * MIB { sizes.target } else { sizes.target / 2 };
        if self.block_size.is_some() || total <= unsplit as u64 {
            return Ok(sizes);
        }
        let blocks = total.div_ceil(sizes.target as u64).next_multiple_of(2);
        Ok(BlockSize { target: total.div_ceil(blocks) as usize, ..sizes })
    }
}

impl BlockSize {
    /// Whether the caller chose the size.
    pub(crate) fn is_exact(self) -> bool {
        self.target == self.capacity
    }
}
