//! `--update`: each set of inputs becomes a snapshot of its archive.

use std::fs;
use std::path::{Path, PathBuf};

use pleat_archive::{
    Cause, Error, Escaped, PackOptions, Snapshot, UpdateOptions, update, update_stream,
};

use super::{Packer, by_last_component, operand};
use crate::args::is_dash;
use crate::files::naming::{split, with_suffix};
use crate::files::source::{Source, refusal_of};
use crate::sys;
use crate::ui::failure::{Failure, shown};
use crate::ui::job::Job;
use crate::ui::units::{show_count, show_size};

impl Packer<'_> {
    pub(super) fn update(&self, paths: &[PathBuf]) -> Result<(), Failure> {
        if let Some(url) = paths.iter().find(|path| self.is_url(path)) {
            return Err(refusal_of(url));
        }
        let Some(archive) = &self.args.output else {
            paths.iter().for_each(|path| self.console.conclude(self.update_alone(path)));
            return Ok(());
        };
        let on_disk = |path: &PathBuf| self.options.directory.join(path);
        let data = match paths {
            [only] if is_dash(only) => Some(only.clone()),
            [only] if self.args.packing.files_from.is_none() => {
                operand::data_behind(&on_disk(only))
            }
            _ => None,
        };
        let is_archive = |input: &fs::Metadata| {
            fs::metadata(archive).is_ok_and(|it| sys::is_same_file(&it, input))
        };
        let source = data.as_deref().map(Source::open).transpose()?;
        let mut inputs = self.args.paths.iter().flat_map(|path| fs::metadata(on_disk(path)));
        if is_dash(archive) {
            Err(Failure::error(archive, "only a file can be updated"))
        } else if inputs.any(|it| is_archive(&it))
            || source.iter().flat_map(|it| &it.metadata).any(is_archive)
        {
            Err(Failure::error(archive, "is both input and output"))
        } else if let Some(source) = source {
            self.add_snapshot(archive, &self.options, |options, job| {
                update_stream(archive, source, options, job)
            })
        } else if let Some(dash) = paths.iter().find(|path| is_dash(path)) {
            Err(Failure::error(dash, "standard input cannot share an archive with other paths"))
        } else {
            self.add_snapshot(archive, &self.options, |options, job| {
                update(archive, paths, options, job)
            })
        }
    }

    /// Updates the archive beside a path, in which that has its last component as its name.
    fn update_alone(&self, spelled: &Path) -> Result<(), Failure> {
        if is_dash(spelled) {
            return Err(Failure::error(spelled, "snapshots of standard input need -o OUT"));
        }
        let path = self.options.directory.join(spelled);
        let is_directory = fs::metadata(&path).map_err(Failure::io(&path, "open"))?.is_dir();
        let ((directory, name), mut options) = (split(&path)?, self.options.clone());
        let archive = with_suffix(&directory.join(&name), &self.args.suffix);
        let input = by_last_component(spelled, (directory, &name), is_directory, &mut options);
        self.add_snapshot(&archive, &options, |options, job| {
            update(&archive, [input], options, job)
        })
    }

    fn add_snapshot(
        &self,
        archive: &Path,
        pack: &PackOptions,
        add: impl FnOnce(&UpdateOptions, &mut Job<'_>) -> Result<Snapshot, Error>,
    ) -> Result<(), Failure> {
        let args = self.args;
        let options = UpdateOptions::default().pack(pack.clone()).keys(args.secrets.keys.clone());
        let options =
            options.force(args.force).verify(args.updating.verify).time(pack.reproducible);
        args.secrets.ask_about(archive);
        sys::clean_up_on_signals();
        let mut job = Job::packing(self.console, archive, archive);
        let snapshot = match add(&options, &mut job) {
            Err(error) if matches!(error.cause(), Cause::Snapshot(it) if it.can_be_forced()) => {
                let (input, cause) =
                    (Escaped(error.path().unwrap_or(b"the stream")), error.cause());
                return Err(Failure::error(
                    archive,
                    format_args!("not updated, because {input} {cause} (use -f if that is meant)"),
                ));
            }
            added => job.check(added)?,
        };
        drop(job);
        let Snapshot { number, entries, content_bytes, added_bytes, .. } = snapshot;
        if !snapshot.is_complete {
            self.console
                .notice(format_args!("{}: snapshot {number} is incomplete", shown(archive)));
        }
        if args.verbose > 0 {
            let (entries, [size, added]) = (
                show_count(entries, "entry", "entries"),
                [content_bytes, added_bytes].map(show_size),
            );
            self.console.say(format_args!(
                "{}: snapshot {number}: {entries}, {size} -- {added} added",
                shown(archive)
            ));
        }
        Ok(())
    }
}
