//! Zstandard, decoded by libzstd. Each frame, skippable or not, is a stream.

use zstd_safe::zstd_sys::ZSTD_ErrorCode as Code;
use zstd_safe::{DCtx, DParameter, InBuffer, OutBuffer, ResetDirective};

use super::stream::{Decoder, Step, out_of_memory};
use crate::model::{Error, ForeignFault, ForeignFormat};
use crate::runtime::Budget;

const FORMAT: ForeignFormat = ForeignFormat::Zstd;
/// The windows that libzstd takes, as powers of two.
const SMALLEST_WINDOW: u32 = 10;
const LARGEST_WINDOW: u32 = if usize::BITS < 64 { 30 } else { 31 };

struct Zstd {
    context: DCtx<'static>,
    /// The largest window allowed.
    limit: u64,
}

pub(super) fn decoder(budget: &Budget) -> Result<Box<dyn Decoder>, Error> {
    let window = budget.limit.max(1).ilog2().clamp(SMALLEST_WINDOW, LARGEST_WINDOW);
    let context = DCtx::try_create().ok_or_else(out_of_memory)?;
    let mut decoder = Zstd { context, limit: 1 << window };
    let limited = decoder.context.set_parameter(DParameter::WindowLogMax(window));
    limited.map_err(|code| decoder.fault(code))?;
    Ok(Box::new(decoder))
}

impl Zstd {
    fn fault(&self, code: usize) -> Error {
        let is = |known: Code| code.wrapping_neg() == known as usize;
        if is(Code::ZSTD_error_frameParameter_windowTooLarge) {
            ForeignFault::Window { format: FORMAT, limit: self.limit }.into()
        } else if is(Code::ZSTD_error_dictionary_wrong) {
            ForeignFault::Unsupported(FORMAT).into()
        } else if is(Code::ZSTD_error_memory_allocation) {
            out_of_memory()
        } else {
            ForeignFault::Corrupt(FORMAT).into()
        }
    }
}

impl Decoder for Zstd {
    fn step(&mut self, input: &[u8], out: &mut [u8]) -> Step {
        let (mut input, mut out) = (InBuffer::around(input), OutBuffer::around(out));
        let wanted = self.context.decompress_stream(&mut out, &mut input);
        let has_ended = wanted.map(|len| len == 0).map_err(|code| self.fault(code));
        Step { read: input.pos(), written: out.pos(), has_ended }
    }

    fn restart(&mut self) -> bool {
        self.context.reset(ResetDirective::SessionOnly).is_ok()
    }
}
