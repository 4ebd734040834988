//! One file that stands for a whole archive, at a path that the caller chooses.

use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::time::SystemTime;

use super::BROKEN;
use super::metadata::Policy;
use crate::fs::rights::{self, SET_ID};
use crate::fs::sys::{self, Node};
use crate::fs::{Commit, PendingFile, Template};
use crate::model::{
    Action, Error, ExtractOptions, Metadata, Observer, Overwrite, Timestamp, Warning,
};

/// What such a file holds, and where its metadata comes from.
#[derive(Debug)]
pub enum FileStyle {
    /// The contents, with the stored metadata.
    Stored,
    /// The contents, as from a shell's `>`.
    Redirected,
    /// The entries as a tar, as from a shell's `>`.
    Tar,
    /// The contents, in place of the archive that the template was taken of, as from gunzip.
    InPlaceOf(Template),
}

/// What went into the file.
#[derive(Default)]
pub(crate) struct Written {
    /// The metadata of the first whole file, unless all were streams.
    pub(crate) stored: Option<Metadata>,
    pub(crate) files: u64,
    pub(crate) is_broken: bool,
}

pub(crate) struct LoneFile<'a> {
    pending: PendingFile,
    path: &'a [u8],
    options: &'a ExtractOptions,
    /// The modification time of the file that is to be replaced.
    existing: Option<Timestamp>,
}

impl<'a> LoneFile<'a> {
    /// Returns nothing if a file that is at `path` must stay.
    pub(crate) fn create(
        path: &'a Path,
        options: &'a ExtractOptions,
        observer: &mut dyn Observer,
    ) -> Result<Option<Self>, Error> {
        let name = sys::as_bytes(path);
        let failed = |error| Action::Create.failed()(error).naming(name);
        let existing = match fs::symlink_metadata(path) {
            Ok(found) if found.is_dir() => return Err(failed(io::ErrorKind::IsADirectory.into())),
            Ok(_) if !options.overwrite.allows(name, true, observer) => return Ok(None),
            Ok(found) => Some(sys::Stat::from(&found).modified),
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            Err(error) => return Err(failed(error)),
        };
        let pending = PendingFile::create(path).map_err(failed)?;
        Ok(Some(Self { pending, path: name, options, existing }))
    }

    pub(crate) fn file(&self) -> &File {
        self.pending.file()
    }

    /// Gives the file its metadata and its name. Returns whether that is the name asked for.
    pub(crate) fn finish(
        self,
        style: FileStyle,
        written: &Written,
        observer: &mut dyn Observer,
    ) -> Result<bool, Error> {
        let ExtractOptions { overwrite, synchronous, .. } = *self.options;
        // From a pipe, the entry's time is known only now.
        if let (Overwrite::IfNewer, Some(existing), false) =
            (overwrite, self.existing, written.is_broken)
            && !overwrite.allows(self.path, time_of(&style, written) > existing, observer)
        {
            return Ok(false);
        }
        if let Err(error) = self.dress(style, written, observer) {
            observer.warning(Warning::Metadata(error.naming(self.path)));
        }
        if !written.is_broken {
            // What replaces a file may be the only copy from then on.
            let replace = self.existing.is_some();
            let commit = Commit { replace, durable: synchronous || replace };
            return self.pending.commit(commit).map(|()| true).map_err(Action::Write.failed());
        }
        let path = [self.path, BROKEN].concat();
        let commit = Commit { replace: overwrite == Overwrite::Always, durable: synchronous };
        let kept = self.pending.with_suffix(BROKEN).commit(commit);
        kept.map_err(|error| Action::Create.failed()(error).naming(&path))?;
        observer.warning(Warning::KeptBroken(path));
        Ok(false)
    }

    fn dress(
        &self,
        style: FileStyle,
        written: &Written,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        let pending = &self.pending;
        // Stored rights were meant for exactly the stored bytes.
        let is_exact_copy = written.files == 1 && !written.is_broken;
        let preserve = self.options.preserve && is_exact_copy;
        let (template, stored) = match (style, &written.stored) {
            (FileStyle::Stored, None) if written.is_broken => return Ok(()),
            (FileStyle::Redirected | FileStyle::Tar, _) | (FileStyle::Stored, None) => {
                return pending.use_default_mode();
            }
            (FileStyle::InPlaceOf(template), None) => return pending.take_after(&template),
            (FileStyle::InPlaceOf(template), Some(stored)) => (Some(template), stored),
            (FileStyle::Stored, Some(stored)) => (None, stored),
        };
        if !self.options.preserve && rights::has_privileges(stored) {
            observer.warning(Warning::PrivilegesDropped(self.path.into()));
        }
        // A set-id bit must not hand out the rights of the archive's owner.
        match template.filter(|_| !preserve || stored.mode & SET_ID == 0) {
            Some(template) => pending.take_after(&template.with_stored(stored, preserve)),
            None if is_exact_copy => {
                let (policy, node) = (Policy::new(self.options), Node::Open(self.file()));
                let now = node.stat().map_err(Action::SetMode.failed())?;
                policy.apply(node, &now, stored, policy.mode_in(pending.dir(), stored), preserve)
            }
            None => Ok(()),
        }
    }
}

/// The time by which the file counts as newer than another.
fn time_of(style: &FileStyle, written: &Written) -> Timestamp {
    let known = match style {
        FileStyle::InPlaceOf(template) => template.modified.map(Timestamp::from),
        FileStyle::Tar => None,
        FileStyle::Stored | FileStyle::Redirected => written.stored.as_ref().map(|it| it.modified),
    };
    known.unwrap_or_else(|| SystemTime::now().into())
}
