//! Any method behind one interface, with the filters, the checksum and the fall-back to `store`.

mod coder;
#[cfg(test)]
mod tests;

use pleat_format::section::{FilterSpan, SectionHeader};
use pleat_format::{Corruption, Method, Models};

use crate::filter::{self, Detector, Direction};
use crate::{DecodeError, Kernels, Level, Meter, Trials, lz, models};
use coder::{Coder, Decoding, Encoding};

/// What an [`Encoder`] must do without.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Settings {
    /// Write only what the first release can read.
    pub compatible: bool,
}

/// Codes the sections of blocks, and keeps its tables from one to the next.
///
/// ```
/// use pleat_codec::{Decoder, Encoder, Level, Method};
///
/// let data = b"she sells sea shells ".repeat(50);
/// let mut stored = Vec::new();
/// let header = Encoder::new(Method::Ppm, Level::DEFAULT).encode(&data, &mut stored);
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
    settings: Settings,
    lz: lz::Encoder,
    adapting: lz::Adapting,
    detector: Detector,
    models: models::Encoder,
    /// The data with its filters applied. The caller's stays as it is, for other threads to read.
    filtered: Vec<u8>,
}

impl Encoder {
    /// An encoder for `method`. `level` is ignored by methods that have no effort to set.
    pub fn new(method: Method, level: Level) -> Self {
        Self::with_kernels(Kernels::detect(), method, level)
    }

    /// As [`Self::new`], with the instructions chosen.
    pub fn with_kernels(kernels: Kernels, method: Method, level: Level) -> Self {
        let lz = lz::Encoder::new(kernels, if method.is_lz() { level } else { Level::FASTEST });
        let (settings, detector) = (Settings::default(), Detector::new(kernels));
        let models = models::Encoder::new(kernels, method, level, Trials::Held);
        Self {
            kernels,
            method,
            level,
            settings,
            lz,
            adapting: lz::Adapting::Never,
            detector,
            models,
            filtered: Vec::new(),
        }
        .with_settings(settings)
    }

    /// This encoder, held to `settings`. With the default ones, `lz` at the best level may give
    /// `adaptive-lz`.
    pub fn with_settings(mut self, settings: Settings) -> Self {
        self.settings = settings;
        let may_adapt = self.level == Level::BEST && !settings.compatible;
        self.adapting = if may_adapt { lz::Adapting::WhereItPays } else { lz::Adapting::Never };
        self
    }

    /// This encoder, with its models held to `trials`.
    pub fn with_trials(mut self, trials: Trials) -> Self {
        self.models = models::Encoder::new(self.kernels, self.method, self.level, trials);
        self
    }

    /// About how many bytes the encoder needs for `len` bytes, besides its input and output.
    pub fn memory(method: Method, level: Level, len: usize) -> usize {
        let coder = Coder::of(method);
        let models = coder.takes_models.then(|| models::Encoder::memory(method, level, len));
        (coder.encoder_memory)(level, len) + models.unwrap_or(0)
    }

    /// Appends the stored form of `data`, which has from one byte to 256 MiB, and returns its
    /// header.
    pub fn encode(&mut self, data: &[u8], out: &mut Vec<u8>) -> SectionHeader {
        self.encode_metered(data, out, &Meter::default())
    }

    /// As [`Self::encode`], and moves `meter` up to the length of `data` on the way.
    pub fn encode_metered(
        &mut self,
        data: &[u8],
        out: &mut Vec<u8>,
        meter: &Meter,
    ) -> SectionHeader {
        let header = self.encode_or_store(data, out, meter);
        meter.reach(header.decoded_len);
        header
    }

    /// Only the method moves `meter`. Next to a slow one, the other passes take very little time.
    fn encode_or_store(&mut self, data: &[u8], out: &mut Vec<u8>, meter: &Meter) -> SectionHeader {
        let (decoded_len, checksum) = (data.len(), crc32fast::hash(data));
        let stored = SectionHeader {
            method: Method::Store,
            models: Models::default(),
            decoded_len,
            checksum,
            filters: Vec::new(),
            stored_len: decoded_len,
        };
        let start = out.len();
        if self.method != Method::Store {
            let mut filters = if self.method.is_lz() || self.method == Method::Cm {
                self.detector.choose(data)
            } else {
                Vec::new()
            };
            let (method, models) =
                self.encode_with_models(data, &mut filters, out, meter).unwrap_or_else(|| {
                    (self.encode_whole(data, &filters, out, meter), Models::default())
                });
            let stored_len = out.len() - start;
            let coded = SectionHeader { method, models, filters, stored_len, ..stored };
            if total_len(&coded) < total_len(&stored) {
                return coded;
            }
        }
        out.truncate(start);
        out.extend_from_slice(data);
        stored
    }

