//! The one table that says which functions code each method.

use pleat_format::Method;

use crate::huffman::stream::optimal_lengths;
use crate::{DecodeError, Kernels, Level, Meter};
use crate::{
    adaptive_huffman, arithmetic, cm, huffman, lz, lz78, lzss, lzw, ppm, range, rle, shannon_fano,
};

/// What an encoder may use besides its input and output.
pub(super) struct Encoding<'a> {
    pub(super) kernels: Kernels,
    pub(super) level: Level,
    pub(super) lz: &'a mut lz::Encoder,
    pub(super) adapting: lz::Adapting,
    /// The method of the output. `lz` changes it if it writes an adaptive chunk.
    pub(super) method: Method,
    pub(super) meter: &'a Meter,
}

/// What a decoder may use besides its input and output.
pub(super) struct Decoding<'a> {
    pub(super) kernels: Kernels,
    pub(super) lz: &'a mut lz::Decoder,
    pub(super) meter: &'a Meter,
}

type Encode = fn(&mut Encoding<'_>, &[u8], &mut Vec<u8>);
type Decode = fn(Decoding<'_>, &[u8], &mut [u8]) -> Result<(), DecodeError>;

pub(super) struct Coder {
    pub(super) encode: Encode,
    pub(super) decode: Decode,
    /// The memory to encode so many bytes at a level.
    pub(super) encoder_memory: fn(Level, usize) -> usize,
    /// The memory to decode these stored bytes to so many bytes.
    pub(super) decoder_memory: fn(&[u8], usize) -> Result<usize, DecodeError>,
    /// Whether models are tried in front of it. The textbook methods show what they do on their own.
    pub(super) takes_models: bool,
}

// `Method` is non-exhaustive, so a match on it needs a wildcard arm. Looking up every method while
// compiling makes one that reaches that arm a compile error.
const _: () = {
    let mut index = 0;
    while index < Method::ALL.len() {
        Coder::of(Method::ALL[index]);
        index += 1;
    }
};

impl Coder {
    /// A coder whose own memory is too small to count.
    const fn new(encode: Encode, decode: Decode) -> Self {
        Self {
            encode,
            decode,
            encoder_memory: |_, _| 0,
            decoder_memory: |_, _| Ok(0),
            takes_models: false,
        }
    }

    pub(super) const fn of(method: Method) -> Self {
        match method {
            Method::Store => Self::new(|_, data, out| out.extend_from_slice(data), copy),
            Method::Rle => Self::new(
                |_, data, out| rle::encode(data, out),
                |_, coded, out| rle::decode(coded, out),
            ),
            Method::ShannonFano => Self::new(
                |with, data, out| shannon_fano::encode_with(with.kernels, data, out),
                |with, coded, out| huffman::decode_with(with.kernels, coded, out),
            ),
            Method::Huffman => Self::new(
                |with, data, out| huffman::encode_with(with.kernels, optimal_lengths, data, out),
                |with, coded, out| huffman::decode_with(with.kernels, coded, out),
            ),
            Method::AdaptiveHuffman => Self::new(
                |with, data, out| adaptive_huffman::encode_with(data, out, with.meter),
                |with, coded, out| adaptive_huffman::decode_with(coded, out, with.meter),
            ),
            Method::Arithmetic => Self::new(
                |with, data, out| arithmetic::encode_with(data, out, with.meter),
                |with, coded, out| arithmetic::decode_with(coded, out, with.meter),
            ),
            Method::Range => Self::new(
                |with, data, out| range::encode_with(data, out, with.meter),
                |with, coded, out| range::decode_with(coded, out, with.meter),
            ),
            Method::Lz78 => Self::new(
                |_, data, out| lz78::encode(data, out),
                |_, coded, out| lz78::decode(coded, out),
            ),
            Method::Lzw => Self::new(
                |_, data, out| lzw::encode(data, out),
                |_, coded, out| lzw::decode(coded, out),
            ),
            Method::Lzss => Self::new(
                |with, data, out| lzss::encode_with(with.level, data, out, with.meter),
                |_, coded, out| lzss::decode(coded, out),
            ),
            Method::Lz => Self {
                encoder_memory: lz::Encoder::memory,
                takes_models: true,
                ..Self::new(
                    |with, data, out| {
                        with.method = with.lz.encode_metered(data, with.adapting, out, with.meter)
                    },
                    |with, coded, out| with.lz.decode(with.kernels, coded, out),
                )
            },
            Method::AdaptiveLz => Self {
                encode: |with, data, out| {
                    _ = with.lz.encode_metered(data, lz::Adapting::Always, out, with.meter)
                },
                decode: |with, coded, out| {
                    with.lz.decode_adaptively(with.kernels, coded, out, with.meter)
                },
                encoder_memory: |level, len| lz::Encoder::memory(level, len) + lz::MODEL_MEMORY,
                decoder_memory: |_, _| Ok(lz::MODEL_MEMORY),
                takes_models: true,
            },
            Method::Ppm => Self {
                encode: |with, data, out| ppm::encode_with(with.level, data, out, with.meter),
                decode: |with, coded, out| ppm::decode_with(coded, out, with.meter),
                encoder_memory: ppm::encoder_memory,
                decoder_memory: ppm::decoder_memory,
                takes_models: true,
            },
            Method::Cm => Self {
                encode: |with, data, out| cm::encode_with(with.kernels, data, out, with.meter),
                decode: |with, coded, out| cm::decode_with(with.kernels, coded, out, with.meter),
                encoder_memory: |_, len| cm::encoder_memory(len),
                decoder_memory: cm::decoder_memory,
                takes_models: true,
            },
            _ => panic!("a method has no arm in `Coder::of`"),
        }
    }
}

fn copy(_: Decoding<'_>, stored: &[u8], out: &mut [u8]) -> Result<(), DecodeError> {
    if stored.len() != out.len() {
        return Err(DecodeError::Length);
    }
    out.copy_from_slice(stored);
    Ok(())
}
