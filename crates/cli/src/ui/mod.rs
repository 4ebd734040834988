//! What the user sees: messages, progress, listings and JSON.

pub(crate) mod console;
pub(crate) mod failure;
pub(crate) mod job;
pub(crate) mod json;
pub(crate) mod listing;
pub(crate) mod progress;
pub(crate) mod snapshots;
pub(crate) mod units;
