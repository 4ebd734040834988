//! `--convert`: each operand is an archive, whose entries go into a new one.

use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};

use super::{Contents, Packer};
use crate::args::{DASH, is_dash};
use crate::commands::repair::read_through_parity;
use crate::files::naming::{archive_stem, holds_tar, with_suffix, without_suffix};
use crate::files::opened::Opened;
use crate::files::output::Output;
use crate::files::removal::Removal;
use crate::files::source::Source;
use crate::files::walk;
use crate::sys;
use crate::ui::failure::Failure;

impl Packer<'_> {
    pub(super) fn convert_operand(&self, spelled: &Path) {
        let on_disk = |path: &Path| self.options.directory.join(path);
        if is_dash(spelled) || self.is_url(spelled) {
            self.console.conclude(self.convert(spelled));
        } else if self.args.recursive && on_disk(spelled).is_dir() {
            // What is in the wanted format already may be the work of an earlier run.
            let suffix = self.args.suffix.as_encoded_bytes();
            let is_wanted = |file: &PathBuf| {
                archive_stem(file).is_some()
                    && without_suffix(file, suffix).is_none()
                    && file.is_file()
            };
            let files = walk::files_under(spelled, &self.options, self.console);
            let archives = files.iter().map(|file| on_disk(file)).filter(is_wanted);
            archives.for_each(|archive| self.console.conclude(self.convert(&archive)));
        } else {
            self.console.conclude(self.convert(&on_disk(spelled)));
        }
    }

    fn convert(&self, path: &Path) -> Result<(), Failure> {
        let args = self.args;
        let mut source = Source::open_archive(path, args)?;
        if source.metadata.as_ref().is_some_and(Metadata::is_dir) {
            return Err(Failure::skipped(&source.name, "is a directory; ignored (use -r)"));
        } else if source.is_terminal() && !args.force {
            let reason = "compressed data is not read from a terminal (use -f to force it)";
            return Err(Failure::error(&source.name, reason));
        }
        let mut opened = Opened::new(&mut source, args)?;
        if is_dash(path) || args.no_name {
            opened = opened.without_lone_name(!args.no_name);
        }
        let is_joined = args.stdout
            && (args.paths.len() > 1 || args.recursive || args.packing.files_from.is_some());
        let keeps_snapshots = args.packing.target().is_none() && args.unpacking.snapshot.is_none();
        if is_joined && keeps_snapshots && opened.archive.has_snapshots() == Ok(true) {
            return Err(Failure::error(
                &opened.name,
                "has snapshots, and so cannot be joined to others",
            ));
        }
        let is_input = {
            let input = opened.metadata.clone();
            move |file: &Metadata| input.iter().any(|input| sys::is_same_file(file, input))
        };
        let output = match &args.output {
            Some(output) => Output::named(output, is_input, args, self.console),
            None if args.stdout || is_dash(path) => {
                Output::named(DASH.as_ref(), is_input, args, self.console)
            }
            None => match self.converted_name(&mut opened) {
                name if fs::metadata(&name).is_ok_and(|found| is_input(&found)) => {
                    Err(Failure::error(&name, "is both input and output; name another with -o"))
                }
                name => Output::file(&name, args, self.console),
            },
        }?;
        read_through_parity(&mut opened, self.console);
        let Opened { name, metadata, template, archive, .. } = opened;
        let template =
            template.as_ref().filter(|_| metadata.is_some_and(|it| it.is_file()) && !is_dash(path));
        let contents = Contents::Archive(Box::new(archive));
        self.create_like(template, &name, contents, output, Removal::default())
    }

    /// `x.pleat` for `x.tar.gz`, and `x.tar.gz` for a tree in `x.pleat`.
    fn converted_name(&self, opened: &mut Opened<'_>) -> PathBuf {
        // What is made of a URL goes into the current directory.
        let last = opened.name.file_name().filter(|_| opened.metadata.is_none());
        let input = last.map_or(opened.name.as_path(), Path::new);
        let stem = archive_stem(input).unwrap_or_else(|| input.into());
        let goes_into_tar = self.args.packing.compression().is_some()
            && (holds_tar(&opened.name) || opened.archive.lone_file() == Ok(None));
        with_suffix(&with_suffix(&stem, if goes_into_tar { ".tar" } else { "" }), &self.args.suffix)
    }
}
