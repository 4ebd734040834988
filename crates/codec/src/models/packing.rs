//! Coding the streams of a span, each by the quickest method that does it justice.

use pleat_format::Method;

use super::EncodeStream;
use super::layout::Coded;
use crate::entropy_estimate::{BIT, cost};
use crate::prefix::histogram;
use crate::{Kernels, Level, Meter, lz};

/// A long stream is judged by this many pieces of this length.
const PIECES: usize = 4;
const PIECE: usize = 2 << 10;

/// When the section's own method is run on a stream. Where it is not, `huffman` or `store` do.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Matching {
    /// If a sample of the stream has repeats.
    IfSampled,
    /// Unless a sample is noise.
    UnlessNoise,
    Always,
}

pub(super) struct Packer {
    /// Finds repeats in samples.
    scout: lz::Encoder,
    sample: Vec<u8>,
    best: Vec<u8>,
    rival: Vec<u8>,
}

impl Packer {
    pub(super) fn new(kernels: Kernels) -> Self {
        let (sample, best, rival) = Default::default();
        Self { scout: lz::Encoder::new(kernels, Level::DEFAULT), sample, best, rival }
    }

    /// Appends `stream` as the format has it, and returns its method.
    pub(super) fn pack(
        &mut self,
        (own, matching): (Method, Matching),
        (encode, meter): (EncodeStream<'_>, &Meter),
        stream: &[u8],
        out: &mut Vec<u8>,
    ) -> Method {
        let (is_skewed, has_repeats) = self.judge(stream);
        let wants_own = match matching {
            Matching::IfSampled => has_repeats,
            Matching::UnlessNoise => has_repeats || is_skewed,
            Matching::Always => !stream.is_empty(),
        };
        let (mut method, mut len) = (Method::Store, stream.len());
        for (rival, is_wanted) in [(Method::Huffman, is_skewed), (own, wants_own)] {
            if is_wanted {
                self.rival.clear();
                let rival = encode(rival, stream, &mut self.rival, meter);
                // Each is slower to decode than the one before, and must earn that.
                if self.rival.len() < len - len / 128 {
                    (method, len) = (rival, self.rival.len());
                    std::mem::swap(&mut self.best, &mut self.rival);
                }
            }
        }
        let stored = if method == Method::Store { stream } else { &self.best };
        Coded { len: stream.len(), method, stored }.write(out);
        method
    }

    /// Whether a sample of `stream` gains from a code for its bytes, and more from matches.
    fn judge(&mut self, stream: &[u8]) -> (bool, bool) {
        if stream.len() <= PIECE {
            return (!stream.is_empty(), !stream.is_empty());
        }
        let step = stream.len() / PIECES;
        self.sample.clear();
        for piece in stream.chunks_exact(step) {
            let len = PIECE.min(step);
            self.sample.extend_from_slice(&piece[(step - len) / 2..][..len]);
        }
        let ideal = (cost(&histogram(&self.sample)) / u64::from(8 * BIT)) as usize;
        self.rival.clear();
        self.scout.encode(&self.sample, &mut self.rival);
        // No prefix code takes less than a bit for a byte.
        let coded = ideal.max(self.sample.len() / 8);
        (ideal < self.sample.len() - self.sample.len() / 48, self.rival.len() < coded)
    }
}
