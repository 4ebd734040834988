//! The forms of the targets' inputs, which `seed` writes and the targets read.
//!
//! Checksums are put right here, so that what lies behind them is reached without any switch in
//! the readers.

pub mod account;
pub mod builder;
pub mod effort;
pub mod input;
pub mod recipe;
pub mod sample;
pub mod section;
pub mod segments;
pub mod tar_sums;
