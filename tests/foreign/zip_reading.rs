//! Zips from Info-ZIP, bsdtar, 7-Zip and Python, whole and damaged.

use std::io::Cursor;

use pleat_archive::{Archive, Cause, ForeignFault, ForeignFormat, ReadOptions};
use pleat_testing::{Sandbox, assert_same_tree, noise, text};

/// Makes `t`, with times that every kind of zip can hold.
pub(crate) fn with_tree() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("t/long", text(1_300_000, 1));
    sandbox.write("t/sub/noise", noise(3000, 2));
    sandbox.write("t/sub/grüße 世界", text(500, 3));
    let script =
        "cd t; mkdir bare; touch empty; ln -s sub/noise link; chmod 751 long; chmod 700 sub
        find . -exec touch -h -d @1500000000 {} +";
    sandbox.sh(script).ok();
    sandbox
}

/// Runs `statements` with a zip open as `z`. `add` takes the fields of a `ZipInfo`.
fn python(sandbox: &Sandbox, name: &str, statements: &str) {
    let program = format!(
        "import zipfile, struct, zlib, warnings
warnings.simplefilter('ignore')
z = zipfile.ZipFile('{name}', 'w')
def add(name, data='x', **fields):
    info = zipfile.ZipInfo(name, (2020, 6, 1, 12, 0, 0))
    for key, value in fields.items(): setattr(info, key, value)
    z.writestr(info, data)
{statements}
z.close()"
    );
    sandbox.feed("python3", program).ok();
}

fn contents(zip: &[u8]) -> Result<Vec<u8>, Cause> {
    let options = ReadOptions::default().other_formats(true);
    let (archive, mut out) = (Archive::from_seekable(Cursor::new(zip)).unwrap(), Vec::new());
    let written = archive.with_options(options).write_contents(&mut out, &mut ());
    written.map(|_| out).map_err(|error| error.cause().clone())
}

fn replaced(bytes: &[u8], old: &[u8], new: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    while let Some(at) = bytes.windows(old.len()).position(|it| it == old) {
        bytes.splice(at..at + old.len(), new.iter().copied());
    }
    bytes
}

#[test]
fn every_program_s_zip_gives_the_tree_back() {
    let sandbox = with_tree();
    let mut makers = vec![
        "zip -qry x.zip t",
        "zip -qry0 -fz x.zip t",
        // Unless it is patched, Info-ZIP cannot write a symbolic link to a pipe.
        "zip -qr1 - t -x t/link | cat >x.zip; mkdir -p out/t; cp -a t/link out/t",
        "bsdtar -a -cf x.zip t",
        "bsdtar --format zip --options zip:zip64 -cf - t | cat >x.zip",
        "7z a -snl -mx1 -mm=Deflate64 x.zip t >log",
        // Self-extractors, whose offsets may or may not count the program.
        "zip -qry1 y.zip t; cat t/sub/noise y.zip >x.zip",
        "zip -qry1 -fz y.zip t; cat t/sub/noise y.zip >x.zip",
        "zip -qry1 y.zip t; cat t/sub/noise y.zip >x.zip; zip -qA x.zip",
    ];
    if cfg!(all(feature = "bzip2", feature = "xz")) {
        makers.extend([
            "zip -qry1 -Z bzip2 x.zip t",
            "7z a -snl -mx1 -mm=LZMA x.zip t >log",
            "7z a -snl -mx1 -mm=LZMA:eos=off x.zip t >log",
            "7z a -snl -mx1 -mm=XZ x.zip t >log",
        ]);
    }
    for maker in makers {
        sandbox
            .sh(&format!("export LC_ALL=C.UTF-8; rm -rf ?.zip out; {maker}; unpleat -C out x.zip"))
            .ok();
        assert_same_tree(sandbox.path("t"), sandbox.path("out/t"));
    }
}

#[test]
fn every_reading_command_takes_a_zip() {
    let sandbox = with_tree();
    sandbox.sh("zip -qry1 t.zip t; unpleat -t t.zip && unpleat --compare . t.zip").ok();
    sandbox.sh("cmp <(unpleat -l0 t.zip | tr '\\0' '\\n') <(LC_ALL=C.UTF-8 unzip -Z1 t.zip | sed 's,/$,,')").ok();
    let listed = sandbox.sh("unpleat -l --json --member t/long t.zip").ok().json();
    assert_eq!(listed[0]["size"], 1_300_000);
    sandbox.sh("unpleat -c --member t/sub/noise t.zip").ok().prints(noise(3000, 2));
    sandbox.sh("unpleat -c --member t/nothing t.zip").fails("no such member");
    sandbox.sh("unpleat <t.zip").fails("holds a tree");
    sandbox.sh("unpleat -c -f t.zip | cmp - t.zip").ok();
    for script in [
        "cat t.zip | unpleat -C out",
        "mkdir out; cd out; unpleat ../t.zip",
        "pleat --convert t.zip; unpleat -C out t.pleat",
        "mkdir out; unpleat --to-tar t.zip | tar -xC out",
    ] {
        sandbox.sh(&format!("rm -rf out; {script}")).ok();
        assert_same_tree(sandbox.path("t"), sandbox.path("out/t"));
    }
    sandbox.sh("mkdir d; cp t.zip d; cd d; unpleat -r .; ls").ok().prints("t.zip\n");
    sandbox.sh("unpleat --max-output 1M -C no t.zip").fails("over a limit");
    sandbox.sh("cat t.zip | unpleat --max-output 1M -C no").fails("over a limit");
    assert!(!sandbox.exists("no"));
}

