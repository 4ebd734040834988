//! A block's data section, before it is decoded.

use std::io::Read;
use std::sync::Arc;

use pleat_codec::{Decoder, Meter};
use pleat_format::fields::Fields;
use pleat_format::frame::{FrameHeader, FrameKind};
use pleat_format::reference::SourceBlock;
use pleat_format::seal::{BlockKeys, DataKey};
use pleat_format::section::SectionHeader;

use super::window::Excerpt;
use crate::model::{Corruption, DecodeError, Error, FormatError, Limit, Method, ReadAt};
use crate::runtime::{Budget, Buffers, Cursor, Input};

/// From this size on, a method other than `lz` takes long enough to show its progress.
const SLOW_BLOCK: usize = 256 << 10;

/// How a block's data is kept.
#[derive(Clone)]
pub(crate) struct DataForm {
    pub(crate) header: SectionHeader,
    /// What opens the stored bytes, if they are sealed. They stay so until they are decoded.
    pub(crate) key: Option<DataKey>,
}

impl DataForm {
    /// The number of bytes that the data takes at the end of its block's body.
    pub(super) fn len(&self) -> usize {
        let len = self.header.stored_len;
        self.key.as_ref().map_or(len, |key| key.sealed_len(len))
    }

    /// Reads the block at `offset` as far as its data, and passes over its catalog.
    fn read(offset: u64, body: &[u8], keys: Option<&BlockKeys>) -> Result<Self, FormatError> {
        let opened = keys.map(|keys| keys.open_front(offset, body)).transpose()?;
        let mut front = Fields::new(opened.as_ref().map_or(body, |opened| &opened.plain));
        let catalog = SectionHeader::read(&mut front, Limit::Catalog)?;
        front.take(catalog.stored_len)?;
        let header = SectionHeader::read(&mut front, Limit::BlockData)?;
        let mut data = match &opened {
            Some(opened) => front.finish().map(|()| Fields::new(&body[opened.data_start..]))?,
            None => front,
        };
        let form = Self { header, key: opened.as_ref().map(|opened| opened.data_key.clone()) };
        data.take(form.len())?;
        data.finish()?;
        Ok(form)
    }
}

/// The data section of a block whose frame is intact.
pub(crate) struct CodedData {
    /// Where the frame starts in the input.
    pub(super) offset: u64,
    pub(super) form: DataForm,
    /// The stored bytes are its end.
    pub(super) body: Vec<u8>,
    /// Where `body` goes back to.
    pub(super) bodies: Buffers,
}

impl CodedData {
    /// Reads the block at which `input` stands. With `keys` it must be sealed, and for that place.
    pub(super) fn read(
        input: &mut Input<impl Read>,
        (offset, keys): (u64, Option<&BlockKeys>),
        bodies: &Buffers,
        budget: &Budget,
    ) -> Result<Self, Error> {
        let here = |error: FormatError| Error::at(offset, error);
        let (frame, len) = FrameHeader::parse(input.peek(FrameHeader::MAX_LEN)?).map_err(here)?;
        if frame.kind != keys.map_or(FrameKind::BLOCK, |_| FrameKind::SEALED_BLOCK) {
            return Err(Error::at(offset, Corruption::ReferenceSource));
        }
        input.consume(len);
        budget.allow(frame.body_len)?;
        let mut body = bodies.take();
        body.clear();
        input.read_into(&mut body, frame.body_len as usize)?;
        frame.open(&mut body).map_err(|fault| here(fault.into()))?;
        let form = DataForm::read(offset, &body, keys).map_err(here)?;
        Ok(Self { offset, form, body, bodies: bodies.clone() })
    }

    /// Fails unless its length and checksum are those of `block`.
    pub(crate) fn checked_against(self, block: SourceBlock) -> Result<Self, Error> {
        let SectionHeader { decoded_len, checksum, .. } = self.form.header;
        match (decoded_len, checksum) == (block.data_len, block.checksum) {
            true => Ok(self),
            false => Err(Error::at(self.offset, Corruption::ReferenceSource)),
        }
    }

    /// The section as it is stored, but not sealed.
    pub(crate) fn into_stored(mut self) -> Result<(SectionHeader, Vec<u8>), Error> {
        self.body.drain(..self.data_start());
        if let Some(key) = &self.form.key {
            let len =
                key.open(&mut self.body).map_err(|fault| Error::at(self.offset, fault))?.len();
            self.body.truncate(len);
        }
        Ok((self.form.header, self.body))
    }

    fn data_start(&self) -> usize {
        self.body.len() - self.form.len()
    }

    /// The memory of the body, and that of the method's model.
    pub(crate) fn memory(&self) -> [u64; 2] {
        // A stream declares its memory at its start. One too broken for that fails again at once
        // when it is decoded.
        let data = &self.body[self.data_start()..];
        let opened = self.form.key.as_ref().map(|key| key.open_start(data).unwrap_or_default());
        let model = Decoder::memory(&self.form.header, opened.as_deref().unwrap_or(data));
        [self.body.len() as u64, model.unwrap_or(0) as u64]
    }

    pub(crate) fn is_slow(&self) -> bool {
        let SectionHeader { method, decoded_len, .. } = self.form.header;
        method != Method::Store && !method.is_lz() && decoded_len >= SLOW_BLOCK
    }

    /// Fills `out`, which has the decoded length, with checked bytes.
    pub(crate) fn decode(
        mut self,
        out: &mut [u8],
        decoder: &mut Decoder,
        meter: &Meter,
    ) -> Result<(), Error> {
        let start = self.data_start();
        let stored = match (&self.form.key, &mut self.body[start..]) {
            (Some(key), message) => key.open(message).map_err(DecodeError::from),
            (None, stored) => Ok(&*stored),
        };
        let decoded =
            stored.and_then(|it| decoder.decode_metered(&self.form.header, it, out, meter));
        self.bodies.give(self.body);
        decoded.map_err(|error| Error::at(self.offset, error))
    }
}

/// Where any thread can get a block's coded data again.
#[derive(Clone)]
pub(crate) enum Place {
    /// In its frame.
    Input(Arc<dyn ReadAt>, Option<BlockKeys>),
    Window(DataForm, Excerpt),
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
            Self::Input(input, keys) => {
                let mut input = Input::new(Cursor { input: &**input, position: offset });
                CodedData::read(&mut input, (offset, keys.as_ref()), bodies, budget)
            }
            Self::Window(form, excerpt) => {
                let mut body = bodies.take();
                excerpt.read_into(&mut body)?;
                Ok(CodedData { offset, form: form.clone(), body, bodies: bodies.clone() })
            }
        }
    }
}
