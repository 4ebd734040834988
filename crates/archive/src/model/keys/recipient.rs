use std::fmt;
use std::io::Read;
use std::panic::RefUnwindSafe;
use std::str::FromStr;
use std::sync::Arc;

use age::ssh::ParseRecipientKeyError;
use age::{pq, ssh, x25519};

use super::text;
use crate::model::error::{Error, KeyFault};

trait PublicKey: age::Recipient + fmt::Display + Send + Sync + RefUnwindSafe {}

impl<T: age::Recipient + fmt::Display + Send + Sync + RefUnwindSafe> PublicKey for T {}

/// A public key: `age1…`, `age1pq1…`, `ssh-ed25519 …` or `ssh-rsa …`. It is made with `parse`.
#[derive(Clone)]
pub struct Recipient(Arc<dyn PublicKey>);

impl Recipient {
    /// Reads one key from each line of `source` that is not empty and does not start with `#`.
    pub fn read_all(source: impl Read) -> Result<Vec<Self>, Error> {
        text::parse_lines(&text::whole(source)?, Self::parse)
    }

    pub(super) fn new(
        key: impl age::Recipient + fmt::Display + Send + Sync + RefUnwindSafe + 'static,
    ) -> Self {
        Self(Arc::new(key))
    }

    pub(super) fn as_age(&self) -> &dyn age::Recipient {
        &*self.0
    }

    /// No fault quotes `text`, which may be a secret in the wrong place.
    pub(super) fn parse(text: &str) -> Result<Self, KeyFault> {
        if let Ok(key) = text.parse::<x25519::Recipient>() {
            return Ok(Self::new(key));
        }
        if let Ok(key) = text.parse::<pq::Recipient>() {
            return Ok(Self::new(key));
        }
        if text.starts_with("AGE-SECRET-KEY-") || text.contains("PRIVATE KEY") {
            return Err(KeyFault::Private);
        }
        text.parse::<ssh::Recipient>().map(Self::new).map_err(|error| match error {
            ParseRecipientKeyError::Invalid(_) => KeyFault::NotPublic,
            _ => KeyFault::UnsupportedSsh,
        })
    }
}

impl FromStr for Recipient {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Ok(Self::parse(text.trim())?)
    }
}

impl fmt::Display for Recipient {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}

impl fmt::Debug for Recipient {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("Recipient").field(&self.to_string()).finish()
    }
}
