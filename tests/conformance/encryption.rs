//! Chapter 14: key frames, sealed blocks and frames, and what is altered with its checksums put right.

use pleat_archive::{Cause, Feature, Limit, Locked};
use pleat_format::catalog::Catalog;
use pleat_format::frame::FrameKind;
use pleat_format::ledger::Totals;
use pleat_format::record::{Piece, RecordKind};
use pleat_format::reference::{DeclaredReach, Reference, References, SourceBlock};
use pleat_format::seal::SealedEnd;
use pleat_format::{Corruption, limits};
use pleat_testing::craft::{Crafted, archive, directory, file, frames_of, record, reframe, tree};
use pleat_testing::item::Item;
use pleat_testing::sealing::{PASSPHRASE, Sealed, front_of, wrap, wrap_with};

use crate::case::Cases;

type Frames = Vec<(FrameKind, Vec<u8>)>;

/// The places of the frames of [`two_blocks`].
const FIRST: usize = 1;
const SECOND: usize = 2;
const INDEX: usize = 3;
const SPARE: usize = 4;
const SEALED_END: usize = 5;
/// The length of the message of one byte.
const MESSAGE: usize = 73;

pub(crate) fn add(cases: &mut Cases) {
    cases.area("encryption");
    good(cases);
    key_frames(cases);
    blocks(cases);
    altered(cases);
    order(cases);
}

fn item(path: &str, len: usize) -> Item {
    let metadata = file(path).metadata;
    Item::new(path, pleat_archive::EntryKind::File, metadata).holding(vec![b'x'; len])
}

fn holding(path: &str, piece: Piece) -> Catalog {
    tree([record(path, RecordKind::File(piece))])
}

fn one_block(sealed: Sealed) -> Sealed {
    sealed.block(&tree([file("a")]))
}

fn two_blocks() -> Sealed {
    one_block(Sealed::new()).block(&tree([file("b")]))
}

fn good(cases: &mut Cases) {
    let both = || [item("a", 1), item("b", 1)];
    cases.good("no-block", Sealed::new().finish(), [Item::stream("")]);
    cases.good("index", two_blocks().finish(), both());
    let phrased = Sealed::wrapped_by(|key| wrap_with(PASSPHRASE, key));
    cases.good("passphrase", one_block(phrased).finish(), [item("a", 1)]);
    for data_len in [16_383, 16_384, 16_385, 49_152] {
        let sealed = Sealed::new().block(&holding("a", Piece { data_len, ..Piece::default() }));
        cases.good(&format!("data-of-{data_len}"), sealed.finish(), [item("a", data_len)]);
    }
    let folder = Item::new("d", pleat_archive::EntryKind::Directory, directory("d").metadata);
    cases.good("no-data", Sealed::new().block(&tree([directory("d")])).finish(), [folder]);
    let skipping =
        one_block(Sealed::new().sealed(FrameKind(0xFF), "?")).sealed(FrameKind(0x82), "");
    cases.good("skippable-inner-kinds", skipping.finish(), [item("a", 1)]);
    let joined = [one_block(Sealed::new()), Sealed::new().block(&tree([file("b")]))];
    cases.good("joined", joined.map(Sealed::finish).concat(), both());

    let (sealed, catalog) = (Sealed::new(), tree([file("a")]));
    let front = sealed.run.seal_front(u64::MAX, sealed.position(), front_of(&catalog));
    let body = fields![front, sealed.seal_data(u64::MAX, b"x")];
    cases.good("any-block-number", sealed.block_as(Some(&catalog), body).finish(), [item("a", 1)]);

    // The source weighs 1, whatever its seal adds.
    let referring = |reach| {
        let sealed = Sealed::new().sealed(FrameKind::REACH, DeclaredReach(reach).to_bytes());
        let checksum = crc32fast::hash(b"x");
        let source = SourceBlock { position: sealed.position(), data_len: 1, checksum };
        let list = vec![Reference { at: 0, len: 1, source, offset: 0 }];
        let references = Some(Box::new(References { list, checksum: Some(checksum) }));
        one_block(sealed)
            .block(&holding("b", Piece { data_len: 1, references, ..Piece::default() }))
            .finish()
    };
    cases.good("reference", referring(1), both());
    cases.bad("reference-beyond-reach", referring(0), Corruption::ReferenceSource);
}

