//! The flags of encryption. They name files and public keys, and never take a secret itself.

use std::fs::Metadata;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use pleat_archive::{Encryption, Keys};

use super::{Args, PACKING, is_stdin};
use crate::sys;

#[derive(Debug, clap::Args)]
pub(crate) struct Secrets {
    /// Take the passphrase from the first line of FILE; when packing, encrypt with it
    #[arg(long, value_name = "FILE")]
    pub(crate) passphrase_file: Option<PathBuf>,
    /// Read with the age or SSH private key in FILE; repeatable
    #[arg(long, value_name = "FILE")]
    pub(crate) identity: Vec<PathBuf>,
    /// Encrypt, with a passphrase that is asked for on the terminal
    #[arg(long, help_heading = PACKING)]
    pub(crate) encrypt: bool,
    /// Encrypt to an age or SSH public key; repeatable
    #[arg(long, value_name = "KEY", allow_hyphen_values = true, help_heading = PACKING)]
    pub(crate) recipient: Vec<String>,
    /// Encrypt to the public keys in FILE, one per line; repeatable
    #[arg(long, value_name = "FILE", help_heading = PACKING)]
    pub(crate) recipients_file: Vec<PathBuf>,
    /// With --convert, encrypt with the first line of FILE
    #[arg(long, value_name = "FILE", help_heading = PACKING)]
    new_passphrase_file: Option<PathBuf>,
    /// With --convert, write an encrypted archive's contents unencrypted
    #[arg(long, help_heading = PACKING)]
    pub(crate) no_encrypt: bool,

    /// What the flags come to, once their files have been read.
    #[arg(skip)]
    pub(crate) keys: Keys,
    #[arg(skip)]
    pub(crate) encryption: Option<Encryption>,
    /// The file with the passphrase of what is written. Nothing would open that if it were removed.
    #[arg(skip)]
    pub(crate) indispensable: Option<Metadata>,
    /// The archive that a question for a passphrase is about.
    #[arg(skip)]
    pub(crate) subject: Arc<Mutex<PathBuf>>,
}

impl Secrets {
    /// Has any question for a passphrase name `archive`.
    pub(crate) fn ask_about(&self, archive: &Path) {
        *self.subject.lock().unwrap_or_else(PoisonError::into_inner) = archive.into();
    }

    pub(crate) fn is_indispensable(&self, file: &Metadata) -> bool {
        self.indispensable.iter().any(|it| sys::is_same_file(it, file))
    }

    pub(crate) fn has_recipients(&self) -> bool {
        !self.recipient.is_empty() || !self.recipients_file.is_empty()
    }
}

impl Args {
    /// Whether the input is an archive, rather than what goes into one.
    pub(crate) fn reads_archives(&self) -> bool {
        self.is_unpacking() || self.packing.convert
    }

    /// Whether the input is expected to be encrypted.
    pub(crate) fn is_key_given(&self) -> bool {
        let Secrets { passphrase_file, identity, .. } = &self.secrets;
        self.reads_archives() && (passphrase_file.is_some() || !identity.is_empty())
    }

    /// The file with the passphrase of what is written.
    pub(crate) fn output_passphrase_file(&self) -> Option<&PathBuf> {
        let Secrets { passphrase_file, new_passphrase_file, .. } = &self.secrets;
        if self.packing.convert { new_passphrase_file } else { passphrase_file }.as_ref()
    }

    pub(crate) fn encrypts(&self) -> bool {
        let secrets = &self.secrets;
        !self.is_unpacking()
            && (secrets.encrypt
                || secrets.has_recipients()
                || self.output_passphrase_file().is_some())
    }

    /// Whether an encrypted input may be opened. A conversion must not drop its protection unasked.
    pub(crate) fn may_unlock(&self) -> bool {
        self.is_unpacking()
            || (self.packing.convert && (self.encrypts() || self.secrets.no_encrypt))
    }

    pub(super) fn contradiction_in_secrets(&self) -> Option<&'static str> {
        let (secrets, packing, encrypts) = (&self.secrets, &self.packing, self.encrypts());
        let files = secrets.passphrase_file.iter().chain(&secrets.new_passphrase_file);
        let mut files = files.chain(&secrets.identity).chain(&secrets.recipients_file);
        let checks = [
            (
                !packing.convert && (secrets.new_passphrase_file.is_some() || secrets.no_encrypt),
                "--new-passphrase-file and --no-encrypt are for --convert",
            ),
            (
                encrypts && secrets.has_recipients() && self.output_passphrase_file().is_some(),
                "a passphrase cannot be mixed with recipients",
            ),
            (
                self.changes_archive()
                    && (secrets.passphrase_file.is_some() || secrets.encrypt)
                    && !secrets.identity.is_empty(),
                "a passphrase cannot be mixed with --identity, since both would get the new key",
            ),
            (encrypts && packing.target().is_some(), "only pleat's own format can be encrypted"),
            (
                encrypts && packing.reproducible,
                "--reproducible cannot go with encryption, which gives other bytes each time",
            ),
            (
                encrypts && packing.compatible,
                "--compatible cannot go with encryption, which the first release cannot read",
            ),
            (encrypts && secrets.no_encrypt, "--no-encrypt cannot go with encryption"),
            (
                self.is_key_given() && !self.may_unlock(),
                "say how the output is protected: with --encrypt, --new-passphrase-file, \
                 --recipient, --recipients-file or --no-encrypt",
            ),
            (
                !self.reads_archives()
                    && !self.changes_archive()
                    && !encrypts
                    && !secrets.identity.is_empty(),
                "--identity is for reading; to encrypt, use --recipient or --recipients-file",
            ),
            (
                self.reads_stdin() && files.any(|file| is_stdin(file)),
                "standard input cannot hold both a key and the input",
            ),
        ];
        checks.into_iter().find_map(|(is_wrong, message)| is_wrong.then_some(message))
    }
}
