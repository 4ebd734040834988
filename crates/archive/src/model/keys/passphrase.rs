use std::fmt;
use std::io::Read;

use age::secrecy::{ExposeSecret, SecretString};

use super::text;
use crate::model::error::{Error, KeyFault};

/// The work factor of scrypt that is written: 256 MiB, and about a second.
pub(super) const USUAL_WORK: u8 = 18;

/// A passphrase. It is wiped from memory when it is dropped, and `Debug` does not show it.
#[derive(Clone)]
pub struct Passphrase(pub(super) SecretString);

impl Passphrase {
    /// Copies `text`, which must not be empty. It is taken as it is, without Unicode normalisation.
    pub fn new(text: &str) -> Result<Self, Error> {
        if text.is_empty() { Err(KeyFault::EmptyPassphrase.into()) } else { Ok(Self(text.into())) }
    }

    /// Reads the first line of `source`, and no more. It may end with LF, CRLF or nothing, and is
    /// UTF-8 unless a byte-order mark says UTF-16.
    pub fn read(source: impl Read) -> Result<Self, Error> {
        Self::new(&text::first_line(source)?)
    }
}

impl PartialEq for Passphrase {
    fn eq(&self, other: &Self) -> bool {
        self.0.expose_secret() == other.0.expose_secret()
    }
}

impl Eq for Passphrase {}

impl fmt::Debug for Passphrase {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Passphrase").finish_non_exhaustive()
    }
}
