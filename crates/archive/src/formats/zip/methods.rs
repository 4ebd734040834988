//! The decoder for each of zip's methods.

use deflate64::InflaterManaged;
use flate2::{Decompress, FlushDecompress, Status};
use rawzip::CompressionMethod as Method;

use crate::formats::stream::{Decoder, NewDecoder, Step};
use crate::model::{Error, ForeignFault, ForeignFormat};

pub(super) const CORRUPT: ForeignFault = ForeignFault::Corrupt(ForeignFormat::Zip);

/// `None` for a method that this build cannot read.
pub(super) fn decoder_for(method: Method) -> Option<NewDecoder> {
    Some(match method {
        Method::STORE => |_| Ok(Box::new(Store)),
        Method::DEFLATE => |_| Ok(Box::new(Decompress::new(false))),
        // Windows uses this for files of over 2 GB.
        Method::DEFLATE64 => |_| Ok(Box::new(InflaterManaged::new())),
        #[cfg(feature = "bzip2")]
        Method::BZIP2 => crate::formats::bzip2::decoder,
        #[cfg(feature = "xz")]
        Method::LZMA => crate::formats::xz::zip_decoder,
        #[cfg(feature = "xz")]
        Method::XZ => crate::formats::xz::decoder,
        #[cfg(feature = "zstd")]
        Method::ZSTD => crate::formats::zstd::decoder,
        _ => return None,
    })
}

struct Store;

impl Decoder for Store {
    fn step(&mut self, input: &[u8], out: &mut [u8]) -> Step {
        let len = input.len().min(out.len());
        out[..len].copy_from_slice(&input[..len]);
        Step { read: len, written: len, has_ended: Ok(len == 0) }
    }
}

impl Decoder for Decompress {
    fn step(&mut self, input: &[u8], out: &mut [u8]) -> Step {
        let before = (self.total_in(), self.total_out());
        let status = self.decompress(input, out, FlushDecompress::None);
        Step {
            read: (self.total_in() - before.0) as usize,
            written: (self.total_out() - before.1) as usize,
            has_ended: status.map(|it| it == Status::StreamEnd).map_err(|_| Error::from(CORRUPT)),
        }
    }

    fn restart(&mut self) -> bool {
        self.reset(false);
        true
    }
}

impl Decoder for InflaterManaged {
    fn step(&mut self, input: &[u8], out: &mut [u8]) -> Step {
        let done = self.inflate(input, out);
        let has_ended = if done.data_error { Err(CORRUPT.into()) } else { Ok(self.finished()) };
        Step { read: done.bytes_consumed, written: done.bytes_written, has_ended }
    }
}
