//! `CancelToken`.

use std::fs;
use std::io::{self, Cursor, Read};

use pleat_archive::foreign::{self, Compression, Decompressor};
use pleat_archive::{
    Archive, CancelToken, Cause, ExtractOptions, IndexedArchive, PackOptions, Parity, ReadOptions,
    Repair, Resources, StreamWriter, WriteOptions,
};

use crate::support::*;

#[test]
fn every_operation_ends_once_its_token_is_cancelled() {
    let scratch = tempfile::tempdir().unwrap();
    let dir = scratch.path();
    let (token, bytes) = (CancelToken::new(), archive_of(&[("a", b"alpha")]));
    let read = ReadOptions::default().other_formats(true).cancel(token.clone());
    let write = WriteOptions::default().parity(Parity::from_percent(5)).cancel(token.clone());
    let pack = PackOptions::default().write(write.clone());
    let (mut tar, mut tgz) = (Vec::new(), Vec::new());
    seekable(&bytes).write_tar(&mut tar, &mut ()).unwrap();
    foreign::compress(&tar[..], &mut tgz, Compression::Gzip, &write, &mut ()).unwrap();
    let indexed = IndexedArchive::with_options(bytes.clone(), &read, &mut ()).unwrap();
    let mut repair = Repair::examine_with(Cursor::new(&bytes), &read, &mut ()).unwrap();

    token.cancel();
    let mut causes = vec![
        io_cause(read_all(indexed.by_name("a").unwrap())),
        cause(IndexedArchive::with_options(bytes.clone(), &read, &mut ())),
        cause(repair.write(io::sink(), &mut ())),
        cause(Repair::examine_with(Cursor::new(&bytes), &read, &mut ())),
        cause(pleat_archive::pack([dir], io::sink(), &pack, &mut ())),
        cause(foreign::pack([dir], io::sink(), Compression::Gzip, &pack, &mut ())),
        cause(foreign::from_tar(&tar[..], io::sink(), &pack, &mut ())),
        cause(foreign::compress(&tar[..], io::sink(), Compression::Compress, &write, &mut ())),
        cause(Decompressor::new(&tgz[..], &read).unwrap().write_contents(io::sink(), &mut ())),
    ];
    for input in [&bytes, &tar, &tgz] {
        let open = || seekable(input).with_options(read.clone());
        causes.extend([
            cause(open().entries()),
            cause(open().verify(&mut Log::default())),
            cause(open().write_tar(io::sink(), &mut ())),
            cause(open().extract(dir, &ExtractOptions::default(), &mut ())),
            cause(open().compare(dir, &ExtractOptions::default(), &mut ())),
            cause(open().into_entries().and_then(|mut entries| entries.next().unwrap())),
        ]);
    }
    assert_eq!(causes, vec![Some(Cause::Cancelled); causes.len()]);
}

#[test]
fn another_thread_ends_the_packing_of_an_endless_stream() {
    let token = CancelToken::new();
    let mut writer = StreamWriter::new(io::sink(), &small_blocks().cancel(token.clone())).unwrap();
    let start = Watched::new(b"start", |_| {
        let token = token.clone();
        std::thread::spawn(move || token.cancel());
    });
    assert_eq!(cause(writer.append(start.chain(io::repeat(1)), &mut ())), Some(Cause::Cancelled));
    assert_eq!(cause(writer.into_inner()), Some(Cause::Cancelled));
}

#[test]
fn a_cancelled_extraction_keeps_its_whole_files_and_no_other() {
    let bytes = archive_of(&[("a", b"alpha"), ("b", &noise(100 * BLOCK, 1))]);
    let (scratch, token) = (tempfile::tempdir().unwrap(), CancelToken::new());
    let input = Watched::new(&bytes, |count| {
        if count > 50 * BLOCK {
            token.cancel();
        }
    });
    let options = ReadOptions::default().resources(Resources::default().threads(2));
    let archive = Archive::from_reader(input).with_options(options.cancel(token.clone()));
    let extracted = archive.extract(&scratch, &ExtractOptions::default(), &mut ());
    assert_eq!(cause(extracted), Some(Cause::Cancelled));
    let left: Vec<_> = fs::read_dir(&scratch).unwrap().map(|it| it.unwrap().file_name()).collect();
    assert_eq!(left, ["a"]);
}

#[test]
fn a_tar_member_that_is_skipped_does_not_delay_the_end() {
    let mut header = tar::Header::new_gnu();
    header.set_path("huge").unwrap();
    header.set_size(1 << 60);
    header.set_cksum();
    let token = CancelToken::new();
    let start = Watched::new(&[0; 1 << 20], |count| {
        if count == 1 << 20 {
            token.cancel();
        }
    });
    let input = header.as_bytes().chain(start).chain(io::repeat(0).take(1 << 30));
    let options =
        ReadOptions::default().other_formats(true).members(["other"]).cancel(token.clone());
    let listed = Archive::from_reader(input).with_options(options).entries();
    assert_eq!(cause(listed), Some(Cause::Cancelled));
}
