//! The frames of an encrypted archive, and the context that ties each message to its place.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;

use crate::cobblestone::{Key, fill_randomly};
use crate::fields::{Fields, put_bytes, put_number};
use crate::frame::FrameKind;
use crate::ledger::Totals;
use crate::{Corruption, Error, Limit};

impl FrameKind {
    /// The run's key, wrapped by age. It opens an encrypted archive.
    pub const KEY: Self = Self(4);
    /// A block whose front and data are sealed.
    pub const SEALED_BLOCK: Self = Self(5);
    /// The sealed body of a frame of another kind.
    pub const SEALED: Self = Self(6);
    /// A copy of the key frame, near the end.
    pub const SPARE_KEY: Self = Self(0x91);

    /// Whether it is a block, sealed or not.
    pub fn is_block(self) -> bool {
        matches!(self, Self::BLOCK | Self::SEALED_BLOCK)
    }

    /// Whether its body is sealed.
    pub fn is_sealed(self) -> bool {
        matches!(self, Self::SEALED_BLOCK | Self::SEALED)
    }
}

/// The `part` of a context that no frame has as its kind.
const DATA: FrameKind = FrameKind(0);

/// The identity of one run of writing. Its key frames and sealed frames all start with it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct RunId(pub [u8; Self::LEN]);

impl RunId {
    /// Its length in bytes.
    pub const LEN: usize = 16;

    /// Takes it off the front of a body.
    pub fn read(fields: &mut Fields<'_>) -> Result<Self, Corruption> {
        fields.take(Self::LEN).map(|bytes| Self(std::array::from_fn(|at| bytes[at])))
    }
}

/// The body of a key frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct KeyFrame<'a> {
    /// The run whose key it holds.
    pub run: RunId,
    /// An age file.
    pub wrapped: &'a [u8],
}

impl<'a> KeyFrame<'a> {
    /// The body as it is stored, before escapes.
    pub fn to_bytes(&self) -> Vec<u8> {
        [&self.run.0, self.wrapped].concat()
    }

    /// Reads the body of a key frame, and checks the limits that need no parsing of the age file.
    pub fn parse(body: &'a [u8]) -> Result<Self, Error> {
        Limit::KeyFrame.check(body.len() as u64)?;
        let mut fields = Fields::new(body);
        let frame = Self { run: RunId::read(&mut fields)?, wrapped: fields.rest() };
        let lines = frame.wrapped.split(|&byte| byte == b'\n');
        let header = lines.take_while(|line| !line.starts_with(b"---"));
        Limit::Stanzas.check(header.filter(|line| line.starts_with(b"->")).count() as u64)?;
        Ok(frame)
    }
}

/// The plaintext of the sealed end.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct SealedEnd {
    /// The number of sealed frames before it, blocks included.
    pub frames: u64,
    /// What a plain archive's end-of-message frame would say.
    pub totals: Totals,
}

impl SealedEnd {
    /// The plaintext.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut out = Vec::new();
        put_number(&mut out, self.frames);
        [out, self.totals.to_bytes()].concat()
    }

    /// Reads the plaintext.
    pub fn parse(plain: &[u8]) -> Result<Self, Corruption> {
        let mut fields = Fields::new(plain);
        Ok(Self { frames: fields.number()?, totals: Totals::parse(fields.rest())? })
    }

    /// What the end-of-message frame says if the sealed end is at `position`.
    pub fn pointer(position: u64) -> Totals {
        Totals { last_index: position, ..Totals::default() }
    }
}

/// The key of one run of writing.
#[derive(Debug)]
pub struct RunKey {
    /// The run.
    pub id: RunId,
    /// Its key.
    pub key: Key,
}

impl RunKey {
    /// That of a new run.
    pub fn random() -> io::Result<Self> {
        let mut id = [0; RunId::LEN];
        fill_randomly(&mut id)?;
        Ok(Self { id: RunId(id), key: Key::random()? })
    }

    /// All of a sealed block's body that comes before its data.
    pub fn seal_front(&self, number: u64, position: u64, mut front: Vec<u8>) -> Vec<u8> {
        self.key.seal(&self.context(FrameKind::BLOCK, number, position), &mut front);
        let mut out = self.id.0.to_vec();
        put_number(&mut out, number);
        put_bytes(&mut out, &front);
        out
    }

    /// The body of a sealed frame at `position` that stands for one of `kind`.
    pub fn seal_frame(&self, kind: FrameKind, position: u64, mut body: Vec<u8>) -> Vec<u8> {
        self.key.seal(&self.context(kind, 0, position), &mut body);
        [&self.id.0[..], &[kind.0], &body].concat()
    }

