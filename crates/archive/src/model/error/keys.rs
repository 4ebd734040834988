/// Why an encrypted archive cannot be opened. None of these is damage.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum Locked {
    #[error("it needs a passphrase")]
    NoPassphrase,
    #[error("it needs a private key")]
    NoIdentity,
    #[error("the passphrase is wrong")]
    WrongPassphrase,
    #[error("it is not encrypted to any of the keys given")]
    WrongIdentity,
    #[error("with no key, only the frames were checked, and not the content")]
    FramesOnly,
    #[error("this program was built without encryption")]
    Unsupported,
}

impl Locked {
    /// Whether there was nothing to try.
    pub(crate) fn is_keyless(self) -> bool {
        matches!(self, Self::NoPassphrase | Self::NoIdentity | Self::Unsupported)
    }
}

/// Why a passphrase or a key cannot be used. None of these holds any of its text.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum KeyFault {
    #[error("the passphrase is empty")]
    EmptyPassphrase,
    #[error("is not text in UTF-8, or in UTF-16 with a byte-order mark")]
    NotText,
    #[error("is longer than {0} bytes")]
    TooLong(usize),
    #[error("holds no key")]
    NoKey,
    #[error("is not an age or SSH public key")]
    NotPublic,
    #[error("is not an age or SSH private key")]
    NotPrivate,
    #[error("is a private key, where a public one is needed")]
    Private,
    #[error("is a public key, where a private one is needed")]
    Public,
    #[error("is an SSH key that age cannot use; it takes Ed25519 and RSA keys in OpenSSH's format")]
    UnsupportedSsh,
    #[error("the SSH key's passphrase is wrong or was not given")]
    SshPassphrase,
    #[error("post-quantum keys cannot be mixed with others, which would undo their protection")]
    MixedRecipients,
    #[error("line {0} {1}")]
    Line(usize, Box<KeyFault>),
}
