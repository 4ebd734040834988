//! Section 14.2: the key frames.

use std::io::Read;

use age::DecryptError;

use super::Run;
use crate::conventions::{Fields, Limit, Refusal, Result};

const FAULTY: Refusal = Refusal::Corrupt("14.2: the age file is faulty");

/// What a reader has been given, as its text.
#[derive(Clone, Copy)]
pub enum Key<'a> {
    X25519(&'a str),
    Passphrase(&'a str),
}

impl Key<'_> {
    #[allow(deprecated, reason = "age deprecates X25519 keys, which are what people have")]
    fn identity(self) -> Box<dyn age::Identity> {
        match self {
            Self::X25519(text) => Box::new(text.parse::<age::x25519::Identity>().expect("a key")),
            Self::Passphrase(text) => {
                let mut identity = age::scrypt::Identity::new(text.into());
                identity.set_max_work_factor(Limit::WORK_FACTOR.0 as u8);
                Box::new(identity)
            }
        }
    }
}

impl Run {
    pub(crate) fn of_key_frame(body: &[u8], keys: &[Key]) -> Result<Self> {
        Limit::KEY_FRAME.check(body.len() as u64)?;
        let mut fields = Fields::new(body);
        let identity = fields.array()?;
        check_header(fields.rest())?;
        let key = decrypt(fields.rest(), keys)?.try_into();
        Ok(Self { identity, key: key.map_err(|_| Refusal::Corrupt("14.2: the key's length"))? })
    }
}

/// The version and the limits.
fn check_header(file: &[u8]) -> Result<()> {
    let mut lines = Fields::new(file);
    let version = lines.until(b'\n')?.strip_prefix(b"age-encryption.org/").ok_or(FAULTY)?;
    if version != b"v1" {
        let is_a_word = !version.is_empty() && version.iter().all(u8::is_ascii_graphic);
        return Err(if is_a_word { Refusal::TooNew("14.2: age's version") } else { FAULTY });
    }
    let mut stanzas = 0;
    loop {
        match Vec::from_iter(lines.until(b'\n')?.split(|&byte| byte == b' '))[..] {
            [b"---", ..] => return Ok(()),
            [b"->", ref arguments @ ..] => {
                stanzas = Limit::STANZAS.check(stanzas + 1)?;
                if let [b"scrypt", _salt, work_factor] = arguments {
                    Limit::WORK_FACTOR.check(decimal(work_factor).ok_or(FAULTY)?)?;
                }
            }
            _ => {}
        }
    }
}

fn decimal(digits: &[u8]) -> Option<u64> {
    let value = |sum: u64, &digit: &u8| {
        Some(sum.saturating_mul(10).saturating_add(char::from(digit).to_digit(10)?.into()))
    };
    digits.iter().try_fold(0, value)
}

fn decrypt(file: &[u8], keys: &[Key]) -> Result<Vec<u8>> {
    let open = || age::Decryptor::new(file).map_err(|_| FAULTY);
    open()?;
    for key in keys {
        match open()?.decrypt(std::iter::once(&*key.identity())) {
            Ok(mut reader) => {
                let mut plain = Vec::new();
                return reader.read_to_end(&mut plain).map(|_| plain).map_err(|_| FAULTY);
            }
            // The second is age's answer to a wrong passphrase.
            Err(DecryptError::NoMatchingKeys | DecryptError::DecryptionFailed) => {}
            Err(_) => return Err(FAULTY),
        }
    }
    Err(Refusal::Locked)
}
