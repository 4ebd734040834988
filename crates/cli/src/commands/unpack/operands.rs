//! Catches tar's habit of naming members after the archive, which here would extract all of it.

use std::fs;
use std::path::{Component, Path, PathBuf};

use pleat_archive::{Archive, Entry, Error, Format, Observer};

use crate::args::{Args, is_dash};
use crate::files::naming::with_suffix;
use crate::files::opened::Opened;
use crate::files::source::Source;
use crate::ui::failure::{Failure, shown};

/// The file that an operand stands for. Its suffix may be left off.
pub(super) fn resolve(operand: &Path, args: &Args) -> PathBuf {
    let suffixed = with_suffix(operand, &args.suffix);
    if !is_dash(operand) && !operand.exists() && suffixed.exists() {
        suffixed
    } else {
        operand.into()
    }
}

/// Refuses an operand that is no archive, but is a member of the last archive before it.
pub(super) fn check(args: &Args) -> Result<(), Failure> {
    if args.paths.len() < 2 {
        return Ok(());
    }
    let mut archives: Vec<(PathBuf, Vec<&Path>)> = Vec::new();
    for operand in args.paths.iter().filter(|it| !is_dash(it) && it.file_name().is_some()) {
        let path = resolve(operand, args);
        let is_candidate = match archives.last() {
            // `unpleat src.pleat src` does not ask for the same archive twice.
            Some((last, _)) if *last == path && path != *operand => true,
            _ if is_archive(&path) => {
                archives.push((path, Vec::new()));
                continue;
            }
            _ => !has_a_use(&path, args),
        };
        if let Some((_, names)) = archives.last_mut().filter(|_| is_candidate) {
            names.push(operand);
        }
    }
    for (archive, names) in archives.iter().filter(|(_, names)| !names.is_empty()) {
        if let Some(name) = find_member(archive, names, args) {
            let (archive, member) = (shown(archive), shown(name));
            let advice = format_args!(
                "is no archive, but a member of {archive}; choose it with --member {member}"
            );
            return Err(Failure::error(name, advice));
        }
    }
    Ok(())
}

/// Only a regular file is looked into, since a pipe can be read only once.
fn is_archive(path: &Path) -> bool {
    let format = || Archive::open(path).and_then(|mut archive| archive.format());
    path.is_file() && matches!(format(), Ok(Format::Pleat | Format::Foreign(_)))
}

/// Whether what is at `path` makes sense as an operand, although it is not seen to be an archive.
fn has_a_use(path: &Path, args: &Args) -> bool {
    let Ok(found) = fs::metadata(path) else { return false };
    // These write no files, and are often given a whole directory's names.
    let is_harmless = args.is_inspecting() || (args.stdout && args.force && found.is_file());
    is_harmless || if found.is_dir() { args.recursive } else { !found.is_file() }
}

fn find_member<'a>(archive: &Path, names: &[&'a Path], args: &Args) -> Option<&'a Path> {
    let mut source = Source::open(archive).ok()?;
    let mut options = args.whole_read_options();
    options.other_formats = true;
    options.members = names.iter().map(|name| name.as_os_str().as_encoded_bytes().into()).collect();
    let mut first = FirstPath(None);
    // Whatever is wrong with the archive is reported when it is read in earnest.
    _ = Opened::new(&mut source, args).ok()?.archive.with_options(options).list(&mut first);
    let first = first.0?;
    names.iter().copied().find(|name| {
        let is_stored =
            |part: &Component<'_>| !matches!(part, Component::CurDir | Component::RootDir);
        first.starts_with(name.components().filter(is_stored).collect::<PathBuf>())
    })
}

struct FirstPath(Option<PathBuf>);

impl Observer for FirstPath {
    fn entry(&mut self, entry: &Entry) {
        self.0.get_or_insert_with(|| entry.as_path().into());
    }

    fn error(&mut self, _: Error) -> Result<(), Error> {
        Ok(())
    }
}