    fn context(&self, part: FrameKind, number: u64, position: u64) -> Vec<u8> {
        let mut context = [&self.id.0[..], &[part.0]].concat();
        put_number(&mut context, number);
        put_number(&mut context, position);
        context
    }
}

/// What seals and opens the data of one block.
#[derive(Debug, Clone)]
pub struct DataKey {
    /// The run that wrote the block.
    pub run: Arc<RunKey>,
    /// The block's number in that run.
    pub number: u64,
}

impl DataKey {
    /// The length of `stored_len` bytes once they are sealed.
    pub fn sealed_len(&self, stored_len: usize) -> usize {
        self.run.key.sealed_len(stored_len)
    }

    /// Seals a data section's stored bytes.
    pub fn seal(&self, stored: &mut Vec<u8>) {
        self.run.key.seal(&self.context(), stored);
    }

    /// The stored bytes, which overwrite the message.
    pub fn open<'a>(&self, message: &'a mut [u8]) -> Result<&'a [u8], Corruption> {
        self.run.key.open(&self.context(), message)
    }

    /// The first few thousand of the stored bytes.
    pub fn open_start(&self, message: &[u8]) -> Result<Vec<u8>, Corruption> {
        self.run.key.open_start(&self.context(), message)
    }

    fn context(&self) -> Vec<u8> {
        self.run.context(DATA, self.number, 0)
    }
}

/// The front of a sealed block, opened.
#[derive(Debug)]
pub struct OpenFront {
    /// The catalog section, and the header of the data section.
    pub plain: Vec<u8>,
    /// Where the data's message starts in the body.
    pub data_start: usize,
    /// What opens that.
    pub data_key: DataKey,
}

/// The keys of the runs that one archive consists of. Clones share them.
#[derive(Debug, Clone)]
pub struct Keyring(Arc<BTreeMap<RunId, Arc<RunKey>>>);

impl Keyring {
    /// A keyring that opens what these runs have sealed, and nothing else.
    pub fn new(runs: impl IntoIterator<Item = Arc<RunKey>>) -> Self {
        Self(Arc::new(runs.into_iter().map(|run| (run.id, run)).collect()))
    }

    /// Opens the front of the sealed block that belongs at `position`. If `body` is only the start
    /// of the block's, and too little, the error is [`Corruption::Overrun`].
    pub fn open_front(&self, position: u64, body: &[u8]) -> Result<OpenFront, Corruption> {
        let mut fields = Fields::new(body);
        let (run, number) = (self.run_of(&mut fields)?, fields.number()?);
        let plain = open(run, &run.context(FrameKind::BLOCK, number, position), fields.bytes()?)?;
        let data_key = DataKey { run: Arc::clone(run), number };
        Ok(OpenFront { plain, data_start: body.len() - fields.rest().len(), data_key })
    }

    /// The inner kind and the plaintext of the sealed frame that belongs at `position`.
    pub fn open_frame(
        &self,
        position: u64,
        body: &[u8],
    ) -> Result<(FrameKind, Vec<u8>), Corruption> {
        let mut fields = Fields::new(body);
        let (run, kind) = (self.run_of(&mut fields)?, FrameKind(fields.byte()?));
        // The first two would let the messages of a block pass for frames.
        if matches!(kind, DATA | FrameKind::BLOCK | FrameKind::KEY) || kind.is_sealed() {
            return Err(Corruption::Seal);
        }
        Ok((kind, open(run, &run.context(kind, 0, position), fields.rest())?))
    }

    fn run_of(&self, fields: &mut Fields<'_>) -> Result<&Arc<RunKey>, Corruption> {
        self.0.get(&RunId::read(fields)?).ok_or(Corruption::Seal)
    }
}

fn open(run: &RunKey, context: &[u8], message: &[u8]) -> Result<Vec<u8>, Corruption> {
    let mut plain = message.to_vec();
    let len = run.key.open(context, &mut plain)?.len();
    plain.truncate(len);
    Ok(plain)
}

/// What opens the blocks of one archive by their offsets in an input.
#[derive(Debug, Clone)]
pub struct BlockKeys {
    /// The archive's keys.
    pub keyring: Keyring,
    /// A block's offset less its position. It wraps if bytes are lost in front of the block.
    pub origin: u64,
}

impl BlockKeys {
    /// As [`Keyring::open_front`], for the block that belongs at `offset`.
    pub fn open_front(&self, offset: u64, body: &[u8]) -> Result<OpenFront, Corruption> {
        self.keyring.open_front(offset.wrapping_sub(self.origin), body)
    }
}
