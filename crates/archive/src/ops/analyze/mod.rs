//! How well data compresses: its entropy, its prefix codes, and a trial of every method.
//!
//! ```
//! use pleat_archive::Level;
//! use pleat_archive::analyze::{Analysis, Sample};
//!
//! let sample = Sample::of_reader(&b"ABACABCA"[..], &mut ())?;
//! let analysis = Analysis::of(&sample, Level::DEFAULT)?;
//! assert_eq!(analysis.entropy[0], 1.5);
//! assert_eq!(analysis.huffman.bits_per_byte, 1.5);
//! assert_eq!(analysis.huffman.symbols[0].codeword, "0");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod code;
mod sample;
mod trial;

use pleat_codec::entropy::{self, Order};
use pleat_codec::prefix;

use crate::model::{Level, Method};
pub use code::{Code, Symbol};
pub use sample::Sample;
pub use trial::Trial;

/// What was found in a [`Sample`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Analysis {
    /// Bits per byte when each byte is predicted from the 0, 1 and 2 bytes before it.
    pub entropy: [f64; 3],
    /// The best prefix code for single bytes.
    pub huffman: Code,
    /// The best prefix code for bytes taken two at a time. An odd last byte is left out, so a
    /// sample of one byte has none.
    pub pair_huffman: Option<Code>,
    /// Fano's code for single bytes.
    pub shannon_fano: Code,
    /// The best code whose codewords sort as their bytes do.
    pub hu_tucker: Code,
    /// One for each of [`Method::ALL`], in that order.
    pub trials: Vec<Trial>,
}

/// Why there is no [`Analysis`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum AnalysisError {
    /// The sample has no bytes.
    #[error("holds no data to analyze")]
    Empty,
    /// A method did not give back what it was given.
    #[error("the {0} method did not restore the data, which is a fault in pleat or the machine")]
    RoundTrip(Method),
}

impl Analysis {
    /// Analyzes `sample` on the calling thread. `level` is for the methods that have levels.
    pub fn of(sample: &Sample, level: Level) -> Result<Self, AnalysisError> {
        let data = sample.bytes();
        if data.is_empty() {
            return Err(AnalysisError::Empty);
        }
        let (bytes, pairs) = (prefix::histogram(data), prefix::pair_histogram(data));
        let canonical = prefix::canonical_code;
        let trials = Method::ALL.iter().map(|&method| Trial::run(method, level, data));
        Ok(Self {
            entropy: [Order::Zero, Order::One, Order::Two].map(|it| entropy::of_bytes(data, it)),
            huffman: Code::new(&bytes, prefix::huffman, canonical),
            pair_huffman: (data.len() > 1).then(|| Code::new(&pairs, prefix::huffman, canonical)),
            shannon_fano: Code::new(&bytes, prefix::shannon_fano, canonical),
            hu_tucker: Code::new(&bytes, prefix::hu_tucker, prefix::ordered_code),
            trials: trials.collect::<Result<_, _>>()?,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn analysis(data: &[u8]) -> Result<Analysis, AnalysisError> {
        Analysis::of(&Sample::of_reader(data, &mut ()).unwrap(), Level::DEFAULT)
    }

    #[test]
    fn nothing_has_no_analysis_and_one_byte_has_no_pairs() {
        assert_eq!(analysis(b""), Err(AnalysisError::Empty));
        let lone = analysis(b"x").unwrap();
        assert_eq!((lone.huffman.bits_per_byte, lone.pair_huffman), (1.0, None));
    }

    #[test]
    fn pairs_come_nearer_to_the_entropy() {
        let source = b"abbccccccc";
        let pairs = source.iter().flat_map(|&first| source.map(|second| [first, second]));
        let found = analysis(pairs.collect::<Vec<_>>().as_flattened()).unwrap();
        let pair_code = found.pair_huffman.unwrap();
        assert_eq!([found.huffman.bits_per_byte, pair_code.bits_per_byte], [1.3, 1.165]);
        let Symbol { bytes, count, .. } = &pair_code.symbols[2];
        assert_eq!((&bytes[..], *count), (&b"ac"[..], 7));
    }
}
