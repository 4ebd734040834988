//! Frames by their addresses, opened if they are sealed.

use std::collections::BTreeMap;
use std::io::Read;
use std::sync::Arc;

use pleat_codec::Decoder;
use pleat_format::fields::Fields;
use pleat_format::frame::{FrameHeader, FrameKind};
use pleat_format::seal::{BlockKeys, Keyring, RunKey};
use pleat_format::section::SectionHeader;
use pleat_format::sync;

use crate::container::read::coded::CodedData;
use crate::container::read::front::{CATALOG_GUESS, Front};
use crate::model::{Corruption, Error, Feature, FormatError, Limit};
use crate::runtime::{Budget, Buffers, Input};

pub(crate) struct Store<R> {
    pub(crate) input: Input<R>,
    pub(crate) is_encrypted: bool,
    /// By the origins of the segments, or of the joined archives, that they open.
    pub(super) keys: BTreeMap<u64, BlockKeys>,
    pub(super) budget: Budget,
    decoder: Decoder,
    bodies: Buffers,
}

impl<R: Read> Store<R> {
    pub(super) fn new(input: Input<R>, budget: &Budget) -> Self {
        let (keys, decoder, bodies) = Default::default();
        Self { input, is_encrypted: false, keys, budget: budget.clone(), decoder, bodies }
    }

    pub(super) fn add_run(&mut self, origin: u64, run: Arc<RunKey>) {
        self.keys.insert(origin, BlockKeys { keyring: Keyring::new([run]), origin });
    }

    /// What opens the frame at `address`. Only the run of its own segment will do, or a frame could
    /// be moved from one segment to another.
    pub(super) fn keys_for(&self, address: u64) -> Result<Option<BlockKeys>, Error> {
        let keys = self.keys.range(..=address).next_back().map(|(_, keys)| keys.clone());
        match keys {
            None if self.is_encrypted => Err(Error::at(address, Corruption::KeyLost)),
            keys => Ok(keys),
        }
    }

    /// Reads the header at `address`. Its body comes next in the input.
    pub(super) fn header(&mut self, address: u64) -> Result<FrameHeader, Error> {
        self.input.move_to(address)?;
        let parsed = FrameHeader::parse(self.input.peek(FrameHeader::MAX_LEN)?);
        let (header, len) = parsed.map_err(|error| Error::at(address, error))?;
        self.input.consume(len);
        Ok(header)
    }

    /// The checked body of the frame at `address`, which must be of `kind`.
    pub(super) fn body(&mut self, address: u64, kind: FrameKind) -> Result<Vec<u8>, Error> {
        let (header, mut body) = (self.header(address)?, Vec::new());
        expect_kind(header.kind, kind).map_err(|error| Error::at(address, error))?;
        let len = header.body_len.min(self.input.len().unwrap_or(0));
        self.budget.allow(2 * len)?;
        self.input.read_into(&mut body, len as usize)?;
        header.open(&mut body).map_err(|fault| Error::at(address, fault)).map(|()| body)
    }

    /// The decoded bytes of the page or the root at `address`.
    pub(super) fn content(&mut self, address: u64, kind: FrameKind) -> Result<Vec<u8>, Error> {
        let keys = self.keys_for(address)?;
        let mut body = self.body(address, keys.as_ref().map_or(kind, |_| FrameKind::SEALED))?;
        let decode = || -> Result<_, Error> {
            if let Some(BlockKeys { keyring, origin }) = keys {
                let inner;
                (inner, body) = keyring.open_frame(address - origin, &body)?;
                expect_kind(inner, kind)?;
            }
            let mut fields = Fields::new(&body);
            let header = SectionHeader::read(&mut fields, Limit::Catalog)?;
            let stored = fields.take(header.stored_len)?;
            fields.finish()?;
            self.budget.allow((header.decoded_len + Decoder::memory(&header, stored)?) as u64)?;
            let mut bytes = vec![0; header.decoded_len];
            self.decoder.decode(&header, stored, &mut bytes)?;
            Ok(bytes)
        };
        decode().map_err(|error| Error::at(address, error.cause().clone()))
    }

    /// The front of the block at `address`, from as little of its body as will do, and its header.
    pub(super) fn front(&mut self, address: u64) -> Result<(Front, FrameHeader), Error> {
        let (keys, header) = (self.keys_for(address)?, self.header(address)?);
        let mut read = || -> Result<_, Error> {
            expect_kind(
                header.kind,
                keys.as_ref().map_or(FrameKind::BLOCK, |_| FrameKind::SEALED_BLOCK),
            )?;
            let (mut stored, mut len, whole) =
                (Vec::new(), CATALOG_GUESS, header.body_len as usize);
            loop {
                self.budget.allow(2 * len.min(whole) as u64)?;
                let missing = len.min(whole) - stored.len();
                let is_last = self.input.read_into(&mut stored, missing)? < missing || len >= whole;
                let mut body = stored.clone();
                sync::unescape(&mut body);
                let Self { decoder, budget, .. } = self;
                match Front::read((address, &body), keys.as_ref(), decoder, budget) {
                    Ok(Some(front)) => return Ok(front),
                    Ok(None) if !is_last => len *= 4,
                    // Damage can look like anything, even like a later version.
                    failed => {
                        self.body(address, header.kind)?;
                        return Err(failed.err().unwrap_or(Corruption::Overrun.into()));
                    }
                }
            }
        };
        read()
            .map(|front| (front, header))
            .map_err(|error| Error::at(address, error.cause().clone()))
    }

    pub(super) fn coded(&mut self, address: u64) -> Result<CodedData, Error> {
        let keys = self.keys_for(address)?;
        self.input.move_to(address)?;
        CodedData::read(&mut self.input, (address, keys.as_ref()), &self.bodies, &self.budget)
    }
}

/// Whether this version defines a frame of `kind`, or may pass over it.
pub(super) fn is_known(kind: FrameKind) -> bool {
    use FrameKind as Kind;
    let of_any_archive =
        [Kind::BLOCK, Kind::INDEX, Kind::END, Kind::KEY, Kind::SEALED_BLOCK, Kind::SEALED];
    let of_snapshots = [Kind::OPENING, Kind::PAGE, Kind::ROOT];
    of_any_archive.contains(&kind) || of_snapshots.contains(&kind) || kind.is_skippable()
}

fn expect_kind(found: FrameKind, expected: FrameKind) -> Result<(), FormatError> {
    match found {
        _ if found == expected => Ok(()),
        _ if is_known(found) => Err(Corruption::SegmentOrder.into()),
        FrameKind(kind) => Err(FormatError::TooNew(Feature::FrameKind(kind))),
    }
}
