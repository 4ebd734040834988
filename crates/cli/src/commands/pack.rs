//! `pleat`: which archives are made of which inputs.

use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};

use pleat_archive::foreign::{self, from_tar};
use pleat_archive::{PackOptions, StreamWriter, Summary, pack};

use crate::args::Args;
use crate::commands::read_back::read_back;
use crate::files::naming::{split, tar_stem, with_suffix, without_suffix};
use crate::files::output::Output;
use crate::files::replace::{check_replaceable, replace};
use crate::files::source::{DASH, Source, is_dash};
use crate::files::{list, walk};
use crate::sys;
use crate::ui::console::Console;
use crate::ui::failure::{Failure, shown};
use crate::ui::job::Job;

pub(crate) fn run(args: &Args, console: &Console) {
    console
        .conclude(args.pack_options().and_then(|options| Packer { args, console, options }.run()));
}

/// What goes into one archive.
enum Contents<'a> {
    /// Plain bytes, or with `--from-tar` a tar.
    Stream(&'a mut Source),
    Paths(&'a [PathBuf], PackOptions),
}

struct Packer<'a> {
    args: &'a Args,
    console: &'a Console,
    options: PackOptions,
}

impl Packer<'_> {
    fn run(&self) -> Result<(), Failure> {
        let args = self.args;
        let mut paths = match &args.packing.files_from {
            Some(list) => list::read(list, args.null)?,
            None if args.paths.is_empty() => vec![DASH.into()],
            None => Vec::new(),
        };
        // In a list, `-` is a file like any other.
        paths
            .iter_mut()
            .filter(|path| is_dash(path) && args.packing.files_from.is_some())
            .for_each(|path| *path = "./-".into());
        paths.splice(..0, args.paths.iter().cloned());
        match (&args.output, &paths[..]) {
            (Some(output), [only]) if is_dash(only) => self.stream(only, output),
            (Some(output), [only]) if args.packing.from_tar || self.is_nameless(only) => {
                self.stream(&self.options.directory.join(only), output)
            }
            (Some(_), _) if paths.iter().any(|path| is_dash(path)) => Err(Failure::error(
                DASH.as_ref(),
                "standard input cannot share an archive with other paths",
            )),
            (Some(output), _) => self.together(&paths, output),
            (None, _) => {
                paths.iter().for_each(|path| self.console.conclude(self.operand(path)));
                Ok(())
            }
        }
    }

    /// Whether `-n` keeps the name and time of the file at `path` out of a gzip header.
    fn is_nameless(&self, path: &Path) -> bool {
        let is_foreign = self.args.packing.compression().is_some() && self.options.lone_file;
        is_foreign && self.args.no_name && self.options.directory.join(path).is_file()
    }

    fn operand(&self, path: &Path) -> Result<(), Failure> {
        if is_dash(path) {
            return self.stream(path, path);
        }
        let path = self.options.directory.join(path);
        if self.args.packing.from_tar {
            return self.tar(&path);
        }
        if self.args.recursive && path.is_dir() {
            walk::files_under(&path, self.console)
                .iter()
                .for_each(|file| self.console.conclude(self.alone(file)));
            return Ok(());
        }
        self.alone(&path)
    }

    fn stream(&self, input: &Path, output: &Path) -> Result<(), Failure> {
        let mut source = Source::open(input)?;
        let output = Output::named(
            output,
            |file| sys::is_same_file(file, &source.metadata),
            self.args,
            self.console,
        )?;
        self.create(&source.name.clone(), Contents::Stream(&mut source), output)
    }

    /// `x.tar` gives `x.pleat`, and is kept, as a directory is.
    fn tar(&self, path: &Path) -> Result<(), Failure> {
        if self.args.stdout {
            return self.stream(path, DASH.as_ref());
        }
        let mut source = Source::open(path)?;
        let archive = with_suffix(&tar_stem(path), &self.args.suffix);
        if fs::metadata(&archive).is_ok_and(|found| sys::is_same_file(&found, &source.metadata)) {
            return Err(Failure::error(&archive, "is both input and output"));
        }
        let output = Output::file(&archive, self.args, self.console)?;
        self.create(path, Contents::Stream(&mut source), output)
    }

    fn together(&self, paths: &[PathBuf], output: &Path) -> Result<(), Failure> {
        let on_disk = |path| fs::metadata(self.options.directory.join(path));
        let is_input = |file: &Metadata| {
            self.args.paths.iter().flat_map(on_disk).any(|input| sys::is_same_file(file, &input))
        };
        let output = Output::named(output, is_input, self.args, self.console)?;
        let name = match paths {
            [only] => only.clone(),
            _ => format!("{} paths", paths.len()).into(),
        };
        self.create(&name, Contents::Paths(paths, self.options.clone()), output)
    }

    /// Packs a path into an archive of its own, in which it has its last component as its name.
    fn alone(&self, path: &Path) -> Result<(), Failure> {
        let args = self.args;
        let metadata = fs::metadata(path).map_err(Failure::io(path, "open"))?;
        if args.stdout && !metadata.is_dir() && (args.no_name || !metadata.is_file()) {
            return self.stream(path, DASH.as_ref());
        }
        let (directory, name) = split(path)?;
        let mut options = self.options.clone();
        // The operand itself is followed if it is a link: a closing slash does that to a directory.
        options.dereference |= !metadata.is_dir();
        let input = [if metadata.is_dir() { name.join("") } else { name.clone() }];
        let is_tar = metadata.is_dir() && args.packing.compression().is_some();
        let stem = with_suffix(&directory.join(name), if is_tar { ".tar" } else { "" });
        let archive = with_suffix(&stem, &args.suffix);
        options.directory = directory;
        let contents = Contents::Paths(&input, options);

        if args.stdout {
            let output = Output::named(
                DASH.as_ref(),
                |file| sys::is_same_file(file, &metadata),
                args,
                self.console,
            )?;
            self.create(path, contents, output)
        } else if metadata.is_dir() {
            self.create(path, contents, Output::file(&archive, args, self.console)?)
        } else {
            self.replace_file(path, &metadata, contents, &archive)
        }
    }

    fn replace_file(
        &self,
        path: &Path,
        metadata: &Metadata,
        contents: Contents<'_>,
        archive: &Path,
    ) -> Result<(), Failure> {
        let args = self.args;
        check_replaceable(path, metadata, args)?;
        if !args.force && without_suffix(path, args.suffix.as_encoded_bytes()).is_some() {
            if !args.recursive || args.verbose > 0 {
                self.console.notice(format_args!(
                    "{}: already ends in {}; unchanged",
                    shown(path),
                    shown(args.suffix.as_ref())
                ));
            }
            return Ok(());
        }
        let template = Source::new(path, sys::open_without_waiting(path))?.template();
        let output = Output::file(archive, args, self.console)?;
        let mut job = Job::packing(self.console, path, archive);
        let summary = match args.no_name {
            true => self.write(Contents::Stream(&mut Source::open(path)?), &output, &mut job)?,
            false => self.write(contents, &output, &mut job)?,
        };
        let is_excluded = summary.entries == 0 && !args.no_name;
        if is_excluded || !self.is_worth_keeping(&output, &summary, &job) {
            return Ok(());
        }
        let keep = args.keep || job.errors > 0;
        if !keep {
            read_back(&output, &summary, path, args)?;
        }
        output.dress(Some(&template), self.console);
        job.summarise(&summary, &replace(path, metadata, output, keep)?);
        Ok(())
    }

    fn create(&self, name: &Path, contents: Contents<'_>, output: Output) -> Result<(), Failure> {
        if output.is_terminal() && !self.args.force {
            return Err(Failure::error(
                &output.name,
                "compressed data is not written to a terminal (use -f to force it, or -h for help)",
            ));
        }
        let output_name = output.name.clone();
        let mut job = Job::packing(self.console, name, &output_name);
        let summary = self.write(contents, &output, &mut job)?;
        if self.is_worth_keeping(&output, &summary, &job) {
            let outcome = output.outcome();
            output.dress(None, self.console);
            output.finish(false)?;
            job.summarise(&summary, &outcome);
        }
        Ok(())
    }

    /// After errors an archive holds the rest, but it must not replace one that may hold more.
    fn is_worth_keeping(&self, output: &Output, summary: &Summary, job: &Job<'_>) -> bool {
        let would_replace = output.is_pending() && output.existing.is_some();
        if job.errors > 0 && would_replace {
            self.console.error(format_args!(
                "{}: not replaced, because the new archive is incomplete",
                shown(&output.name)
            ));
        }
        job.errors == 0 || (summary.entries > 0 && !would_replace)
    }

    fn write(
        &self,
        contents: Contents<'_>,
        output: &Output,
        job: &mut Job<'_>,
    ) -> Result<Summary, Failure> {
        let file = output.writer();
        let written = match (contents, self.args.packing.compression()) {
            (Contents::Stream(source), Some(format)) => {
                foreign::compress(source, file, format, &self.options.write, job)
            }
            (Contents::Stream(source), None) if self.args.packing.from_tar => {
                job.reads_archive = true;
                from_tar(source, file, &self.options, job)
            }
            (Contents::Stream(source), None) => StreamWriter::new(file, &self.options.write)
                .and_then(|mut writer| {
                    writer.append(source, job)?;
                    Ok(writer.finish(job)?.1)
                }),
            (Contents::Paths(paths, mut options), format) => {
                file.0
                    .metadata()
                    .iter()
                    .chain(&output.existing)
                    .for_each(|own| options.leave_out(own));
                match format {
                    Some(format) => foreign::pack(paths, file, format, &options, job),
                    None => pack(paths, file, &options, job),
                }
            }
        };
        job.check(written)
    }
}
