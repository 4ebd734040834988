use std::cell::Cell;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::num::NonZeroUsize;

use fastrand::Rng;
use pleat_format::frame::{FrameHeader, FrameKind, Link};
use pleat_format::ledger::Totals;
use pleat_format::parity::{FULL_GROUP, Geometry, LONGEST_GROUP, ShardSums, Table};

use crate::{
    Archive, Cause, Corruption, Error, Method, Parity, Repair, Resources, StreamWriter,
    WriteOptions,
};

fn noise(len: usize, seed: u64) -> Vec<u8> {
    let mut bytes = vec![0; len];
    Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

fn options(percent: u8) -> WriteOptions {
    let parity = Parity::from_percent(percent);
    WriteOptions { method: Method::Store, parity, ..WriteOptions::default() }
}

fn pack_with(content: &[u8], options: &WriteOptions) -> Result<Vec<u8>, Error> {
    let mut writer = StreamWriter::new(Vec::new(), options)?;
    writer.append(content, &mut ())?;
    Ok(writer.finish(&mut ())?.0)
}

/// With no parity for a `percent` of zero.
fn pack(content: &[u8], percent: u8) -> Vec<u8> {
    pack_with(content, &options(percent)).unwrap()
}

fn examine(bytes: &[u8]) -> Result<Repair<Cursor<&[u8]>>, Error> {
    Repair::examine(Cursor::new(bytes), Resources::default(), &mut ())
}

fn repair(damaged: &[u8]) -> Result<Vec<u8>, Error> {
    let mut out = Vec::new();
    examine(damaged)?.write(&mut out, &mut ()).map(|()| out)
}

fn refusal(damaged: &[u8]) -> Cause {
    repair(damaged).map(|bytes| bytes.len()).unwrap_err().cause().clone()
}

#[track_caller]
fn assert_repaired(damaged: &[u8], original: &[u8]) {
    assert_eq!(repair(damaged).map(|bytes| bytes == original), Ok(true));
}

/// `bytes` with `new` in the place of up to `len` bytes at `at`.
fn spliced(bytes: &[u8], at: usize, len: usize, new: &[u8]) -> Vec<u8> {
    [&bytes[..at], new, &bytes[bytes.len().min(at + len)..]].concat()
}

fn burst(bytes: &[u8], at: usize, len: usize) -> Vec<u8> {
    spliced(bytes, at, len, &noise(len.min(bytes.len() - at), 99))
}

#[test]
fn the_bytes_of_an_archive_with_parity_are_pinned() {
    let archive = pack(b"", 5);
    let data: Vec<u8> = (0..1_u32 << 20).map(|it| (it.wrapping_mul(it) >> 9) as u8).collect();
    let geometry = Geometry::new(Parity::from_percent(5).unwrap(), 0, data.len());
    let digests = [archive, super::code::encode(geometry, &data, 2)].map(|it| blake3::hash(&it));
    assert_eq!(
        digests.map(|it| it.to_hex()[..16].to_owned()),
        ["cdaab9e1fe32553c", "bd533fc9c138d970"]
    );
}

#[test]
fn parity_changes_neither_the_content_nor_with_the_threads() {
    let content = noise(3_000_000, 1);
    let [one, many] = [1, 7].map(|threads| {
        let mut options = options(5);
        options.resources.threads = NonZeroUsize::new(threads);
        pack_with(&content, &options).unwrap()
    });
    assert!(one == many);
    let mut read = Vec::new();
    Archive::from_reader(&one[..]).write_contents(&mut read, &mut ()).unwrap();
    assert!(read == content);
    assert!(!examine(&one).unwrap().is_needed());
}

#[test]
fn every_byte_of_a_small_archive_can_be_changed_lost_or_pushed_along() {
    for original in [pack(b"", 1), pack(b"x", 5), pack(&noise(500, 2), 5)] {
        for at in 0..original.len() {
            assert_repaired(&spliced(&original, at, 1, &[!original[at]]), &original);
            assert_repaired(&spliced(&original, at, 1, &[]), &original);
            assert_repaired(&spliced(&original, at, 0, b"new"), &original);
        }
    }
}

#[test]
fn a_burst_of_the_promised_length_is_repaired_anywhere() {
    for (len, percent) in [(1000, 5), (30_000, 1), (30_000, 100), (200_000, 5)] {
        let original = pack(&noise(len, 3), percent);
        let promised = len * usize::from(percent) / 100;
        for at in (0..original.len()).step_by(original.len() / 150) {
            assert_repaired(&burst(&original, at, promised), &original);
            assert_repaired(&spliced(&original, at, promised, &[]), &original);
        }
    }
}

#[test]
fn shards_are_found_among_equal_ones() {
    let content = [vec![0; 90_000], noise(9000, 4), b"abc".repeat(30_000), noise(9000, 5)].concat();
    let original = pack(&content, 2);
    for at in (0..original.len()).step_by(4999) {
        assert_repaired(&spliced(&original, at, 777, &[]), &original);
        assert_repaired(&spliced(&original, at, 0, &[0; 5000]), &original);
    }
}

#[test]
fn stray_recovery_frames_do_not_split_a_run() {
    let recovery_frames = |archive: &[u8]| -> Vec<(usize, usize)> {
        let frame_at = |at| {
            let (header, len) = FrameHeader::parse(&archive[at..]).ok()?;
            (header.kind == FrameKind::RECOVERY).then_some((at, len + header.body_len as usize))
        };
        (0..archive.len()).filter_map(frame_at).collect()
    };
    let stray_of = |seed| {
        let other = pack(&noise(100, seed), 5);
        let (at, len) = recovery_frames(&other)[0];
        other[at..at + len].to_vec()
    };
    let strays = [stray_of(1), stray_of(2)].concat();
    for len in [0, 30, 5000] {
        let original = pack(&noise(len, 3), 15);
        for (at, _) in recovery_frames(&original) {
            assert_repaired(&burst(&spliced(&original, at, 0, &strays), 10, 1), &original);
        }
    }
}

#[test]
fn an_echo_of_some_shards_hides_no_others() {
    for period in [30_001, 70_003] {
        let mut options = options(5);
        (options.block_size, options.reach) = (Some(20_000), crate::Reach::None);
        let original = pack_with(&noise(period, 15).repeat(4), &options).unwrap();
        for at in (0..original.len()).step_by(4999) {
            assert_repaired(&burst(&original, at, period * 4 / 20), &original);
        }
    }
}

#[test]
fn random_damage_ends_in_the_original_or_a_refusal() {
    let mut random = Rng::with_seed(6);
    let (mut repaired, mut refused) = (0, 0);
    for seed in 0..600 {
        let mut options = options(random.u8(1..=30));
        options.block_size = Some(1 << random.usize(10..16));
        let content = noise(random.usize(1000..30_000), seed).repeat(random.usize(1..4));
        let original = pack_with(&content, &options).unwrap();
        let mut damaged = original.clone();
        for _ in 0..random.usize(1..6) {
            let longest = 1 << random.usize(1..15);
            let (at, len) = (random.usize(..=damaged.len()), random.usize(1..longest));
            let from = random.usize(..original.len());
            let echo = &original[from..original.len().min(from + len)];
            damaged = match random.u8(..7) {
                0 => burst(&damaged, at, len),
                1 => spliced(&damaged, at, len, &vec![0; len]),
                2 => spliced(&damaged, at, len, &[]),
                3 => spliced(&damaged, at, 0, &noise(len, 7)),
                4 => spliced(&damaged, at, 0, echo),
                5 => spliced(&damaged, at, len, echo),
                _ => damaged[..damaged.len().saturating_sub(len)].to_vec(),
            };
        }
        match repair(&damaged).as_ref().map_err(Error::cause) {
            Ok(bytes) if *bytes == original => repaired += 1,
            Err(Cause::NoParity | Cause::BeyondRepair { .. } | Cause::Unprotected(_)) => {
                refused += 1
            }
            other => panic!("seed {seed}: {:?}", other.map(Vec::len)),
        }
    }
    assert!(repaired > 300 && refused > 50, "{repaired} repaired, {refused} refused");
}

#[test]
fn too_much_damage_is_refused_with_its_amount() {
    let content = noise(1_000_000, 8);
    let original = pack(&content, 5);
    assert_repaired(&burst(&original, 2048, 27 * 2048), &original);
    let expected = Cause::BeyondRepair { missing: 28 * 2048, available: 27 * 2048 };
    assert_eq!(refusal(&burst(&original, 2048, 28 * 2048)), expected);
    assert_eq!(refusal(&original[..900_000]), Cause::NoParity);
    assert_eq!(refusal(&burst(&pack(&content, 0), 5000, 1)), Cause::NoParity);
    assert_eq!(refusal(b""), Cause::NoParity);
}

#[test]
fn each_group_of_a_large_archive_survives_its_own_burst() {
    // The last group is a single block of 1000 bytes.
    let mut options = options(5);
    options.block_size = Some(4 << 20);
    let original = pack_with(&noise(FULL_GROUP + 1000, 9), &options).unwrap();
    let (full, floor) = (FULL_GROUP / 20, FULL_GROUP / 40);
    let last_group = original.len() - 105 * 16384 - 10_000;
    let mut damaged = spliced(&original, last_group, floor, &[]);
    damaged.drain(1000..1000 + full - 100_000);
    assert_repaired(&damaged, &original);
    assert!(matches!(refusal(&original[..last_group]), Cause::Unprotected(_)));
    assert!(matches!(refusal(&original[last_group + 9000..]), Cause::Unprotected(_)));
}

#[test]
fn joined_archives_are_repaired_and_none_is_dropped() {
    let content = noise(50_000, 10);
    let (a, b, plain) = (pack(&content, 10), pack(&noise(40_000, 11), 10), pack(&content, 0));
    let joined = [&a[..], &a, &plain, &b, &a].concat();
    let mut damaged = burst(&joined, joined.len() - a.len() - 500, 1000);
    damaged = spliced(&damaged, a.len() - 500, 1000, &[]);
    assert_repaired(&damaged, &joined);

    // The archive that has no parity, or has lost it, is hit at its start, middle or end.
    for lost in [&plain[..], &b[..40_200]] {
        for at in [0, 9000, lost.len() - 30] {
            let lost = burst(lost, at, 30);
            for other in [a.clone(), burst(&a, 20_000, 30)] {
                for order in [[&other[..], &lost], [&lost, &other]] {
                    assert!(matches!(refusal(&order.concat()), Cause::Unprotected(_)));
                }
            }
        }
    }
}

#[test]
fn what_follows_the_last_archive_is_no_damage() {
    let original = pack(b"content", 5);
    for (tail, expected) in [(&[0; 9][..], None), (b"signature", Some(original.len() as u64))] {
        for (hit, is_needed) in [(0, false), (1, true)] {
            let input = [&burst(&original, 9, hit), tail].concat();
            let found = examine(&input).unwrap();
            assert_eq!((found.is_needed(), found.trailing_data()), (is_needed, expected));
        }
    }
}

#[test]
fn an_archive_inside_another_format_is_left_alone() {
    let zip = [&b"PK\x03\x04"[..], &pack(b"content", 5)].concat();
    assert!(matches!(refusal(&zip), Cause::OtherFormat(_)));
}

#[test]
fn only_an_input_that_may_have_parity_is_worth_examining() {
    let content = noise(2_000_000, 12);
    let (with, without) = (pack(&content, 5), pack(&content, 0));
    for (input, expected) in [
        (&with[..], true),
        (&with[..with.len() - 50_000], true),
        (&[&with[..], &without].concat(), true),
        (&without, false),
        (b"PK\x03\x04 and so on", false),
    ] {
        let mut source = Cursor::new(input);
        assert_eq!((Repair::may_apply_to(&mut source), source.position()), (Ok(expected), 0));
    }
}

/// The sector at the given offset cannot be read.
struct BadSector<'a>(Cursor<&'a [u8]>, &'a Cell<Option<u64>>);

impl Read for BadSector<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let start = self.0.position();
        match self
            .1
            .get()
            .is_some_and(|bad| start < bad + 4096 && start + buffer.len() as u64 > bad)
        {
            true => Err(io::Error::other("bad sector")),
            false => self.0.read(buffer),
        }
    }
}

