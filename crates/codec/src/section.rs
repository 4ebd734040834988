//! Any method behind one interface, with the filters, the checksum and the fall-back to `store`.

use pleat_format::section::SectionHeader;
use pleat_format::{Corruption, Method};

use crate::filter::{self, Detector, Direction};
use crate::huffman::stream::optimal_lengths;
use crate::{DecodeError, Kernels, Level};
use crate::{
    adaptive_huffman, arithmetic, cm, huffman, lz, lz78, lzss, lzw, ppm, range, rle, shannon_fano,
};

/// Codes the sections of blocks, and keeps its tables from one to the next.
///
/// ```
/// use pleat_codec::{Decoder, Encoder, Level, Method};
///
/// let data = b"she sells sea shells ".repeat(50);
/// let mut stored = Vec::new();
/// let header = Encoder::new(Method::Ppm, Level::DEFAULT).encode(&mut data.clone(), &mut stored);
///
/// let mut decoded = vec![0; header.decoded_len];
/// Decoder::default().decode(&header, &stored, &mut decoded)?;
/// assert_eq!(decoded, data);
/// # Ok::<(), pleat_codec::DecodeError>(())
/// ```
pub struct Encoder {
    kernels: Kernels,
    method: Method,
    level: Level,
    lz: lz::Encoder,
    detector: Detector,
}

impl Encoder {
    /// An encoder for `method`. `level` is ignored by methods that have no effort to set.
    pub fn new(method: Method, level: Level) -> Self {
        Self::with_kernels(Kernels::detect(), method, level)
    }

    /// As [`Self::new`], with the instructions chosen.
    pub fn with_kernels(kernels: Kernels, method: Method, level: Level) -> Self {
        let lz =
            lz::Encoder::new(kernels, if method == Method::Lz { level } else { Level::FASTEST });
        Self { kernels, method, level, lz, detector: Detector::new(kernels) }
    }

    /// About how many bytes the encoder needs for `len` bytes, besides its input and output.
    pub fn memory(method: Method, level: Level, len: usize) -> usize {
        match method {
            Method::Lz => lz::Encoder::memory(level, len),
            Method::Ppm => ppm::encoder_memory(level, len),
            Method::Cm => cm::encoder_memory(len),
            _ => 0,
        }
    }

    /// Appends the stored form of `data`, which has from one byte to 256 MiB, and returns its
    /// header. `data` serves as scratch space, and is left in no particular state.
    pub fn encode(&mut self, data: &mut [u8], out: &mut Vec<u8>) -> SectionHeader {
        let (decoded_len, checksum) = (data.len(), crc32fast::hash(data));
        let stored = SectionHeader {
            method: Method::Store,
            decoded_len,
            checksum,
            filters: Vec::new(),
            stored_len: decoded_len,
        };
        let start = out.len();
        if self.method != Method::Store && !self.is_slow_and_hopeless(data, out) {
            let filters = if matches!(self.method, Method::Lz | Method::Cm) {
                self.detector.choose(data)
            } else {
                Vec::new()
            };
            filter::run(self.kernels, Direction::Apply, &filters, data);
            self.run_method(data, out);
            let coded = SectionHeader {
                method: self.method,
                filters,
                stored_len: out.len() - start,
                ..stored
            };
            if total_len(&coded) < total_len(&stored) {
                return coded;
            }
            filter::run(self.kernels, Direction::Undo, &coded.filters, data);
        }
        out.truncate(start);
        out.extend_from_slice(data);
        stored
    }

    /// PPM is at its slowest on a large block in which even `lz` finds nothing.
    fn is_slow_and_hopeless(&mut self, data: &[u8], out: &mut Vec<u8>) -> bool {
        const LARGE: usize = 64 << 10;
        if self.method != Method::Ppm || data.len() < LARGE {
            return false;
        }
        let start = out.len();
        self.lz.encode(data, out);
        out.drain(start..).len() >= data.len()
    }

    fn run_method(&mut self, data: &[u8], out: &mut Vec<u8>) {
        match self.method {
            Method::Lz => self.lz.encode(data, out),
            Method::Rle => rle::encode(data, out),
            Method::ShannonFano => shannon_fano::encode_with(self.kernels, data, out),
            Method::Huffman => huffman::encode_with(self.kernels, optimal_lengths, data, out),
            Method::AdaptiveHuffman => adaptive_huffman::encode(data, out),
            Method::Arithmetic => arithmetic::encode(data, out),
            Method::Range => range::encode(data, out),
            Method::Lz78 => lz78::encode(data, out),
            Method::Lzw => lzw::encode(data, out),
            Method::Lzss => lzss::encode(self.level, data, out),
            Method::Ppm => ppm::encode(self.level, data, out),
            Method::Cm => cm::encode_with(self.kernels, data, out),
            _ => out.extend_from_slice(data),
        }
    }
}

fn total_len(header: &SectionHeader) -> usize {
    let mut bytes = Vec::new();
    header.write(&mut bytes);
    bytes.len() + header.stored_len
}

/// Decodes the sections of blocks, and keeps its buffers from one to the next.
#[derive(Debug)]
pub struct Decoder {
    kernels: Kernels,
    lz: lz::Decoder,
}

impl Default for Decoder {
    fn default() -> Self {
        Self::with_kernels(Kernels::detect())
    }
}

impl Decoder {
    /// A decoder with the instructions chosen.
    pub fn with_kernels(kernels: Kernels) -> Self {
        Self { kernels, lz: lz::Decoder::default() }
    }

    /// About how many bytes decoding needs besides its input and output. Allocates nothing.
    pub fn memory(header: &SectionHeader, stored: &[u8]) -> Result<usize, DecodeError> {
        match header.method {
            Method::Ppm => ppm::decoder_memory(stored, header.decoded_len),
            Method::Cm => cm::decoder_memory(stored, header.decoded_len),
            _ => Ok(0),
        }
    }

    /// Fills `out`, which has the decoded length, and checks it against the header's checksum.
    pub fn decode(
        &mut self,
        header: &SectionHeader,
        stored: &[u8],
        out: &mut [u8],
    ) -> Result<(), DecodeError> {
        if out.len() != header.decoded_len
            || header.filters.iter().any(|span| out.get(span.range.clone()).is_none())
        {
            return Err(DecodeError::Length);
        }
        match header.method {
            Method::Lz => self.lz.decode(self.kernels, stored, out)?,
            Method::Rle => rle::decode(stored, out)?,
            Method::ShannonFano | Method::Huffman => {
                huffman::decode_with(self.kernels, stored, out)?
            }
            Method::AdaptiveHuffman => adaptive_huffman::decode(stored, out)?,
            Method::Arithmetic => arithmetic::decode(stored, out)?,
            Method::Range => range::decode(stored, out)?,
            Method::Lz78 => lz78::decode(stored, out)?,
            Method::Lzw => lzw::decode(stored, out)?,
            Method::Lzss => lzss::decode(stored, out)?,
            Method::Ppm => ppm::decode(stored, out)?,
            Method::Cm => cm::decode_with(self.kernels, stored, out)?,
            _ if stored.len() == out.len() => out.copy_from_slice(stored),
            _ => return Err(DecodeError::Length),
        }
        filter::run(self.kernels, Direction::Undo, &header.filters, out);
        if crc32fast::hash(out) != header.checksum {
            return Err(Corruption::DecodedChecksum.into());
        }
        Ok(())
    }
}
