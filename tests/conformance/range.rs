//! Section 9.5: `range`, and a writer for its decoder.

use pleat_archive::DecodeError::{Code, Ending};
use pleat_format::Corruption::Overrun;
use pleat_format::Method;
use pleat_testing::text;

use crate::case::Cases;

/// Keeps the low end of the range as one long number, which is also the code.
pub(crate) struct RangeWriter {
    pub(crate) code: Vec<u8>,
    range: u32,
}

impl RangeWriter {
    pub(crate) fn new() -> Self {
        Self { code: vec![0; 4], range: u32::MAX }
    }

    pub(crate) fn symbol(&mut self, weights: &[u32], symbol: usize) {
        let step = self.range / weights.iter().sum::<u32>();
        self.narrow(step * weights[..symbol].iter().sum::<u32>(), step * weights[symbol]);
    }

    pub(crate) fn flag(&mut self, flag: bool, chance: u32) {
        let split = self.range / 65_536 * chance;
        if flag { self.narrow(0, split) } else { self.narrow(split, self.range - split) }
    }

    fn narrow(&mut self, start: u32, range: u32) {
        let mut carry = u64::from(start);
        for byte in self.code.iter_mut().rev() {
            carry += u64::from(*byte);
            (*byte, carry) = (carry as u8, carry >> 8);
            if carry == 0 {
                break;
            }
        }
        self.range = range;
        while self.range < 1 << 24 {
            self.range <<= 8;
            self.code.push(0);
        }
    }
}

fn stream(bytes: &[u8]) -> Vec<u8> {
    let (mut writer, mut weights) = (RangeWriter::new(), [1; 256]);
    for &byte in bytes {
        writer.symbol(&weights, byte.into());
        weights[usize::from(byte)] += 16;
        if weights.iter().sum::<u32>() >= 65_520 {
            weights = weights.map(|weight| weight.div_ceil(2));
        }
    }
    writer.code
}

/// The same code, one higher, so that its last offset is 1.
pub(crate) fn ending_high(mut stored: Vec<u8>) -> Vec<u8> {
    let last = stored.last_mut().unwrap();
    *last = last.checked_add(1).unwrap();
    stored
}

pub(crate) fn add(cases: &mut Cases) {
    cases.method(Method::Range);
    cases.exact_stream("example", stream(b"a"), "a");
    for (name, content) in [
        ("weights-halved", text(10_000, 1)),
        ("lowest-symbol", vec![0; 5000]),
        ("highest-symbol", vec![0xFF; 5000]),
    ] {
        cases.good_stream(name, stream(&content), content);
    }
    cases.bad_stream("three-bytes", vec![0; 3], [0], Overrun);
    cases.bad_stream("offset-all-ones", fields![u32::MAX.to_be_bytes(), 0_u8], [0xFF], Code);
    let beyond = u32::MAX / 256 * 256;
    cases.bad_stream("target-is-the-total", fields![beyond.to_be_bytes(), 0_u8], [0xFF], Code);
    cases.bad_stream("last-offset-1", ending_high(stream(b"a")), "a", Ending);
}
