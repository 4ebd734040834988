//! Follows a reader through its input, and lets pass only what the keys vouch for.
//!
//! A frame's checksums show damage, but anyone can put them right. So once an archive has opened with
//! a key frame, every frame must be sealed under that key, or be one of the few that hold no content.

use pleat_format::frame::{FrameHeader, FrameKind, Link};
use pleat_format::ledger::Totals;
use pleat_format::seal::{KeyFrame, Keyring, RunId, SealedEnd};

use crate::model::{Cause, Corruption, Error, Keys, Locked};
use crate::runtime::Budget;

/// What to do with a frame.
pub(super) enum Verdict {
    Read,
    /// There is no key, so only its checksums can be checked.
    CheckOnly,
    Refuse(Corruption),
}

/// What is known of the archive being read.
enum State {
    Unknown,
    Plain,
    Locked(RunId),
    Open(Run),
}

struct Run {
    id: RunId,
    keyring: Keyring,
    key_frame: Vec<u8>,
    /// The sealed frames so far.
    frames: u64,
    has_spare: bool,
    /// The position of the sealed end, once that has come.
    end: Option<u64>,
}

pub(super) struct Guard {
    keys: Keys,
    checks_locked_frames: bool,
    state: State,
    /// Whether damage has been reported in this archive, which explains frames that are missing.
    has_losses: bool,
    /// Whether any archive of the input so far was plain, was opened, or stayed locked.
    has_plain: bool,
    has_opened: bool,
    has_locked: bool,
    budget: Budget,
}

impl Guard {
    pub(super) fn new(keys: &Keys, checks_locked_frames: bool, budget: &Budget) -> Self {
        Self {
            keys: keys.clone(),
            checks_locked_frames,
            state: State::Unknown,
            has_losses: false,
            has_plain: false,
            has_opened: false,
            has_locked: false,
            budget: budget.clone(),
        }
    }

    pub(super) fn end_archive(&mut self) {
        (self.state, self.has_losses) = (State::Unknown, false);
    }

    pub(super) fn note_loss(&mut self) {
        self.has_losses = true;
    }

    /// Fails if any content has gone unchecked for want of a key.
    pub(super) fn conclude(&self) -> Result<(), Error> {
        if self.has_locked { Err(Locked::FramesOnly.into()) } else { Ok(()) }
    }

    /// The keys of the archive being read, if it is encrypted and open.
    pub(super) fn keyring(&self) -> Option<&Keyring> {
        if let State::Open(run) = &self.state { Some(&run.keyring) } else { None }
    }

    /// Whether the archive being read is either open, or plain where that is allowed.
    pub(super) fn has_accepted(&self) -> bool {
        matches!(self.state, State::Plain | State::Open(_))
    }

    /// Whether damage may have cost the key frame of the run with `id`.
    pub(super) fn may_have_lost(&self, id: RunId) -> bool {
        self.has_losses
            && !matches!(self.state, State::Locked(known) | State::Open(Run { id: known, .. }) if known == id)
    }

    /// Whether damage has cost all that would show whether the archive is encrypted.
    pub(super) fn has_lost_start(&self) -> bool {
        self.has_losses && matches!(self.state, State::Unknown)
    }

    /// Takes the archive's key from the body of an intact key frame.
    pub(super) fn unlock(&mut self, key_frame: &[u8]) -> Result<(), Cause> {
        let id = KeyFrame::parse(key_frame)?.run;
        let key = match self.keys.unlock(key_frame, self.budget.limit) {
            Err(Cause::Locked(why)) if why.is_keyless() && self.checks_locked_frames => {
                (self.state, self.has_locked) = (State::Locked(id), true);
                return Ok(());
            }
            Ok(_) if self.has_plain => return Err(Cause::NotEncrypted),
            key => key?,
        };
        self.budget.note_secrets();
        let (keyring, key_frame) = (Keyring::new([key]), key_frame.to_vec());
        self.state =
            State::Open(Run { id, keyring, key_frame, frames: 0, has_spare: false, end: None });
        self.has_opened = true;
        Ok(())
    }

