//! Cobblestone-256: C2SP's chunked encryption with SHA-512 and AES-256-GCM.
//!
//! A message is a random salt, a commitment, and chunks that each end with a tag. The salt and the
//! context give it a key and a nonce of its own, so none can recur, whatever is sealed and how often.
//! The last chunk is the only short one, which shows that nothing is cut off.

use std::{fmt, io};

use aes_gcm::{AeadInOut, Aes256Gcm, KeyInit};
use hkdf::Hkdf;
use sha2::Sha512;
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use crate::Corruption;

const LABEL: &[u8] = b"c2sp.org/chunked-encryption@v1+AEAD_AES_256_GCM\0";
const KEY_LEN: usize = 32;
const NONCE_LEN: usize = 12;
const SALT_LEN: usize = 24;
const COMMITMENT_LEN: usize = 32;
const HEADER_LEN: usize = SALT_LEN + COMMITMENT_LEN;
const CHUNK_LEN: usize = 16 << 10;
const TAG_LEN: usize = 16;
const SEALED_CHUNK_LEN: usize = CHUNK_LEN + TAG_LEN;

/// Fills `bytes` from the system's source of randomness.
pub fn fill_randomly(bytes: &mut [u8]) -> io::Result<()> {
    Ok(getrandom::fill(bytes)?)
}

/// An input key. It is boxed so that moving it leaves no copy, and is wiped when dropped.
pub struct Key(Box<Zeroizing<[u8; KEY_LEN]>>);

impl Key {
    /// A fresh key.
    pub fn random() -> io::Result<Self> {
        Self::filled_by(fill_randomly)
    }

    /// The key that `fill` writes.
    pub fn filled_by(fill: impl FnOnce(&mut [u8]) -> io::Result<()>) -> io::Result<Self> {
        let mut key = Self(Box::default());
        fill(&mut key.0[..]).map(|()| key)
    }

    /// The secret itself.
    pub fn expose(&self) -> &[u8] {
        &self.0[..]
    }

    /// The length of the message for `len` bytes.
    pub fn sealed_len(&self, len: usize) -> usize {
        HEADER_LEN + len + TAG_LEN * (len / CHUNK_LEN + 1)
    }

    /// Turns `bytes` into a message.
    pub fn seal(&self, context: &[u8], bytes: &mut Vec<u8>) {
        let mut salt = [0; SALT_LEN];
        fill_randomly(&mut salt).expect("the system has given a key, and so gives a salt");
        let (cipher, commitment) = self.derive(&salt, context);
        let (len, sealed_len) = (bytes.len(), self.sealed_len(bytes.len()));
        bytes.reserve_exact(sealed_len - len);
        bytes.resize(sealed_len, 0);
        // Each chunk moves towards the end, so the last goes first.
        for index in (0..=len / CHUNK_LEN).rev() {
            let plain = index * CHUNK_LEN..len.min((index + 1) * CHUNK_LEN);
            let start = HEADER_LEN + index * SEALED_CHUNK_LEN;
            bytes.copy_within(plain.clone(), start);
            cipher.seal(index, &mut bytes[start..][..plain.len() + TAG_LEN]);
        }
        bytes[..SALT_LEN].copy_from_slice(&salt);
        bytes[SALT_LEN..HEADER_LEN].copy_from_slice(&commitment);
    }

    /// Authenticates all of `message`, and returns its plaintext, which it leaves at its start.
    pub fn open<'a>(&self, context: &[u8], message: &'a mut [u8]) -> Result<&'a [u8], Corruption> {
        let (cipher, mut len) = (self.cipher_of(message, context)?, 0);
        for index in 0..=(message.len() - HEADER_LEN) / SEALED_CHUNK_LEN {
            let start = HEADER_LEN + index * SEALED_CHUNK_LEN;
            let end = message.len().min(start + SEALED_CHUNK_LEN);
            let plain_len = cipher.open(index, &mut message[start..end])?;
            message.copy_within(start..start + plain_len, len);
            len += plain_len;
        }
        Ok(&message[..len])
    }

    /// The plaintext of the first chunk of `message`, authenticated.
    pub fn open_start(&self, context: &[u8], message: &[u8]) -> Result<Vec<u8>, Corruption> {
        let cipher = self.cipher_of(message, context)?;
        let mut chunk =
            message[HEADER_LEN..message.len().min(HEADER_LEN + SEALED_CHUNK_LEN)].to_vec();
        let len = cipher.open(0, &mut chunk)?;
        chunk.truncate(len);
        Ok(chunk)
    }

    fn cipher_of(&self, message: &[u8], context: &[u8]) -> Result<Cipher, Corruption> {
        let (salt, stored) = message.get(..HEADER_LEN).ok_or(Corruption::Seal)?.split_at(SALT_LEN);
        let (cipher, commitment) = self.derive(salt, context);
        bool::from(commitment.ct_eq(stored)).then_some(cipher).ok_or(Corruption::Seal)
    }

    fn derive(&self, salt: &[u8], context: &[u8]) -> (Cipher, [u8; COMMITMENT_LEN]) {
        // The crate wants a key as long as the hash. HMAC fills a short one up with zeros anyway.
        let mut padded = Zeroizing::new([0; 64]);
        padded[..KEY_LEN].copy_from_slice(self.expose());
        let mut derived = Zeroizing::new([0; KEY_LEN + NONCE_LEN + COMMITMENT_LEN]);
        let hkdf = Hkdf::<Sha512>::from_prk(&padded[..]).expect("the key is long enough");
        hkdf.expand_multi_info(&[LABEL, salt, context], &mut derived[..]).expect("it is short");
        let (key, rest) = derived.split_at(KEY_LEN);
        let aead = Aes256Gcm::new_from_slice(key).expect("the key has the right length");
        let base_nonce = std::array::from_fn(|index| rest[index]);
        (Cipher { aead, base_nonce }, std::array::from_fn(|index| rest[NONCE_LEN + index]))
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Key").finish_non_exhaustive()
    }
}

