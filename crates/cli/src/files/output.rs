//! Where one stream of output goes, and what it may replace.

use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use pleat_archive::{Commit, PendingFile};

use crate::args::Args;
use crate::files::source::is_dash;
use crate::sys;
use crate::ui::console::Console;
use crate::ui::failure::{Failure, shown};

pub(crate) const STDOUT: &str = "stdout";

enum Target {
    /// Standard output, a FIFO or a device.
    InPlace(File),
    Pending(PendingFile),
}

pub(crate) struct Output {
    pub(crate) name: PathBuf,
    target: Target,
    /// The file that is written in place or will be replaced.
    pub(crate) existing: Option<Metadata>,
}

impl Output {
    /// What `-o` names, or standard output for `-`. A link is followed, as by a shell's `>`.
    /// `is_input` says whether a file is one of those being read.
    pub(crate) fn named(
        path: &Path,
        is_input: impl Fn(&Metadata) -> bool,
        args: &Args,
        console: &Console,
    ) -> Result<Self, Failure> {
        let stdout = || Self::in_place(STDOUT.as_ref(), sys::unbuffered(io::stdout()));
        let stdout_file = || stdout().ok()?.existing;
        let (name, found) = if is_dash(path) {
            (STDOUT.as_ref(), stdout_file())
        } else {
            (path, fs::metadata(path).ok())
        };
        match found {
            Some(found) if found.is_file() && is_input(&found) => {
                Err(Failure::error(name, "is both input and output"))
            }
            _ if is_dash(path) => stdout(),
            Some(found) if !found.is_file() && !found.is_dir() => {
                Self::in_place(path, File::options().write(true).open(path))
            }
            Some(found) if path.is_symlink() => match stdout_file() {
                Some(redirected) if sys::is_same_file(&redirected, &found) => stdout(),
                _ => Self::file(
                    &path.canonicalize().map_err(Failure::io(path, "open"))?,
                    args,
                    console,
                ),
            },
            _ => Self::file(path, args, console),
        }
    }

    /// A new file, which takes the name `path` only when it is finished.
    pub(crate) fn file(path: &Path, args: &Args, console: &Console) -> Result<Self, Failure> {
        let existing = match fs::symlink_metadata(path) {
            Ok(found) if found.is_dir() => {
                return Err(Failure::error(path, "cannot write: it is a directory"));
            }
            Ok(found) if args.force || console.confirm_overwrite(shown(path)) => Some(found),
            Ok(_) if console.can_ask => return Err(Failure::skipped(path, "not overwritten")),
            Ok(_) => {
                return Err(Failure::skipped(
                    path,
                    "already exists; not overwritten (use -f to replace it)",
                ));
            }
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            Err(error) => return Err(Failure::io(path, "create")(error)),
        };
        sys::clean_up_on_signals();
        let pending = PendingFile::create(path).map_err(Failure::io(path, "create"))?;
        Ok(Self { name: path.into(), target: Target::Pending(pending), existing })
    }

    fn in_place(name: &Path, opened: io::Result<File>) -> Result<Self, Failure> {
        let file = opened.map_err(Failure::io(name, "open"))?;
        Ok(Self {
            name: name.into(),
            existing: file.metadata().ok(),
            target: Target::InPlace(file),
        })
    }

    pub(crate) fn as_file(&self) -> &File {
        match &self.target {
            Target::InPlace(file) => file,
            Target::Pending(pending) => pending.file(),
        }
    }

    /// Whether this is a new regular file, which nobody sees until it is finished.
    pub(crate) fn is_pending(&self) -> bool {
        matches!(self.target, Target::Pending(_))
    }

    pub(crate) fn is_terminal(&self) -> bool {
        self.as_file().is_terminal()
    }

    /// What `-v` says of an output that has been finished.
    pub(crate) fn outcome(&self) -> String {
        format!(
            "{} {}",
            if self.is_pending() { "created" } else { "written to" },
            shown(&self.name)
        )
    }

    /// Gives a new file the metadata of `model`, or else the default mode.
    pub(crate) fn dress(&self, model: Option<&Metadata>, console: &Console) {
        if let Target::Pending(pending) = &self.target {
            let dressed = model.map_or_else(
                || pending.use_default_mode(),
                |model| sys::copy_metadata(model, pending.file()),
            );
            if let Err(Failure::Error(message)) =
                dressed.map_err(Failure::io(&self.name, "set the mode and times"))
            {
                console.warning(message);
            }
        }
    }

    /// Gives a new file its name. It is synced first if it is to be, or replaces, an only copy.
    pub(crate) fn finish(self, will_be_only_copy: bool) -> Result<(), Failure> {
        let Target::Pending(pending) = self.target else { return Ok(()) };
        sys::die_if_signalled();
        let mut commit = Commit::default();
        commit.replace = self.existing.is_some();
        commit.durable = will_be_only_copy || commit.replace;
        pending.commit(commit).map_err(Failure::io(&self.name, "write"))
    }

    /// Gives a new file another name in the same directory than the one it was meant to have.
    pub(crate) fn finish_as(self, path: &Path, replace: bool) -> Result<(), Failure> {
        let Target::Pending(pending) = self.target else { return Ok(()) };
        let mut commit = Commit::default();
        commit.replace = replace;
        pending
            .renamed(path.file_name().unwrap_or_default())
            .commit(commit)
            .map_err(Failure::io(path, "create"))
    }
}
