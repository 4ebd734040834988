use std::sync::Arc;

use super::*;
use crate::record::{Hole, Piece};
use crate::{Attribute, Device, Error, Feature, Limit, Owner, Timestamp};

fn record(path: &str, kind: RecordKind) -> Record {
    Record::new(path.into(), kind, Metadata::default())
}

fn file(resumes_at: Option<u64>, unfinished: bool) -> RecordKind {
    RecordKind::File(Piece {
        resumes_at,
        data_len: 9,
        holes: Vec::new(),
        unfinished,
        ..Piece::default()
    })
}

fn reparsed(layout: Layout, records: Vec<Record>) -> Result<Catalog, Error> {
    Catalog::parse(&Catalog { layout, records }.to_bytes())
}

fn every_kind() -> Catalog {
    let holes = vec![Hole { after: 0, len: 1 << 40 }, Hole { after: 5, len: 3 }];
    let mut records = vec![
        record("a/large", file(Some(1 << 33), false)),
        record("a/dir", RecordKind::Directory),
        record("a/dir/sparse", RecordKind::File(Piece { data_len: 5, holes, ..Piece::default() })),
        record("a/link", RecordKind::Symlink(b"../\xFF".to_vec())),
        record("a/fifo", RecordKind::Fifo),
        record("char", RecordKind::CharDevice(Device { major: 1, minor: u32::MAX })),
        Record {
            replaces: true,
            ..record("block", RecordKind::BlockDevice(Device { major: 8, minor: 0 }))
        },
        record("b", file(None, true)),
        record("c", RecordKind::Twin),
        record("d", RecordKind::HardLink(b"c".to_vec())),
    ];
    let owner = |group: &str| {
        Some(Arc::new(Owner { uid: 7, gid: 3_000_000, user: "u".into(), group: group.into() }))
    };
    let owners = [owner("u"), None, owner("staff"), owner("u")];
    let times = [(i64::MIN, 0), (i64::MAX, 999_999_999), (-1, 5)];
    for (index, record) in records.iter_mut().enumerate() {
        let (seconds, nanoseconds) = times[index % 3];
        record.metadata = Metadata::new(0o7000 + index as u32, Timestamp { seconds, nanoseconds });
        record.metadata.owner = owners[index % 4].clone();
    }
    records[2].metadata.attributes = vec![Attribute { name: "user.a".into(), value: vec![0, 255] }];
    Catalog { layout: Layout::Tree, records }
}

#[test]
fn every_kind_of_record_round_trips() {
    assert_eq!(Catalog::parse(&every_kind().to_bytes()), Ok(every_kind()));
    assert_eq!(groups(&every_kind().records).last(), Some(7..10));
}

#[test]
fn the_paths_can_be_read_alone() {
    let mut paths = Vec::new();
    Catalog::visit_paths(&every_kind().to_bytes(), |path| paths.push(path.to_vec())).unwrap();
    assert!(paths.iter().eq(every_kind().records.iter().map(|record| &record.path)));
}

#[test]
fn a_catalog_has_one_encoding() {
    let bytes = every_kind().to_bytes();
    for (index, value) in
        (0..bytes.len()).flat_map(|index| (0..=255).map(move |value| (index, value)))
    {
        let mut changed = bytes.clone();
        changed[index] = value;
        let skipped_a_field = |catalog: &Catalog| catalog.records[2].metadata.attributes.is_empty();
        if let Some(catalog) =
            Catalog::parse(&changed).ok().filter(|catalog| !skipped_a_field(catalog))
        {
            assert_eq!(catalog.to_bytes(), changed);
        }
    }
}

#[test]
fn records_out_of_order_are_corrupt() {
    let fifo = || record("f", RecordKind::Fifo);
    for records in [
        vec![record("a", RecordKind::Twin)],
        vec![fifo(), record("a", RecordKind::Twin)],
        vec![record("a", file(Some(1), false)), record("b", RecordKind::Twin)],
        vec![fifo(), record("a", file(Some(1), false))],
        vec![record("a", file(None, true)), fifo()],
    ] {
        assert_eq!(reparsed(Layout::Tree, records), Err(Corruption::RecordOrder.into()));
    }
    assert_eq!(reparsed(Layout::File, vec![fifo()]), Err(Corruption::Layout.into()));
    assert_eq!(
        reparsed(Layout::Stream, vec![record("a", file(None, false))]),
        Err(Corruption::Layout.into())
    );
}

#[test]
fn an_unknown_field_is_skipped_or_too_new_as_its_number_says() {
    let with_field =
        |number| Catalog::parse(&[0, 1, 0x46, 0, b'f', 0, 0, 0, 0, 0, number, 1, 9, 0]);
    assert_eq!(with_field(98).unwrap().records, [record("f", RecordKind::Fifo)]);
    assert_eq!(with_field(99), Err(Error::TooNew(Feature::RecordField(99))));
    assert_eq!(Catalog::parse(&[0, 1, 9]), Err(Error::TooNew(Feature::RecordTag(9))));
    assert_eq!(Catalog::parse(&[3, 0]), Err(Error::TooNew(Feature::Layout(3))));
}

#[test]
fn shared_prefixes_cannot_expand_without_bound() {
    let records = vec![record(&"n".repeat(1 << 15), RecordKind::Fifo); 1025];
    let error = Error::OverLimit { limit: Limit::Catalog, value: 1025 << 15 };
    assert_eq!(reparsed(Layout::Tree, records), Err(error));
}

#[test]
fn holes_and_attributes_are_limited_in_number() {
    let count = crate::limits::HOLES + 1;
    let holes = (0..count).map(|after| Hole { after, len: 1 }).collect();
    let sparse =
        record("a", RecordKind::File(Piece { data_len: count, holes, ..Piece::default() }));
    assert_eq!(
        reparsed(Layout::Tree, vec![sparse]),
        Err(Error::OverLimit { limit: Limit::Holes, value: count as u64 })
    );

    let mut tagged = record("a", RecordKind::Fifo);
    tagged.metadata.attributes =
        (1..=128).map(|name| Attribute { name: vec![name], value: Vec::new() }).collect();
    let error = Error::OverLimit { limit: Limit::Attributes, value: (1 << 19) + 1 };
    assert_eq!(reparsed(Layout::Tree, vec![tagged; 4097]), Err(error));
}
