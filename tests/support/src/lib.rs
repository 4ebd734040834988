//! What the end-to-end tests share: a fresh directory in which the real binaries run, assertions
//! on how they ended, sample data, crafted archives, a tree of awkward things, and comparisons.

#![allow(missing_docs, clippy::new_without_default, reason = "only this workspace's tests use it")]

mod awkward;
pub mod craft;
mod data;
pub mod history;
pub mod item;
mod machine;
mod outcome;
pub mod reading;
mod sandbox;
pub mod sealing;
pub mod second_opinion;
mod tree;

pub use awkward::awkward_tree;
pub use data::{noise, text};
pub use machine::{is_root, kernel_names, needs_root, not_checked};
pub use outcome::{Outcome, Running};
pub use sandbox::Sandbox;
pub use tree::{Node, assert_same_tree, differences, make_fifo, set_time, snapshot};
