//! Seeds for the readers of gzip, compress and tar.

use fastrand::Rng;
use pleat_archive::foreign::{Compression, compress};
use pleat_archive::{Archive, WriteOptions};
use pleat_fuzz::input::wrapping::{self, LONGEST_OUTPUT};
use pleat_fuzz::tar_sums;
use tar::{Builder, EntryType, GnuExtSparseHeader, GnuSparseHeader, Header};

use crate::{Inputs, archives, behind, data};

const BLOCK: usize = 512;

fn compressed(format: Compression, data: &[u8]) -> Vec<u8> {
    let mut out = Vec::new();
    compress(data, &mut out, format, &WriteOptions::default(), &mut ()).expect("bytes compress");
    out
}

/// Adds an extra field, a name, a comment and a checksum to a gzip header.
fn with_every_field(gzip: &[u8]) -> Vec<u8> {
    const FLAGS_AT: usize = 3;
    const FIXED_LEN: usize = 10;
    let mut header = [&gzip[..FIXED_LEN], b"\x02\0xy", b"d/name\0", b"comment\0"].concat();
    header[FLAGS_AT] = 0b1_1110;
    let checksum = (crc32fast::hash(&header) as u16).to_le_bytes();
    [&header, &checksum[..], &gzip[FIXED_LEN..]].concat()
}

fn streams() -> Inputs {
    let plain = [data::text(20), data::text(3000), data::noise(600, &mut Rng::with_seed(1))];
    let [gzip, mut lzw] = [Compression::Gzip, Compression::Compress]
        .map(|format| plain.iter().map(|data| compressed(format, data)).collect::<Inputs>());
    // The same codes, for a dictionary of nine bits with and without a code that empties it.
    lzw.extend([0x89, 0x09].map(|flags| [&lzw[1][..2], &[flags], &lzw[1][3..]].concat()));
    let joined = [&with_every_field(&gzip[0])[..], &gzip[0], b"\0\0rest"].concat();
    let too_long = compressed(Compression::Gzip, &vec![0; LONGEST_OUTPUT as usize + 1]);
    [gzip, lzw, vec![joined, too_long]].concat()
}

fn header(mut header: Header, kind: EntryType, len: usize) -> Header {
    header.set_entry_type(kind);
    header.set_size(len as u64);
    header.set_mode(0o644);
    header
}

fn built(build: impl FnOnce(&mut Builder<Vec<u8>>) -> std::io::Result<()>) -> Vec<u8> {
    let mut builder = Builder::new(Vec::new());
    build(&mut builder).and_then(|()| builder.into_inner()).expect("a vector takes all")
}

/// A file of two bytes, behind pax records.
fn pax(records: &[(&str, &str)]) -> Vec<u8> {
    built(|tar| {
        tar.append_pax_extensions(records.iter().map(|(key, value)| (*key, value.as_bytes())))?;
        tar.append_data(&mut header(Header::new_ustar(), EntryType::Regular, 2), "f", &b"ab"[..])
    })
}

/// A sparse file in GNU's own form, whose map goes on in a second block.
fn gnu_sparse() -> Vec<u8> {
    let mark = |slot: &mut GnuSparseHeader, offset| {
        slot.set_offset(offset);
        slot.set_length(1);
    };
    let (mut first, mut more) =
        (header(Header::new_gnu(), EntryType::GNUSparse, 2), GnuExtSparseHeader::new());
    let fields = first.as_gnu_mut().expect("a GNU header");
    fields.set_real_size(9000);
    fields.set_is_extended(true);
    mark(&mut fields.sparse[0], 0);
    mark(&mut more.sparse_mut()[0], 4096);
    let rest = [&more.as_bytes()[..], &[b'x'; BLOCK]].concat();
    built(|tar| tar.append_data(&mut first, "sparse", &rest[..]))
}

fn tars() -> Inputs {
    let mut own = Vec::new();
    let archive = archives::tree_archive();
    Archive::from_reader(&archive[..]).write_tar(&mut own, &mut ()).expect("the tree is valid");
    let long = "n".repeat(120);
    let links = built(|tar| {
        tar.append_data(&mut header(Header::new_old(), EntryType::Regular, 1), "f", &b"a"[..])?;
        tar.append_link(&mut header(Header::new_gnu(), EntryType::Link, 0), "g", "f")?;
        tar.append_link(&mut header(Header::new_gnu(), EntryType::Symlink, 0), &long, &long)
    });
    let global = built(|tar| {
        let mut global = header(Header::new_ustar(), EntryType::XGlobalHeader, 8);
        tar.append_data(&mut global, "g", &b"8 uid=7\n"[..])
    });
    let rare_kinds = built(|tar| {
        b"VDA7?".iter().try_for_each(|&flag| {
            let mut header = header(Header::new_gnu(), EntryType::new(flag), 0);
            tar.append_data(&mut header, char::from(flag).to_string(), std::io::empty())
        })
    });
    let names = pax(&[("path", "/./p//q"), ("linkpath", "l"), ("size", "2"), ("mtime", "-1.5")]);
    let tars = [
        [&global[..2 * BLOCK], &names].concat(),
        pax(&[("uid", "1"), ("gid", "2"), ("uname", "u"), ("gname", "g"), ("atime", "1")]),
        pax(&[("SCHILY.xattr.user.%3D", "1"), ("LIBARCHIVE.xattr.user.b", "MQ"), ("odd", "")]),
        pax(&[("GNU.sparse.size", "9"), ("GNU.sparse.map", "1,1,5,1"), ("GNU.sparse.name", "s")]),
        pax(&[("GNU.sparse.size", "9"), ("GNU.sparse.offset", "3"), ("GNU.sparse.numbytes", "2")]),
        pax(&[
            ("SCHILY.acl.access", "user::rw-,user:a\\040b:r--:7,group::---,mask::r--,other::---"),
            ("SCHILY.acl.default", "u::rwx\ng::r-x\ng:nobody-at-all:r #effective\no::-\n"),
            ("RHT.security.selinux", "u:r:t:s0"),
        ]),
        pax(&[("SCHILY.devmajor", "1"), ("SCHILY.fflags", "nodump"), ("hdrcharset", "BINARY")]),
        // One block of zeros at the end, and none.
        names[..names.len() - BLOCK].into(),
        names[..names.len() - 2 * BLOCK].into(),
        gnu_sparse(),
        links,
        rare_kinds,
        pax(&[("LIBARCHIVE.xattr.user.c", "MQ"), ("GNU.sparse.major", "2")]),
        own,
        pax(&[("size", &u64::MAX.to_string())]),
        pax(&[(&long.repeat(9), "1"), ("uname", &long.repeat(9))]),
    ];
    tars.map(tar_sums::blanked).into()
}

pub fn inputs() -> Inputs {
    let tars = tars();
    let wrapped = [tars[1].clone(), data::text(300)];
    [
        behind(wrapping::COMPRESSED, &streams()),
        behind(wrapping::TAR, &tars),
        behind(wrapping::IN_GZIP, &wrapped),
        behind(wrapping::IN_COMPRESS, &wrapped),
    ]
    .concat()
}
