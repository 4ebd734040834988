//! Section 14.3: messages.

use aes_gcm::{AeadInOut, Aes256Gcm, KeyInit};
use hmac::{Hmac, Mac};
use sha2::Sha512;

use super::Run;
use crate::conventions::{Fields, Refusal, Result, put_number, require};

const LABEL: &[u8] = b"c2sp.org/chunked-encryption@v1+AEAD_AES_256_GCM";
const SALT: u64 = 24;
const CHUNK: usize = 16_384;
const TAG: usize = 16;

impl Run {
    /// The plaintext of a message with this context.
    pub(super) fn open(
        &self,
        part: u8,
        number: u64,
        position: u64,
        message: &[u8],
    ) -> Result<Vec<u8>> {
        let mut message = Fields::new(message);
        let mut info = [LABEL, &[0], message.take(SALT)?, &self.identity, &[part]].concat();
        put_number(&mut info, number);
        put_number(&mut info, position);
        let derived = expand(&self.key, &info);
        let mut derived = Fields::new(&derived);
        let (key, base_nonce): ([u8; 32], [u8; 12]) = (derived.array()?, derived.array()?);
        require(message.array::<32>()? == derived.array()?, "14.3: wrong commitment")?;

        let chunks = message.rest();
        require(!chunks.len().is_multiple_of(CHUNK + TAG), "14.3: the last chunk is missing")?;
        let (cipher, mut plain) = (Aes256Gcm::new(&key.into()), Vec::new());
        for (i, chunk) in (0u128..).zip(chunks.chunks(CHUNK + TAG)) {
            let nonce: [u8; 12] =
                std::array::from_fn(|at| base_nonce[at] ^ i.to_be_bytes()[4 + at]);
            let parts = chunk.split_last_chunk::<TAG>();
            let (text, tag) = parts.ok_or(Refusal::Corrupt("14.3: a chunk has no tag"))?;
            let mut text = text.to_vec();
            let verdict = cipher.decrypt_inout_detached(
                &nonce.into(),
                &[],
                (&mut text[..]).into(),
                tag.into(),
            );
            require(verdict.is_ok(), "14.3: wrong tag")?;
            plain.extend(text);
        }
        Ok(plain)
    }
}

/// The first two blocks of HKDF-Expand (RFC 5869), which hold the 76 bytes.
fn expand(key: &[u8], info: &[u8]) -> Vec<u8> {
    let block = |before: &[u8], number: u8| {
        let mac = Hmac::<Sha512>::new_from_slice(key).expect("HMAC takes a key of any length");
        mac.chain_update([before, info, &[number]].concat()).finalize().into_bytes().to_vec()
    };
    let first = block(&[], 1);
    [&first[..], &block(&first, 2)].concat()
}
