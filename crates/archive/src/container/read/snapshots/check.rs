//! Checks every frame of every committed segment, whether or not a snapshot still uses it.

use std::collections::HashSet;
use std::io::Read;

use pleat_format::frame::{FrameHeader, FrameKind, Link};
use pleat_format::header;
use pleat_format::snapshot::Opening;

use super::ends::{Passed, Segment, bytes_at, segment_before};
use super::log::Log;
use super::store::is_known;
use crate::model::{Corruption, Error, Feature, FormatError, Observer, Progress};

/// What a pass over the frames has found.
#[derive(Default)]
pub(crate) struct Survey {
    /// The addresses of the frames of committed segments.
    pub(crate) frames: HashSet<u64>,
    /// What each opening frame says, by its segment's origin.
    pub(crate) openings: HashSet<(u64, u64)>,
    pub(crate) faults: Vec<Error>,
}

impl<R: Read> Log<R> {
    /// `observer` hears only of progress. No key is needed.
    pub(crate) fn check_frames(&mut self, observer: &mut dyn Observer) -> Result<Survey, Error> {
        let (mut survey, mut end) = (Survey::default(), self.committed);
        while end > 0 {
            let segment = segment_before(&mut self.store.input, end, &mut Passed::default())?;
            if segment.is_none_or(|segment| segment.end != end) {
                survey.faults.push(Error::at(end, Corruption::SegmentOrder));
            }
            let Some(segment) = segment else { break };
            match self.check_segment(segment, &mut survey, observer) {
                Err(error) if super::log::is_beyond_damage(&error) => return Err(error),
                checked => survey.faults.extend(checked.err()),
            }
            end = segment.commit.previous;
        }
        Ok(survey)
    }

    /// An error means that the rest of the segment could not be followed.
    fn check_segment(
        &mut self,
        Segment { commit, end }: Segment,
        survey: &mut Survey,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        let (store, origin) = (&mut self.store, commit.origin);
        if bytes_at(&mut store.input, origin, header::BYTES.len() as u64)? != header::BYTES {
            survey.faults.push(Error::at(origin, Corruption::ArchiveHeader));
        }
        let (mut link, mut stage, mut key_frame) = (Link::FIRST, Stage::Start, Vec::new());
        while origin + link.position < end {
            store.budget.check_cancelled()?;
            let address = origin + link.position;
            let frame = store.header(address)?;
            let next = frame.next_link();
            if frame.link != link || next.position > end - origin {
                return Err(Error::at(address, Corruption::FrameOrder));
            } else if !is_known(frame.kind) {
                return Err(FormatError::TooNew(Feature::FrameKind(frame.kind.0)).into());
            }
            stage = (stage.after(&frame, commit.root, store.is_encrypted))
                .ok_or(Error::at(address, Corruption::SegmentOrder))?;
            let checked = store.body(address, frame.kind).and_then(|body| {
                let here = |fault| Error::at(address, fault);
                match frame.kind {
                    FrameKind::OPENING => {
                        _ = survey
                            .openings
                            .insert((origin, Opening::parse(&body).map_err(here)?.number))
                    }
                    FrameKind::KEY => key_frame = body,
                    FrameKind::SPARE_KEY if body != key_frame && !key_frame.is_empty() => {
                        return Err(here(Corruption::KeyFrame));
                    }
                    _ => {}
                }
                Ok(())
            });
            match checked {
                Err(error) if super::log::is_beyond_damage(&error) => return Err(error),
                checked => survey.faults.extend(checked.err()),
            }
            survey.frames.insert(address);
            observer
                .progress(Progress { done: self.len - end + next.position, total: Some(self.len) });
            link = next;
        }
        if stage == Stage::Ended { Ok(()) } else { Err(Error::at(end, Corruption::SegmentOrder)) }
    }
}

/// How far a segment's frames have come.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Start,
    BeforeKey,
    Content,
    AfterSpareKey,
    AfterRoot,
    Ended,
}

impl Stage {
    /// `None` if `frame` cannot come next. `root` is the position of the root.
    fn after(self, frame: &FrameHeader, root: u64, is_encrypted: bool) -> Option<Self> {
        use FrameKind as Kind;
        let is_root = frame.link.position == root;
        Some(match (self, frame.kind, is_encrypted) {
            (Self::Start, Kind::OPENING, false) | (Self::BeforeKey, Kind::KEY, _) => Self::Content,
            (Self::Start, Kind::OPENING, true) => Self::BeforeKey,
            (Self::Content, Kind::BLOCK | Kind::PAGE, false)
            | (Self::Content, Kind::SEALED_BLOCK | Kind::SEALED, true) => self,
            (Self::Content, Kind::SPARE_KEY, true) => Self::AfterSpareKey,
            (Self::Content, Kind::ROOT, false) | (Self::AfterSpareKey, Kind::SEALED, _)
                if is_root =>
            {
                Self::AfterRoot
            }
            (Self::AfterRoot, Kind::END, _) => Self::Ended,
            (
                Self::Content | Self::AfterRoot,
                Kind::PARITY_TABLE | Kind::RECOVERY | Kind::PADDING,
                _,
            ) => self,
            (Self::Content | Self::AfterRoot, kind, false) if kind.is_skippable() => self,
            _ => return None,
        })
    }
}
