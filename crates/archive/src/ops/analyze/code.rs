//! A prefix code as a table.

use pleat_codec::prefix::{self, Codeword};

/// A prefix code made for one sample, with no limit on the length of its codewords.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Code {
    /// What the sample costs in this code, without a description of the code.
    pub bits_per_byte: f64,
    /// The symbols that occur, in order of their bytes.
    pub symbols: Vec<Symbol>,
}

/// One row of a [`Code`].
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Symbol {
    /// A byte, or a pair of bytes.
    pub bytes: Vec<u8>,
    /// How often it occurs.
    pub count: u32,
    /// Its bits, as `0` and `1`.
    pub codeword: String,
}

impl Code {
    /// `counts` has a place for every byte or for every pair, and is not all zeros.
    pub(super) fn new(
        counts: &[u32],
        lengths_for: fn(&[u32]) -> Vec<u8>,
        codewords_for: fn(&[u8]) -> Option<Vec<Codeword>>,
    ) -> Self {
        let width = counts.len().ilog(256) as usize;
        let lengths = lengths_for(counts);
        let codewords = codewords_for(&lengths).expect("the lengths are a shallow tree's depths");
        let rows = counts.iter().zip(codewords).enumerate().filter(|&(_, (&count, _))| count > 0);
        let symbols = rows.map(|(value, (&count, codeword))| Symbol {
            bytes: value.to_be_bytes()[size_of::<usize>() - width..].into(),
            count,
            codeword: codeword.to_string(),
        });
        let bytes = f64::from(counts.iter().sum::<u32>()) * width as f64;
        let bits = prefix::total_bits(counts, &lengths) as f64;
        Self { bits_per_byte: bits / bytes, symbols: symbols.collect() }
    }
}
