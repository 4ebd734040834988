//! `unpleat`: where the contents of each archive go.

mod operands;

use std::fs::Metadata;
use std::io;
use std::path::Path;

use pleat_archive::{ExtractOptions, FileStyle, ForeignFormat, Format, Overwrite, PackOptions};

use crate::args::{Args, DASH, is_dash};
use crate::commands::{compare, inspect, repair};
use crate::files::naming::{is_taken_by_recursion, stem, stream_name};
use crate::files::opened::{Opened, is_compressed, is_for_gunzip};
use crate::files::output::{Output, Place};
use crate::files::removal::Removal;
use crate::files::replace::{check_replaceable, remove_replaced};
use crate::files::source::Source;
use crate::files::walk;
use crate::remote::is_url;
use crate::sys;
use crate::ui::console::Console;
use crate::ui::failure::{Failure, shown};
use crate::ui::job::Job;

pub(crate) fn run(args: &Args, console: &Console) {
    if let refusal @ Err(_) = operands::check(args) {
        return console.conclude(refusal);
    }
    let unpacker = Unpacker { args, console };
    let mut choice = PackOptions::default();
    choice.exclude.clone_from(&args.exclude);
    choice.write.resources = args.resources();
    if args.paths.is_empty() {
        console.conclude(unpacker.archive(DASH.as_ref()));
    }
    for path in &args.paths {
        if args.recursive && !is_dash(path) && path.is_dir() {
            let files = walk::files_under(path, &choice, console);
            let archives =
                files.iter().filter(|file| is_taken_by_recursion(file, args) && file.is_file());
            archives.for_each(|archive| console.conclude(unpacker.archive(archive)));
        } else if !(args.recursive && walk::is_left_out(path, &choice)) {
            console.conclude(unpacker.archive(path));
        }
    }
}

struct Unpacker<'a> {
    args: &'a Args,
    console: &'a Console,
}

