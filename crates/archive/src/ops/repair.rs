//! Repairing an archive from its parity.

use std::fmt;
use std::fs::File;
use std::io::{BufWriter, Read, Seek, SeekFrom, Write};

use pleat_format::frame::FrameKind;

use super::archive::Archive;
use crate::container::parity::{DamagedInput, Find, Plan, STEP, Scan, Sighting, rebuild};
use crate::container::read::shards;
use crate::model::{
    Action, Cause, Error, ForeignFormat, Keys, Locked, Observer, Progress, ReadOptions, Resources,
    Warning,
};
use crate::runtime::Budget;

/// The last table frame and the end-of-message frame are never longer together.
const TAIL: u64 = 24 << 10;

/// An archive, or several joined end to end, with all that it takes to restore its bytes.
///
/// ```
/// use std::io::Cursor;
/// use pleat_archive::{Parity, Repair, Resources, WriteOptions, Writer};
///
/// let mut options = WriteOptions::default();
/// options.parity = Parity::from_percent(5);
/// let mut writer = Writer::new(Vec::new(), &options)?;
/// writer.add_file("a.txt", &b"alpha"[..])?;
/// let (original, _) = writer.finish()?;
///
/// let damaged = Cursor::new(&original[10..]);
/// let mut repair = Repair::examine(damaged, Resources::default(), &mut ())?;
/// assert!(repair.is_needed());
/// let mut repaired = Vec::new();
/// repair.write(&mut repaired, &mut ())?;
/// assert_eq!(repaired, original);
/// # Ok::<(), pleat_archive::Error>(())
/// ```
pub struct Repair<R> {
    input: DamagedInput<R>,
    plan: Plan,
    keys: Keys,
    budget: Budget,
}

impl<R: Read + Seek> Repair<R> {
    /// Whether `source` may have parity, by a look at its two ends. It is left where it stands.
    #[doc(hidden)]
    pub fn may_apply_to(source: &mut R) -> Result<bool, Error> {
        let origin = source.stream_position().map_err(Action::Read.failed())?;
        let mut input = DamagedInput::new(&mut *source)?;
        let (mut offset, mut has_table, mut is_one_archive) =
            (input.len.saturating_sub(TAIL), false, false);
        while let Some(frame) = Sighting::next(&mut input, offset) {
            has_table |= frame.header.kind == FrameKind::PARITY_TABLE;
            is_one_archive =
                frame.header.kind == FrameKind::END && frame.header.link.position == frame.offset;
            offset = frame.offset + 1;
        }
        let may_apply = has_table || !(is_one_archive || foreign_format(&mut input).is_some());
        source.seek(SeekFrom::Start(origin)).map_err(Action::Read.failed())?;
        Ok(may_apply)
    }

    /// Checks every frame of `source`, from where it stands, and finds the shards of what is
    /// damaged. No file data is decoded. Sectors that cannot be read count as damage.
    ///
    /// Damage that parity cannot undo is [`Cause::NoParity`], [`Cause::BeyondRepair`] or
    /// [`Cause::Unprotected`].
    pub fn examine(
        source: R,
        resources: Resources,
        observer: &mut dyn Observer,
    ) -> Result<Self, Error> {
        Self::examine_with(source, &ReadOptions::default().resources(resources), observer)
    }

    /// As [`Self::examine`]. Of `options`, the resources, `keys` and `cancel` count, for the writing too.
    pub fn examine_with(
        source: R,
        options: &ReadOptions,
        observer: &mut dyn Observer,
    ) -> Result<Self, Error> {
        Self::examine_from(source, 0, (options.keys.clone(), options.budget()), observer)
    }

    /// As [`Self::examine`], for what follows the address `base` in a file of snapshots.
    pub(super) fn examine_from(
        source: R,
        base: u64,
        (keys, budget): (Keys, Budget),
        observer: &mut dyn Observer,
    ) -> Result<Self, Error> {
        let mut input = DamagedInput::new(source)?;
        let scan = Scan::of(&mut input, &budget, observer)?;
        // A tar file that holds an archive is not that archive with some bytes inserted.
        let starts_here = |find: &Find| match find {
            Find::Run(run) => run.first.offset <= run.first.header.link.position,
            Find::Whole { .. } => false,
        };
        if let Some(format) = foreign_format(&mut input)
            && !scan.finds.first().is_some_and(starts_here)
        {
            return Err(Cause::OtherFormat(format).into());
        }
        let plan = Plan::new(&mut input, scan, base).map_err(|error| match error.cause() {
            Cause::NoParity => input.failure.take().unwrap_or(error),
            _ => error,
        })?;
        Ok(Self { input, plan, keys, budget })
    }

