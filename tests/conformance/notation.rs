//! Fields and bit strings (chapter 1), as the recipes spell them.

use pleat_format::fields::put_number;

/// Fields one after another. A `u8` is a `byte`, any other integer is a `number`, and the rest
/// stand for their bytes.
macro_rules! fields {
    ($($field:expr),* $(,)?) => {
        [$($crate::notation::Field::to_field(&$field)),*].concat::<u8>()
    };
}

/// Strings of binary digits one after another, as a padded bit string.
macro_rules! bit_string {
    ($($digits:expr),* $(,)?) => {
        $crate::notation::padded(&[$(&$digits[..]),*].concat())
    };
}

pub(crate) trait Field {
    fn to_field(&self) -> Vec<u8>;
}

macro_rules! field {
    ($($kind:ty),* => |$value:ident| $bytes:expr) => {
        $(impl Field for $kind {
            fn to_field(&self) -> Vec<u8> {
                let $value = self;
                $bytes
            }
        })*
    };
}

field!(u8 => |byte| vec![*byte]);
field!(i32, usize => |value| u64::try_from(*value).unwrap().to_field());
field!(str, String => |text| text.as_bytes().into());
field!([u8], Vec<u8> => |bytes| bytes.to_vec());
field!(u64 => |value| {
    let mut bytes = Vec::new();
    put_number(&mut bytes, *value);
    bytes
});

impl<const N: usize> Field for [u8; N] {
    fn to_field(&self) -> Vec<u8> {
        self.into()
    }
}

impl<T: Field + ?Sized> Field for &T {
    fn to_field(&self) -> Vec<u8> {
        T::to_field(self)
    }
}

/// The field `bytes`.
pub(crate) fn sized(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    fields![bytes.as_ref().len(), bytes.as_ref()]
}

/// The `number` that stands for a `signed` value.
pub(crate) fn signed(value: i64) -> u64 {
    if value < 0 { 2 * (value.unsigned_abs() - 1) + 1 } else { 2 * value.unsigned_abs() }
}

pub(crate) fn without_last_byte(bytes: &[u8]) -> Vec<u8> {
    bytes[..bytes.len() - 1].into()
}

pub(crate) fn bits(value: usize, width: u32) -> String {
    assert_eq!(value >> width, 0, "{value} does not fit in {width} bits");
    (0..width).rev().map(|shift| if value >> shift & 1 == 1 { '1' } else { '0' }).collect()
}

pub(crate) fn gamma(value: usize) -> String {
    bits(value, 2 * value.ilog2() + 1)
}

/// A γ code with one zero more in front than is allowed.
pub(crate) fn overlong_gamma() -> String {
    bits(0, 32) + &bits(1 << 32, 33)
}

/// Eight bits for each byte.
pub(crate) fn octets(bytes: impl AsRef<[u8]>) -> String {
    bytes.as_ref().iter().map(|&byte| bits(byte.into(), 8)).collect()
}

pub(crate) fn padded(digits: &str) -> Vec<u8> {
    let byte = |digits: &[u8]| {
        digits.iter().fold(0, |byte, digit| byte << 1 | (digit - b'0')) << (8 - digits.len())
    };
    digits.as_bytes().chunks(8).map(byte).collect()
}
