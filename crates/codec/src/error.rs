use pleat_format::Corruption;

/// Why a stream does not decode.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// A length field, bit string or preamble is malformed, or the stream has the wrong length.
    #[error(transparent)]
    Field(#[from] Corruption),
    /// The stream holds more or fewer bytes than the output has room for.
    #[error("a stream does not decode to its declared length")]
    Length,
    /// A match reaches back past the first byte.
    #[error("a match starts before its block")]
    Distance,
    /// The number of escape bytes is not the number that the tokens ask for.
    #[error("a chunk's escapes do not match its tokens")]
    Escapes,
    /// The stream holds a code that stands for nothing.
    #[error("a stream holds a code that stands for nothing")]
    Code,
    /// An arithmetic or range code does not end with the bits that its coder ends with.
    #[error("an arithmetic code does not end as it must")]
    Ending,
    /// A model's streams hold more or fewer values than its span has.
    #[error("a model's streams do not fit its span")]
    Streams,
    /// A parameter at the head of the stream is outside its range.
    #[error("{name} is {value}, which is out of range")]
    Parameter {
        /// The parameter, as the specification names it.
        name: &'static str,
        /// What the stream says.
        value: u64,
    },
}
