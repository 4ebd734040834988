//! A block on its way from the input to a sink.

use pleat_codec::Decoder;
use pleat_format::catalog::{Catalog, Layout, Refusal};
use pleat_format::fields::Fields;
use pleat_format::record::Piece;
use pleat_format::section::SectionHeader;

use crate::resources::Budget;
use crate::{BlockInfo, Cause, Corruption, Entry, Error, Limit, Warning};

/// What the reader meets, in the order of the input.
pub(super) enum Event {
    Block(Block),
    /// A failure that the reader can go on from.
    Fault(Error),
    Warning(Warning),
    /// The last event.
    Fatal(Error),
}

pub(super) struct Block {
    pub(super) info: BlockInfo,
    pub(super) layout: Layout,
    pub(super) opens_archive: bool,
    /// The selected entries.
    pub(super) members: Vec<Member>,
    /// About how many bytes they take.
    pub(super) memory: u64,
    pub(super) data: Data,
}

pub(super) enum Data {
    /// Nobody needs the bytes, or needs them any more.
    Unneeded,
    /// Not yet decoded. The stored bytes are the end of `body`.
    Stored { header: SectionHeader, body: Vec<u8> },
    /// The buffer starts with the checked bytes.
    Decoded(Vec<u8>),
    /// With the cause, unless that has been reported.
    Damaged(Option<Error>),
}

/// One content, or one special file, with all its selected names.
pub(crate) struct Member {
    /// A hard link here links to an earlier name here, unless it is the first.
    pub(crate) names: Vec<Name>,
    pub(crate) piece: Option<Piece>,
    /// Where the piece starts in the block's data.
    pub(crate) start: usize,
    pub(crate) joint: Joint,
}

/// How a member stands to the block before.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Joint {
    Start,
    /// It continues the open file, and has no names of its own.
    Joined,
    /// As `Joined`, but something is lost between.
    AfterGap,
    /// It continues a file whose start is lost.
    Orphan,
}

pub(crate) struct Name {
    pub(crate) entry: Entry,
    pub(crate) replaces: bool,
    pub(crate) status: Status,
}

/// Whether these are the names of a plain stream: one, which is empty.
pub(crate) fn is_stream(names: &[Name]) -> bool {
    names[0].entry.path.is_empty()
}

#[derive(PartialEq, Eq)]
pub(crate) enum Status {
    Waiting,
    /// It is on the disk. The error, if any, is about its metadata and has not been reported.
    Restored(Option<Box<Error>>),
    /// The sink left it out, and has said why.
    Skipped,
}

/// The front of a block's body: all but the stored data.
pub(super) struct Front {
    pub(super) catalog: Catalog,
    /// About how many bytes it takes.
    pub(super) memory: u64,
    pub(super) data: Option<SectionHeader>,
    /// How long the unescaped body must be.
    pub(super) body_len: usize,
}

impl Front {
    /// Reads from the start of an unescaped body. `None` means that it needs more of the body.
    pub(super) fn read(
        body: &[u8],
        decoder: &mut Decoder,
        budget: &Budget,
    ) -> Result<Option<Self>, Error> {
        const OVERRUN: pleat_format::Error = pleat_format::Error::Corrupt(Corruption::Overrun);
        let mut fields = Fields::new(body);
        let header = match SectionHeader::read(&mut fields, Limit::Catalog) {
            Err(OVERRUN) => return Ok(None),
            header => header?,
        };
        let Ok(stored) = fields.take(header.stored_len) else { return Ok(None) };
        budget.allow((header.decoded_len + Decoder::memory(&header, stored)?) as u64)?;
        let mut bytes = vec![0; header.decoded_len];
        decoder.decode(&header, stored, &mut bytes)?;
        let (taken, limit) = (bytes.len() as u64, budget.limit);
        let (catalog, memory) = match Catalog::parse_within(&bytes, limit - taken) {
            Ok(parsed) => parsed,
            Err(Refusal::Invalid(error)) => return Err(error.into()),
            Err(Refusal::Memory(needed)) => {
                return Err(Cause::MemoryLimit { needed: taken + needed, limit }.into());
            }
        };

        let data = match catalog.data_len() {
            0 => None,
            expected => match SectionHeader::read(&mut fields, Limit::BlockData) {
                Err(OVERRUN) => return Ok(None),
                Ok(header) if header.decoded_len as u64 != expected => {
                    return Err(Corruption::DataLength.into());
                }
                header => Some(header?),
            },
        };
        let stored_len = data.as_ref().map_or(0, |data| data.stored_len);
        Ok(Some(Self {
            catalog,
            memory,
            data,
            body_len: body.len() - fields.rest().len() + stored_len,
        }))
    }
}
