//! Encrypted archives, read in every way, with damage, and with the wrong keys.

use std::io::{Cursor, Seek, Write};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use pleat_archive::foreign::{self, Compression};
use pleat_archive::{
    Archive, Cause, Corruption, Encryption, EntryKind, Error, Identity, IndexedArchive, KeyFault,
    Keys, Locked, Method, PackOptions, Parity, Passphrase, ReadOptions, Recipient, Repair,
    Resources, StreamReader, StreamWriter, Timestamp, WriteOptions, Writer, pack,
};

use crate::support::*;

const SECRET: &str = "AGE-SECRET-KEY-12DU5CHGQVKNPFWF298MTHDEH4JLSNY0NCZJQNM9X5Q2D2GGQK7WSU426MK";
const OTHER_SECRET: &str =
    "AGE-SECRET-KEY-1FWXVFFKU3D749FP9JMPM42PKLSUZ2NTUH6UNM35W3E344GGG6WJSK7YEYP";

fn identity() -> Identity {
    SECRET.parse().unwrap()
}

fn keys() -> Keys {
    Keys::default().identities([identity()])
}

fn sealing() -> WriteOptions {
    small_blocks().encryption(Encryption::recipients([identity().recipient().clone()]))
}

fn passphrase(text: &str) -> Passphrase {
    Passphrase::new(text).unwrap()
}

fn with_passphrase(text: &str) -> WriteOptions {
    small_blocks().encryption(Encryption::passphrase(passphrase(text)).weakened())
}

fn stream(content: &[u8], options: &WriteOptions) -> Vec<u8> {
    let mut writer = StreamWriter::new(Vec::new(), options).unwrap();
    writer.write_all(content).unwrap();
    writer.finish(&mut ()).unwrap().0
}

/// `bytes` as a pipe and as a file.
fn both_ways<'a>(bytes: &'a [u8], keys: &Keys) -> [Archive<Cursor<&'a [u8]>>; 2] {
    [Archive::from_reader(Cursor::new(bytes)), seekable(bytes)].map(|archive| {
        archive.with_options(ReadOptions::default().keys(keys.clone()).keep_broken(true))
    })
}

/// What can be had of `bytes`, with zeros for the rest, and what is wrong with them. A pipe and a file must agree.
fn salvage(bytes: &[u8], keys: &Keys) -> (Vec<u8>, Vec<Cause>) {
    let [piped, sought] = both_ways(bytes, keys).map(|archive| {
        let (mut content, mut log) = (Vec::new(), Log::default());
        let fatal = cause(archive.write_contents(&mut content, &mut log));
        (content, log.errors.into_iter().chain(fatal).collect::<Vec<_>>())
    });
    assert!(piped == sought, "{:?} and {:?}", piped.1, sought.1);
    piped
}

fn has(bytes: &[u8], part: &[u8]) -> bool {
    bytes.windows(part.len()).any(|window| window == part)
}

#[test]
fn every_way_of_reading_gives_every_file() {
    let (bytes, files) = varied_archive_with(sealing().method(Method::Store));
    assert!(!has(&bytes, b"revised") && !has(&bytes, &files[1].1[..16]));
    let options = ReadOptions::default().keys(keys());
    let indexed = IndexedArchive::with_options(bytes.clone(), &options, &mut ()).unwrap();
    for (path, content) in &files {
        for archive in both_ways(&bytes, &keys()) {
            assert!(archive.read_member(*path).unwrap() == *content, "{path}");
        }
        assert!(read_all(indexed.by_name(path).unwrap()).unwrap() == *content, "{path}");
        let only = options.clone().members([*path]);
        let only = IndexedArchive::with_options(bytes.clone(), &only, &mut ()).unwrap();
        assert!(read_all(only.by_name(path).unwrap()).unwrap() == *content, "{path}");
    }
    for archive in both_ways(&bytes, &keys()) {
        let entries = archive.into_entries().unwrap().map(Result::unwrap);
        let mut count = 0;
        for file in entries.filter(|it| it.entry().kind == EntryKind::File) {
            let known = files.iter().find(|(path, _)| path.as_bytes() == file.entry().path);
            assert!(read_all(file).unwrap() == known.unwrap().1);
            count += 1;
        }
        assert_eq!(count, files.len() - 1, "all but the hard link");
    }
}

#[test]
fn every_method_and_size_of_stream_comes_back() {
    let text = b"fold and crease ".repeat(3000);
    for (method, len) in [(Method::Lz, 0), (Method::Ppm, 20_000), (Method::Cm, 900)]
        .into_iter()
        .chain([BLOCK - 1, BLOCK, BLOCK + 1].map(|len| (Method::Store, len)))
    {
        let bytes = stream(&text[..len], &sealing().method(method));
        let reader = StreamReader::with_keys(&bytes[..], keys(), Resources::default());
        assert_eq!(read_all(reader).unwrap(), text[..len]);
        assert_eq!(
            seekable(&bytes)
                .with_options(ReadOptions::default().keys(keys()))
                .entries()
                .unwrap()
                .len(),
            1
        );
    }
}

