use std::fmt;
use std::io::Read;
use std::panic::RefUnwindSafe;
use std::str::FromStr;
use std::sync::Arc;

use age::{pq, ssh, x25519};

use super::passphrase::Passphrase;
use super::recipient::Recipient;
use super::text;
use crate::model::error::{Error, KeyFault};

/// A private key, as `age-keygen` or `ssh-keygen` makes it. It is wiped from memory when its last
/// clone is dropped, and `Debug` does not show it. `parse` takes one line, `AGE-SECRET-KEY-…`.
#[derive(Clone)]
pub struct Identity {
    private: Arc<dyn age::Identity + Send + Sync + RefUnwindSafe>,
    public: Recipient,
}

impl Identity {
    /// Reads a file of age's keys, or an SSH key. `ask` is called if that has a passphrase.
    pub fn read_all(
        source: impl Read,
        ask: impl FnOnce() -> Option<Passphrase>,
    ) -> Result<Vec<Self>, Error> {
        let text = text::whole(source)?;
        match text.trim_start() {
            pem if pem.starts_with("-----BEGIN ") => Ok(vec![Self::parse_ssh(pem, ask)?]),
            _ => text::parse_lines(&text, Self::parse),
        }
    }

    /// The public key that belongs to it.
    pub fn recipient(&self) -> &Recipient {
        &self.public
    }

    pub(super) fn as_age(&self) -> &dyn age::Identity {
        &*self.private
    }

    fn parse(line: &str) -> Result<Self, KeyFault> {
        if let Ok(key) = line.parse::<x25519::Identity>() {
            Ok(Self { public: Recipient::new(key.to_public()), private: Arc::new(key) })
        } else if let Ok(key) = line.parse::<pq::Identity>() {
            Ok(Self { public: Recipient::new(key.to_public()), private: Arc::new(key) })
        } else if Recipient::parse(line).is_ok() {
            Err(KeyFault::Public)
        } else {
            Err(KeyFault::NotPrivate)
        }
    }

    fn parse_ssh(pem: &str, ask: impl FnOnce() -> Option<Passphrase>) -> Result<Self, KeyFault> {
        // The parser wants the last line ended.
        let lines = pem.as_bytes().chain(&b"\n"[..]);
        let key = match ssh::Identity::from_buffer(lines, None).map_err(|_| KeyFault::NotPrivate)? {
            ssh::Identity::Unsupported(_) => return Err(KeyFault::UnsupportedSsh),
            ssh::Identity::Encrypted(key) => {
                let opened = ask().and_then(|passphrase| key.decrypt(passphrase.0).ok());
                opened.ok_or(KeyFault::SshPassphrase)?.into()
            }
            key => key,
        };
        let public = ssh::Recipient::try_from(key.clone()).map_err(|_| KeyFault::UnsupportedSsh)?;
        Ok(Self { public: Recipient::new(public), private: Arc::new(key) })
    }
}

impl FromStr for Identity {
    type Err = Error;

    fn from_str(line: &str) -> Result<Self, Error> {
        Ok(Self::parse(line.trim())?)
    }
}

impl fmt::Debug for Identity {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Identity").field("recipient", &self.public).finish_non_exhaustive()
    }
}
