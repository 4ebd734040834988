//! The front of a block's body: its catalog, and the header of its data.

use pleat_codec::Decoder;
use pleat_format::catalog::{Catalog, Refusal};
use pleat_format::fields::Fields;
use pleat_format::seal::{BlockKeys, DataKey, OpenFront};
use pleat_format::section::SectionHeader;

use crate::model::{Cause, Corruption, Error, Limit};
use crate::runtime::Budget;

/// How much of a body is read at first in the hope that it holds the catalog.
pub(super) const CATALOG_GUESS: usize = 4 << 10;

const OVERRUN: pleat_format::Error = pleat_format::Error::Corrupt(Corruption::Overrun);

/// The front of a block's body: all but the stored data.
pub(super) struct Front {
    pub(super) catalog: Catalog,
    /// About how many bytes it takes.
    pub(super) memory: u64,
    pub(super) data: Option<SectionHeader>,
    /// What opens the data, if the block is sealed.
    pub(super) data_key: Option<DataKey>,
    /// How long the unescaped body must be.
    pub(super) body_len: usize,
}

impl Front {
    /// Reads from the start of the unescaped body of the block at `offset`, which is sealed if there
    /// are `keys`. `None` means that it needs more of the body.
    pub(super) fn read(
        (offset, body): (u64, &[u8]),
        keys: Option<&BlockKeys>,
        decoder: &mut Decoder,
        budget: &Budget,
    ) -> Result<Option<Self>, Error> {
        match keys {
            Some(keys) => Self::read_sealed((offset, body), keys, decoder, budget),
            None => Self::read_plain(body, decoder, budget),
        }
    }

    /// As [`Self::read`], for the catalog's bytes alone. `None` also means that they are not sound.
    pub(super) fn catalog_bytes(
        (offset, body): (u64, &[u8]),
        keys: Option<&BlockKeys>,
        decoder: &mut Decoder,
        budget: &Budget,
    ) -> Option<Vec<u8>> {
        let opened = keys.map(|keys| keys.open_front(offset, body)).transpose().ok()?;
        let plain = opened.as_ref().map_or(body, |opened| &opened.plain);
        decode_catalog(&mut Fields::new(plain), decoder, budget).ok()?
    }

    fn read_sealed(
        (offset, body): (u64, &[u8]),
        keys: &BlockKeys,
        decoder: &mut Decoder,
        budget: &Budget,
    ) -> Result<Option<Self>, Error> {
        let OpenFront { plain, data_start, data_key } = match keys.open_front(offset, body) {
            Err(Corruption::Overrun) => return Ok(None),
            opened => opened?,
        };
        let front = Self::read_plain(&plain, decoder, budget)?.ok_or(Corruption::Overrun)?;
        let stored_len = front.data.as_ref().map(|data| data.stored_len);
        check_len(&plain, front.body_len - stored_len.unwrap_or(0))?;
        let body_len = data_start + stored_len.map_or(0, |len| data_key.sealed_len(len));
        Ok(Some(Self { data_key: Some(data_key), body_len, ..front }))
    }

    fn read_plain(
        body: &[u8],
        decoder: &mut Decoder,
        budget: &Budget,
    ) -> Result<Option<Self>, Error> {
        let mut fields = Fields::new(body);
        let Some(bytes) = decode_catalog(&mut fields, decoder, budget)? else { return Ok(None) };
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
            data_key: None,
            body_len: body.len() - fields.rest().len() + stored_len,
        }))
    }
}

/// `None` means that the section goes on after `fields`.
fn decode_catalog(
    fields: &mut Fields<'_>,
    decoder: &mut Decoder,
    budget: &Budget,
) -> Result<Option<Vec<u8>>, Error> {
    let header = match SectionHeader::read(fields, Limit::Catalog) {
        Err(OVERRUN) => return Ok(None),
        header => header?,
    };
    let Ok(stored) = fields.take(header.stored_len) else { return Ok(None) };
    budget.allow((header.decoded_len + Decoder::memory(&header, stored)?) as u64)?;
    let mut bytes = vec![0; header.decoded_len];
    decoder.decode(&header, stored, &mut bytes)?;
    Ok(Some(bytes))
}

/// Checks that an unescaped body is as long as its front says.
pub(super) fn check_len(body: &[u8], expected: usize) -> Result<(), Error> {
    let mut fields = Fields::new(body);
    fields.take(expected)?;
    Ok(fields.finish()?)
}
