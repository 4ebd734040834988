//! Takes the place of `keys/` without the `encryption` feature.

use std::sync::Arc;

use pleat_format::seal::RunKey;

use super::error::{Cause, Error, Locked};

/// Holds nothing without the `encryption` feature, so that every encrypted archive is locked.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Keys {}

impl Keys {
    pub(crate) fn is_given(&self) -> bool {
        false
    }

    pub(crate) fn unlock(&self, _: &[u8], _: u64) -> Result<Arc<RunKey>, Cause> {
        Err(Locked::Unsupported.into())
    }
}

/// Cannot be made without the `encryption` feature.
#[derive(Debug, Clone)]
pub struct Encryption(std::convert::Infallible);

impl Encryption {
    pub(crate) fn like(_: &Keys) -> Option<Self> {
        None
    }

    pub(crate) fn checked_with(self, _: &Keys) -> Self {
        self
    }

    pub(crate) fn start_run(&self) -> Result<(Arc<RunKey>, Vec<u8>), Error> {
        match self.0 {}
    }
}
