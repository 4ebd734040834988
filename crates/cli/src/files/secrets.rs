//! Gets the passphrases and keys that the flags name, from their files or from the terminal.

use std::path::{Path, PathBuf};
use std::sync::{Arc, PoisonError};

use pleat_archive::{Encryption, Error, Identity, Keys, Passphrase, Recipient};

use super::source::Source;
use crate::args::{Args, is_dash};
use crate::sys::HiddenInput;
use crate::ui::failure::{Failure, shown};

/// Fills in the keys and the encryption of `args`.
pub(crate) fn load(args: &mut Args) -> Result<(), Failure> {
    if args.changes_archive() {
        return load_for_update_or_prune(args);
    } else if args.may_unlock() {
        args.secrets.keys = keys(args, identities(args)?)?;
    }
    if args.encrypts() {
        // An archive is read back before its input is removed, and there may be no private key.
        args.secrets.encryption = Some(encryption(args)?.checked_with(&args.secrets.keys));
        let name = |path: &PathBuf| if is_dash(path) { "/dev/stdin".into() } else { path.clone() };
        let path = args.output_passphrase_file().map(name);
        args.secrets.indispensable = path.and_then(|path| path.metadata().ok());
    }
    Ok(())
}

/// Whatever opens the archive also gets its new key, which the library sees to unless there are
/// recipients. A passphrase is read only once, since it may come from a pipe.
fn load_for_update_or_prune(args: &mut Args) -> Result<(), Failure> {
    let (identities, secrets) = (identities(args)?, &args.secrets);
    let owners: Vec<_> = identities.iter().map(|it| it.recipient().clone()).collect();
    let mut keys = keys(args, identities)?;
    if secrets.has_recipients() {
        let recipients = recipients(args)?.into_iter().chain(owners);
        args.secrets.encryption = Some(Encryption::recipients(recipients));
    } else if secrets.encrypt && secrets.passphrase_file.is_none() {
        keys = keys.passphrase(new_passphrase()?);
    }
    args.secrets.keys = keys;
    Ok(())
}

fn read<T>(path: &Path, parse: impl FnOnce(Source) -> Result<T, Error>) -> Result<T, Failure> {
    parse(Source::open(path)?).map_err(|error| Failure::error(path, error))
}

/// `None` if there is no terminal, or no usable answer.
fn ask_about(path: &Path) -> Option<Passphrase> {
    Passphrase::read(HiddenInput::ask(&format!("Passphrase for {}: ", shown(path))).ok()?).ok()
}

fn identities(args: &Args) -> Result<Vec<Identity>, Failure> {
    let mut identities = Vec::new();
    for path in &args.secrets.identity {
        // A failure to open it would show the key.
        let text = path.to_string_lossy();
        if (text.contains("AGE-SECRET-KEY-") || text.contains("PRIVATE KEY")) && !path.exists() {
            return Err(Failure::Error("--identity takes a file, and not the key itself".into()));
        }
        identities.extend(read(path, |file| Identity::read_all(file, || ask_about(path)))?);
    }
    Ok(identities)
}

fn keys(args: &Args, identities: Vec<Identity>) -> Result<Keys, Failure> {
    let (keys, subject) =
        (Keys::default().identities(identities), Arc::clone(&args.secrets.subject));
    Ok(match &args.secrets.passphrase_file {
        Some(path) => keys.passphrase(read(path, Passphrase::read)?),
        None if args.unpacking.repair => keys,
        None => {
            keys.prompt(move || ask_about(&subject.lock().unwrap_or_else(PoisonError::into_inner)))
        }
    })
}

fn encryption(args: &Args) -> Result<Encryption, Failure> {
    if let Some(path) = args.output_passphrase_file() {
        return read(path, Passphrase::read).map(Encryption::passphrase);
    } else if !args.secrets.has_recipients() {
        return new_passphrase().map(Encryption::passphrase);
    }
    recipients(args).map(Encryption::recipients)
}

fn recipients(args: &Args) -> Result<Vec<Recipient>, Failure> {
    let mut recipients = Vec::new();
    for (key, number) in args.secrets.recipient.iter().zip(1..) {
        // The text is not shown, since it may be a private key.
        let failed = |error| Failure::Error(format!("--recipient number {number} {error}"));
        recipients.push(key.parse().map_err(failed)?);
    }
    for path in &args.secrets.recipients_file {
        recipients.extend(read(path, Recipient::read_all)?);
    }
    Ok(recipients)
}

fn new_passphrase() -> Result<Passphrase, Failure> {
    let failure = |reason: &str| Failure::error("--encrypt".as_ref(), reason);
    let ask = |question| {
        let answer = HiddenInput::ask(question).map_err(|_| {
            failure("there is no terminal to ask for a passphrase; give one in a file, or a --recipient")
        })?;
        Passphrase::read(answer).map_err(|error| failure(&error.to_string()))
    };
    let first = ask("New passphrase: ")?;
    if first == ask("The same again: ")? {
        Ok(first)
    } else {
        Err(failure("the passphrases differ"))
    }
}
