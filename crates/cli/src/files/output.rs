//! Where one stream of output goes, and what it may replace.

use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use pleat_archive::{Commit, PendingFile, Template};

use crate::args::{Args, is_dash};
use crate::sys::{self, Blocking};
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
    is_synchronous: bool,
}

/// What `-o` leads to.
pub(crate) enum Place {
    /// Standard output, a FIFO or a device, opened.
    Open(Box<Output>),
    /// The path for a new regular file.
    File(PathBuf),
}

impl Place {
    /// What `-o` names, or standard output for `-`. A link is followed, as by a shell's `>`.
    /// `is_input` says whether a file is one of those being read.
    pub(crate) fn find(
        path: &Path,
        is_input: impl Fn(&Metadata) -> bool,
        args: &Args,
    ) -> Result<Self, Failure> {
        let stdout = || Output::in_place(STDOUT.as_ref(), sys::unbuffered(io::stdout()), args);
        let stdout_file = || stdout().ok()?.existing;
        let (name, found) = if is_dash(path) {
            (STDOUT.as_ref(), stdout_file())
        } else {
            (path, fs::metadata(path).ok())
        };
        let output = match found {
            Some(found) if sys::is_on_disk(&found) && is_input(&found) => {
                Err(Failure::error(name, "is both input and output"))
            }
            _ if is_dash(path) => stdout(),
            Some(found) if !found.is_file() && !found.is_dir() => {
                Output::in_place(path, File::options().write(true).open(path), args)
            }
            Some(found) if path.is_symlink() => match stdout_file() {
                Some(redirected) if sys::is_same_file(&redirected, &found) => stdout(),
                _ => return path.canonicalize().map(Self::File).map_err(Failure::io(path, "open")),
            },
            _ => return Ok(Self::File(path.into())),
        };
        output.map(|output| Self::Open(Box::new(output)))
    }
}

impl Output {
    /// Opens what [`Place::find`] finds.
    pub(crate) fn named(
        path: &Path,
        is_input: impl Fn(&Metadata) -> bool,
        args: &Args,
        console: &Console,
    ) -> Result<Self, Failure> {
        match Place::find(path, is_input, args)? {
            Place::Open(output) => Ok(*output),
            Place::File(path) => Self::file(&path, args, console),
        }
    }

    /// A new file, which takes the name `path` only when it is finished.
    pub(crate) fn file(path: &Path, args: &Args, console: &Console) -> Result<Self, Failure> {
        let existing = match fs::symlink_metadata(path) {
            Ok(found) if found.is_dir() => {
                return Err(Failure::error(path, "cannot write: it is a directory"));
            }
            Ok(found) if args.secrets.is_indispensable(&found) => {
                return Err(Failure::error(path, "holds the passphrase; not overwritten"));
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
        Ok(Self {
            name: path.into(),
            target: Target::Pending(pending),
            existing,
            is_synchronous: args.synchronous,
        })
    }

    fn in_place(name: &Path, opened: io::Result<File>, args: &Args) -> Result<Self, Failure> {
        let file = opened.map_err(Failure::io(name, "open"))?;
        Ok(Self {
            name: name.into(),
            existing: file.metadata().ok(),
            target: Target::InPlace(file),
            is_synchronous: args.synchronous,
        })
    }

    pub(crate) fn as_file(&self) -> &File {
        match &self.target {
            Target::InPlace(file) => file,
            Target::Pending(pending) => pending.file(),
        }
    }

    /// The file, if what is written to it can be read back.
    pub(crate) fn readable(&self) -> Option<Arc<File>> {
        match &self.target {
            Target::InPlace(_) => None,
            Target::Pending(pending) => Some(pending.share()),
        }
    }

    pub(crate) fn writer(&self) -> Blocking<&File> {
        Blocking(self.as_file())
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

    /// Gives a new file the metadata of `template`, or else that of any new file.
    pub(crate) fn set_metadata(&self, template: Option<&Template>, console: &Console) {
        if let Target::Pending(pending) = &self.target
            && let Err(error) =
                template.map_or_else(|| pending.use_default_mode(), |it| pending.take_after(it))
        {
            console.warning(format_args!("{}: {error}", shown(&self.name)));
        }
    }

    /// Closes the output, and gives a new file its name. That is synced first if it is to be, or
    /// replaces, an only copy.
    pub(crate) fn finish(self, will_be_only_copy: bool) -> Result<(), Failure> {
        let finished = match self.target {
            Target::InPlace(file) => {
                let syncs =
                    self.is_synchronous && self.existing.as_ref().is_some_and(sys::is_on_disk);
                if syncs { sys::sync(&file) } else { Ok(()) }.and_then(|()| sys::close(file))
            }
            Target::Pending(pending) => {
                sys::die_if_signalled();
                let mut commit = Commit::default();
                commit.replace = self.existing.is_some();
                commit.durable = will_be_only_copy || commit.replace || self.is_synchronous;
                pending.commit(commit)
            }
        };
        finished.map_err(Failure::io(&self.name, "write"))
    }
}