    /// Judges a frame by its header. After an error, nothing more may be read.
    pub(super) fn admit(&mut self, header: &FrameHeader) -> Result<Verdict, Error> {
        const OUT_OF_PLACE: Verdict = Verdict::Refuse(Corruption::SealOrder);
        let kind = header.kind;
        let is_plain = matches!(kind, FrameKind::BLOCK | FrameKind::INDEX | FrameKind::REACH);
        Ok(match (&mut self.state, kind) {
            (_, FrameKind::KEY) if header.link == Link::FIRST => Verdict::Read,
            (_, FrameKind::KEY) => OUT_OF_PLACE,
            (_, FrameKind::PARITY_TABLE | FrameKind::RECOVERY) => Verdict::Read,
            (State::Locked(_), _) => Verdict::CheckOnly,

            (State::Open(_), FrameKind::END) => Verdict::Read,
            (State::Open(run), FrameKind::SPARE_KEY) if !run.has_spare && run.end.is_none() => {
                run.has_spare = true;
                Verdict::Read
            }
            (State::Open(_), FrameKind::SPARE_KEY) => OUT_OF_PLACE,
            (State::Open(run), _) if kind.is_sealed() => {
                run.frames += 1;
                let is_late = run.end.is_some() || (run.has_spare && kind.is_block());
                if is_late { OUT_OF_PLACE } else { Verdict::Read }
            }
            (State::Open(_), _) if is_plain || kind.is_skippable() => {
                Verdict::Refuse(Corruption::Unsealed)
            }

            _ if kind.is_sealed() && self.has_losses => Verdict::Refuse(Corruption::KeyLost),
            _ if kind.is_sealed() => OUT_OF_PLACE,
            _ if is_plain || (kind == FrameKind::END && !self.has_losses) => {
                if self.keys.is_given() || self.has_opened {
                    return Err(Cause::NotEncrypted.into());
                }
                (self.state, self.has_plain) = (State::Plain, true);
                Verdict::Read
            }
            _ => Verdict::Read,
        })
    }

    pub(super) fn check_spare(&self, body: &[u8]) -> Result<(), Corruption> {
        match &self.state {
            State::Open(run) if run.key_frame != body => Err(Corruption::KeyFrame),
            _ => Ok(()),
        }
    }

    /// The kind and the body that the sealed frame at `position` stands for. For the sealed end, they
    /// are those of a plain archive's end-of-message frame.
    pub(super) fn open_frame(
        &mut self,
        position: u64,
        body: &[u8],
    ) -> Result<(FrameKind, Vec<u8>), Corruption> {
        let State::Open(run) = &mut self.state else { return Err(Corruption::SealOrder) };
        let (kind, plain) = run.keyring.open_frame(position, body)?;
        if kind != FrameKind::END {
            return if run.has_spare { Err(Corruption::SealOrder) } else { Ok((kind, plain)) };
        }
        run.end = Some(position);
        let SealedEnd { frames, totals } = SealedEnd::parse(&plain)?;
        let is_whole = run.has_spare && frames == run.frames - 1;
        if is_whole || self.has_losses {
            Ok((kind, totals.to_bytes()))
        } else {
            Err(Corruption::SealOrder)
        }
    }

    /// Checks the end-of-message frame of an archive that is encrypted. `None` means that it is not.
    pub(super) fn check_end(&self, body: &[u8]) -> Option<Result<(), Corruption>> {
        let State::Open(run) = &self.state else { return None };
        Some(match run.end.map(SealedEnd::pointer) {
            Some(pointer) if Totals::parse(body) != Ok(pointer) => Err(Corruption::Totals),
            None if !self.has_losses => Err(Corruption::SealOrder),
            _ => Ok(()),
        })
    }
}
