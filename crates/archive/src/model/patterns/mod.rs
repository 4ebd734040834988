//! Patterns for names: those of tar's `--exclude`, and the rules of a `.gitignore` file.

mod automaton;
mod bracket;
mod git;
mod tar;

pub(crate) use git::GitRules;
pub(crate) use tar::Patterns;

/// A character or a byte, as the kind of pattern has it.
type Unit = u32;

const SLASH: Unit = b'/' as Unit;