#[test]
fn a_member_costs_only_its_own_blocks() {
    let mut writer = Writer::new(Vec::new(), &sealing()).unwrap();
    (0..50).for_each(|at| writer.add_file(format!("{at:02}"), &noise(BLOCK, at)[..]).unwrap());
    let (bytes, mut read) = (writer.into_inner().unwrap().repeat(2), 0);
    let archive = Archive::from_seekable(Watched::new(&bytes, |count| read = count)).unwrap();
    let found = archive.with_options(ReadOptions::default().keys(keys())).read_member("40");
    assert!(found.unwrap() == noise(BLOCK, 40));
    assert!(read < 6 * BLOCK, "{read}");
}

#[test]
fn a_missing_key_and_a_wrong_one_are_told_from_each_other_and_from_damage() {
    let (public, phrased) = (stream(b"a", &sealing()), stream(b"a", &with_passphrase("right")));
    let other = Keys::default().identities([OTHER_SECRET.parse().unwrap()]);
    for (bytes, keys, why) in [
        (&public, Keys::default(), Locked::NoIdentity),
        (&public, Keys::default().passphrase(passphrase("right")), Locked::NoIdentity),
        (&public, other, Locked::WrongIdentity),
        (&phrased, keys(), Locked::NoPassphrase),
        (&phrased, Keys::default().prompt(|| None), Locked::NoPassphrase),
        (&phrased, Keys::default().passphrase(passphrase("Right")), Locked::WrongPassphrase),
    ] {
        assert_eq!(salvage(bytes, &keys), (vec![], vec![why.into()]));
        let [_, mut archive] = both_ways(bytes, &keys);
        assert_eq!(cause(archive.lone_file()), Some(why.into()));
    }
    assert_eq!(cause(IndexedArchive::new(public.clone())), Some(Locked::NoIdentity.into()));

    assert_eq!(cause(seekable(&public).verify(&mut ())), Some(Locked::FramesOnly.into()));
    let (mut damaged, mut log) = (public.clone(), Log::default());
    damaged[public.len() - 40] ^= 1;
    assert_eq!(cause(seekable(&damaged).verify(&mut log)), Some(Locked::FramesOnly.into()));
    assert_eq!(log.errors, [Corruption::StoredChecksum.into()]);
}

#[test]
fn the_prompt_is_asked_once_for_each_passphrase() {
    let (asked, answers) = (Arc::new(AtomicUsize::new(0)), ["one", "two"]);
    let count = Arc::clone(&asked);
    let keys = Keys::default()
        .prompt(move || Some(passphrase(answers[count.fetch_add(1, Ordering::Relaxed)])));
    let joined = ["one", "one", "two"].map(|it| stream(it.as_bytes(), &with_passphrase(it)));
    assert_eq!(salvage(&joined.concat(), &keys), (b"oneonetwo".into(), vec![]));
    assert_eq!(asked.load(Ordering::Relaxed), 2);
}

#[test]
fn what_is_not_encrypted_is_refused_once_there_is_a_key() {
    let (sealed, plain) = (stream(b"a", &with_passphrase("p")), stream(b"b", &small_blocks()));
    let (given, asking) = (
        Keys::default().passphrase(passphrase("p")),
        Keys::default().prompt(|| Some(passphrase("p"))),
    );
    let empty = stream(b"", &small_blocks());
    for (parts, keys, content) in [
        (&[&plain][..], &given, ""),
        (&[&empty], &given, ""),
        (&[&sealed, &plain], &given, "a"),
        (&[&plain, &sealed], &given, ""),
        (&[&sealed, &plain], &asking, "a"),
        (&[&plain, &sealed], &asking, "b"),
    ] {
        let bytes: Vec<u8> = parts.iter().flat_map(|part| part.iter()).copied().collect();
        assert_eq!(salvage(&bytes, keys), (content.into(), vec![Cause::NotEncrypted]));
    }
    let tree = [varied_archive_with(sealing()).0, varied_archive().0].concat();
    let [_, archive] = both_ways(&tree, &keys());
    assert_eq!(cause(archive.read_member("d/small")), Some(Cause::NotEncrypted));

    let mut gzip = Vec::new();
    foreign::compress(&b"c"[..], &mut gzip, Compression::Gzip, &small_blocks(), &mut ()).unwrap();
    let options = ReadOptions::default().other_formats(true).keys(given);
    assert_eq!(cause(seekable(&gzip).with_options(options).entries()), Some(Cause::NotEncrypted));
}

