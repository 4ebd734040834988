//! The end of a segment of snapshots: its pages, its root and its commit.

use std::io::{self, Write};

use pleat_codec::Encoder;
use pleat_format::snapshot::{Commit, Root};

use super::frames::FrameWriter;
use super::pages::paginate;
use crate::container::read::snapshots::{Stored, Tree};
use crate::model::Error;

/// Where a segment goes, and what is known of it before its blocks are written.
#[derive(Clone, Copy)]
pub(crate) struct SegmentStart {
    pub(crate) origin: u64,
    pub(crate) number: u64,
    /// The length of the earlier data that it may refer to.
    pub(crate) earlier_len: u64,
}

/// A segment whose blocks have all been written.
pub(crate) struct SegmentEnd<W> {
    pub(super) frames: FrameWriter<W>,
    pub(super) encoder: Encoder,
}

impl<W: Write> SegmentEnd<W> {
    /// Commits `tree` as the snapshot that `root` describes, whose pages and totals are filled in.
    /// `before_end` is called when all but the end-of-message frame has been written.
    pub(crate) fn commit(
        mut self,
        tree: &mut Tree,
        mut root: Root,
        before_end: &mut dyn FnMut() -> io::Result<()>,
    ) -> Result<Stored, Error> {
        for (address, page) in paginate(&tree.nodes, std::mem::take(&mut tree.pages)) {
            let address = match address {
                Some(address) => address,
                None => {
                    let body = self.section(&page.to_bytes());
                    root.origin + self.frames.write_page(body)?
                }
            };
            tree.pages.push((address, page));
        }
        root.pages = tree.pages.iter().map(|(address, _)| *address).collect();
        (root.entries, root.content_bytes) = tree.totals();
        let bytes = root.to_bytes();
        // No snapshot may be committed that is over a limit, and so cannot be read.
        pleat_format::Limit::Catalog.check(bytes.len() as u64)?;
        Root::parse(&bytes)?;
        let (body, run) = (self.section(&bytes), self.frames.run_key());
        let commit = Commit { origin: root.origin, previous: root.previous, root: 0 };
        let end = root.origin + self.frames.commit(body, commit, before_end)?;
        Ok(Stored { root, end, run })
    }

    fn section(&mut self, bytes: &[u8]) -> Vec<u8> {
        let (mut body, mut stored) = (Vec::new(), Vec::new());
        self.encoder.encode(bytes, &mut stored).write(&mut body);
        [body, stored].concat()
    }
}