impl Unpacker<'_> {
    fn archive(&self, path: &Path) -> Result<(), Failure> {
        let args = self.args;
        let path = &operands::resolve(path, args);
        let (unpacking, is_inspected) = (&args.unpacking, args.is_inspecting());
        let is_redirected = is_inspected
            || args.stdout
            || args.unpacking.to_tar
            || args.output.is_some()
            || args.directory.is_some();
        let removal =
            if args.rm && !is_dash(path) { Removal::of(path) } else { Removal::default() };
        let mut source = match is_redirected || is_dash(path) || is_url(path) {
            true => Source::open_archive(path, args)?,
            false => Source::new(path, sys::open_without_waiting(path))?,
        };
        if source.metadata.as_ref().is_some_and(Metadata::is_dir) && !is_dash(path) {
            return Err(Failure::skipped(path, "is a directory; ignored"));
        }
        if source.is_terminal() && !args.force {
            return Err(Failure::error(
                &source.name,
                "compressed data is not read from a terminal (use -f to force it, or -h for help)",
            ));
        }
        #[cfg(feature = "mount")]
        if let Some(directory) = &unpacking.mount {
            return super::mount::run(source, directory, args, self.console);
        }
        if unpacking.repair {
            let piped = (args.stdout || is_dash(path)).then_some(DASH.as_ref());
            return repair::run(&mut source, args.output.as_deref().or(piped), args, self.console);
        }
        if unpacking.list || unpacking.test || unpacking.snapshots || unpacking.changes {
            return inspect::run(&mut source, args, self.console);
        }
        if let Some(metadata) = source.metadata.as_ref().filter(|_| !source.can_seek())
            && !(is_redirected || is_dash(path) || args.selects_entries())
        {
            // Nothing is taken from a FIFO or a device that is going to be ignored.
            check_replaceable(path, metadata, args)?;
        }
        let mut opened = Opened::new(&mut source, args)?;
        if !is_inspected {
            repair::read_through_parity(&mut opened, self.console);
        }
        let (opened, format) = opened.identify(args)?;
        let stdout = Path::new(DASH);
        match (&unpacking.compare, &args.directory, &args.output) {
            (Some(directory), ..) => compare::run(opened, directory, args, self.console),
            (_, Some(directory), _) => self.extract(opened, directory, removal),
            (.., Some(output)) => self.redirect(opened, format, output, removal),
            _ if unpacking.to_tar || args.stdout || is_dash(path) => {
                self.redirect(opened, format, stdout, Removal::default())
            }
            // These are not read, which says more than that their suffixes are unknown.
            _ if matches!(
                format,
                Format::Foreign(ForeignFormat::SevenZip | ForeignFormat::Rar)
            ) =>
            {
                self.extract(opened, ".".as_ref(), removal)
            }
            _ => self.in_place(opened, removal),
        }
    }

    fn extract(
        &self,
        opened: Opened<'_>,
        directory: &Path,
        removal: Removal,
    ) -> Result<(), Failure> {
        let (mut options, may_remove) = self.options_for(&opened, &removal);
        let Opened { name, archive, .. } = opened;
        options.stream_name = Some(stream_name(&name, self.args));
        sys::clean_up_on_signals();
        let mut job = Job::unpacking(self.console, &name, directory);
        let extracted = archive.extract(directory, &options, &mut job);
        let summary = job.check(extracted)?;
        job.summarise(&summary, &format!("extracted into {}", shown(directory)));
        self.remove_if(may_remove && job.is_complete(), removal);
        Ok(())
    }

    /// `-c`, `-o`, `--to-tar` and standard input.
    fn redirect(
        &self,
        opened: Opened<'_>,
        format: Format,
        output: &Path,
        removal: Removal,
    ) -> Result<(), Failure> {
        let is_input =
            |file: &Metadata| opened.metadata.iter().any(|it| sys::is_same_file(file, it));
        let path = match Place::find(output, is_input, self.args)? {
            Place::Open(output) => {
                self.print(opened, format, *output)?;
                self.remove_if(false, removal);
                return Ok(());
            }
            Place::File(path) => path,
        };
        let style = if self.args.unpacking.to_tar { FileStyle::Tar } else { FileStyle::Redirected };
        let (options, may_remove) = self.options_for(&opened, &removal);
        sys::clean_up_on_signals();
        let mut job = Job::unpacking(self.console, &opened.name, &path);
        let extracted = opened.archive.extract_file_as(style, &path, &options, &mut job);
        if let Some(summary) = job.check(extracted)? {
            job.summarise(&summary, &format!("created {}", shown(&path)));
            self.remove_if(may_remove && job.is_complete(), removal);
        }
        Ok(())
    }

    /// Writes to standard output, a FIFO or a device.
    fn print(&self, opened: Opened<'_>, format: Format, output: Output) -> Result<(), Failure> {
        let (args, to_tar) = (self.args, self.args.unpacking.to_tar);
        let Opened { name, archive, mut options, .. } = opened;
        if to_tar && output.is_terminal() && !args.force {
            let reason = "a tar is not written to a terminal (use -f to force it)";
            return Err(Failure::error(&output.name, reason));
        }
        // As `zcat -f` does, so that a script can read files whether or not they are compressed.
        let is_packed = format == Format::Pleat || is_for_gunzip(format);
        if args.force && !is_packed && !args.is_key_given() && !to_tar && args.output.is_none() {
            let copied = io::copy(&mut archive.into_bytes(), &mut output.writer());
            return copied.map_err(Failure::io(&name, "copy")).and_then(|_| output.finish(false));
        }
        let wants_bytes = is_compressed(format) && !args.selects_entries();
        let names_members = !args.unpacking.member.is_empty() && args.output.is_some();
        options.lone_only = !(to_tar || names_members || (args.stdout && !wants_bytes));
        let (archive, output_name) = (archive.with_options(options), output.name.clone());
        let mut job = Job::unpacking(self.console, &name, &output_name);
        if output.is_terminal() {
            self.console.bar.stop();
        }
        let written = match to_tar {
            true => archive.write_tar(output.writer(), &mut job),
            false => archive.write_contents(output.writer(), &mut job),
        };
        let (summary, outcome) = (job.check(written)?, output.outcome());
        output.finish(false)?;
        if job.errors == 0 {
            job.summarise(&summary, &outcome);
        }
        Ok(())
    }

    /// How to extract, and whether `--rm` applies if that goes well.
    fn options_for(&self, opened: &Opened<'_>, removal: &Removal) -> (ExtractOptions, bool) {
        let mut options = self.args.extract_options(self.console.can_ask);
        // Nothing tells of the files that `--skip-old-files` passes over.
        let takes_all = !self.args.selects_entries() && options.overwrite != Overwrite::Skip;
        let may_remove =
            removal.first().is_some() && takes_all && !opened.is_repaired && !opened.has_snapshots;
        options.synchronous |= may_remove;
        (options, may_remove)
    }

    fn remove_if(&self, is_safe: bool, removal: Removal) {
        match removal.first() {
            Some(_) if is_safe => removal.carry_out(self.console),
            Some(archive) => self.console.notice(format_args!(
                "{}: kept, because the disk may not hold all of it",
                shown(archive)
            )),
            None => {}
        }
    }

    /// No destination is given: a lone file replaces its archive, and a tree goes here.
    fn in_place(&self, mut opened: Opened<'_>, removal: Removal) -> Result<(), Failure> {
        let (args, name) = (self.args, opened.name.clone());
        // What is at a URL cannot be replaced.
        let (Some(metadata), Some(mut template)) =
            (opened.metadata.clone(), opened.template.take())
        else {
            return self.extract(opened, ".".as_ref(), removal);
        };
        let lone = Job::unpacking(self.console, &name, &name).check(opened.archive.lone_file())?;
        // With `-r`, the patterns have already chosen this file, and so all that it holds.
        let is_whole =
            !if args.recursive { args.selects_members() } else { args.selects_entries() };
        let Some(entry) = lone.filter(|_| is_whole) else {
            return self.extract(opened, ".".as_ref(), removal);
        };
        let entry = Some(entry).filter(|entry| !entry.path.is_empty());
        let keep = args.keep || opened.has_snapshots;
        if !opened.has_snapshots {
            check_replaceable(&name, &metadata, args)?;
        }
        let Some(mut path) = stem(&name, args) else {
            return Err(if args.quiet {
                Failure::Quiet
            } else {
                Failure::skipped(&name, "unknown suffix; ignored (use -c, -o or -C)")
            });
        };
        let named = entry.as_ref().filter(|_| args.name);
        if let Some(stored) = named.and_then(|entry| entry.as_path().file_name()) {
            path.set_file_name(stored);
        }
        if std::fs::symlink_metadata(&path).is_ok_and(|found| sys::is_same_file(&found, &metadata))
        {
            return Err(Failure::error(&path, "is both input and output"));
        }

        opened.options.exclude.clear();
        let archive = opened.archive.with_options(opened.options);
        let is_repaired = opened.is_repaired;
        let stored_time = named.and_then(|entry| entry.metadata.modified.to_system_time());
        template.modified = stored_time.or(template.modified);
        let mut options = args.extract_options(self.console.can_ask);
        options.synchronous |= !keep;
        sys::clean_up_on_signals();
        let mut job = Job::unpacking(self.console, &name, &path);
        let style = FileStyle::InPlaceOf(template);
        let extracted = archive.extract_file_as(style, &path, &options, &mut job);
        let Some(summary) = job.check(extracted)? else { return Ok(()) };
        let outcome = match keep || job.is_incomplete || is_repaired {
            true => format!("created {}", shown(&path)),
            false => remove_replaced(&name, &metadata, &path)?,
        };
        job.summarise(&summary, &outcome);
        Ok(())
    }
}
