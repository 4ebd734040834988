//! What the end-to-end tests share: a fresh directory in which the real binaries run, assertions
//! on how they ended, sample data, a tree of awkward things, and a comparison of trees.

#![allow(dead_code, unused_imports, reason = "each test binary uses its own part of this module")]

mod awkward;
mod data;
mod outcome;
mod sandbox;
mod tree;

pub(crate) use awkward::awkward_tree;
pub(crate) use data::{noise, text};
pub(crate) use outcome::{Outcome, Running};
pub(crate) use sandbox::{Sandbox, is_root};
pub(crate) use tree::{Node, assert_same_tree, differences, set_time, snapshot};
