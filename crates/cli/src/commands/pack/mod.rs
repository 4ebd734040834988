//! `pleat`: which archives are made of which inputs.

mod convert;
mod operand;
mod update;

use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};

use pleat_archive::foreign::{self, Target, from_tar};
use pleat_archive::{Archive, PackOptions, StreamWriter, Summary, Template, pack};

use crate::args::{Args, DASH, is_dash};
use crate::commands::read_back::read_back;
use crate::files::naming::{split, tar_stem, with_suffix, without_suffix};
use crate::files::output::Output;
use crate::files::removal::Removal;
use crate::files::replace::{check_replaceable, replace};
use crate::files::source::{Source, refusal_of};
use crate::files::{list, walk};
use crate::ui::console::Console;
use crate::ui::failure::{Failure, shown};
use crate::ui::job::Job;
use crate::{remote, sys};

pub(crate) fn run(args: &Args, console: &Console) {
    console
        .conclude(args.pack_options().and_then(|options| Packer { args, console, options }.run()));
}

/// Fits `options` to an operand that is `name` in `directory`, and returns the input to give with them.
fn by_last_component(
    spelled: &Path,
    (directory, name): (PathBuf, &Path),
    is_directory: bool,
    options: &mut PackOptions,
) -> PathBuf {
    (options.directory, options.spelled_as) = (directory, Some(spelled.into()));
    // The operand itself is followed if it is a link: a closing slash does that to a directory.
    options.dereference |= !is_directory;
    if is_directory { name.join("") } else { name.into() }
}

