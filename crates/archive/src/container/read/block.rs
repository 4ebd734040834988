//! The two parts of a block's body: its front, which is read at once, and its coded data.

use std::io::Read;

use pleat_codec::{Decoder, Meter};
use pleat_format::catalog::{Catalog, Refusal};
use pleat_format::fields::Fields;
use pleat_format::frame::FrameHeader;
use pleat_format::section::SectionHeader;

use crate::model::{Bytes, Cause, Corruption, Decode, Error, FormatError, Limit, Method};
use crate::runtime::{Budget, Buffers, Input};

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

/// From this size on, a method other than `lz` takes long enough to show its progress.
const SLOW_BLOCK: usize = 256 << 10;

/// The spare buffers of one reader.
#[derive(Clone, Default)]
pub(super) struct BlockBuffers {
    pub(super) bodies: Buffers,
    decoded: Buffers,
}

/// The data section of a block whose frame is intact.
pub(super) struct CodedData {
    /// Where the frame starts in the input.
    pub(super) offset: u64,
    pub(super) header: SectionHeader,
    /// The stored bytes are its end.
    pub(super) body: Vec<u8>,
    pub(super) buffers: BlockBuffers,
}

impl CodedData {
    /// Reads the block at which `input` stands, which has data, and passes over its catalog.
    pub(super) fn read(
        input: &mut Input<impl Read>,
        offset: u64,
        buffers: &BlockBuffers,
        budget: &Budget,
    ) -> Result<Self, Error> {
        let here = |error: FormatError| Error::at(offset, error);
        let (frame, len) = FrameHeader::parse(input.peek(FrameHeader::MAX_LEN)?).map_err(here)?;
        input.consume(len);
        budget.allow(frame.body_len)?;
        let mut body = buffers.bodies.take();
        body.clear();
        input.read_into(&mut body, frame.body_len as usize)?;
        let mut data_header = || {
            frame.open(&mut body)?;
            let mut fields = Fields::new(&body);
            let catalog = SectionHeader::read(&mut fields, Limit::Catalog)?;
            fields.take(catalog.stored_len)?;
            let header = SectionHeader::read(&mut fields, Limit::BlockData)?;
            fields.take(header.stored_len)?;
            fields.finish()?;
            Ok(header)
        };
        Ok(Self { offset, header: data_header().map_err(here)?, body, buffers: buffers.clone() })
    }

    fn stored(&self) -> &[u8] {
        &self.body[self.body.len() - self.header.stored_len..]
    }
}

impl Decode for CodedData {
    fn buffer_sizes(&self) -> [u64; 3] {
        // A stream too broken to declare its memory fails again at once when it is decoded.
        let model = Decoder::memory(&self.header, self.stored()).unwrap_or(0);
        [self.body.len(), self.header.decoded_len, model].map(|size| size as u64)
    }

    fn is_slow(&self) -> bool {
        !matches!(self.header.method, Method::Store | Method::Lz)
            && self.header.decoded_len >= SLOW_BLOCK
    }

    fn decode(self: Box<Self>, decoder: &mut Decoder, meter: &Meter) -> Result<Bytes, Error> {
        let len = self.header.decoded_len;
        let mut buffer = self.buffers.decoded.take_at_least(len);
        let decoded =
            decoder.decode_metered(&self.header, self.stored(), &mut buffer[..len], meter);
        let bytes = self.buffers.decoded.share(buffer, len);
        self.buffers.bodies.give(self.body);
        decoded.map(|()| bytes).map_err(|error| Error::at(self.offset, error))
    }
}

/// Checks that an unescaped body is as long as its front says.
pub(super) fn check_len(body: &[u8], expected: usize) -> Result<(), Error> {
    let mut fields = Fields::new(body);
    fields.take(expected)?;
    Ok(fields.finish()?)
}
