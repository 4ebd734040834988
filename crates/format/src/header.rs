//! The six bytes that open an archive: a signature, the version, and the version's complement.

use crate::{Corruption, Error, Feature};

/// The first bytes of every archive.
pub const SIGNATURE: [u8; 4] = *b"\xB7PLT";
const VERSION: u8 = 1;
/// The archive header of this version.
pub const BYTES: [u8; 6] =
    [SIGNATURE[0], SIGNATURE[1], SIGNATURE[2], SIGNATURE[3], VERSION, !VERSION];

/// Checks that `start`, which is all that the input has if it is short, opens an archive.
pub fn check(start: &[u8]) -> Result<(), Error> {
    let common = start.len().min(SIGNATURE.len());
    if start.is_empty() || start[..common] != SIGNATURE[..common] {
        return Err(Error::Foreign);
    }
    match start[common..] {
        [version, complement, ..] if version != !complement || version == 0 => {
            Err(Corruption::ArchiveHeader.into())
        }
        [VERSION, _, ..] => Ok(()),
        [version, _, ..] => Err(Error::TooNew(Feature::Version(version))),
        _ => Err(Error::Truncated),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_fault_has_its_own_error() {
        assert_eq!(check(&BYTES), Ok(()));
        assert_eq!(check(b""), Err(Error::Foreign));
        assert_eq!(check(b"PK\x03\x04\0\0"), Err(Error::Foreign));
        assert_eq!(check(&BYTES[..2]), Err(Error::Truncated));
        assert_eq!(check(&BYTES[..5]), Err(Error::Truncated));
        assert_eq!(check(b"\xB7PLT\x03\xFE"), Err(Corruption::ArchiveHeader.into()));
        assert_eq!(check(b"\xB7PLT\x02\xFD"), Err(Error::TooNew(Feature::Version(2))));
    }
}
