//! `unpleat`: where the contents of each archive go.

use std::io;
use std::path::Path;

use pleat_archive::{Category, Observer, Summary};

use crate::args::Args;
use crate::commands::survey::Survey;
use crate::commands::{compare, foreign, inspect, repair};
use crate::files::naming::{stem, stream_name, with_suffix};
use crate::files::output::Output;
use crate::files::replace::{check_replaceable, replace};
use crate::files::source::{DASH, Source, is_dash};
use crate::files::walk;
use crate::sys;
use crate::ui::console::Console;
use crate::ui::failure::{Failure, shown};
use crate::ui::job::Job;

pub(crate) fn run(args: &Args, console: &Console) {
    let unpacker = Unpacker { args, console };
    if args.paths.is_empty() {
        console.conclude(unpacker.archive(DASH.as_ref()));
    }
    for path in &args.paths {
        if args.recursive && !is_dash(path) && path.is_dir() {
            let files = walk::files_under(path, console);
            let archives = files.iter().filter(|file| stem(file, args).is_some() && file.is_file());
            archives.for_each(|archive| console.conclude(unpacker.archive(archive)));
        } else {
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
        let suffixed = with_suffix(path, &args.suffix);
        let path =
            if !is_dash(path) && !path.exists() && suffixed.exists() { &suffixed } else { path };
        let unpacking = &args.unpacking;
        let is_inspected = unpacking.list || unpacking.test || unpacking.compare.is_some();
        let is_redirected = is_inspected
            || args.stdout
            || args.unpacking.to_tar
            || args.output.is_some()
            || args.directory.is_some();
        let mut source = match is_redirected || is_dash(path) {
            true => Source::open(path)?,
            false => Source::new(path, sys::open_without_waiting(path))?,
        };
        if source.metadata.is_dir() && !is_dash(path) {
            return Err(Failure::skipped(path, "is a directory; ignored"));
        }
        if source.is_terminal() && !args.force {
            return Err(Failure::error(
                &source.name,
                "compressed data is not read from a terminal (use -f to force it, or -h for help)",
            ));
        }
        if unpacking.repair {
            let piped = (args.stdout || is_dash(path)).then_some(DASH.as_ref());
            return repair::run(&mut source, args.output.as_deref().or(piped), args, self.console);
        }
        if !is_inspected {
            repair::read_through_parity(&mut source, args, self.console)?;
        }
        // Nothing is taken from a FIFO or a device that is going to be ignored.
        let is_known = (is_redirected || is_dash(path) || source.can_seek()) && source.sniff()?;
        if let Some(directory) = &unpacking.compare {
            return compare::run(&mut source, directory, args, self.console);
        }
        match (&args.directory, &args.output) {
            _ if is_inspected => inspect::run(&mut source, args, self.console),
            (Some(directory), _) => self.extract(&mut source, directory),
            (_, Some(output)) => self.redirect(&mut source, output, false),
            _ if args.unpacking.to_tar => self.redirect(&mut source, DASH.as_ref(), false),
            // As `zcat -f` does, so that a script can read files whether or not they are compressed.
            _ if args.stdout || is_dash(path) => {
                self.redirect(&mut source, DASH.as_ref(), args.force && !is_known)
            }
            _ => self.in_place(&mut source),
        }
    }

    fn extract(&self, source: &mut Source, directory: &Path) -> Result<(), Failure> {
        let name = source.name.clone();
        let mut options = self.args.extract_options(self.console.can_ask);
        options.stream_name = Some(stream_name(&name, self.args));
        sys::clean_up_on_signals();
        let mut job = Job::unpacking(self.console, &name, directory);
        foreign::check_ahead(source, self.args, &mut job)?;
        let extracted =
            source.read_archive(self.args, self.args.read_options(), &mut job, |archive, job| {
                archive.extract(directory, &options, job)
            });
        let summary = job.check(extracted)?;
        job.summarise(&summary, &format!("extracted into {}", shown(directory)));
        Ok(())
    }

    /// `-c`, `-o`, `--to-tar` and standard input.
    fn redirect(
        &self,
        source: &mut Source,
        output: &Path,
        passes_through: bool,
    ) -> Result<(), Failure> {
        let args = self.args;
        let output = Output::named(
            output,
            |file| sys::is_same_file(file, &source.metadata),
            args,
            self.console,
        )?;
        if args.unpacking.to_tar && output.is_terminal() && !args.force {
            return Err(Failure::error(
                &output.name,
                "a tar is not written to a terminal (use -f to force it)",
            ));
        }
        if passes_through {
            return io::copy(source, &mut output.as_file())
                .map(drop)
                .map_err(Failure::io(&source.name, "copy"));
        }
        let (name, output_name) = (source.name.clone(), output.name.clone());
        let mut job = Job::unpacking(self.console, &name, &output_name);
        let takes_trees = args.stdout
            || args.unpacking.to_tar
            || !args.unpacking.member.is_empty() && args.output.is_some();
        let summary = self.write(source, &output, !takes_trees, &mut job)?;
        output.dress(None, self.console);
        let outcome = output.outcome();
        if let Some(output) = self.unless_broken(output, &job)? {
            output.finish(false)?;
            job.summarise(&summary, &outcome);
        }
        Ok(())
    }

    /// No destination is given: a lone file replaces its archive, and a tree goes here.
    fn in_place(&self, source: &mut Source) -> Result<(), Failure> {
        let args = self.args;
        let (name, metadata) = (source.name.clone(), source.metadata.clone());
        let entry = match Survey::of(source, args)? {
            Survey::Lone(entry) if !args.selects_members() && args.exclude.is_empty() => {
                entry.filter(|entry| !entry.path.is_empty())
            }
            _ => return self.extract(source, ".".as_ref()),
        };
        check_replaceable(&name, &metadata, args)?;
        let Some(mut path) = stem(&name, args) else {
            return Err(if args.quiet {
                Failure::Quiet
            } else {
                Failure::skipped(&name, "unknown suffix; ignored (use -c, -o or -C)")
            });
        };
        let named = entry.as_ref().filter(|_| args.name);
        if let Some(stored) = named
            .map(|entry| sys::path_from(entry.path.clone()))
            .as_deref()
            .and_then(Path::file_name)
        {
            path.set_file_name(stored);
        }
        if std::fs::symlink_metadata(&path).is_ok_and(|found| sys::is_same_file(&found, &metadata))
        {
            return Err(Failure::error(&path, "is both input and output"));
        }

        let output = Output::file(&path, args, self.console)?;
        let mut job = Job::unpacking(self.console, &name, &path);
        let summary = self.write(source, &output, true, &mut job)?;
        if let Some(Err(error)) = entry.as_ref().map(|entry| {
            args.extract_options(false).restore_attributes(&entry.metadata, output.as_file())
        }) {
            job.warning(pleat_archive::Warning::Metadata(error));
        }
        output.dress(Some(&metadata), self.console);
        if let Some(time) = named.and_then(|entry| sys::system_time(entry.metadata.modified)) {
            output.as_file().set_modified(time).map_err(Failure::io(&path, "set the time"))?;
        }
        if let Some(output) = self.unless_broken(output, &job)? {
            job.summarise(
                &summary,
                &replace(
                    &name,
                    &metadata,
                    output,
                    args.keep || job.warnings > 0 || source.is_copy,
                )?,
            );
        }
        Ok(())
    }

    fn write(
        &self,
        source: &mut Source,
        output: &Output,
        lone_only: bool,
        job: &mut Job<'_>,
    ) -> Result<Summary, Failure> {
        if output.is_terminal() {
            self.console.bar.stop();
        }
        let (args, file) = (self.args, output.as_file());
        foreign::check_ahead(source, args, job)?;
        if source.is_foreign && foreign::wants_bytes(args) {
            // After damage, what came before it may still be kept as broken.
            let written = foreign::decompress(source, file, args, job).or_else(|error| match error
                .cause()
                .category()
            {
                Category::Truncated | Category::Corrupt => {
                    job.error(error).map(|()| Summary::default())
                }
                _ => Err(error),
            });
            return job.check(written);
        }
        let mut options = args.read_options();
        options.lone_only = lone_only;
        let written =
            source.read_archive(args, options, job, |archive, job| match output.is_pending() {
                _ if args.unpacking.to_tar => archive.write_tar(file, job),
                true => archive.write_contents_to_file(file, job),
                false => archive.write_contents(file, job),
            });
        job.check(written)
    }

    /// After an error, the output never gets its real name.
    fn unless_broken(&self, output: Output, job: &Job<'_>) -> Result<Option<Output>, Failure> {
        if job.errors == 0 {
            return Ok(Some(output));
        }
        if self.args.unpacking.keep_broken && output.is_pending() {
            let broken = with_suffix(&output.name, ".broken");
            output.finish_as(&broken, self.args.force)?;
            self.console.notice(pleat_archive::Warning::KeptBroken(
                broken.into_os_string().into_encoded_bytes(),
            ));
        }
        Ok(None)
    }
}
