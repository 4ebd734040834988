use std::collections::HashMap;
use std::io::Read;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::{fmt, iter};

use age::{DecryptError, Decryptor, scrypt};
use pleat_format::cobblestone::Key;
use pleat_format::seal::{KeyFrame, RunKey};
use pleat_format::{Corruption, Error as FormatError, Feature, Limit, limits};

use super::identity::Identity;
use super::passphrase::{Passphrase, USUAL_WORK};
use super::recipient::Recipient;
use crate::model::error::{Cause, Locked};

/// The bytes of key frames that are remembered at most.
const MOST_REMEMBERED: usize = 16 << 20;

const FIRST_LINE: &[u8] = b"age-encryption.org/v1\n";

type Prompt = dyn FnMut() -> Option<Passphrase> + Send;
type Unlocked = Result<Arc<RunKey>, Cause>;

/// What a reader has to open encrypted archives with. See [`Encryption`](crate::Encryption) for an
/// example.
///
/// With a passphrase or an identity, an input that is not encrypted is
/// [`Cause::NotEncrypted`](crate::Cause::NotEncrypted), since anyone could have put it there.
/// Clones share what has been unlocked or has failed to, so an archive costs one derivation and one
/// question, however often it is read.
#[derive(Clone, Default)]
pub struct Keys {
    passphrase: Option<Passphrase>,
    identities: Vec<Identity>,
    prompt: Option<Arc<Mutex<Prompt>>>,
    known: Arc<Mutex<Known>>,
}

#[derive(Default)]
struct Known {
    /// By the whole body of the key frame, so that one that has been altered is not taken on trust.
    outcomes: HashMap<Vec<u8>, Unlocked>,
    len: usize,
    /// The last answer to the prompt that opened an archive.
    answer: Option<Passphrase>,
}

impl Keys {
    /// Sets the passphrase.
    #[must_use]
    pub fn passphrase(self, passphrase: Passphrase) -> Self {
        Self { passphrase: Some(passphrase), known: Arc::default(), ..self }
    }

    /// Sets the private keys.
    #[must_use]
    pub fn identities(self, identities: impl IntoIterator<Item = Identity>) -> Self {
        Self { identities: identities.into_iter().collect(), known: Arc::default(), ..self }
    }

    /// Has `ask` called, on the thread that started the operation, for each archive that needs a
    /// passphrase if none is set and the last right answer does not open it.
    #[must_use]
    pub fn prompt(self, ask: impl FnMut() -> Option<Passphrase> + Send + 'static) -> Self {
        Self { prompt: Some(Arc::new(Mutex::new(ask))), known: Arc::default(), ..self }
    }

    /// Whether the caller expects an encrypted archive.
    pub(crate) fn is_given(&self) -> bool {
        self.passphrase.is_some() || !self.identities.is_empty()
    }

    pub(super) fn known_passphrase(&self) -> Option<Passphrase> {
        self.passphrase.clone().or_else(|| lock(&self.known).answer.clone())
    }

    pub(super) fn recipients(&self) -> impl Iterator<Item = Recipient> {
        self.identities.iter().map(|identity| identity.recipient().clone())
    }

    pub(super) fn remember(&self, key_frame: &[u8], run: &Arc<RunKey>) {
        lock(&self.known).insert(key_frame, Ok(Arc::clone(run)));
    }

    /// The key in the body of a key frame. Only a work factor above the usual counts against `limit`.
    pub(crate) fn unlock(&self, key_frame: &[u8], limit: u64) -> Unlocked {
        let mut known = lock(&self.known);
        if let Some(outcome) = known.outcomes.get(key_frame) {
            return outcome.clone();
        }
        let frame = KeyFrame::parse(key_frame)?;
        let outcome = match work_factor(frame)? {
            Some(work) if work > USUAL_WORK && 1024 << work > limit => {
                return Err(Cause::MemoryLimit { needed: 1024 << work, limit });
            }
            Some(_) => self.try_passphrases(frame, &mut known.answer),
            None if self.identities.is_empty() => Err(Locked::NoIdentity.into()),
            None => {
                open(frame, self.identities.iter().map(Identity::as_age), Locked::WrongIdentity)
            }
        };
        known.insert(key_frame, outcome.clone());
        outcome
    }

    fn try_passphrases(&self, frame: KeyFrame<'_>, answer: &mut Option<Passphrase>) -> Unlocked {
        let open_with = |passphrase: &Passphrase| {
            let mut identity = scrypt::Identity::new(passphrase.0.clone());
            identity.set_max_work_factor(limits::WORK_FACTOR);
            open(frame, iter::once(&identity as _), Locked::WrongPassphrase)
        };
        if let Some(passphrase) = &self.passphrase {
            return open_with(passphrase);
        }
        if let Some(Ok(run)) = answer.as_ref().map(open_with) {
            return Ok(run);
        }
        let asked = self.prompt.as_ref().and_then(|ask| lock(ask)()).ok_or(Locked::NoPassphrase)?;
        open_with(&asked).inspect(|_| *answer = Some(asked))
    }
}

impl Known {
    fn insert(&mut self, key_frame: &[u8], outcome: Unlocked) {
        if self.len > MOST_REMEMBERED {
            (self.outcomes, self.len) = (HashMap::new(), 0);
        }
        self.len += key_frame.len();
        self.outcomes.insert(key_frame.to_vec(), outcome);
    }
}

fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn header(frame: KeyFrame<'_>) -> Result<Decryptor<&[u8]>, FormatError> {
    Decryptor::new_buffered(frame.wrapped).map_err(|error| match error {
        // age says the same of any header of version 1 that it cannot parse.
        DecryptError::UnknownFormat if !frame.wrapped.starts_with(FIRST_LINE) => {
            FormatError::TooNew(Feature::AgeVersion)
        }
        _ => Corruption::KeyFrame.into(),
    })
}

/// That of scrypt, if a passphrase wraps the key.
fn work_factor(frame: KeyFrame<'_>) -> Result<Option<u8>, FormatError> {
    let header = header(frame)?;
    if !header.is_scrypt() {
        return Ok(None);
    }
    // age tells the factor only in refusing it.
    let mut idler = scrypt::Identity::new("".into());
    idler.set_max_work_factor(0);
    match header.decrypt(iter::once(&idler as _)) {
        Err(DecryptError::ExcessiveWork { required: work @ 1.., .. }) => {
            Limit::WorkFactor.check(work.into()).map(|_| Some(work))
        }
        _ => Err(Corruption::KeyFrame.into()),
    }
}

/// `mismatch` is the error if none of `identities` fits.
fn open<'a>(
    frame: KeyFrame<'_>,
    identities: impl Iterator<Item = &'a dyn age::Identity>,
    mismatch: Locked,
) -> Unlocked {
    let mut plain = header(frame)?.decrypt(identities).map_err(|error| match error {
        DecryptError::NoMatchingKeys | DecryptError::DecryptionFailed => Cause::from(mismatch),
        _ => Corruption::KeyFrame.into(),
    })?;
    match (Key::filled_by(|key| plain.read_exact(key)), plain.read(&mut [0])) {
        (Ok(key), Ok(0)) => Ok(Arc::new(RunKey { id: frame.run, key })),
        _ => Err(Corruption::KeyFrame.into()),
    }
}

impl fmt::Debug for Keys {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        (out.debug_struct("Keys").field("passphrase", &self.passphrase))
            .field("identities", &self.identities)
            .finish_non_exhaustive()
    }
}