impl Seek for BadSector<'_> {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.0.seek(position)
    }
}

#[test]
fn a_sector_that_fails_after_the_examination_is_not_copied_as_zeros() {
    let (original, bad) = (pack(&noise(1_000_000, 13), 5), Cell::new(None));
    let source = BadSector(Cursor::new(&original), &bad);
    let mut repair = Repair::examine(source, Resources::default(), &mut ()).unwrap();
    bad.set(Some(512 << 10));
    assert_eq!(*repair.write(Vec::new(), &mut ()).unwrap_err().cause(), Cause::Changed);
}

#[test]
fn a_sector_that_cannot_be_read_is_repaired() {
    let (original, mut repaired) = (pack(&noise(100_000, 13), 5), Vec::new());
    let bad = Cell::new(Some(8192));
    let source = BadSector(Cursor::new(&original), &bad);
    let mut repair = Repair::examine(source, Resources::default(), &mut ()).unwrap();
    repair.write(&mut repaired, &mut ()).unwrap();
    assert!(repair.is_needed() && repaired == original);
}

/// `data`, and behind it a table that claims `len` bytes of shards like its first.
fn forged(data: &[u8], len: usize) -> Vec<u8> {
    let parity = Parity::from_percent(100).unwrap();
    let geometry = Geometry::new(parity, 0, len);
    let sums = vec![ShardSums::of(&data[..geometry.shard_len]); geometry.data_shards];
    let mut body =
        Table { parity, start: 0, len, totals: Some(Totals::default()), sums }.to_bytes();
    let link = Link { position: len as u64, previous: 0 };
    [data, &FrameHeader::for_body(FrameKind::PARITY_TABLE, link, &mut body).to_bytes(), &body]
        .concat()
}

#[test]
fn a_forged_table_gets_neither_memory_nor_output() {
    let missing = (LONGEST_GROUP - 300_000) as u64;
    let expected = Cause::BeyondRepair { missing, available: 0 };
    assert_eq!(refusal(&forged(&[7; 300_000], LONGEST_GROUP)), expected);
    assert_eq!(refusal(&forged(&[7; 64], 64)), Corruption::Parity.into());
}

#[test]
fn a_group_counts_against_the_memory_limit() {
    let content = noise(5 << 20, 14);
    let mut options = options(5);
    (options.block_size, options.resources.memory_limit) = (Some(1 << 16), Some(20 << 20));
    let is_over = |error: Error| matches!(error.cause(), Cause::MemoryLimit { .. });
    assert!(pack_with(&content[..1 << 20], &options).is_ok());
    assert!(pack_with(&content, &options).is_err_and(is_over));
    let damaged = Cursor::new(burst(&pack(&content, 5), 0, 1));
    let mut repair = Repair::examine(damaged, options.resources, &mut ()).unwrap();
    assert!(repair.write(io::sink(), &mut ()).is_err_and(is_over));
}
