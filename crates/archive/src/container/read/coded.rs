//! A block's data section, before it is decoded.

use std::io::Read;
use std::sync::Arc;

use pleat_codec::{Decoder, Meter};
use pleat_format::fields::Fields;
use pleat_format::frame::{FrameHeader, FrameKind};
use pleat_format::section::SectionHeader;

use super::window::Excerpt;
use crate::model::{Corruption, Error, FormatError, Limit, Method, ReadAt};
use crate::runtime::{Budget, Buffers, Cursor, Input};

/// From this size on, a method other than `lz` takes long enough to show its progress.
const SLOW_BLOCK: usize = 256 << 10;

/// The data section of a block whose frame is intact.
pub(crate) struct CodedData {
    /// Where the frame starts in the input.
    pub(super) offset: u64,
    pub(super) header: SectionHeader,
    /// The stored bytes are its end.
    pub(super) body: Vec<u8>,
    /// Where `body` goes back to.
    pub(super) bodies: Buffers,
}

impl CodedData {
    /// Reads the block at which `input` stands, and passes over its catalog.
    pub(super) fn read(
        input: &mut Input<impl Read>,
        offset: u64,
        bodies: &Buffers,
        budget: &Budget,
    ) -> Result<Self, Error> {
        let here = |error: FormatError| Error::at(offset, error);
        let (frame, len) = FrameHeader::parse(input.peek(FrameHeader::MAX_LEN)?).map_err(here)?;
        if frame.kind != FrameKind::BLOCK {
            return Err(Error::at(offset, Corruption::ReferenceSource));
        }
        input.consume(len);
        budget.allow(frame.body_len)?;
        let mut body = bodies.take();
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
        Ok(Self { offset, header: data_header().map_err(here)?, body, bodies: bodies.clone() })
    }

    fn stored(&self) -> &[u8] {
        &self.body[self.body.len() - self.header.stored_len..]
    }

    /// The memory of the body, and that of the method's model.
    pub(super) fn memory(&self) -> [u64; 2] {
        // A stream too broken to declare its memory fails again at once when it is decoded.
        let model = Decoder::memory(&self.header, self.stored()).unwrap_or(0);
        [self.body.len() as u64, model as u64]
    }

    pub(super) fn is_slow(&self) -> bool {
        !matches!(self.header.method, Method::Store | Method::Lz)
            && self.header.decoded_len >= SLOW_BLOCK
    }

    /// Fills `out`, which has the decoded length, with checked bytes.
    pub(crate) fn decode(
        self,
        out: &mut [u8],
        decoder: &mut Decoder,
        meter: &Meter,
    ) -> Result<(), Error> {
        let decoded = decoder.decode_metered(&self.header, self.stored(), out, meter);
        self.bodies.give(self.body);
        decoded.map_err(|error| Error::at(self.offset, error))
    }
}

/// Where any thread can get a block's coded data again.
#[derive(Clone)]
pub(crate) enum Place {
    /// In its frame.
    Input(Arc<dyn ReadAt>),
    Window(SectionHeader, Excerpt),
}

impl Place {
    /// `offset` is that of the block's frame.
    pub(crate) fn load(
        &self,
        offset: u64,
        bodies: &Buffers,
        budget: &Budget,
    ) -> Result<CodedData, Error> {
        match self {
            Self::Input(input) => {
                let mut input = Input::new(Cursor { input: &**input, position: offset });
                CodedData::read(&mut input, offset, bodies, budget)
            }
            Self::Window(header, excerpt) => {
                let mut body = bodies.take();
                excerpt.read_into(&mut body)?;
                Ok(CodedData { offset, header: header.clone(), body, bodies: bodies.clone() })
            }
        }
    }
}
