//! Puts frames on the output, with the index, parity and the end-of-message frame in their places.

use std::io::{self, BufWriter, Write};
use std::sync::Arc;

use pleat_format::catalog::Catalog;
use pleat_format::frame::{FrameHeader, FrameKind, Link};
use pleat_format::header;
use pleat_format::ledger::{Ledger, Totals};
use pleat_format::reference::DeclaredReach;
use pleat_format::seal::{RunKey, SealedEnd};
use pleat_format::snapshot::{Commit, Opening};

use crate::container::parity::Protector;
use crate::model::{Action, Encryption, Error};

/// Parity frames are small, and are written this many bytes at a time.
const PARITY_BUFFER: usize = 128 << 10;

pub(crate) struct FrameWriter<W> {
    pub(super) out: W,
    link: Link,
    /// A segment of snapshots has no index and no totals.
    ledger: Option<Ledger>,
    protector: Option<Protector>,
    run: Option<Run>,
}

/// What the frames of an encrypted archive are sealed with.
struct Run {
    key: Arc<RunKey>,
    key_frame: Vec<u8>,
    /// The sealed frames so far.
    frames: u64,
}

impl<W: Write> FrameWriter<W> {
    pub(crate) fn new(out: W, protector: Option<Protector>) -> Self {
        Self { out, link: Link::FIRST, ledger: Some(Ledger::default()), protector, run: None }
    }

    /// Opens a segment of snapshots. This comes before all else.
    pub(super) fn open_segment(&mut self, number: u64) -> Result<(), Error> {
        self.ledger = None;
        self.protector.iter_mut().for_each(Protector::cover_sectors);
        self.write_frame(FrameKind::OPENING, &mut Opening { number }.to_bytes())
    }

    pub(super) fn run_key(&self) -> Option<Arc<RunKey>> {
        self.run.as_ref().map(|run| Arc::clone(&run.key))
    }

    /// Opens an encrypted archive, and returns the key for the data of its blocks.
    pub(crate) fn start_run(&mut self, encryption: &Encryption) -> Result<Arc<RunKey>, Error> {
        let (key, key_frame) = encryption.start_run()?;
        self.write_frame(FrameKind::KEY, &mut key_frame.clone())?;
        self.run = Some(Run { key: Arc::clone(&key), key_frame, frames: 0 });
        Ok(key)
    }

    /// Writes the block with this `number`, and returns its position. `body` is its data, sealed if
    /// need be, and is left as the frame's whole body.
    pub(crate) fn write_block(
        &mut self,
        catalog: &Catalog,
        number: u64,
        front: Vec<u8>,
        body: &mut Vec<u8>,
    ) -> Result<u64, Error> {
        self.write_index_if(Ledger::index_is_full)?;
        let position = self.next_position()?;
        self.ledger.iter_mut().for_each(|ledger| ledger.add_block(position, catalog));
        let (kind, front) = match &mut self.run {
            Some(run) => {
                run.frames += 1;
                (FrameKind::SEALED_BLOCK, run.key.seal_front(number, position, front))
            }
            None => (FrameKind::BLOCK, front),
        };
        body.splice(..0, front);
        self.write_frame(kind, body)?;
        Ok(position)
    }

    /// This comes before the first block.
    pub(crate) fn write_reach(&mut self, reach: DeclaredReach) -> Result<(), Error> {
        self.write_small(FrameKind::REACH, reach.to_bytes())
    }

    pub(crate) fn flush(&mut self) -> Result<(), Error> {
        self.out.flush().map_err(Action::Write.failed())
    }

    /// Ends the archive, and returns the output and the archive's length.
    pub(crate) fn finish(mut self) -> Result<(W, u64), Error> {
        self.write_index_if(Ledger::index_is_owed)?;
        let mut totals = self.ledger.as_ref().map(Ledger::totals).unwrap_or_default();
        if let Some(run) = &self.run {
            let end = SealedEnd { frames: run.frames, totals };
            self.write_frame(FrameKind::SPARE_KEY, &mut run.key_frame.clone())?;
            totals = SealedEnd::pointer(self.link.position);
            self.write_small(FrameKind::END, end.to_bytes())?;
        }
        self.end_group(Some(totals), &mut || Ok(()))?;
        self.flush()?;
        Ok((self.out, self.link.position))
    }

