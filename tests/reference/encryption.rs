//! Seals invented frames (chapter 14), and compares the verdicts on key frames.
//!
//! Salts are fresh in every run, as the real code allows no other. The rest is seeded.

use std::sync::{Arc, LazyLock};

use fastrand::Rng;
use pleat_archive::{Archive, ReadOptions};
use pleat_format::frame::FrameKind;
use pleat_reference::blocks::Section;
use pleat_reference::conventions::{Fields, put_number};
use pleat_reference::encryption::{SEALED_BLOCK, SEALED_FRAME};
use pleat_reference::frames::BLOCK;
use pleat_reference::{Refusal, read_archive, read_archive_with};
use pleat_testing::sealing::{self, IDENTITY, Sealed};
use pleat_testing::second_opinion::{KEYS, category};

use crate::CAP;
use crate::packed::{frames_of, pack};
use crate::samples::{self, hex, mutate};

static OPENINGS: LazyLock<[Sealed; 3]> = LazyLock::new(|| {
    ["store", "store.parity", "lz.references"]
        .map(|it| opening_of(&format!("encrypted.x25519.{it}")))
});

/// A new key frame has a random length, so the tests borrow that of a frozen archive.
fn opening_of(name: &str) -> Sealed {
    let path = format!("{}/tests/frozen/archives/{name}.pleat", env!("CARGO_MANIFEST_DIR"));
    let body = frames_of(&std::fs::read(path).unwrap()).remove(0).body;
    Sealed::under(sealing::unwrap(&body), body)
}

pub(crate) struct Sealer {
    pub(crate) opening: &'static Sealed,
    frames: u64,
}

impl Sealer {
    /// There are three runs to choose from.
    pub(crate) fn new(run: usize) -> Self {
        Self { opening: &OPENINGS[run], frames: 0 }
    }

    pub(crate) fn key_frame(&self) -> Vec<u8> {
        self.opening.key_frame.clone()
    }

    /// The kind and the body of the frame that stands for this one. Now and then a block is cut
    /// in the wrong place.
    pub(crate) fn seal(
        &mut self,
        rng: &mut Rng,
        kind: u8,
        position: u64,
        mut body: Vec<u8>,
    ) -> (u8, Vec<u8>) {
        self.frames += 1;
        if kind != BLOCK {
            return (SEALED_FRAME, self.opening.run.seal_frame(FrameKind(kind), position, body));
        }
        let mut cut = start_of_data(&body);
        if rng.u8(..100) == 0 {
            cut = rng.bool().then(|| body.len() - rng.usize(..=body.len().min(3)));
        }
        let number = rng.u64(..) >> rng.u8(..64);
        let data = cut.map(|cut| self.opening.seal_data(number, &body.split_off(cut)));
        let front = self.opening.run.seal_front(number, position, body);
        (SEALED_BLOCK, [front, data.unwrap_or_default()].concat())
    }

    /// The plaintext of the sealed end.
    pub(crate) fn end(&self, totals: Vec<u8>) -> Vec<u8> {
        let mut count = Vec::new();
        put_number(&mut count, self.frames);
        [count, totals].concat()
    }
}

fn start_of_data(block: &[u8]) -> Option<usize> {
    let mut fields = Fields::new(block);
    Section::read(&mut fields).ok()?;
    let stored = Section::read(&mut fields).ok()?.stored;
    Some(block.len() - fields.rest().len() - stored.len())
}

#[test]
fn mutated_key_frames_get_the_same_kind_of_refusal() {
    let mut rng = Rng::with_seed(1);
    let phrased = opening_of("encrypted.scrypt.tree.no-records");
    let mut kinds = Vec::new();
    for Sealed { run, key_frame, .. } in [&OPENINGS[0], &phrased].repeat(300) {
        let mut body = key_frame.clone();
        mutate(&mut rng, &mut body);
        let bytes = Sealed::under(Arc::clone(run), body.clone()).finish();
        let options = ReadOptions::default().keys(sealing::keys());
        let real = Archive::from_reader(&bytes[..]).with_options(options).verify(&mut ());
        let expected = read_archive_with(KEYS, &bytes, CAP).err();
        let kind = real.as_ref().err().map(|error| error.cause().category());
        assert_eq!(expected.as_ref().map(category), kind, "{expected:?}, {real:?}: {}", hex(&body));
        kinds.extend(kind.filter(|kind| !kinds.contains(kind)));
    }
    assert!(kinds.len() > 1, "{kinds:?}");
}

#[test]
fn what_the_tool_encrypts_opens_only_with_the_key() {
    let original = samples::mixture(&mut Rng::with_seed(2), 8000);
    let data = original.repeat(2);
    let recipient = IDENTITY.parse::<pleat_archive::Identity>().unwrap().recipient().to_string();
    for option in ["--method=store", "--parity=5", "-9"] {
        let archive = pack(&data, &[option, "--block-size=32K", "--recipient", &recipient]);
        assert!(read_archive_with(KEYS, &archive, CAP).unwrap()[0].content == data);
        assert_eq!(read_archive(&archive, CAP), Err(Refusal::Locked));
    }
}