#[test]
fn names_modes_and_times_of_other_systems_are_understood() {
    let sandbox = Sandbox::new();
    let statements = r"
add('/', '')
add('dos\\file', create_system=0, external_attr=0x21)
add('dos\\dir', '', create_system=0, external_attr=0x10)
add('back\\slash', create_system=3, external_attr=0o640 << 16)
add('gr####e', create_system=0, external_attr=0x20)
add('old', create_system=0, external_attr=0x20,
    extra=struct.pack('<HHBI', 0x7075, 8, 1, zlib.crc32(b'old')) + 'né'.encode())
add('renamed', extra=struct.pack('<HHBI', 0x7075, 6, 1, 0) + b'x')
add('mac', extra=struct.pack('<HHII', 0x5855, 8, 5, 1001))
add('ntfs', extra=struct.pack('<HHIHHQQQ', 10, 32, 0, 1, 24, 116444736000000000 + 12345678, 0, 0))
add('sixties', extra=struct.pack('<HHBi', 0x5455, 5, 1, -7))";
    python(&sandbox, "x.zip", statements);
    sandbox.write("x.zip", replaced(&sandbox.read("x.zip"), b"####", b"\x81\xE1\xB0\xFF"));
    sandbox.sh("TZ=XXX-2 unpleat -C out x.zip; cd out; stat -c '%n %a %.7Y' back* dos/* [g-z]*").ok().prints(
        "back\\slash 640 1591005600.0000000\ndos/dir 755 1591005600.0000000\n\
         dos/file 444 1591005600.0000000\ngrüß░\u{A0}e 644 1591005600.0000000\nmac 600 1001.0000000\n\
         ntfs 600 1.2345678\nné 644 1591005600.0000000\nrenamed 600 1591005600.0000000\n\
         sixties 600 -7.0000000\n",
    );
}

#[test]
fn paths_that_would_leave_the_destination_are_refused_and_the_last_of_a_name_wins() {
    let sandbox = Sandbox::new();
    let statements = r"
add('../up'); add('/top'); add('..\\dos', create_system=0)
add('link', '..', external_attr=0o120777 << 16); add('link/through')
add('twice', 'first'); add('twice', 'last')";
    python(&sandbox, "x.zip", statements);
    let outcome = sandbox.sh("unpleat -C out x.zip");
    outcome
        .fails("../up: refused")
        .says("/top: refused")
        .says("../dos: refused")
        .says("link/through: refused");
    assert_eq!(sandbox.names(""), ["out", "out/link", "out/twice", "x.zip"]);
    sandbox.holds("out/twice", "last");
}

#[test]
fn a_damaged_file_never_gets_its_name_and_the_others_do() {
    let sandbox = Sandbox::new();
    python(
        &sandbox,
        "x.zip",
        "add('a', 'alpha'); add('b', 'beta' + 'x' * 2000000); add('c', 'gamma')",
    );
    sandbox.write("x.zip", replaced(&sandbox.read("x.zip"), b"beta", b"BETA"));
    sandbox.sh("unpleat -C out x.zip").fails("x.zip: b: corrupt");
    assert_eq!(sandbox.names("out"), ["a", "c"]);
    sandbox.sh("unpleat --keep-broken -C kept x.zip").fails("b: corrupt");
    assert_eq!(sandbox.names("kept"), ["a", "b.broken", "c"]);
    assert!(sandbox.read("kept/b.broken").starts_with(b"BETA"));
    sandbox.sh("unpleat -c --member c x.zip").ok().prints("gamma");
    sandbox.sh("pleat --convert x.zip").fails("b: corrupt");
    assert!(!sandbox.exists("x.pleat"));
}