fn key_frames(cases: &mut Cases) {
    let with = |wrap: &dyn Fn(&[u8]) -> Vec<u8>| one_block(Sealed::wrapped_by(wrap)).finish();
    let replacing = |file: Vec<u8>, old: &str, new: &str| {
        let at = file.windows(old.len()).position(|it| it == old.as_bytes()).unwrap();
        [&file[..at], new.as_bytes(), &file[at + old.len()..]].concat()
    };
    let working =
        |work: &'static str| with(&|key| replacing(wrap_with(PASSPHRASE, key), " 1\n", work));
    let foreign_stanzas = |count: usize| {
        let header = format!(
            "age-encryption.org/v1\n{}--- {}\n",
            "-> other\n\n".repeat(count),
            "A".repeat(43)
        );
        with(&|_| fields![header.as_bytes().to_vec(), vec![0_u8; 64]])
    };
    cases.bad("other-passphrase", with(&|key| wrap_with("other", key)), Locked::WrongPassphrase);
    cases.bad("other-recipients", foreign_stanzas(limits::STANZAS), Locked::WrongIdentity);
    cases.just_over(
        "stanzas",
        foreign_stanzas(limits::STANZAS + 1),
        Limit::Stanzas,
        limits::STANZAS,
    );
    cases.just_over("work-factor", working(" 21\n"), Limit::WorkFactor, limits::WORK_FACTOR.into());
    let long = with(&|_| vec![0; limits::KEY_FRAME - 15]);
    cases.just_over("key-frame", long, Limit::KeyFrame, limits::KEY_FRAME);
    let later = with(&|key| replacing(wrap(key), "/v1", "/v2"));
    cases.unsupported("age-version", later, Feature::AgeVersion);
    for (name, archive) in [
        ("work-factor-0", working(" 0\n")),
        ("short-key", with(&|key| wrap(&key[1..]))),
        ("long-key", with(&|key| wrap(&[key, &[0]].concat()))),
        ("age-header-malformed", with(&|key| replacing(wrap(key), "-> X25519", "->  X25519"))),
        ("no-age-file", with(&|_| Vec::new())),
        ("age-file-goes-on", with(&|key| fields![wrap(key), 0_u8])),
        ("age-header-altered", with(&|key| replacing(wrap(key), "\n--- ", "\n-> other\n\n--- "))),
    ] {
        cases.bad(name, archive, Corruption::KeyFrame);
    }
    cases.bad("another-key", with(&|_| wrap(&[0; 32])), Corruption::Seal);
}

fn blocks(cases: &mut Cases) {
    let (catalog, empty) = (tree([file("a")]), tree([directory("d")]));
    let (front, no_data) = (front_of(&catalog), front_of(&empty));
    for (name, catalog, front, stored, fault) in [
        (
            "front-goes-on",
            &catalog,
            fields![front, b'x'],
            Some(&b"x"[..]),
            Corruption::LeftoverBytes,
        ),
        (
            "front-cut-short",
            &catalog,
            front[..front.len() - 1].to_vec(),
            Some(b"x"),
            Corruption::Overrun,
        ),
        ("data-missing", &catalog, front.clone(), None, Corruption::Overrun),
        ("data-too-short", &catalog, front.clone(), Some(b""), Corruption::Overrun),
        ("data-too-long", &catalog, front.clone(), Some(b"xx"), Corruption::LeftoverBytes),
        (
            "data-unlike-its-checksum",
            &catalog,
            front.clone(),
            Some(b"y"),
            Corruption::DecodedChecksum,
        ),
        ("data-without-a-section", &empty, no_data, Some(b""), Corruption::LeftoverBytes),
    ] {
        cases.bad(name, Sealed::new().block_of(Some(catalog), front, stored).finish(), fault);
    }
    for kind in [0, 1, 4, 5, 6] {
        let archive = Sealed::new().sealed(FrameKind(kind), "").finish();
        cases.bad(&format!("inner-kind-{kind}"), archive, Corruption::Seal);
    }
    let (later, feature) = (FrameKind(0x7F), Feature::FrameKind(0x7F));
    cases.unsupported("inner-kind", Sealed::new().sealed(later, "").finish(), feature);
    cases.unsupported("outer-kind", Sealed::new().bare(later, "").finish(), feature);
}

