use std::fmt;

use crate::{Error, Feature};

/// How a section's bytes are coded. The discriminant is the method's number in the format.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Method {
    /// The bytes as they are.
    Store = 0,
    /// LZ77 with canonical Huffman codes, laid out for fast decoding.
    #[default]
    Lz = 1,
    /// Run-length coding.
    Rle = 2,
    /// A static Shannon-Fano code.
    ShannonFano = 3,
    /// A static, length-limited Huffman code.
    Huffman = 4,
    /// A Huffman code that both sides update after each byte.
    AdaptiveHuffman = 5,
    /// Arithmetic coding with a static order-0 model.
    Arithmetic = 6,
    /// Range coding with an adaptive order-0 model.
    Range = 7,
    /// The LZ78 dictionary coder.
    Lz78 = 8,
    /// The LZW dictionary coder.
    Lzw = 9,
    /// A sliding window with no entropy stage.
    Lzss = 10,
    /// Prediction by partial matching.
    Ppm = 11,
    /// Context mixing.
    Cm = 12,
    /// `lz` with an adaptive entropy stage: smaller, and slower to decode.
    AdaptiveLz = 13,
}

impl Method {
    /// Every method, from the simplest to the strongest.
    pub const ALL: &[Self] = &[
        Self::Store,
        Self::Rle,
        Self::ShannonFano,
        Self::Huffman,
        Self::AdaptiveHuffman,
        Self::Arithmetic,
        Self::Range,
        Self::Lz78,
        Self::Lzw,
        Self::Lzss,
        Self::Lz,
        Self::AdaptiveLz,
        Self::Ppm,
        Self::Cm,
    ];

    /// The method's name in the specification and on the command line.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Store => "store",
            Self::Lz => "lz",
            Self::Rle => "rle",
            Self::ShannonFano => "shannon-fano",
            Self::Huffman => "huffman",
            Self::AdaptiveHuffman => "adaptive-huffman",
            Self::Arithmetic => "arithmetic",
            Self::Range => "range",
            Self::Lz78 => "lz78",
            Self::Lzw => "lzw",
            Self::Lzss => "lzss",
            Self::Ppm => "ppm",
            Self::Cm => "cm",
            Self::AdaptiveLz => "adaptive-lz",
        }
    }

    /// Whether this is `lz`, with either entropy stage.
    #[doc(hidden)]
    pub const fn is_lz(self) -> bool {
        matches!(self, Self::Lz | Self::AdaptiveLz)
    }

    /// The method of this [name](Self::name).
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|method| method.name() == name)
    }

    pub(crate) fn from_number(number: u64) -> Result<Self, Error> {
        let known = Self::ALL.iter().copied().find(|&method| method as u64 == number);
        known.ok_or(Error::TooNew(Feature::Method(number)))
    }
}

impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}
