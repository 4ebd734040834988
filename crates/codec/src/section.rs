//! Any method behind one interface, with the filters, the checksum and the fall-back to `store`.

use pleat_format::section::SectionHeader;
use pleat_format::{Corruption, Method};

use crate::{DecodeError, Level, huffman};

/// Codes the sections of blocks, and keeps its tables from one to the next.
#[derive(Debug)]
pub struct Encoder {
    method: Method,
}

impl Encoder {
    /// An encoder for `method`. `level` is ignored by methods that have no effort to set.
    pub fn new(method: Method, _level: Level) -> Self {
        Self { method }
    }

    /// About how many bytes the encoder needs for `len` bytes, besides its input and output.
    pub fn memory(_method: Method, _level: Level, _len: usize) -> usize {
        0
    }

    /// Appends the stored form of `data`, which must not be empty, and returns its header.
    /// `data` serves as scratch space, and is left in no particular state.
    pub fn encode(&mut self, data: &mut [u8], out: &mut Vec<u8>) -> SectionHeader {
        let checksum = crc32fast::hash(data);
        let start = out.len();
        let mut method = Method::Store;
        if self.method != Method::Store {
            huffman::encode(data, out);
            method = Method::Huffman;
        }
        if method == Method::Store || out.len() - start + 4 >= data.len() {
            out.truncate(start);
            out.extend_from_slice(data);
            method = Method::Store;
        }
        let stored_len = out.len() - start;
        SectionHeader { method, decoded_len: data.len(), checksum, filters: Vec::new(), stored_len }
    }
}

/// Decodes the sections of blocks, and keeps its buffers from one to the next.
#[derive(Debug, Default)]
pub struct Decoder {}

impl Decoder {
    /// About how many bytes decoding needs besides its input and output. Allocates nothing.
    pub fn memory(_header: &SectionHeader, _stored: &[u8]) -> Result<usize, DecodeError> {
        Ok(0)
    }

    /// Fills `out`, which has the decoded length, and checks it against the header's checksum.
    pub fn decode(
        &mut self,
        header: &SectionHeader,
        stored: &[u8],
        out: &mut [u8],
    ) -> Result<(), DecodeError> {
        match header.method {
            Method::Store => out.copy_from_slice(stored),
            _ => huffman::decode(stored, out)?,
        }
        if crc32fast::hash(out) != header.checksum {
            return Err(Corruption::DecodedChecksum.into());
        }
        Ok(())
    }
}