#[test]
fn any_flipped_byte_is_noticed_and_costs_at_most_its_block() {
    let blocks = [vec![b'a'; 1024], vec![b'b'; 1000]];
    let (bytes, keys) = (stream(&blocks.concat(), &sealing().block_size(1024)), keys());
    let mut losses = [0; 2];
    for at in 0..bytes.len() {
        let mut damaged = bytes.clone();
        damaged[at] ^= 0x10;
        let (content, errors) = salvage(&damaged, &keys);
        assert!(
            !errors.is_empty() && !errors.iter().any(|it| matches!(it, Cause::Locked(_))),
            "{at}"
        );
        let content: Vec<u8> = content.into_iter().filter(|&byte| byte != 0).collect();
        match blocks.iter().position(|block| content == *block) {
            Some(kept) => losses[kept] += 1,
            None => assert!(content == blocks.concat(), "{at}: {errors:?}"),
        }
        assert!(!salvage(&bytes[..at], &keys).1.is_empty(), "{at}");
    }
    assert!(losses.iter().all(|count| (100..300).contains(count)), "{losses:?}");
}

#[test]
fn the_spare_key_serves_when_the_start_of_a_joined_archive_is_lost() {
    let contents = [1, 2].map(|seed| noise(3 * BLOCK - 100, seed));
    let [first, second] = contents.each_ref().map(|content| stream(content, &sealing()));
    let (content, errors) =
        salvage(&[&first[..BLOCK + 2000], &second[2 * BLOCK..]].concat(), &keys());
    assert!(
        content == [&contents[0][..BLOCK], &[0; 3 * BLOCK], &contents[1][2 * BLOCK..]].concat(),
        "{errors:?}"
    );

    let (content, errors) = salvage(&first[50..2 * BLOCK], &keys());
    assert!(content.is_empty() && errors.contains(&Corruption::KeyLost.into()), "{errors:?}");
}

#[test]
fn a_repair_needs_no_key() {
    let original = stream(&noise(100_000, 1), &sealing().parity(Parity::from_percent(5)));
    let mut damaged = original.clone();
    damaged[..3000].fill(0);
    for keys in [Keys::default(), keys()] {
        let (options, mut out) = (ReadOptions::default().keys(keys), tempfile::tempfile().unwrap());
        let mut repair = Repair::examine_with(Cursor::new(&damaged), &options, &mut ()).unwrap();
        repair.write_verified(&out, &mut ()).unwrap();
        out.rewind().unwrap();
        assert!(read_all(&out).unwrap() == original);
    }
}

#[test]
fn options_that_cannot_be_encrypted_write_nothing() {
    let refusal = |what: &str| Some(Cause::InvalidOption(format!("{what} cannot be encrypted")));
    let (mut out, sealed) = (Vec::new(), PackOptions::default().write(sealing()));
    let reproducible = sealed.clone().reproducible(Timestamp::default());
    assert_eq!(
        cause(pack(["src"], &mut out, &reproducible, &mut ())),
        refusal("a reproducible archive")
    );
    let compatible = Writer::new(&mut out, &sealing().compatible(true));
    assert_eq!(cause(compatible), refusal("an archive for the first release"));
    let (gzip, plain) = (Compression::Gzip, archive_of(&[("a", b"a")]));
    for outcome in [
        foreign::compress(&b"a"[..], &mut out, gzip, &sealing(), &mut ()),
        foreign::pack(["src"], &mut out, gzip, &sealed, &mut ()),
        seekable(&plain).convert_to(&mut out, gzip, &sealed, &mut ()),
    ] {
        assert_eq!(cause(outcome), refusal("another format"));
    }
    let nobody = WriteOptions::default().encryption(Encryption::recipients([]));
    assert_eq!(cause(Writer::new(&mut out, &nobody)), Some(KeyFault::NoKey.into()));
    assert_eq!(out, b"");
}

#[test]
fn no_secret_shows_in_debug_or_in_an_error() {
    fn is_plain_data<T: Send + Sync + UnwindSafe + RefUnwindSafe>(value: T) -> T {
        value
    }
    let reading =
        is_plain_data(ReadOptions::default().keys(keys().passphrase(passphrase("sesame"))));
    let misplaced: Error = SECRET.parse::<Recipient>().unwrap_err();
    let mistyped = Identity::read_all(format!("# key\n{SECRET}Q").as_bytes(), || None).unwrap_err();
    assert_eq!(misplaced, KeyFault::Private.into());
    assert_eq!(mistyped, KeyFault::Line(2, KeyFault::NotPrivate.into()).into());
    let writing = is_plain_data(with_passphrase("sesame"));
    let shown = format!("{reading:?} {writing:?} {misplaced} {mistyped}");
    assert!(!shown.contains("sesame") && !shown.contains(&SECRET[20..40]), "{shown}");
}
