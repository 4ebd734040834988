//! A tree of the things that archivers get wrong.

use std::ffi::OsStr;
use std::fs::{self, File, Permissions};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, PermissionsExt, chown, symlink};
use std::path::{Path, PathBuf};

use rustix::fs::XattrFlags;

use crate::{make_fifo, needs_root, noise, set_time, text};

const NAMES: [&[u8]; 17] = [
    b"not-utf8-\xff\xfe",
    "form-\u{e5}".as_bytes(),
    "form-a\u{30a}".as_bytes(),
    b"two\nlines",
    b"escape\x1b[2J",
    "csi\u{9b}2J".as_bytes(),
    "reversed\u{202e}txt".as_bytes(),
    b"-f",
    b"a [b]",
    b"a b",
    b"*",
    b" padded ",
    b"back\\slash",
    b"letter",
    b"LETTER",
    b"...",
    &[b'w'; 255],
];

/// Builds the tree at `root`, which must not exist. Only root gets a file of another owner.
///
/// It holds about 1 MB of data, and three files of 64 MiB that are nearly all hole.
pub fn awkward_tree(root: impl AsRef<Path>) {
    let place = |name: &str| {
        let path = root.as_ref().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        path
    };
    let chmod =
        |path: &Path, mode| fs::set_permissions(path, Permissions::from_mode(mode)).unwrap();
    let file = |name: &str, bytes: &[u8], mode| -> PathBuf {
        let path = place(name);
        fs::write(&path, bytes).unwrap();
        chmod(&path, mode);
        path
    };

    for name in NAMES {
        fs::write(place("names/any").with_file_name(OsStr::from_bytes(name)), name).unwrap();
    }
    file(&format!("{}leaf", ("long".repeat(40) + "/").repeat(10)), b"leaf\n", 0o644);
    fs::create_dir(place("hollow/within/hollow")).unwrap();

    file("sizes/none", b"", 0o644);
    file("sizes/nul", b"\0", 0o644);
    file("sizes/run", &[b'r'; 70_000], 0o644);
    file("sizes/alphabet", &Vec::from_iter(0..=255), 0o644);
    file("sizes/noise", &noise(300_000, 1), 0o644);
    file("sizes/text", &text(300_000, 2), 0o644);

    for (name, seconds, nanoseconds) in [
        ("times/1969", -2, 250_000_000),
        ("times/1970", 0, 0),
        ("times/2038", 1 << 31, 0),
        ("times/2106", (1 << 32) + 1, 0),
        ("times/fine", 1_700_000_000, 999_999_999),
    ] {
        set_time(file(name, name.as_bytes(), 0o644), seconds, nanoseconds);
    }
    set_time(place("times"), 900_000_000, 1);

    file("modes/secret", b"secret\n", 0o600);
    file("modes/program", b"#!/bin/sh\n", 0o755);
    file("modes/shut/tight/file", b"read only\n", 0o444);
    ["modes/shut/tight", "modes/shut"].into_iter().for_each(|name| chmod(&place(name), 0o555));

    let linked = file("links/first", b"three names\n", 0o644);
    for name in ["links/second", "modes/third"] {
        fs::hard_link(&linked, place(name)).unwrap();
    }
    for (name, target) in [
        ("links/near", "first"),
        ("links/dangling", "/no/such/place"),
        ("links/itself", "itself"),
        ("links/directory", "../times"),
    ] {
        symlink(target, place(name)).unwrap();
    }
    make_fifo(place("links/fifo"));

    let mut twin = noise(100_000, 3);
    set_time(file("twins/copy", &twin, 0o600), 1_000_000_000, 0);
    set_time(file("twins/far/copy", &twin, 0o755), 1_100_000_000, 0);
    twin[99_999] ^= 1;
    file("twins/nearly/copy", &twin, 0o644);

    const LENGTH: u64 = 64 << 20;
    for (name, islands) in
        [("holes/only", &[][..]), ("holes/last", &[0]), ("holes/between", &[1 << 20, LENGTH - 100])]
    {
        let sparse = File::create(place(name)).unwrap();
        sparse.set_len(LENGTH).unwrap();
        islands.iter().for_each(|&at| sparse.write_all_at(&noise(100, at), at).unwrap());
    }

    for path in [file("tagged/file", b"tagged\n", 0o644), place("tagged")] {
        rustix::fs::setxattr(path, "user.tag", b"\0\xff", XattrFlags::empty())
            .expect("TMPDIR is on a file system with extended attributes");
    }
    if needs_root("a file of another owner") {
        chown(file("tagged/foreign", b"foreign\n", 0o644), Some(2_000_001), Some(40_001)).unwrap();
    }
}