    /// Appends nothing if no model gains.
    fn encode_with_models(
        &mut self,
        data: &[u8],
        filters: &mut Vec<FilterSpan>,
        out: &mut Vec<u8>,
        meter: &Meter,
    ) -> Option<(Method, Models)> {
        if self.settings.compatible || !Coder::of(self.method).takes_models {
            return None;
        }
        let (kernels, level, adapting, lz) =
            (self.kernels, self.level, self.adapting, &mut self.lz);
        let mut encode = |method, data: &[u8], out: &mut Vec<u8>, meter: &Meter| {
            encode_stream(&mut Encoding { kernels, level, lz, adapting, method, meter }, data, out)
        };
        self.models.encode((&mut encode, meter), data, filters, out)
    }

    fn encode_whole(
        &mut self,
        data: &[u8],
        filters: &[FilterSpan],
        out: &mut Vec<u8>,
        meter: &Meter,
    ) -> Method {
        if !filters.is_empty() {
            data.clone_into(&mut self.filtered);
            filter::run(self.kernels, Direction::Apply, filters, &mut self.filtered);
        }
        let input = if filters.is_empty() { data } else { &self.filtered };
        let Self { kernels, level, adapting, method, .. } = *self;
        let lz = &mut self.lz;
        encode_stream(&mut Encoding { kernels, level, lz, adapting, method, meter }, input, out)
    }
}

/// Appends the coded form of `data`, or else no fewer bytes than it has, which the caller drops.
/// Returns the method that decodes it.
fn encode_stream(with: &mut Encoding<'_>, data: &[u8], out: &mut Vec<u8>) -> Method {
    // PPM is at its slowest on a large block in which even `lz` finds nothing.
    const LARGE: usize = 64 << 10;
    if with.method == Method::Ppm && data.len() >= LARGE {
        let start = out.len();
        with.lz.encode(data, out);
        if out.len() - start >= data.len() {
            return with.method;
        }
        out.truncate(start);
    }
    (Coder::of(with.method).encode)(with, data, out);
    with.method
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
    models: models::Decoder,
}

impl Default for Decoder {
    fn default() -> Self {
        Self::with_kernels(Kernels::detect())
    }
}

impl Decoder {
    /// A decoder with the instructions chosen.
    pub fn with_kernels(kernels: Kernels) -> Self {
        Self { kernels, lz: lz::Decoder::default(), models: models::Decoder::default() }
    }

    /// About how many bytes decoding needs besides its input and output. It reads only the headers.
    pub fn memory(header: &SectionHeader, stored: &[u8]) -> Result<usize, DecodeError> {
        let of_method = |method, stored: &[u8], len| match len {
            0 => Ok(0),
            _ => (Coder::of(method).decoder_memory)(stored, len),
        };
        if header.models.is_empty() {
            of_method(header.method, stored, header.decoded_len)
        } else {
            models::Decoder::memory(header, stored, of_method)
        }
    }

    /// Fills `out`, which has the decoded length, and checks it against the header's checksum.
    pub fn decode(
        &mut self,
        header: &SectionHeader,
        stored: &[u8],
        out: &mut [u8],
    ) -> Result<(), DecodeError> {
        self.decode_metered(header, stored, out, &Meter::default())
    }

    /// As [`Self::decode`], and moves `meter` up to the decoded length, even if decoding fails.
    pub fn decode_metered(
        &mut self,
        header: &SectionHeader,
        stored: &[u8],
        out: &mut [u8],
        meter: &Meter,
    ) -> Result<(), DecodeError> {
        let outcome = self.decode_and_check(header, stored, out, meter);
        meter.reach(header.decoded_len);
        outcome
    }

    fn decode_and_check(
        &mut self,
        header: &SectionHeader,
        stored: &[u8],
        out: &mut [u8],
        meter: &Meter,
    ) -> Result<(), DecodeError> {
        if out.len() != header.decoded_len
            || header.filters.iter().any(|span| out.get(span.range.clone()).is_none())
        {
            return Err(DecodeError::Length);
        }
        let (kernels, lz) = (self.kernels, &mut self.lz);
        let mut decode = |method, stored: &[u8], out: &mut [u8], meter: &Meter| {
            (Coder::of(method).decode)(Decoding { kernels, lz, meter }, stored, out)
        };
        if header.models.is_empty() {
            decode(header.method, stored, out, meter)?;
        } else {
            // Callers that could not learn the memory count on a failure before any is taken.
            Self::memory(header, stored)?;
            self.models.decode((kernels, meter), &mut decode, (header, stored), out)?;
        }
        filter::run(self.kernels, Direction::Undo, &header.filters, out);
        if crc32fast::hash(out) != header.checksum {
            return Err(Corruption::DecodedChecksum.into());
        }
        Ok(())
    }
}
