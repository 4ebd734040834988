//! The operands and outputs of a command: opening, naming and replacing them as gzip does.

pub(crate) mod list;
pub(crate) mod naming;
pub(crate) mod opened;
pub(crate) mod output;
pub(crate) mod removal;
pub(crate) mod replace;
pub(crate) mod secrets;
pub(crate) mod source;
pub(crate) mod walk;