    /// Writes a page of a snapshot, and returns its position.
    pub(super) fn write_page(&mut self, body: Vec<u8>) -> Result<u64, Error> {
        let position = self.next_position()?;
        self.write_small(FrameKind::PAGE, body).map(|()| position)
    }

    /// Ends a segment with `root`, and returns its length. `commit` is given the root's position.
    pub(super) fn commit(
        mut self,
        root: Vec<u8>,
        commit: Commit,
        before_end: &mut dyn FnMut() -> io::Result<()>,
    ) -> Result<u64, Error> {
        if let Some(run) = &self.run {
            self.write_frame(FrameKind::SPARE_KEY, &mut run.key_frame.clone())?;
        }
        let totals = Commit { root: self.link.position, ..commit }.to_totals();
        self.write_small(FrameKind::ROOT, root)?;
        if let Some(len @ 1..) =
            self.protector.as_ref().map(|_| Protector::padding(self.link.position))
        {
            self.write_frame(FrameKind::PADDING, &mut vec![0; len])?;
        }
        self.end_group(Some(totals), before_end).map(|()| self.link.position)
    }

    /// That of a block or a page. Only those end a full group, so that the last group is never empty.
    fn next_position(&mut self) -> Result<u64, Error> {
        if self.protector.as_ref().is_some_and(Protector::is_full) {
            self.end_group(None, &mut || Ok(()))?;
        }
        Ok(self.link.position)
    }

    fn write_index_if(&mut self, is_due: fn(&Ledger) -> bool) -> Result<(), Error> {
        let Some(ledger) = self.ledger.as_mut().filter(|ledger| is_due(ledger)) else {
            return Ok(());
        };
        let index = ledger.take_index(self.link.position);
        self.write_small(FrameKind::INDEX, index.to_bytes())
    }

    /// Writes a frame that is no block, sealed if the archive is encrypted.
    fn write_small(&mut self, kind: FrameKind, mut body: Vec<u8>) -> Result<(), Error> {
        let Some(run) = &mut self.run else { return self.write_frame(kind, &mut body) };
        run.frames += 1;
        let mut body = run.key.seal_frame(kind, self.link.position, body);
        self.write_frame(FrameKind::SEALED, &mut body)
    }

    /// Writes the parity, if there is any, and with `totals` the end-of-message frame, once
    /// `before_end` has succeeded.
    fn end_group(
        &mut self,
        totals: Option<Totals>,
        before_end: &mut dyn FnMut() -> io::Result<()>,
    ) -> Result<(), Error> {
        if self.protector.is_some() && self.link == Link::FIRST {
            self.put(&header::BYTES)?;
        }
        let Some(protector) = &mut self.protector else {
            before_end().map_err(Action::Write.failed())?;
            return totals
                .map_or(Ok(()), |it| self.write_frame(FrameKind::END, &mut it.to_bytes()));
        };
        let mut out = BufWriter::with_capacity(PARITY_BUFFER, &mut self.out);
        protector.close(&mut self.link, totals, |frame, body| {
            if frame.kind == FrameKind::END {
                out.flush().and_then(|()| before_end()).map_err(Action::Write.failed())?;
            }
            (out.write_all(&frame.to_bytes()).and_then(|()| out.write_all(body)))
                .map_err(Action::Write.failed())
        })?;
        out.flush().map_err(Action::Write.failed())
    }

    fn write_frame(&mut self, kind: FrameKind, body: &mut Vec<u8>) -> Result<(), Error> {
        let frame = FrameHeader::for_body(kind, self.link, body);
        let opening: &[u8] = if self.link == Link::FIRST { &header::BYTES } else { &[] };
        self.link = frame.next_link();
        self.put(&[opening, &frame.to_bytes()].concat())?;
        self.put(body)
    }

    fn put(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.protector.as_mut().map_or(Ok(()), |protector| protector.add(bytes))?;
        self.out.write_all(bytes).map_err(Action::Write.failed())
    }
}
