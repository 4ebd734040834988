//! Adds segments to a file: the archive itself, or a new file that will take its place.

use std::fs::File;
use std::io::{self, Write};
use std::sync::Arc;

use pleat_format::catalog::Layout;
use pleat_format::snapshot::{EarlierKey, Operand, Root};

use super::held::Held;
use crate::container::read::snapshots::{Log, Stored, Tree};
use crate::container::write::{Basis, BlockWriter, SegmentEnd, SegmentStart};
use crate::fs::{PendingFile, sys};
use crate::model::{
    Action, Cause, Error, Keys, Observer, Reach, ReadOptions, Snapshot, Timestamp, Warning,
    WriteOptions,
};
use crate::ops::snapshots::verify_all;
use crate::runtime::{Budget, Input};

/// Writes on from an offset, and leaves the file's own position to those who read it.
pub(super) struct Tail {
    file: Arc<File>,
    offset: u64,
}

impl Write for Tail {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        sys::write_all_at(&self.file, self.offset, bytes)?;
        self.offset += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// What a root says of its snapshot that the entries do not show.
pub(super) struct About {
    pub(super) time: Timestamp,
    pub(super) is_complete: bool,
    pub(super) operands: Vec<Operand>,
}

/// Which file is written.
pub(super) enum Output {
    /// The archive itself.
    InPlace(Held),
    /// One that will take the place of the archive, if there is one.
    Replacement(PendingFile, Option<Held>),
    /// One that the caller looks after.
    Given(Arc<File>),
}

/// Cuts a segment that fails off the archive again, so that a full disk is no fuller than before.
struct Undo(Option<(Arc<File>, u64)>);

impl Drop for Undo {
    fn drop(&mut self) {
        self.0.take().inspect(|(file, len)| _ = file.set_len(*len));
    }
}

pub(super) struct Appender {
    undo: Undo,
    pub(super) log: Log<Arc<File>>,
    /// The number of the next snapshot.
    pub(super) number: u64,
    /// The latest snapshot whose root can be read.
    pub(super) latest: Option<Stored>,
    pub(super) options: WriteOptions,
    /// They open what has been written here, without the cost of a passphrase.
    own_keys: Keys,
    output: Output,
    budget: Budget,
}

impl Output {
    fn file(&self) -> Arc<File> {
        match self {
            Self::InPlace(held) => Arc::clone(&held.file),
            Self::Replacement(pending, _) => pending.share(),
            Self::Given(file) => Arc::clone(file),
        }
    }
}

/// All of `file`, as long as it is now.
pub(super) fn input_of(file: &Arc<File>) -> Result<Input<Arc<File>>, Error> {
    io::Seek::rewind(&mut &**file).map_err(Action::Read.failed())?;
    Input::seekable(Arc::clone(file))
}

impl Appender {
    /// `log` is that of the file, unless it is empty.
    pub(super) fn new(
        output: Output,
        log: Option<Log<Arc<File>>>,
        options: &WriteOptions,
        budget: &Budget,
    ) -> Result<Self, Error> {
        if options.compatible {
            return Err(
                Cause::InvalidOption("the first release cannot read snapshots".into()).into()
            );
        }
        let (file, own_keys, mut options) = (output.file(), Keys::default(), options.clone());
        let log =
            log.map_or_else(|| input_of(&file).map(|it| Log::empty(it, &own_keys, budget)), Ok)?;
        options.encryption = options.encryption.map(|it| it.checked_with(&own_keys));
        options.reach = if options.reach == Reach::None { Reach::None } else { Reach::Anywhere };
        options.output = Some(file);
        Ok(Self {
            undo: Undo(None),
            log,
            number: 1,
            latest: None,
            options,
            own_keys,
            output,
            budget: budget.clone(),
        })
    }

    /// Opens a segment for `total` bytes of data, which may refer to `earlier_len` bytes before it.
    pub(super) fn start(
        &mut self,
        layout: Layout,
        total: Option<u64>,
        earlier_len: u64,
    ) -> Result<BlockWriter<Tail>, Error> {
        let (file, origin) = (self.output.file(), self.log.len);
        self.undo = Undo(Some((Arc::clone(&file), origin)));
        let (out, sizes) = (Tail { file, offset: origin }, (self.options.sizes()?.capacity, total));
        let start = SegmentStart { origin, number: self.number, earlier_len };
        BlockWriter::start(out, layout, &self.options, &self.budget, sizes, Some(start))
    }

    /// Lets `blocks` refer to `basis`. Those of its blocks that turn out damaged are noted in `last`.
    pub(super) fn prime(
        &mut self,
        blocks: &mut BlockWriter<Tail>,
        basis: Basis,
        last: &mut Tree,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        for (address, error) in blocks.prime(basis, |address| self.log.keys_for(address))? {
            if last.damaged.insert(address) {
                observer.warning(Warning::StoredAgain(error));
            }
        }
        Ok(())
    }

    /// Ends the segment with a snapshot of `tree`.
    pub(super) fn commit(
        &mut self,
        end: SegmentEnd<Tail>,
        tree: &mut Tree,
        About { time, is_complete, operands }: About,
    ) -> Result<(), Error> {
        let key_of = |Stored { root, run, .. }: &Stored| {
            let run = run.as_ref()?;
            Some(EarlierKey {
                origin: root.origin,
                identity: run.id.0,
                key: run.key.expose().try_into().ok()?,
            })
        };
        // With the one before, a single damaged root does not break the chain.
        let keys_of = |it: &Stored| key_of(it).into_iter().chain(it.root.keys.first().cloned());
        let root = Root {
            number: self.number,
            origin: self.log.len,
            previous: self.log.committed,
            time,
            layout: tree.layout,
            is_complete,
            parity: self.options.parity,
            entries: 0,
            content_bytes: 0,
            pages: Vec::new(),
            operands,
            keys: self.latest.iter().flat_map(keys_of).collect(),
        };
        // All else is on the disk before the end can be, or a crash could leave an end that commits
        // holes. From then on a reader may have seen the snapshot, and it is never cut off.
        let (file, is_in_place) = (self.output.file(), matches!(self.output, Output::InPlace(_)));
        let sync = || if is_in_place { sys::sync(&*file) } else { Ok(()) };
        let stored = end.commit(tree, root, &mut || sync().map(|()| self.undo.0 = None))?;
        sync().map_err(Action::Write.failed())?;
        self.log.add(stored.clone(), input_of(&file)?);
        self.latest = Some(stored);
        self.number += 1;
        Ok(())
    }

    /// Reads the file back, as any reader would, and checks every snapshot.
    pub(super) fn check(&mut self, observer: &mut dyn Observer) -> Result<(), Error> {
        let file = self.output.file();
        let mut log = Log::open(input_of(&file)?, &self.own_keys, &self.budget)?;
        verify_all(&mut log, &ReadOptions::default(), &self.budget, observer)?;
        input_of(&file).map(|input| self.log.store.input = input)
    }

    /// Adds bytes that are no segment behind the last.
    pub(super) fn tail(&self) -> Tail {
        Tail { file: self.output.file(), offset: self.log.len }
    }

    /// Puts a new file in the archive's place, and returns the latest snapshot.
    pub(super) fn finish(self, observer: &mut dyn Observer) -> Result<Snapshot, Error> {
        let Self { log, options, output, latest, .. } = self;
        drop((log, options));
        if let Output::Replacement(pending, old) = output {
            Held::replace(old.as_ref(), pending, observer)?;
        }
        Ok(latest.expect("a snapshot has been committed").describe())
    }
}
