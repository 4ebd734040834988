//! The end of 16.2: a span's description, and the streams that it takes.

use crate::conventions::{Fields, Refusal, Result, require};

pub(super) struct Description<'a> {
    pub(super) fields: Fields<'a>,
    untaken: std::slice::Iter<'a, Vec<u8>>,
}

impl<'a> Description<'a> {
    pub(super) fn new(bytes: &'a [u8], streams: &'a [Vec<u8>]) -> Self {
        Self { fields: Fields::new(bytes), untaken: streams.iter() }
    }

    pub(super) fn take_stream(&mut self) -> Result<&'a [u8]> {
        Ok(self.untaken.next().ok_or(Refusal::Corrupt("16.2: no stream is left to take"))?)
    }

    pub(super) fn finish(&self) -> Result<()> {
        self.fields.finish()?;
        require(self.untaken.len() == 0, "16.2: a stream is not taken")
    }
}
