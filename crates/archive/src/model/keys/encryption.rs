use std::io::Write;
use std::sync::Arc;

use age::{EncryptError, Encryptor, scrypt};
use pleat_format::seal::{KeyFrame, RunKey};

use super::passphrase::{Passphrase, USUAL_WORK};
use super::recipient::Recipient;
use super::unlock::Keys;
use crate::model::error::{Action, Cause, Error, KeyFault};

/// Who can read an archive that is written. Each archive gets a fresh key, which is wrapped for them.
///
/// ```
/// use pleat_archive::{Archive, Encryption, Identity, Keys, ReadOptions, WriteOptions, Writer};
///
/// # let line = "AGE-SECRET-KEY-12DU5CHGQVKNPFWF298MTHDEH4JLSNY0NCZJQNM9X5Q2D2GGQK7WSU426MK";
/// let identity: Identity = line.parse()?;
/// let encryption = Encryption::recipients([identity.recipient().clone()]);
/// let mut writer = Writer::new(Vec::new(), &WriteOptions::default().encryption(encryption))?;
/// writer.add_file("diary", &b"dear"[..])?;
/// let (bytes, _) = writer.finish()?;
///
/// assert!(Archive::from_reader(&bytes[..]).entries().is_err());
/// let options = ReadOptions::default().keys(Keys::default().identities([identity]));
/// assert_eq!(Archive::from_reader(&bytes[..]).with_options(options).read_member("diary")?, b"dear");
/// # Ok::<(), pleat_archive::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Encryption {
    readers: Readers,
    work_factor: u8,
    checkers: Vec<Keys>,
}

#[derive(Debug, Clone)]
enum Readers {
    Passphrase(Passphrase),
    Recipients(Vec<Recipient>),
}

impl Encryption {
    /// Whoever knows `passphrase`. It costs about a second and 256 MiB to start each archive, and as
    /// much to open it, whatever the memory limit.
    pub fn passphrase(passphrase: Passphrase) -> Self {
        Self::new(Readers::Passphrase(passphrase))
    }

    /// Whoever has the private key of one of `recipients`. Writing fails if there is none, if there
    /// are more than 255, or if only some are post-quantum keys.
    pub fn recipients(recipients: impl IntoIterator<Item = Recipient>) -> Self {
        Self::new(Readers::Recipients(recipients.into_iter().collect()))
    }

    /// Whoever has `keys`: their passphrase, the one that was asked for, or their identities.
    pub(crate) fn like(keys: &Keys) -> Option<Self> {
        let recipients = || keys.is_given().then(|| Self::recipients(keys.recipients()));
        keys.known_passphrase().map(Self::passphrase).or_else(recipients)
    }

    fn new(readers: Readers) -> Self {
        Self { readers, work_factor: USUAL_WORK, checkers: Vec::new() }
    }

    /// Lets `keys` and its clones open what is written, so that it can be checked without a private key.
    #[doc(hidden)]
    #[must_use]
    pub fn checked_with(mut self, keys: &Keys) -> Self {
        self.checkers.push(keys.clone());
        self
    }

    /// Makes a passphrase cheap to guess, for tests.
    #[doc(hidden)]
    #[must_use]
    pub fn weakened(self) -> Self {
        Self { work_factor: 1, ..self }
    }

    /// A fresh key, and the body of its key frame.
    pub(crate) fn start_run(&self) -> Result<(Arc<RunKey>, Vec<u8>), Error> {
        let run = Arc::new(RunKey::random().map_err(Action::Randomise.failed())?);
        let encryptor = self.encryptor().map_err(|error| match error {
            EncryptError::MissingRecipients => KeyFault::NoKey.into(),
            EncryptError::IncompatibleRecipients { .. } => KeyFault::MixedRecipients.into(),
            other => Cause::InvalidOption(other.to_string()),
        })?;
        let wrapped = encryptor.wrap_output(Vec::new()).and_then(|mut file| {
            file.write_all(run.key.expose())?;
            file.finish()
        });
        let wrapped = &wrapped.map_err(Action::Write.failed())?;
        let body = KeyFrame { run: run.id, wrapped }.to_bytes();
        KeyFrame::parse(&body)?;
        self.checkers.iter().for_each(|keys| keys.remember(&body, &run));
        Ok((run, body))
    }

    fn encryptor(&self) -> Result<Encryptor, EncryptError> {
        match &self.readers {
            Readers::Recipients(all) => {
                Encryptor::with_recipients(all.iter().map(Recipient::as_age))
            }
            Readers::Passphrase(passphrase) => {
                let mut recipient = scrypt::Recipient::new(passphrase.0.clone());
                recipient.set_work_factor(self.work_factor);
                Encryptor::with_recipients(std::iter::once(&recipient as _))
            }
        }
    }
}