/// What goes into one archive.
enum Contents<'a> {
    /// Plain bytes, or with `--from-tar` a tar.
    Stream(&'a mut Source),
    Paths(&'a [PathBuf], &'a PackOptions),
    Archive(Box<Archive<&'a mut Source>>),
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
        if args.updating.update {
            return self.update(&paths);
        } else if args.packing.convert {
            paths.iter().for_each(|path| self.convert_operand(path));
            return Ok(());
        }
        if let Some(url) = paths.iter().find(|path| self.is_url(path)) {
            return match args.output.as_deref().or(args.stdout.then_some(DASH.as_ref())) {
                Some(output) if args.packing.from_tar && paths.len() == 1 => {
                    self.stream(url, output)
                }
                _ => Err(refusal_of(url)),
            };
        }
        if let (Some(output), [only], None) =
            (&args.output, &args.paths[..], &args.packing.files_from)
            && !is_dash(only)
            && let Some(data) = operand::data_behind(&self.options.directory.join(only))
        {
            operand::check_distinct(&data, output)?;
            return self.stream(&data, output);
        }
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

    fn is_url(&self, spelled: &Path) -> bool {
        remote::is_url(spelled) && self.options.directory.join(spelled).symlink_metadata().is_err()
    }

    /// Whether `-n` keeps the name and time of the file at `path` out of a gzip header.
    fn is_nameless(&self, path: &Path) -> bool {
        let is_foreign = self.args.packing.compression().is_some() && self.options.lone_file;
        is_foreign && self.args.no_name && self.options.directory.join(path).is_file()
    }

    fn operand(&self, spelled: &Path) -> Result<(), Failure> {
        if is_dash(spelled) {
            return self.stream(spelled, spelled);
        }
        let path = self.options.directory.join(spelled);
        if self.args.packing.from_tar {
            return self.tar(&path);
        }
        if self.args.recursive && path.is_dir() {
            // What the walk has chosen need not meet the patterns again.
            let mut options = self.options.clone();
            options.exclude.clear();
            walk::files_under(spelled, &self.options, self.console)
                .iter()
                .for_each(|file| self.console.conclude(self.alone(file, options.clone())));
            return Ok(());
        }
        if walk::is_left_out(spelled, &self.options) {
            self.console.notice(format_args!("{}: is left out", shown(spelled)));
            return Ok(());
        }
        self.alone(spelled, self.options.clone())
    }

    fn stream(&self, input: &Path, output: &Path) -> Result<(), Failure> {
        let removal = self.removal_of_data(input);
        let mut source = Source::open_archive(input, self.args)?;
        if self.args.packing.needs_names() {
            let reason = "is a stream, and this format holds only named files";
            return Err(Failure::error(&source.name, reason));
        }
        let output = Output::named(output, |file| source.is(file), self.args, self.console)?;
        self.create(&source.name.clone(), Contents::Stream(&mut source), output, removal)
    }

    /// A tar of which some members may be left out is not in the archive, and so stays.
    fn removal_of_data(&self, path: &Path) -> Removal {
        let is_whole = !self.args.packing.from_tar || self.options.exclude.is_empty();
        match self.args.rm && is_whole && !is_dash(path) {
            true => Removal::of(path),
            false => Removal::default(),
        }
    }

    /// `x.tar` gives `x.pleat`, and without `--rm` is kept, as a directory is.
    fn tar(&self, path: &Path) -> Result<(), Failure> {
        if self.args.stdout {
            return self.stream(path, DASH.as_ref());
        }
        let removal = self.removal_of_data(path);
        let mut source = Source::open(path)?;
        let archive = with_suffix(&tar_stem(path), &self.args.suffix);
        if fs::metadata(&archive).is_ok_and(|found| source.is(&found)) {
            return Err(Failure::error(&archive, "is both input and output"));
        }
        let output = Output::file(&archive, self.args, self.console)?;
        self.create(path, Contents::Stream(&mut source), output, removal)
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
        let mut removal = match self.args.rm {
            true => Removal::of_chosen(paths, &self.options),
            false => Removal::default(),
        };
        // The old archive is left out of the new one, under any name.
        output.existing.iter().for_each(|old| removal.spare(old));
        self.create(&name, Contents::Paths(paths, &self.options), output, removal)
    }

    /// Packs a path into an archive of its own, in which it has its last component as its name.
    fn alone(&self, spelled: &Path, mut options: PackOptions) -> Result<(), Failure> {
        let (args, path) = (self.args, &options.directory.join(spelled));
        let metadata = self.readable(fs::metadata(path).map_err(Failure::io(path, "open")))?;
        let is_nameless = args.no_name && !args.packing.needs_names();
        if args.stdout && !metadata.is_dir() && (is_nameless || !metadata.is_file()) {
            return self.stream(path, DASH.as_ref());
        }
        let (directory, name) = split(path)?;
        let input = [by_last_component(
            spelled,
            (directory.clone(), &name),
            metadata.is_dir(),
            &mut options,
        )];
        let is_tar = metadata.is_dir() && args.packing.compression().is_some();
        let stem = with_suffix(&directory.join(name), if is_tar { ".tar" } else { "" });
        let archive = with_suffix(&stem, &args.suffix);
        let contents = Contents::Paths(&input, &options);

        if args.stdout {
            let output = Output::named(
                DASH.as_ref(),
                |file| sys::is_same_file(file, &metadata),
                args,
                self.console,
            )?;
            self.create(path, contents, output, Removal::default())
        } else if metadata.is_dir() {
            let output = Output::file(&archive, args, self.console)?;
            self.create(path, contents, output, Removal::default())
        } else if args.packing.needs_names() {
            // As with tar and zip themselves, the file stays.
            let removal = self.removal_of_data(path);
            let template =
                self.readable(Source::new(path, sys::open_without_waiting(path)))?.template();
            let output = Output::file(&archive, args, self.console)?;
            self.create_like(template.as_ref(), path, contents, output, removal)
        } else {
            self.replace_file(path, &metadata, contents, &archive)
        }
    }

    /// With `--ignore-failed-read`, an input that cannot be opened is only skipped.
    fn readable<T>(&self, opened: Result<T, Failure>) -> Result<T, Failure> {
        opened.map_err(|failure| match failure {
            Failure::Error(message) if self.options.ignore_failed_read => Failure::Skipped(message),
            failure => failure,
        })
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
        let template =
            self.readable(Source::new(path, sys::open_without_waiting(path)))?.template();
        let output = Output::file(archive, args, self.console)?;
        let mut job = Job::packing(self.console, path, archive);
        let summary = match args.no_name {
            true => self.write(Contents::Stream(&mut Source::open(path)?), &output, &mut job)?,
            false => self.write(contents, &output, &mut job)?,
        };
        // An archive under the file's own name would be taken for a whole copy of it.
        let is_missing = summary.entries == 0 && !args.no_name;
        if !self.is_worth_keeping(&output, &summary, &job) || job.errors > 0 || is_missing {
            return Ok(());
        }
        let keep = args.keep || job.warnings > 0;
        if !keep {
            read_back(&output, &summary, Some(path), args)?;
        }
        output.set_metadata(template.as_ref(), self.console);
        job.summarise(&summary, &replace(path, metadata, output, keep)?);
        Ok(())
    }

    fn create(
        &self,
        name: &Path,
        contents: Contents<'_>,
        output: Output,
        removal: Removal,
    ) -> Result<(), Failure> {
        self.create_like(None, name, contents, output, removal)
    }

    /// With a `template`, the output is no more open to others than the one file that it is made of.
    fn create_like(
        &self,
        template: Option<&Template>,
        name: &Path,
        contents: Contents<'_>,
        output: Output,
        mut removal: Removal,
    ) -> Result<(), Failure> {
        self.args.secrets.indispensable.iter().for_each(|file| removal.spare(file));
        if output.is_terminal() && !self.args.force {
            return Err(Failure::error(
                &output.name,
                "compressed data is not written to a terminal (use -f to force it, or -h for help)",
            ));
        }
        let output_name = output.name.clone();
        let mut job = Job::packing(self.console, name, &output_name);
        job.reads_archive = self.args.packing.convert;
        let is_lone = match &contents {
            Contents::Stream(_) => !self.args.packing.from_tar,
            Contents::Archive(_) => false,
            Contents::Paths(paths, options) => paths.len() == 1 && options.lone_file,
        };
        let summary = self.write(contents, &output, &mut job)?;
        if !self.is_worth_keeping(&output, &summary, &job) {
            return Ok(());
        }
        // What is written in place cannot be read back.
        let removes = removal.first().is_some() && output.is_pending() && job.is_complete();
        if removes {
            read_back(&output, &summary, removal.first().filter(|_| is_lone), self.args)?;
        }
        let outcome = output.outcome();
        output.set_metadata(template, self.console);
        output.finish(removes)?;
        job.summarise(&summary, &outcome);
        if removes {
            removal.carry_out(self.console);
        } else if removal.first().is_some() && !self.args.stdout {
            self.console.notice("--rm removes nothing unless a whole archive is in a file");
        }
        if summary.entries == 0 && walk::may_leave_out(&self.options) {
            self.console.notice(format_args!("{}: everything is left out", shown(name)));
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
        let mut options = match &contents {
            Contents::Paths(_, options) => (*options).clone(),
            Contents::Stream(_) | Contents::Archive(_) => self.options.clone(),
        };
        file.0.metadata().iter().chain(&output.existing).for_each(|own| options.leave_out(own));
        options.write.output = output.readable();
        let written = match (contents, self.args.packing.target()) {
            (Contents::Archive(archive), None) => archive.convert(file, &options, job),
            (Contents::Archive(archive), Some(format)) => {
                archive.convert_to(file, format, &options, job)
            }
            (Contents::Stream(source), Some(Target::Compressed(format))) => {
                foreign::compress(source, file, format, &options.write, job)
            }
            (Contents::Stream(source), None) if self.args.packing.from_tar => {
                job.reads_archive = true;
                from_tar(source, file, &options, job)
            }
            (Contents::Stream(source), _) => {
                StreamWriter::new(file, &options.write).and_then(|mut writer| {
                    writer.append(source, job)?;
                    Ok(writer.finish(job)?.1)
                })
            }
            (Contents::Paths(paths, _), Some(format)) => {
                foreign::pack(paths, file, format, &options, job)
            }
            (Contents::Paths(paths, _), None) => pack(paths, file, &options, job),
        };
        job.check(written)
    }
}
