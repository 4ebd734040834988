//! A block on its way from the input to a sink.

use pleat_codec::Decoder;
use pleat_format::catalog::{Catalog, Layout, Refusal};
use pleat_format::fields::Fields;
use pleat_format::section::SectionHeader;

use crate::model::{BlockInfo, Cause, Corruption, Error, Limit, Member, Warning};
use crate::runtime::Budget;

/// What the reader meets, in the order of the input.
pub(crate) enum Event {
    Block(Block),
    /// A failure that the reader can go on from.
    Fault(Error),
    Warning(Warning),
    /// The last event.
    Fatal(Error),
}

pub(crate) struct Block {
    pub(crate) info: BlockInfo,
    pub(crate) layout: Layout,
    pub(crate) opens_archive: bool,
    /// The selected entries.
    pub(crate) members: Vec<Member>,
    /// About how many bytes they take.
    pub(crate) memory: u64,
    pub(crate) data: Data,
}

pub(crate) enum Data {
    /// Nobody needs the bytes, or needs them any more.
    Unneeded,
    /// Not yet decoded. The stored bytes are the end of `body`.
    Stored { header: SectionHeader, body: Vec<u8> },
    /// The buffer starts with the checked bytes.
    Decoded(Vec<u8>),
    /// With the cause, unless that has been reported.
    Damaged(Option<Error>),
}

/// The front of a block's body: all but the stored data.
pub(crate) struct Front {
    pub(crate) catalog: Catalog,
    /// About how many bytes it takes.
    pub(crate) memory: u64,
    pub(crate) data: Option<SectionHeader>,
    /// How long the unescaped body must be.
    pub(crate) body_len: usize,
}

impl Front {
    /// Reads from the start of an unescaped body. `None` means that it needs more of the body.
    pub(crate) fn read(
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
