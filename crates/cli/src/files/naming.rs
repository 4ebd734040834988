//! What outputs are called: suffixes put on and taken off.

use std::path::{Path, PathBuf};

use crate::args::Args;
use crate::sys;
use crate::ui::failure::Failure;

const DEFAULT_SUFFIX: &[u8] = b".pleat";

/// The endings that gunzip knows, each with what takes its place.
const GUNZIP_SUFFIXES: [(&str, &str); 7] = [
    (".gz", ""),
    (".z", ""),
    ("-gz", ""),
    ("-z", ""),
    ("_z", ""),
    (".tgz", ".tar"),
    (".taz", ".tar"),
];

/// Those of unxz, unzstd and bunzip2.
const OTHER_SUFFIXES: [(&str, &str); 9] = [
    (".xz", ""),
    (".txz", ".tar"),
    (".zst", ""),
    (".zstd", ""),
    (".tzst", ".tar"),
    (".bz2", ""),
    (".bz", ""),
    (".tbz2", ".tar"),
    (".tbz", ".tar"),
];

/// `path` without `suffix`, if it ends in that, in either case, and has a name before it.
pub(crate) fn without_suffix(path: &Path, suffix: &[u8]) -> Option<PathBuf> {
    let bytes = path.as_os_str().as_encoded_bytes();
    let (stem, ending) = bytes.split_at(bytes.len().checked_sub(suffix.len())?);
    let has_name = !stem.is_empty() && !stem.ends_with(b"/");
    (has_name && ending.eq_ignore_ascii_case(suffix)).then(|| sys::path_from(stem.into()))
}

pub(crate) fn with_suffix(path: &Path, suffix: impl AsRef<std::ffi::OsStr>) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// What the program that goes with its ending would call the contents of `path`.
fn decompressed_name(path: &Path) -> Option<PathBuf> {
    GUNZIP_SUFFIXES.into_iter().chain(OTHER_SUFFIXES).find_map(|(suffix, replacement)| {
        without_suffix(path, suffix.as_bytes()).map(|stem| with_suffix(&stem, replacement))
    })
}

/// `x` for `x.tar`, `x.tar.gz` and `x.tgz`.
pub(crate) fn tar_stem(path: &Path) -> PathBuf {
    let tar = decompressed_name(path).unwrap_or_else(|| path.into());
    without_suffix(&tar, b".tar").unwrap_or(tar)
}

/// Whether `path` is named as a tar is, compressed or not.
pub(crate) fn holds_tar(path: &Path) -> bool {
    without_suffix(&decompressed_name(path).unwrap_or_else(|| path.into()), b".tar").is_some()
}

/// `path` without the endings of its format, if it has those of any that is read.
pub(crate) fn archive_stem(path: &Path) -> Option<PathBuf> {
    (without_suffix(path, DEFAULT_SUFFIX).or_else(|| without_suffix(path, b".zip")))
        .or_else(|| Some(tar_stem(path)).filter(|it| it != path))
}

/// Whether `unpleat -r` takes a file of this name.
pub(crate) fn is_taken_by_recursion(path: &Path, args: &Args) -> bool {
    let others = GUNZIP_SUFFIXES.map(|(suffix, _)| suffix.as_bytes());
    let mut suffixes = [args.suffix.as_encoded_bytes(), DEFAULT_SUFFIX].into_iter().chain(others);
    suffixes.any(|suffix| without_suffix(path, suffix).is_some())
}

/// What the contents of `path` are called, if it has the suffix of any format that is read.
pub(crate) fn stem(path: &Path, args: &Args) -> Option<PathBuf> {
    without_suffix(path, args.suffix.as_encoded_bytes())
        .or_else(|| without_suffix(path, DEFAULT_SUFFIX))
        .or_else(|| decompressed_name(path))
}

/// The file name for contents that have none of their own.
pub(crate) fn stream_name(archive: &Path, args: &Args) -> Vec<u8> {
    let stem = stem(archive, args).filter(|stem| stem.file_name().is_some());
    let path = stem.unwrap_or_else(|| with_suffix(archive, ".out"));
    path.file_name().unwrap_or_default().as_encoded_bytes().into()
}

/// The directory that holds `path`, and its name there. `.` and `..` give their real names.
pub(crate) fn split(path: &Path) -> Result<(PathBuf, PathBuf), Failure> {
    let real;
    let path = match path.file_name() {
        Some(_) => path,
        None => {
            real = path.canonicalize().map_err(Failure::io(path, "open"))?;
            &real
        }
    };
    match (path.parent(), path.file_name()) {
        (Some(directory), Some(name)) => Ok((directory.into(), name.into())),
        _ => Err(Failure::error(path, "has no name to call the archive by; use -o")),
    }
}
