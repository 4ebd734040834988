//! Repair data: writing it behind each group of frames, and rebuilding an archive from it.
//!
//! scan (intact frames) → locate (data shards) → plan (is it enough?) → rebuild

mod code;
mod input;
mod locate;
mod plan;
mod protect;
mod rebuild;
mod rolling;
mod scan;
mod sectors;
mod segments;
#[cfg(test)]
mod tests;

pub(crate) use input::{DamagedInput, STEP};
pub(crate) use plan::Plan;
pub(crate) use protect::Protector;
pub(crate) use rebuild::rebuild;
pub(crate) use scan::{Find, Scan, Sighting, parity_at_end};
