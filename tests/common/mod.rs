//! What the end-to-end tests share: a fresh directory in which the real binaries run, assertions
//! on how they ended, sample data, crafted archives, a tree of awkward things, and comparisons.

#![allow(dead_code, unused_imports, reason = "each test binary uses its own part of this module")]

mod awkward;
pub(crate) mod craft;
mod data;
pub(crate) mod item;
mod outcome;
pub(crate) mod reading;
mod sandbox;
mod tree;

pub(crate) use awkward::awkward_tree;
pub(crate) use data::{noise, text};
pub(crate) use outcome::{Outcome, Running};
pub(crate) use sandbox::{Sandbox, is_root};
pub(crate) use tree::{Node, assert_same_tree, differences, set_time, snapshot};
