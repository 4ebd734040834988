//! What a reader is about to read, for inputs on which each new place costs a round trip.

use std::fmt::Debug;
use std::ops::Range;
use std::panic::RefUnwindSafe;

/// Ranges of the input, each list in rising order. They are only hints, and may reach past the end.
#[derive(Debug, Clone, Default)]
pub struct Forecast {
    /// These will be read, one after another.
    pub reads: Vec<Range<u64>>,
    /// Each of these will be read to its end, if it is needed at all.
    pub blocks: Vec<Range<u64>>,
}

/// Fetches bytes before they are asked for.
pub trait Prefetcher: Debug + Send + Sync + RefUnwindSafe {
    /// `forecast` takes the place of any before it.
    fn expect(&self, forecast: Forecast);
}
