//! One method, run both ways on a sample by the same coders that archives use.

use std::time::{Duration, Instant};

use pleat_codec::{Decoder, Encoder};
use pleat_format::section::SectionHeader;

use super::AnalysisError;
use crate::model::{Level, Method, Models};

/// Quick work is repeated for this long, because its first run mostly warms the caches.
const SHORTEST_TIMING: Duration = Duration::from_millis(20);

/// What one method made of a sample, which it also restored.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Trial {
    /// The method.
    pub method: Method,
    /// The models that split some of the sample for the method.
    pub models: Models,
    /// The length of its output, with its tables but without the container.
    pub coded_bytes: u64,
    /// Whether the sample was stored as it is, because the method would gain nothing.
    pub fell_back: bool,
    /// The time to encode, checksum included.
    pub encode_time: Duration,
    /// The time to decode, checksum included.
    pub decode_time: Duration,
}

impl Trial {
    pub(super) fn run(method: Method, level: Level, data: &[u8]) -> Result<Self, AnalysisError> {
        let mut encoder = Encoder::new(method, level);
        let mut coded = Vec::new();
        let (header, encode_time) = quickest(|| {
            coded.clear();
            timed(|| encoder.encode(data, &mut coded))
        });
        Ok(Self {
            method,
            models: header.models,
            coded_bytes: coded.len() as u64,
            fell_back: header.method == Method::Store && method != Method::Store,
            encode_time,
            decode_time: restore(&header, &coded, data).ok_or(AnalysisError::RoundTrip(method))?,
        })
    }
}

/// The time to decode `coded`, if that gives `original`.
fn restore(header: &SectionHeader, coded: &[u8], original: &[u8]) -> Option<Duration> {
    let (mut decoder, mut decoded) = (Decoder::default(), vec![0; original.len()]);
    let (outcome, time) = quickest(|| timed(|| decoder.decode(header, coded, &mut decoded)));
    (outcome.is_ok() && decoded == original).then_some(time)
}

fn timed<T>(work: impl FnOnce() -> T) -> (T, Duration) {
    let start = Instant::now();
    // Never zero, so that a speed can be computed from it.
    (work(), start.elapsed().max(Duration::from_nanos(1)))
}

/// The last result and the least time of one or more runs.
fn quickest<T>(mut run: impl FnMut() -> (T, Duration)) -> (T, Duration) {
    let (start, mut least) = (Instant::now(), Duration::MAX);
    loop {
        let (result, time) = run();
        least = least.min(time);
        if start.elapsed() >= SHORTEST_TIMING {
            return (result, least);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_round_trip_that_fails_is_noticed() {
        let mut coded = Vec::new();
        let header = Encoder::new(Method::Store, Level::DEFAULT).encode(&[1, 2], &mut coded);
        assert!(restore(&header, &coded, &[1, 2]).is_some());
        assert_eq!(restore(&header, &coded, &[1, 3]), None);
        assert_eq!(restore(&header, &[1, 3], &[1, 3]), None);
    }
}