    /// Whether any frame is damaged, missing or out of its place.
    pub fn is_needed(&self) -> bool {
        self.plan.is_needed
    }

    /// Where other data than zeros follows the last archive, if it does. A repair leaves it out.
    pub fn trailing_data(&self) -> Option<u64> {
        self.plan.trailing_data
    }

    /// Writes the original bytes, checked frame by frame. After an error, `out` is of no use.
    pub fn write(&mut self, out: impl Write, observer: &mut dyn Observer) -> Result<(), Error> {
        let out = BufWriter::with_capacity(STEP, out);
        rebuild(&mut self.input, &self.plan, &self.budget, out, observer)
    }

    /// Writes the original bytes into the empty file `out`, and then decodes and checks all of it.
    /// With no key for an encrypted archive, `observer` gets [`Warning::FramesOnly`] instead.
    pub fn write_verified(
        &mut self,
        mut out: &File,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        self.write(out, observer)?;
        out.rewind().map_err(Action::Read.failed())?;
        let options = ReadOptions::default();
        let archive = Archive::from_seekable(out)?.with_options(options.keys(self.keys.clone()));
        match archive.verify_within(&self.budget, &mut Strict(observer)) {
            Err(error) if error == Locked::FramesOnly.into() => {
                observer.warning(Warning::FramesOnly)
            }
            verified => _ = verified?,
        }
        Ok(())
    }

    pub(super) fn write_temporary(&mut self, observer: &mut dyn Observer) -> Result<File, Error> {
        let copy = tempfile::tempfile().map_err(Action::Spill.failed())?;
        self.write(&copy, observer).map(|()| copy).map_err(|error| match error.cause() {
            Cause::Io(_, cause) => Cause::Io(Action::Spill, cause.clone()).into(),
            _ => error,
        })
    }
}

fn foreign_format<R: Read + Seek>(input: &mut DamagedInput<R>) -> Option<ForeignFormat> {
    ForeignFormat::recognise(input.get(0, ForeignFormat::SIGNATURE_REACH))
}

/// Passes on progress, and lets the first error end the operation.
struct Strict<'a>(&'a mut dyn Observer);

impl Observer for Strict<'_> {
    fn progress(&mut self, progress: Progress) {
        self.0.progress(progress);
    }
}

impl<R: Read> Archive<R> {
    /// If the archive is damaged and its parity is enough, has all that follows read a repaired copy,
    /// which is made in the directory for temporary files. Returns whether it does.
    ///
    /// An archive on a pipe, or without parity, is left as it is. So it is after an error, which says
    /// why the parity is of no use, and reading then saves what it can.
    pub fn read_through_parity(&mut self, observer: &mut dyn Observer) -> Result<bool, Error> {
        let (options, mut copy) = (self.options.clone(), None);
        self.look_ahead(|mut input| {
            let shards = shards(&mut input);
            let may_apply = match shards {
                Some(shards) => shards.iter().any(|shard| shard.may_have_parity(&mut input)),
                None => {
                    input.move_to(0).and_then(|()| Repair::may_apply_to(&mut input)) == Ok(true)
                }
            };
            input.move_to(0)?;
            // A few members must not cost a pass over the whole archive, unless they need it.
            let mut has_sound_members = || {
                let archive = Archive::from_seekable(&mut input)?;
                archive.with_options(options.clone()).verify(&mut ())
            };
            if !may_apply || (!options.members.is_empty() && has_sound_members().is_ok()) {
                return Ok(());
            }
            input.move_to(0)?;
            match Repair::examine_with(input, &options, observer) {
                Ok(mut repair) if repair.is_needed() => {
                    copy = Some(repair.write_temporary(observer)?)
                }
                Err(error) if !matches!(error.cause(), Cause::NoParity | Cause::OtherFormat(_)) => {
                    return Err(error);
                }
                _ => {}
            }
            Ok(())
        })?;
        copy.map_or(Ok(false), |copy| self.input.read_instead(copy).map(|()| true))
    }
}

impl<R> fmt::Debug for Repair<R> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Repair").field("is_needed", &self.plan.is_needed).finish_non_exhaustive()
    }
}
