//! The archives that the specification spells out are the ones that the library writes and reads.

use std::io::Cursor;

use pleat_archive::{
    Archive, PackOptions, ReadOptions, StreamWriter, Timestamp, WriteOptions, pack,
};

/// The bytes of each `hex` block. A line's bytes end at the first double space.
fn annotated_archives(chapter: &str) -> Vec<Vec<u8>> {
    let blocks = chapter.split("```hex\n").skip(1);
    let bytes_of = |block: &str| {
        let lines = block.lines().take_while(|line| *line != "```");
        let digits = lines.flat_map(|line| line.split("  ").next().unwrap().split(' '));
        digits.map(|pair| u8::from_str_radix(pair, 16).unwrap()).collect()
    };
    blocks.map(bytes_of).collect()
}

#[test]
fn the_annotated_archives_are_real() {
    use std::os::unix::fs::PermissionsExt;

    let empty =
        StreamWriter::new(Vec::new(), &WriteOptions::default()).unwrap().finish(&mut ()).unwrap().0;
    let scratch = tempfile::tempdir().unwrap();
    std::fs::write(scratch.path().join("a"), "x").unwrap();
    std::fs::set_permissions(scratch.path().join("a"), PermissionsExt::from_mode(0o644)).unwrap();
    let mut options = PackOptions::default();
    options.directory = scratch.path().into();
    (options.lone_file, options.reproducible) = (true, Some(Timestamp::default()));
    let mut lone = Vec::new();
    pack(["a"], &mut lone, &options, &mut ()).unwrap();

    let chapter = include_str!("../../spec/05-index-and-end.md");
    assert_eq!(annotated_archives(chapter), [empty, lone.clone()]);
    assert_eq!(Archive::from_seekable(Cursor::new(lone)).unwrap().read_member("a").unwrap(), b"x");
}

#[test]
fn the_annotated_file_of_snapshots_holds_what_it_says() {
    let bytes = annotated_archives(include_str!("../../spec/15-snapshots.md")).remove(0);
    let open = || Archive::from_reader(&bytes[..]);
    open().verify(&mut ()).unwrap();
    let snapshots = open().snapshots(&mut ()).unwrap();
    assert!(snapshots.iter().map(|it| (it.number, it.time.seconds)).eq([(1, 0), (2, 60)]));
    for options in [1, 2].map(|number| ReadOptions::default().snapshot(number)) {
        assert_eq!(open().with_options(options).read_member("a").unwrap(), b"x");
    }
}