#[test]
fn every_cut_is_named_and_no_flipped_bit_changes_the_contents() {
    let sandbox = Sandbox::new();
    python(&sandbox, "x.zip", "add('a', 'alpha' * 9, compress_type=8); add('b', 'beta')");
    let zip = sandbox.read("x.zip");
    let whole = contents(&zip).unwrap();
    for len in 4..zip.len() {
        assert_eq!(contents(&zip[..len]), Err(ForeignFault::Truncated(ForeignFormat::Zip).into()));
    }
    for bit in 0..zip.len() * 8 {
        let mut flipped = zip.clone();
        flipped[bit / 8] ^= 1 << (bit % 8);
        assert!(contents(&flipped).ok().is_none_or(|it| it == whole), "bit {bit}");
    }
}

#[test]
fn a_directory_that_lies_is_refused() {
    let sandbox = Sandbox::new();
    let corrupt = ForeignFault::Corrupt(ForeignFormat::Zip);
    for (change, fault) in [
        ("z.filelist[1].header_offset = 0", ForeignFault::ZipOverlap),
        (
            "z.filelist[1].header_offset += 1; z.filelist[1].compress_size -= 1",
            ForeignFault::ZipHeader,
        ),
        ("z.filelist[1].compress_size = 1 << 40", ForeignFault::ZipDirectory),
        ("z.filelist[0].file_size = 10", corrupt),
        ("z.filelist[0].file_size = 1 << 40", corrupt),
        ("z.filelist[0].compress_type = 98", ForeignFault::ZipMethod(98)),
    ] {
        python(
            &sandbox,
            "x.zip",
            &format!("add('a', 'a' * 9999, compress_type=8); add('b'); {change}"),
        );
        assert_eq!(contents(&sandbox.read("x.zip")), Err(fault.into()), "{change}");
    }
    // Cut short, this ends in the zip that it holds.
    sandbox.sh("echo >in; zip -q in.zip in; zip -q0 outer.zip in.zip").ok();
    let outer = sandbox.read("outer.zip");
    assert_eq!(contents(&outer[..outer.len() - 30]), Err(ForeignFault::ZipDirectory.into()));
}

#[test]
fn what_cannot_be_read_is_named() {
    let sandbox = Sandbox::new();
    sandbox.write("a", noise(150_000, 1));
    sandbox.write("b", "beta");
    let script =
        "zip -q -P secret old.zip a; zip -q old.zip b; 7z a -psecret -mem=AES256 aes.zip a >log
        zip -q -s 64k split.zip a; 7z a x.7z b >log; printf 'Rar!\\32\\7\\1\\0' >x.rar";
    sandbox.sh(script).ok();
    sandbox.sh("unpleat -C out old.zip").fails("old.zip: a: is encrypted");
    assert_eq!(sandbox.names("out"), ["b"]);
    sandbox.sh("unpleat -l0 old.zip").ok().prints("a\0b\0");
    sandbox.sh("pleat --convert old.zip").fails("a: is encrypted");
    assert!(!sandbox.exists("old.pleat"));
    assert_eq!(contents(&sandbox.read("aes.zip")), Err(ForeignFault::ZipEncrypted.into()));
    for part in ["split.z01", "split.zip"] {
        assert_eq!(contents(&sandbox.read(part)), Err(ForeignFault::ZipSplit.into()));
    }
    sandbox.sh("unpleat x.7z").fails("7z data: open it with 7z");
    sandbox.sh("unpleat -l x.rar").fails("RAR data: open it with unrar");
}

#[test]
fn a_zip_is_looked_for_at_the_end_only_of_what_is_nothing_else() {
    let sandbox = Sandbox::new();
    sandbox.write("d/inside", noise(2000, 1));
    sandbox
        .sh("zip -qj in.zip d/inside; tar -cf x.tar in.zip; pleat --method store -o x.pleat in.zip")
        .ok();
    sandbox.sh("unpleat -l0 x.tar").ok().prints("in.zip\0");
    for lost in [8, 60] {
        let script = format!(
            "head -c {lost} /dev/zero | dd of=x.pleat conv=notrunc status=none; unpleat -t x.pleat"
        );
        sandbox.sh(&script).fails("corrupt");
    }
    let by_chance = [&noise(100, 1), &b"PK\x05\x06"[..], &noise(70_000, 2)].concat();
    sandbox.write("other", &by_chance);
    sandbox.sh("unpleat -c -f other").ok().prints(by_chance);
    sandbox.sh("unpleat -l other").fails("not a pleat archive");
    // A self-extractor may well hold a pleat archive.
    sandbox
        .sh("pleat d; zip -q0 y.zip d.pleat; cat d/inside y.zip >y.exe; unpleat -l0 y.exe")
        .ok()
        .prints("d.pleat\0");
    sandbox
        .sh("echo remark | zip -qz in.zip; cat d/inside in.zip >z.exe; pleat --convert z.exe")
        .exits(0)
        .says("not kept: what stands in front")
        .says("not kept: comments");
    sandbox.sh("echo rest >>in.zip; unpleat -t in.zip").warns("trailing data");
}
