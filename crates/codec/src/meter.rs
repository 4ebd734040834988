//! How far a coder has come within a section, for another thread to show.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// The bytes between two updates. The slowest method codes this many in some tens of milliseconds.
const STEP: usize = 16 << 10;

/// A counter of the progress through one section. Its clones share the count.
///
/// It never falls, so each section needs a new one. A method that is fast at every level moves it
/// only at the end.
#[derive(Debug, Clone, Default)]
pub struct Meter {
    done: Arc<AtomicUsize>,
    /// The part of the section that positions are counted in, unless that is all of it.
    part: Option<Range<usize>>,
}

impl Meter {
    /// The bytes of the section's decoded data that have been dealt with so far.
    pub fn done(&self) -> usize {
        self.done.load(Ordering::Relaxed)
    }

    /// Records that the bytes before `position` have been dealt with.
    pub(crate) fn reach(&self, position: usize) {
        let within = |part: &Range<usize>| part.end.min(part.start + position);
        self.done.fetch_max(self.part.as_ref().map_or(position, within), Ordering::Relaxed);
    }

    /// This meter for a coder that sees only `part` of the section, and counts from its start.
    pub(crate) fn part(&self, part: Range<usize>) -> Self {
        Self { done: Arc::clone(&self.done), part: Some(part) }
    }

    /// Cuts `positions` into steps, and records the start of each as it is handed out.
    #[inline(always)]
    pub(crate) fn steps(&self, positions: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let end = positions.end;
        positions.step_by(STEP).map(move |start| {
            self.reach(start);
            start..end.min(start + STEP)
        })
    }
}
