//! Passphrases and keys, and the age file in which they wrap the key of an archive.
//! `no_keys.rs` takes this module's place without the `encryption` feature.
#![allow(deprecated, reason = "age deprecates X25519 and SSH keys, which are what people have")]

mod encryption;
mod identity;
mod passphrase;
mod recipient;
mod text;
mod unlock;

pub use encryption::Encryption;
pub use identity::Identity;
pub use passphrase::Passphrase;
pub use recipient::Recipient;
pub use unlock::Keys;
