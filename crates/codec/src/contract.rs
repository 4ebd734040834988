//! What every method promises, as checks for its tests to run.

use fastrand::Rng;
use pleat_format::Corruption;
use pleat_format::bits::BitWriter;

use crate::{DecodeError, samples};

pub(crate) type Decode = fn(&[u8], &mut [u8]) -> Result<(), DecodeError>;

pub(crate) fn coded(encode: impl Fn(&[u8], &mut Vec<u8>), data: &[u8]) -> Vec<u8> {
    let mut out = vec![0xFF];
    encode(data, &mut out);
    assert_eq!(out.remove(0), 0xFF, "an encoder only appends");
    out
}

pub(crate) fn decoded(decode: Decode, coded: &[u8], len: usize) -> Result<Vec<u8>, DecodeError> {
    let mut out = vec![0xAA; len];
    decode(coded, &mut out).map(|()| out)
}

/// The bytes of a string of `0` and `1`, which spaces may break up.
pub(crate) fn bits(digits: &str) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut writer = BitWriter::new(&mut bytes);
    digits.chars().filter_map(|digit| digit.to_digit(2)).for_each(|bit| writer.put(bit, 1));
    writer.finish();
    bytes
}

/// Checks that `data` comes back, and returns its coded length.
pub(crate) fn round_trip(
    encode: impl Fn(&[u8], &mut Vec<u8>),
    decode: Decode,
    data: &[u8],
) -> usize {
    let bytes = coded(encode, data);
    let same = decoded(decode, &bytes, data.len()).map(|out| out == data);
    assert_eq!(same, Ok(true), "{} bytes", data.len());
    bytes.len()
}

/// Round trips of every shape, exact use of the input, and no panic on damage.
pub(crate) fn check(encode: impl Fn(&[u8], &mut Vec<u8>), decode: Decode) {
    for data in (0..=300).chain([5000, 600_000]).flat_map(samples::assortment) {
        round_trip(&encode, decode, &data);
    }
    let mut random = Rng::with_seed(5);
    for data in [0, 1, 40, 700].into_iter().flat_map(samples::assortment) {
        let bytes = coded(&encode, &data);
        let read = |bytes: &[u8]| decoded(decode, bytes, data.len());
        assert_eq!(read(&[&bytes[..], &[0]].concat()), Err(Corruption::LeftoverBytes.into()));
        for cut in 0..bytes.len() {
            assert_ne!(read(&bytes[..cut]).as_ref(), Ok(&data), "cut at {cut}");
            let mut damaged = bytes.clone();
            damaged[cut] ^= 1 << random.u32(..8);
            // Damage may spell another valid stream, so only a panic or a hang fails here.
            let _ = read(&damaged);
            random.fill(&mut damaged[cut..]);
            let _ = read(&damaged);
        }
    }
}

/// Checks that a method does about as well on prose after a long stretch of other data as alone.
pub(crate) fn check_recovery(encode: impl Fn(&[u8], &mut Vec<u8>), decode: Decode) {
    let len = |data: &[u8]| round_trip(&encode, decode, data);
    let second = samples::prose(1 << 20, 1);
    for first in [samples::prose(1 << 20, 2).to_ascii_uppercase(), samples::noise(1 << 18, 3)] {
        let apart = len(&first) + len(&second);
        assert!(len(&[&first[..], &second].concat()) < apart + apart / 10);
    }
}
