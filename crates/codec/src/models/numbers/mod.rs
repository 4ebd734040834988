//! A column of 64-bit numbers as byte streams (section 16.3).
//!
//! A column is a small tree. Its leaves store numbers as byte planes, and its other nodes take
//! differences, or part the numbers into two columns. All arithmetic wraps.

mod choice;
mod plan;
mod read;
mod write;

pub(super) use choice::{Choices, ChoicesReader};
pub(super) use plan::{Effort, Plan};
pub(super) use read::Reader;
pub(super) use write::Writer;

// The forms of a node.
const PLANES: usize = 0;
const CENTRED: usize = 1;
const DELTA: usize = 2;
const CHOICE: usize = 3;

/// The most nodes above a leaf.
const MAX_DEPTH: usize = 3;

/// Runs `$body` with `$width`, from 1 to 8, as the constant `$name`. A constant width lets the
/// compiler make vector code.
macro_rules! with_width {
    ($width:expr, $name:ident => $body:expr) => {
        with_width!($width, $name => $body, 1 2 3 4 5 6 7 8)
    };
    ($width:expr, $name:ident => $body:expr, $($value:literal)+) => {
        match $width {
            $($value => {
                const $name: usize = $value;
                $body
            })+
            _ => unreachable!("a width is from 1 to 8"),
        }
    };
}
pub(super) use with_width;
