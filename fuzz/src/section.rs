//! One coded section, decoded whatever its checksum says.

use pleat_codec::{DecodeError, Decoder, Encoder, Kernels, Level, Trials};
use pleat_format::fields::Fields;
use pleat_format::section::SectionHeader;
use pleat_format::{Corruption, Limit, Method};

use crate::effort::{longest_len, may_be_long, usual_len};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Section {
    pub header: SectionHeader,
    pub stored: Vec<u8>,
}

impl Section {
    /// A section with no filters, and a checksum of zero.
    pub fn new(method: Method, decoded_len: usize, stored: Vec<u8>) -> Self {
        let (filters, stored_len) = (Vec::new(), stored.len());
        let header = SectionHeader {
            method,
            models: Default::default(),
            decoded_len,
            checksum: 0,
            filters,
            stored_len,
        };
        Self { header, stored }
    }

    pub fn stored(data: &[u8]) -> Self {
        let mut section = Self::new(Method::Store, data.len(), data.to_vec());
        section.header.checksum = crc32fast::hash(data);
        section
    }

    pub fn encode(kernels: Kernels, method: Method, level: Level, data: &[u8]) -> Self {
        let (mut encoder, mut stored) = (Encoder::with_kernels(kernels, method, level), Vec::new());
        Self { header: encoder.encode(data, &mut stored), stored }
    }

    /// Lets the models take all that they can, whether or not they gain.
    pub fn modelled(kernels: Kernels, data: &[u8]) -> Self {
        let (encoder, mut stored) =
            (Encoder::with_kernels(kernels, Method::Lz, Level::FASTEST), Vec::new());
        Self { header: encoder.with_trials(Trials::Waived).encode(data, &mut stored), stored }
    }

    /// Reads a section as a block holds it.
    pub fn read(fields: &mut Fields<'_>) -> Option<Self> {
        let header = SectionHeader::read(fields, Limit::BlockData).ok()?;
        Some(Self { stored: fields.take(header.stored_len).ok()?.to_vec(), header })
    }

    /// Takes all that follows the header as stored bytes, so that their number can change freely.
    pub fn from_input(input: &[u8]) -> Option<Self> {
        let mut fields = Fields::new(input);
        let header = SectionHeader::read(&mut fields, Limit::BlockData).ok()?;
        let header = SectionHeader { stored_len: fields.rest().len(), ..header };
        Some(Self { header, stored: fields.rest().to_vec() }).filter(Self::is_affordable)
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.header.write(&mut bytes);
        bytes.extend(&self.stored);
        bytes
    }

    pub fn is_affordable(&self) -> bool {
        let most = if may_be_long(&self.stored) { longest_len } else { usual_len };
        self.header.decoded_len <= most(self.header.method)
    }

    pub fn decode_unchecked(&self, kernels: Kernels) -> Result<Vec<u8>, DecodeError> {
        let mut out = vec![0; self.header.decoded_len];
        match Decoder::with_kernels(kernels).decode(&self.header, &self.stored, &mut out) {
            // The checksum comes last, so the method and the filters have succeeded.
            Ok(()) | Err(DecodeError::Field(Corruption::DecodedChecksum)) => Ok(out),
            Err(error) => Err(error),
        }
    }

    /// Decodes the section, and gives it the checksum of the result.
    pub fn seal(&mut self) -> Result<Vec<u8>, DecodeError> {
        let data = self.decode_unchecked(Kernels::detect())?;
        self.header.checksum = crc32fast::hash(&data);
        Ok(data)
    }

    /// Asserts that the section is valid and holds `data`, in a buffer that was in use before.
    pub fn assert_holds(&self, kernels: Kernels, data: &[u8]) {
        let mut out = vec![0xAA; self.header.decoded_len];
        let decoded = Decoder::with_kernels(kernels).decode(&self.header, &self.stored, &mut out);
        assert_eq!(decoded, Ok(()), "{} on {}", self.header.method, kernels.name());
        assert!(out == data);
    }
}