/// The cipher of one message. It works on chunks with their tags.
struct Cipher {
    aead: Aes256Gcm,
    base_nonce: [u8; NONCE_LEN],
}

impl Cipher {
    fn nonce(&self, index: usize) -> [u8; NONCE_LEN] {
        let counter = &(index as u128).to_be_bytes()[size_of::<u128>() - NONCE_LEN..];
        std::array::from_fn(|at| self.base_nonce[at] ^ counter[at])
    }

    fn seal(&self, index: usize, chunk: &mut [u8]) {
        let (text, tag) = chunk.split_at_mut(chunk.len() - TAG_LEN);
        let sealed = self.aead.encrypt_inout_detached(&self.nonce(index).into(), &[], text.into());
        tag.copy_from_slice(&sealed.expect("a chunk is short enough"));
    }

    /// Returns the length of the plaintext.
    fn open(&self, index: usize, chunk: &mut [u8]) -> Result<usize, Corruption> {
        let (text, tag) = chunk.split_last_chunk_mut::<TAG_LEN>().ok_or(Corruption::Seal)?;
        let (len, nonce) = (text.len(), self.nonce(index).into());
        let opened = self.aead.decrypt_inout_detached(&nonce, &[], text.into(), &(*tag).into());
        opened.map(|()| len).map_err(|_| Corruption::Seal)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sealed(key: &Key, plain: &[u8]) -> Vec<u8> {
        let mut message = plain.to_vec();
        key.seal(b"here", &mut message);
        message
    }

    #[test]
    fn messages_round_trip_around_the_ends_of_chunks_and_never_recur() {
        let key = Key::random().unwrap();
        for len in [0, 1, CHUNK_LEN - 1, CHUNK_LEN, CHUNK_LEN + 1, 3 * CHUNK_LEN, 50_000] {
            let plain: Vec<u8> = (0..len).map(|at| (at % 251) as u8).collect();
            let mut message = sealed(&key, &plain);
            assert_eq!(message.len(), key.sealed_len(len));
            assert_ne!(message[HEADER_LEN..], sealed(&key, &plain)[HEADER_LEN..]);
            assert_eq!(key.open_start(b"here", &message).unwrap(), plain[..len.min(CHUNK_LEN)]);
            assert_eq!(key.open(b"here", &mut message), Ok(&plain[..]));
        }
    }

    #[test]
    fn a_message_opens_only_whole_with_its_key_and_in_its_context() {
        let key = Key::random().unwrap();
        let message = sealed(&key, &[7; 2 * CHUNK_LEN]);
        let refuses = |mut bytes: Vec<u8>| key.open(b"here", &mut bytes) == Err(Corruption::Seal);
        let second = HEADER_LEN + SEALED_CHUNK_LEN;
        for at in (0..HEADER_LEN + 20).chain(second - 20..second + 20).chain([message.len() - 1]) {
            let mut flipped = message.clone();
            flipped[at] ^= 1;
            assert!(refuses(flipped) && refuses(message[..at].to_vec()), "{at}");
        }
        let mut swapped = message.clone();
        swapped[HEADER_LEN..second + SEALED_CHUNK_LEN].rotate_left(SEALED_CHUNK_LEN);
        assert!(refuses(swapped) && refuses([&message[..], &[0]].concat()));
        assert!(refuses(sealed(&Key::random().unwrap(), b"")));
        assert_eq!(key.open(b"there", &mut message.clone()), Err(Corruption::Seal));
    }
}
