//! Finds out whether an archive is that of a lone file, which decides where it is unpacked to.

use std::io::Seek;

use pleat_archive::foreign::Decompressor;
use pleat_archive::{Cause, Entry, Error, Observer};

use crate::args::Args;
use crate::commands::foreign::lone_entry;
use crate::files::source::Source;
use crate::ui::failure::Failure;

/// What the catalogs of a file say, before any of it is decoded.
pub(crate) enum Survey {
    Tree,
    /// With the first entry, if one is whole.
    Lone(Option<Entry>),
}

impl Survey {
    /// Leaves `source` at its start. A pipe cannot be looked into, and is taken for a stream.
    pub(crate) fn of(source: &mut Source, args: &Args) -> Result<Self, Failure> {
        let mut survey = Self::Lone(None);
        if !source.can_seek() {
            return Ok(survey);
        }
        let mut options = args.whole_read_options();
        options.lone_only = true;
        if source.is_foreign {
            let origin = Decompressor::new(&mut *source, &options).map(|it| it.origin().clone());
            let entry = |origin| lone_entry(&source.name, &source.metadata, origin, args);
            survey = Self::Lone(origin.as_ref().ok().map(entry));
        } else {
            let listed =
                source.read_archive(args, options, &mut survey, |it, survey| it.list(survey));
            if listed.is_err_and(|error| *error.cause() == Cause::NotLone) {
                survey = Self::Tree;
            }
        }
        source.rewind().map(|()| survey).map_err(Failure::io(&source.name, "read"))
    }
}

impl Observer for Survey {
    fn entry(&mut self, entry: &Entry) {
        if let Self::Lone(first @ None) = self {
            *first = Some(entry.clone());
        }
    }

    /// Damage is reported when the archive is read in earnest.
    fn error(&mut self, _: Error) -> Result<(), Error> {
        Ok(())
    }
}
