//! Both decoders accept an archive at each limit of 1.6 that a test can afford, and refuse one more.

use std::rc::Rc;

use pleat_archive::Archive;
use pleat_reference::catalog::{Catalog, Hole, Layout, Record};
use pleat_reference::conventions::put_number;
use pleat_reference::frames::{BLOCK, END, INDEX};
use pleat_reference::index_and_end::Tally;
use pleat_reference::{Kind, Owner, Refusal, read_archive};

use crate::CAP;
use crate::writer::{FrameWriter, stored_section, write_catalog};

/// `blocks` blocks of these records, with zeros for data, and one index frame.
fn archive(records: Vec<Record>, spans: &[u8], blocks: usize) -> Vec<u8> {
    let catalog = Catalog { layout: Layout::Tree, records };
    let bytes = write_catalog(&catalog);
    let mut body = stored_section(&bytes, &[], crc32fast::hash(&bytes));
    let data = vec![0; catalog.own_length() as usize];
    if !data.is_empty() {
        body.extend(stored_section(&data, spans, crc32fast::hash(&data)));
    }
    let (mut frames, mut tally) = (FrameWriter::new(), Tally::default());
    for _ in 0..blocks {
        tally.add_block(frames.position(), &catalog);
        frames.add(BLOCK, body.clone(), |_, _| {});
    }
    frames.add(INDEX, tally.add_index(frames.position()), |_, _| {});
    frames.add(END, tally.end(), |_, _| {});
    frames.bytes
}

fn file(path: &str) -> Record {
    Record { path: path.into(), ..Record::default() }
}

fn one_file(change: impl FnOnce(&mut Record)) -> Vec<u8> {
    let mut record = file("a");
    change(&mut record);
    archive(vec![record], &[], 1)
}

fn assert_limit(limit: usize, refusal: Refusal, make: impl Fn(usize) -> Vec<u8>) {
    for (amount, expected) in [(limit, None), (limit + 1, Some(refusal))] {
        let bytes = make(amount);
        assert_eq!(read_archive(&bytes, CAP).err(), expected);
        let verdict = Archive::from_reader(&bytes[..]).verify(&mut ());
        assert_eq!(verdict.is_ok(), expected.is_none(), "{refusal:?} at {amount}: {verdict:?}");
    }
}

#[test]
fn paths_and_names() {
    let too_long = Refusal::OverLimit("a path or link target");
    assert_limit(65_535, too_long, |len| one_file(|it| it.path = vec![b'a'; len]));
    assert_limit(65_535, too_long, |len| {
        one_file(|it| it.kind = Kind::SymbolicLink { target: vec![b'a'; len] })
    });
    assert_limit(4096, Refusal::ForbiddenPath("4.8: too many components"), |count| {
        one_file(|it| it.path = vec!["a"; count].join("/").into())
    });
    for is_user in [true, false] {
        assert_limit(1024, Refusal::OverLimit("the name of a user or group"), |len| {
            let [user, group] =
                [is_user, !is_user].map(|long| vec![b'a'; if long { len } else { 1 }]);
            one_file(|it| it.metadata.owner = Some(Rc::new(Owner { uid: 0, gid: 0, user, group })))
        });
    }
    assert_limit(1024, Refusal::OverLimit("the paths of a catalog"), |count| {
        let start = "a".repeat((32 << 10) - 4);
        archive((0..count).map(|number| file(&format!("{start}{number:04}"))).collect(), &[], 1)
    });
}

#[test]
fn counts_in_a_block() {
    assert_limit(131_072, Refusal::OverLimit("records in a block"), |count| {
        archive((0..count).map(|number| file(&format!("{number:06}"))).collect(), &[], 1)
    });
    assert_limit(1_048_576, Refusal::OverLimit("holes in a block"), |count| {
        let holes = vec![Hole { count: 1, length: 1 }; count];
        one_file(|it| (it.data_length, it.holes) = (count as u64, holes))
    });
    assert_limit(524_288, Refusal::OverLimit("attributes in a block"), |count| {
        let attributes = (0..count).map(|number| (format!("{number:06}").into(), Vec::new()));
        one_file(|it| it.metadata.attributes = attributes.collect())
    });
    assert_limit(65_536, Refusal::OverLimit("filter spans in a section"), |count| {
        const ONE_BYTE_OF_X86: [u8; 3] = [0, 1, 1];
        let mut spans = Vec::new();
        put_number(&mut spans, count as u64 - 1);
        spans.extend(ONE_BYTE_OF_X86.repeat(count));
        archive(vec![Record { data_length: count as u64, ..file("a") }], &spans, 1)
    });
}

#[test]
fn blocks_without_an_index_frame() {
    let overdue = Refusal::Corrupt("5.1: an index frame is overdue");
    assert_limit(4096, overdue, |blocks| archive(Vec::new(), &[], blocks));
}
