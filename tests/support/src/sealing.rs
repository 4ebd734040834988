//! The keys of the tests' encrypted archives, and such archives as no pleat would write them.
#![allow(deprecated, reason = "age deprecates X25519 keys, which are what people have")]

use std::io::Read;
use std::sync::Arc;

use age::{scrypt, x25519};
use pleat_archive::{Encryption, Identity, Keys, Passphrase};
use pleat_format::catalog::Catalog;
use pleat_format::cobblestone::Key;
use pleat_format::frame::FrameKind;
use pleat_format::seal::{DataKey, KeyFrame, RunKey, SealedEnd};

use crate::craft::{Crafted, section};

/// Frozen archives need these two, so they never change.
pub const IDENTITY: &str =
    "AGE-SECRET-KEY-12DU5CHGQVKNPFWF298MTHDEH4JLSNY0NCZJQNM9X5Q2D2GGQK7WSU426MK";
pub const PASSPHRASE: &str = "valley fold, plié";

fn identity() -> Identity {
    IDENTITY.parse().unwrap()
}

pub fn keys() -> Keys {
    Keys::default().identities([identity()]).passphrase(Passphrase::new(PASSPHRASE).unwrap())
}

pub fn to_identity() -> Encryption {
    Encryption::recipients([identity().recipient().clone()])
}

pub fn to_passphrase() -> Encryption {
    Encryption::passphrase(Passphrase::new(PASSPHRASE).unwrap()).weakened()
}

/// An age file for [`IDENTITY`].
pub fn wrap(plain: &[u8]) -> Vec<u8> {
    age::encrypt(&IDENTITY.parse::<x25519::Identity>().unwrap().to_public(), plain).unwrap()
}

/// An age file for `passphrase`, with a work factor of 1.
pub fn wrap_with(passphrase: &str, plain: &[u8]) -> Vec<u8> {
    let mut recipient = scrypt::Recipient::new(passphrase.into());
    recipient.set_work_factor(1);
    age::encrypt(&recipient, plain).unwrap()
}

/// The key in the body of a key frame.
pub fn unwrap(body: &[u8]) -> Arc<RunKey> {
    let KeyFrame { run, wrapped } = KeyFrame::parse(body).unwrap();
    let plain = age::decrypt(&IDENTITY.parse::<x25519::Identity>().unwrap(), wrapped)
        .or_else(|_| age::decrypt(&scrypt::Identity::new(PASSPHRASE.into()), wrapped));
    let key = Key::filled_by(|key| plain.unwrap().as_slice().read_exact(key)).unwrap();
    Arc::new(RunKey { id: run, key })
}

/// An encrypted archive in the making.
pub struct Sealed {
    pub crafted: Crafted,
    pub run: Arc<RunKey>,
    pub key_frame: Vec<u8>,
    /// The sealed frames so far. It also numbers the blocks.
    pub frames: u64,
}

impl Sealed {
    pub fn new() -> Self {
        Self::wrapped_by(wrap)
    }

    /// `wrap` makes the age file from the key.
    pub fn wrapped_by(wrap: impl FnOnce(&[u8]) -> Vec<u8>) -> Self {
        let run = Arc::new(RunKey::random().unwrap());
        let key_frame = KeyFrame { run: run.id, wrapped: &wrap(run.key.expose()) }.to_bytes();
        Self::under(run, key_frame)
    }

    pub fn under(run: Arc<RunKey>, key_frame: Vec<u8>) -> Self {
        Self {
            crafted: Crafted::new().frame(FrameKind::KEY, &key_frame[..]),
            run,
            key_frame,
            frames: 0,
        }
    }

    pub fn position(&self) -> u64 {
        self.crafted.link.position
    }

    /// A frame as it is.
    pub fn bare(self, kind: FrameKind, body: impl Into<Vec<u8>>) -> Self {
        let frames = self.frames + u64::from(kind.is_sealed());
        Self { crafted: self.crafted.frame(kind, body), frames, ..self }
    }

    pub fn sealed(self, kind: FrameKind, plain: impl Into<Vec<u8>>) -> Self {
        let body = self.run.seal_frame(kind, self.position(), plain.into());
        self.bare(FrameKind::SEALED, body)
    }

    /// The message of a block's data.
    pub fn seal_data(&self, number: u64, stored: &[u8]) -> Vec<u8> {
        let mut message = stored.to_vec();
        DataKey { run: Arc::clone(&self.run), number }.seal(&mut message);
        message
    }

    /// A block in which every byte of data is `x`.
    pub fn block(self, catalog: &Catalog) -> Self {
        let data = vec![b'x'; catalog.data_len() as usize];
        let stored = Some(&data[..]).filter(|data| !data.is_empty());
        self.block_of(Some(catalog), front_of(catalog), stored)
    }

    /// A block with any front and data, which the index and the totals count as `catalog`.
    pub fn block_of(
        self,
        catalog: Option<&Catalog>,
        front: Vec<u8>,
        stored: Option<&[u8]>,
    ) -> Self {
        let data = stored.map(|stored| self.seal_data(self.frames, stored)).unwrap_or_default();
        let body = [self.run.seal_front(self.frames, self.position(), front), data].concat();
        self.block_as(catalog, body)
    }

    /// The same with any body.
    pub fn block_as(mut self, catalog: Option<&Catalog>, body: Vec<u8>) -> Self {
        let position = self.position();
        catalog.into_iter().for_each(|catalog| self.crafted.ledger.add_block(position, catalog));
        self.bare(FrameKind::SEALED_BLOCK, body)
    }

    pub fn index(mut self) -> Self {
        let index = self.crafted.ledger.take_index(self.crafted.link.position);
        self.sealed(FrameKind::INDEX, index.to_bytes())
    }

    /// The index, if one is owed, and the spare key.
    pub fn spare(self) -> Self {
        let indexed = if self.crafted.ledger.index_is_owed() { self.index() } else { self };
        let body = indexed.key_frame.clone();
        indexed.bare(FrameKind::SPARE_KEY, body)
    }

    /// The sealed end, which `alter` may falsify, and the end-of-message frame.
    pub fn end(self, alter: impl FnOnce(&mut SealedEnd)) -> Vec<u8> {
        let mut end = SealedEnd { frames: self.frames, totals: self.crafted.ledger.totals() };
        let pointer = SealedEnd::pointer(self.position());
        alter(&mut end);
        self.sealed(FrameKind::END, end.to_bytes()).crafted.end_with(pointer.to_bytes())
    }

    pub fn finish(self) -> Vec<u8> {
        self.spare().end(|_| ())
    }
}

/// That of a block in which every byte of data is `x`.
pub fn front_of(catalog: &Catalog) -> Vec<u8> {
    let mut front = section(&catalog.to_bytes(), |_| ());
    if let len @ 1.. = catalog.data_len() as usize {
        front.extend(section(&vec![b'x'; len], |_| ()));
        front.truncate(front.len() - len);
    }
    front
}
