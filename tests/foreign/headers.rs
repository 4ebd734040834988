//! Unusual headers and endings, which are read as GNU tar reads them.

use pleat_testing::{Sandbox, noise, snapshot};

use crate::crafted::{BLOCK, entries, header, member, pax, seal, tar};

fn edited(mut bytes: Vec<u8>, edits: &[(usize, &[u8])]) -> Vec<u8> {
    for (at, text) in edits {
        bytes[*at..][..text.len()].copy_from_slice(text);
    }
    seal(&mut bytes);
    bytes
}

fn file() -> Vec<u8> {
    member('0', "f", "data")
}

/// Asserts that both ways of reading `bytes` give GNU tar's tree, with this status.
#[track_caller]
fn assert_read_as_by_tar(bytes: &[u8], status: i32) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("x.tar", bytes);
    sandbox.sh("mkdir theirs direct converted && tar xf x.tar -C theirs").exits(0);
    sandbox.sh("unpleat -C direct x.tar").exits(status);
    sandbox.sh("pleat --from-tar x.tar").exits(status);
    sandbox.sh("unpleat -C converted x.pleat").ok();
    let [theirs, direct, converted] = ["theirs", "direct", "converted"].map(|name| {
        let nodes = snapshot(sandbox.path(name)).into_iter().skip(1);
        nodes.map(|(path, it)| (path, it.mode, it.contents, it.target)).collect::<Vec<_>>()
    });
    assert_eq!([&direct, &converted], [&theirs; 2]);
    sandbox
}

#[test]
fn a_size_on_a_member_without_data_swallows_nothing() {
    let kinds =
        [('\0', "d/"), ('0', "d/"), ('7', "d/"), ('5', "d"), ('1', "l"), ('2', "l"), ('6', "p")];
    for (flag, path) in kinds {
        let in_record = [pax('x', &["size=512"]), header(flag, path, "f", 0)].concat();
        for sized in [header(flag, path, "f", 1), in_record] {
            let bytes = tar(&[file(), sized, member('0', "next", "")]);
            assert!(assert_read_as_by_tar(&bytes, 0).exists("direct/next"));
        }
    }
    for flag in ['3', '4'] {
        assert_eq!(entries(&tar(&[header(flag, "device", "", 1), file()])).unwrap().len(), 2);
    }
}

#[test]
fn data_behind_a_link_is_passed_over_and_named() {
    let link = |flag| edited(member(flag, "link", "more"), &[(157, b"f")]);
    for link in [[pax('x', &["size=4"]), link('1')].concat(), link('2')] {
        let bytes = tar(&[file(), link, member('0', "next", "")]);
        let converted = Sandbox::new().feed("pleat --from-tar | unpleat -l0", bytes);
        converted.warns("link: not kept: data").prints("f\0link\0next\0");
    }
}

#[test]
fn the_magic_alone_makes_a_header_ustar() {
    for version in [b"\0\0", b"  ", b"01"] {
        let bytes = tar(&[edited(file(), &[(263, version), (265, b"ann"), (345, b"prefix")])]);
        assert_read_as_by_tar(&bytes, 0).holds("direct/prefix/f", "data");
        assert_eq!(entries(&bytes).unwrap()[0].metadata.owner.as_ref().unwrap().user, b"ann");
    }
}

#[test]
fn odd_numbers_names_and_labels_are_read_as_by_tar() {
    let long = || member('L', "long", "long-name\0");
    for members in [
        vec![edited(file(), &[(124, b"\x000000000004\0")])],
        vec![edited(file(), &[(124, b"\x80\0\0\0\0\0\0\0\0\0\0\x04")])],
        vec![edited(file(), &[(100, b" 640 xx\0")])],
        vec![pax('x', &["path=pax-name"]), long(), file()],
        vec![long(), pax('x', &["path=pax-name"]), file()],
        vec![long(), member('V', "label", ""), file()],
        vec![member('V', "label", "")],
        vec![member('5', "", ""), file()],
        vec![member('0', "BZh9", "no bzip2")],
        vec![edited(file(), &[(100, b"0100644\0")])],
        vec![member('D', "d/", "Yf\0\0"), file()],
    ] {
        assert_read_as_by_tar(&tar(&members), 0);
    }
    let device = [pax('x', &["SCHILY.devmajor=300", "SUN.devminor=7"]), member('3', "c", "")];
    let script = "pleat --from-tar | unpleat --to-tar | tar tv | tr -s ' ' | cut -d' ' -f3";
    Sandbox::new().feed(script, tar(&device)).ok().prints("300,7\n");
}

#[test]
fn an_unknown_type_is_a_regular_file_and_a_warning() {
    let sandbox = assert_read_as_by_tar(&tar(&[member('Z', "odd", "bytes"), file()]), 2);
    sandbox.holds("direct/odd", "bytes");
    sandbox.sh("pleat -f --from-tar x.tar").warns("odd: not kept: the type `Z`");
}

#[test]
fn one_block_of_zeros_ends_a_tar() {
    for len in [BLOCK, BLOCK + 100] {
        assert_read_as_by_tar(&[file(), vec![0; len]].concat(), 0).holds("direct/f", "data");
    }
    for rest in [noise(700, 1), tar(&[member('0', "second", "")])] {
        assert_read_as_by_tar(&[file(), vec![0; BLOCK], rest].concat(), 2);
    }
}

