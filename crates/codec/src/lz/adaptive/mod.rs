//! The entropy stage of `adaptive-lz`: the sequences and literals of `lz`, coded four bits at a time
//! by rANS, with distributions that adapt and are chosen by context.
//!
//! A distribution of sixteen symbols is one vector, so finding a symbol and learning from it take no
//! branch and no loop. Sequences do not depend on the output, so they are decoded a batch ahead, and
//! the sources of their matches are fetched meanwhile.

mod model;
mod nibble;
mod rans;

pub(crate) use model::MODEL_MEMORY;
pub(super) use model::{Model, Sequence, Surroundings};
pub(super) use rans::{Coder, Counter, Reader, Writer};

/// What an adaptive chunk starts with. In a plain chunk, these would be counts that are not allowed.
pub(super) const MARK: [u8; 2] = [0, 0];
