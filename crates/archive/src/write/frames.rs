//! Puts frames on the output, with the index and the end-of-message frame where they belong.

use std::io::Write;

use pleat_format::catalog::Catalog;
use pleat_format::frame::{FrameHeader, FrameKind, Link};
use pleat_format::header;
use pleat_format::ledger::Ledger;

use crate::{Action, Error};

pub(crate) struct FrameWriter<W> {
    out: W,
    link: Link,
    ledger: Ledger,
}

impl<W: Write> FrameWriter<W> {
    pub(crate) fn new(out: W) -> Self {
        Self { out, link: Link::FIRST, ledger: Ledger::default() }
    }

    /// Writes a block, and returns its position. `body` is left escaped.
    pub(crate) fn write_block(
        &mut self,
        catalog: &Catalog,
        body: &mut Vec<u8>,
    ) -> Result<u64, Error> {
        if self.ledger.index_is_full() {
            self.write_index()?;
        }
        let position = self.link.position;
        self.ledger.add_block(position, catalog);
        self.write_frame(FrameKind::BLOCK, body)?;
        Ok(position)
    }

    pub(crate) fn flush(&mut self) -> Result<(), Error> {
        self.out.flush().map_err(Action::Write.failed())
    }

    /// Ends the archive, and returns the output and the archive's length.
    pub(crate) fn finish(mut self) -> Result<(W, u64), Error> {
        if self.ledger.index_is_owed() {
            self.write_index()?;
        }
        self.write_frame(FrameKind::END, &mut self.ledger.totals().to_bytes())?;
        self.flush()?;
        Ok((self.out, self.link.position))
    }

    fn write_index(&mut self) -> Result<(), Error> {
        let index = self.ledger.take_index(self.link.position);
        self.write_frame(FrameKind::INDEX, &mut index.to_bytes())
    }

    fn write_frame(&mut self, kind: FrameKind, body: &mut Vec<u8>) -> Result<(), Error> {
        let frame = FrameHeader::seal(kind, self.link, body);
        let opening: &[u8] = if self.link == Link::FIRST { &header::BYTES } else { &[] };
        self.link = frame.next_link();
        let front = [opening, &frame.to_bytes()].concat();
        self.out
            .write_all(&front)
            .and_then(|()| self.out.write_all(body))
            .map_err(Action::Write.failed())
    }
}