#[test]
fn a_tar_with_no_end_block_is_whole_only_in_an_intact_gzip_file() {
    let sandbox = Sandbox::new();
    sandbox.write("x.tar", file());
    sandbox.sh("gzip <x.tar | unpleat -C whole").ok();
    sandbox.holds("whole/f", "data");
    sandbox.sh("gzip <x.tar | pleat --from-tar | unpleat -c --member f").ok().prints("data");
    for wrap in ["cat x.tar", "compress <x.tar", "gzip <x.tar; echo damaged"] {
        sandbox.sh(&format!("rm -rf cut; ({wrap}) | unpleat -C cut")).fails("truncated");
        sandbox.holds("cut/f", "data");
        sandbox.sh(&format!("({wrap}) | pleat --from-tar -o x.pleat")).fails("truncated");
        sandbox.sh("unpleat -c --member f x.pleat && rm x.pleat").ok().prints("data");
    }
    sandbox.sh("gzip <x.tar | head -c -1 | unpleat -t").fails("truncated: the gzip");
    for begun in [pax('x', &["uid=1"]), member('K', "long", "target"), file()[..300].into()] {
        sandbox
            .feed("gzip | pleat --from-tar -o x.pleat", [file(), begun].concat())
            .fails("truncated");
        assert!(!sandbox.exists("x.pleat"));
    }
}

#[test]
fn an_empty_tar_is_told_from_other_zeros() {
    let sandbox = Sandbox::new();
    sandbox.mkdir("out");
    for create in ["tar c", "tar c -b1", "bsdtar cf -"] {
        for wrap in ["cat", "gzip", "compress"] {
            sandbox.sh(&format!("{create} -T /dev/null | {wrap} | unpleat -C out")).ok();
        }
    }
    for create in ["tar cz -b64", "bsdtar cZf -"] {
        sandbox.sh(&format!("{create} -T /dev/null | cat >x.tgz && unpleat -C out x.tgz")).ok();
    }
    assert_eq!(sandbox.names("out"), [""; 0]);
    let image = |zeros| [vec![0; zeros], b"data".into()].concat();
    for bytes in [image(1020), image(10_240), vec![0; 4096], vec![0; 1 << 20]] {
        sandbox.feed("gzip >disk && unpleat -f -C out disk", &bytes).ok();
        sandbox.holds("out/disk.out", bytes);
    }
    sandbox.sh("head -c 10240 /dev/zero | gzip >disk.gz && unpleat -C out disk.gz").ok();
    sandbox.holds("out/disk", [0; 10_240]);
    sandbox.feed("pleat --from-tar", image(1 << 20)).fails("not a tar file");
}

#[test]
fn vendor_records_get_one_notice_and_losses_a_warning() {
    let sandbox = Sandbox::new();
    let records =
        ["NODETAR.depth=1", "NODETAR.package.path=x", "SCHILY.ino=1", "ORACLE.a=b", "new=1"];
    let bytes = tar(&[pax('x', &records), file(), pax('x', &records[1..]), member('0', "g", "")]);
    let converted = sandbox.feed("pleat --from-tar", &bytes);
    assert_eq!(converted.exits(0).says("`NODETAR.depth`").stderr.lines().count(), 1);
    sandbox.feed("gzip | unpleat -C out", &bytes).ok();
    for (flag, keyword) in [
        ('x', "SCHILY.fflags"),
        ('x', "SCHILY.acl.ace"),
        ('x', "MSWINDOWS.rawsd"),
        ('g', "SCHILY.xattr.user.a"),
        ('g', "path"),
    ] {
        let bytes = tar(&[pax(flag, &[&format!("{keyword}=1")]), file()]);
        sandbox.feed("pleat --from-tar", bytes).warns(&format!("f: not kept: {keyword}"));
    }
}

#[test]
fn keep_broken_gives_every_member_before_the_damage() {
    let members = [file(), member('0', "g", "more")].concat();
    // A gzip header, and deflate's header for a stored block that is not the last.
    let stored = |bytes: &[u8]| {
        let len = bytes.len() as u16;
        let lengths = [len, !len].map(u16::to_le_bytes);
        [b"\x1F\x8B\x08\0\0\0\0\0\0\x03\0", lengths.as_flattened(), bytes].concat()
    };
    let whole = stored(&tar(std::slice::from_ref(&members)));
    for (bytes, fault) in [
        ([&whole[..], b"\x03\0", &[0; 8]].concat(), "gzip data does not match its checksum"),
        ([stored(&members), vec![0xFF; 9]].concat(), "does not inflate"),
        (stored(&[members.clone(), noise(BLOCK, 1)].concat()), "a tar header does not match"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("x.tgz", bytes);
        sandbox.sh("unpleat --keep-broken -C file x.tgz").fails(fault);
        sandbox.sh("cat x.tgz | unpleat --keep-broken -C pipe").fails(fault);
        for out in ["file", "pipe"] {
            assert_eq!(sandbox.names(out), ["f", "g"]);
            sandbox.holds(format!("{out}/g"), "more");
        }
    }
}