/// What someone without the key can do. Both files hold the same, so only the seals can tell.
fn altered(cases: &mut Cases) {
    let mut case = |name: &str, fault: Corruption, alter: &dyn Fn(&mut Frames)| {
        let mut frames = frames_of(&two_blocks().finish());
        alter(&mut frames);
        cases.bad(name, reframe(frames), fault);
    };
    let (seal, order) = (Corruption::Seal, Corruption::SealOrder);
    let from_end = |frames: &mut Frames, at: usize, back: usize| {
        *frames[at].1.iter_mut().nth_back(back).unwrap() ^= 1;
    };
    for (name, at) in [("identity", 0), ("number", 16), ("front-salt", 18), ("front", 80)] {
        case(&format!("{name}-altered"), seal, &|frames| frames[FIRST].1[at] ^= 1);
    }
    for (name, back) in [("tag", 0), ("data", 16), ("commitment", 17), ("salt", MESSAGE - 1)] {
        case(&format!("{name}-altered"), seal, &|frames| from_end(frames, SECOND, back));
    }
    case("index-altered", seal, &|frames| from_end(frames, INDEX, 20));
    case("inner-kind-altered", seal, &|frames| frames[INDEX].1[16] = 0xFF);
    case("sealed-end-altered", seal, &|frames| from_end(frames, SEALED_END, 17));
    case("spare-key-altered", Corruption::KeyFrame, &|frames| from_end(frames, SPARE, 0));
    case("key-identity-altered", seal, &|frames| frames[0].1[0] ^= 1);
    case("blocks-swapped", seal, &|frames| frames.swap(FIRST, SECOND));
    case("block-repeated", seal, &|frames| frames.insert(SECOND, frames[FIRST].clone()));
    case("block-dropped", seal, &|frames| drop(frames.remove(FIRST)));
    case("block-disguised-as-parity", Corruption::Index, &|frames| {
        frames[FIRST].0 = FrameKind::RECOVERY
    });
    case("data-of-another-block", seal, &|frames| {
        let [first, second] = frames.get_disjoint_mut([FIRST, SECOND]).unwrap();
        let data = first.1.last_chunk::<MESSAGE>().unwrap();
        *second.1.last_chunk_mut().unwrap() = *data;
    });
    case("block-of-another-archive", seal, &|frames| {
        frames[FIRST] = frames_of(&two_blocks().finish()).remove(FIRST);
    });
    case("key-frame-disguised-as-parity", order, &|frames| frames[0].0 = FrameKind::RECOVERY);
    case("cut-off-and-ended", order, &|frames| drop(frames.drain(SECOND..=SEALED_END)));
    case("emptied-and-ended", order, &|frames| drop(frames.drain(FIRST..=SEALED_END)));

    let mut frames = frames_of(&one_block(Sealed::new().sealed(FrameKind::REACH, [9])).finish());
    frames[1].0 = FrameKind::RECOVERY;
    cases.bad("reach-disguised-as-parity", reframe(frames), order);
    // A reader that holds both keys must still keep them apart.
    let (first, mut second) = (two_blocks().finish(), frames_of(&two_blocks().finish()));
    second[FIRST] = frames_of(&first).remove(FIRST);
    cases.bad("block-of-a-joined-archive", fields![first, reframe(second)], seal);
}

fn order(cases: &mut Cases) {
    let start = || one_block(Sealed::new());
    let key_again = |sealed: Sealed, kind| {
        let body = sealed.key_frame.clone();
        sealed.bare(kind, body)
    };
    let ended = |after: &dyn Fn(Sealed) -> Sealed, pointer: &dyn Fn(u64) -> Totals| {
        let sealed = start().spare();
        let (position, totals) = (sealed.position(), sealed.crafted.ledger.totals());
        let sealed = sealed.sealed(FrameKind::END, SealedEnd { frames: 1, totals }.to_bytes());
        after(sealed).crafted.end_with(pointer(position).to_bytes())
    };
    for (name, archive) in [
        ("second-key-frame", key_again(start(), FrameKind::KEY).finish()),
        ("no-spare-key", start().end(|_| ())),
        ("two-spare-keys", start().spare().finish()),
        ("block-after-spare-key", one_block(Sealed::new().spare()).end(|_| ())),
        ("index-after-spare-key", start().spare().index().end(|_| ())),
        ("wrong-count", start().spare().end(|end| end.frames += 1)),
        (
            "frame-after-sealed-end",
            ended(&|it| it.sealed(FrameKind(0xFF), ""), &SealedEnd::pointer),
        ),
        ("sealed-frame-first", Crafted::new().frame(FrameKind::SEALED, "").finish()),
    ] {
        cases.bad(name, archive, Corruption::SealOrder);
    }
    for (name, archive) in [
        ("wrong-totals", start().spare().end(|end| end.totals.entries += 1)),
        ("wrong-pointer", ended(&|it| it, &|position| SealedEnd::pointer(position + 1))),
        ("open-totals", ended(&|it| it, &|at| Totals { blocks: 1, ..SealedEnd::pointer(at) })),
    ] {
        cases.bad(name, archive, Corruption::Totals);
    }
    let unindexed = key_again(two_blocks(), FrameKind::SPARE_KEY).end(|_| ());
    cases.bad("no-index", unindexed, Corruption::Index);

    let plain = archive([file("b")]);
    let block = frames_of(&plain).remove(0);
    for (name, (kind, body)) in [
        ("block", block),
        ("reach", (FrameKind::REACH, vec![9])),
        ("skippable", (FrameKind(0xFF), vec![])),
    ] {
        cases.bad(
            &format!("unsealed-{name}"),
            start().bare(kind, body).finish(),
            Corruption::Unsealed,
        );
    }
    for (name, archive) in [
        ("plain", plain.clone()),
        ("plain-and-empty", Crafted::new().finish()),
        ("plain-joined-behind", fields![start().finish(), plain]),
        ("plain-joined-in-front", fields![plain, start().finish()]),
    ] {
        cases.bad(name, archive, Cause::NotEncrypted);
    }
}
