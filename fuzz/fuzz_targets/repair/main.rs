//! A damaged archive is repaired exactly or refused, and forged parity never changes a block.
#![no_main]

mod forgery;
mod harm;

use std::io::Cursor;

use arbitrary::Arbitrary;
use fastrand::Rng;
use libfuzzer_sys::fuzz_target;
use pleat_archive::{Error, Method, Parity, Repair, Writer};
use pleat_format::frame::FrameKind;
use pleat_format::parity::Table;
use pleat_format::sync;
use pleat_fuzz::account::{resources, write_options};
use pleat_testing::craft::frames_of;

use forgery::{Forgery, forged};
use harm::Harm;

const LONGEST_CONTENT: u16 = 4000;

#[derive(Debug, Arbitrary)]
enum Case {
    /// The promise of section 12.7: a burst within the percentage is always repaired.
    Burst {
        original: Original,
        at: u16,
        len: u16,
    },
    Damaged(Original, Vec<Harm>),
    Joined([Original; 2], Vec<Harm>),
    Forged(Original, [Option<Harm>; 2], Vec<Forgery>),
}

#[derive(Debug, Arbitrary)]
struct Original {
    percent: u8,
    len: u16,
    content: Content,
}

#[derive(Debug, Arbitrary)]
enum Content {
    Noise(u8),
    /// Makes shards that are equal.
    Zeros,
    /// Makes escapes.
    Markers,
}

impl Original {
    fn parity(&self) -> Option<Parity> {
        Parity::from_percent(self.percent % 101)
    }

    fn to_archive(&self) -> Vec<u8> {
        let mut content = vec![0; (self.len % LONGEST_CONTENT).into()];
        match self.content {
            Content::Noise(seed) => Rng::with_seed(seed.into()).fill(&mut content),
            Content::Zeros => {}
            Content::Markers => content.as_chunks_mut().0.fill(sync::MARKER),
        }
        let mut options = write_options(Method::Store);
        options.parity = self.parity();
        let mut writer = Writer::new(Vec::new(), &options).expect("the options are valid");
        writer.add_file("a", &content[..]).expect("the name is valid");
        writer.finish().expect("a vector takes all").0
    }
}

fn repaired<'a>(
    mut bytes: Vec<u8>,
    harms: impl IntoIterator<Item = &'a Harm>,
) -> Result<Vec<u8>, Error> {
    harms.into_iter().for_each(|harm| harm.apply(&mut bytes));
    let (mut source, mut out) = (Cursor::new(&bytes[..]), Vec::new());
    Repair::may_apply_to(&mut source).expect("a cursor can be read");
    Repair::examine(source, resources(), &mut ())?.write(&mut out, &mut ())?;
    Ok(out)
}

fn bodies(archive: &[u8], kind: FrameKind) -> Vec<Vec<u8>> {
    frames_of(archive).into_iter().filter(|frame| frame.0 == kind).map(|frame| frame.1).collect()
}

/// Among joined archives, nothing tells of one that is missing or repeated as a whole.
fn is_made_of(bytes: &[u8], archives: &[Vec<u8>]) -> bool {
    let mut rests = archives.iter().filter_map(|archive| bytes.strip_prefix(&archive[..]));
    rests.any(|rest| rest.is_empty() || is_made_of(rest, archives))
}

fuzz_target!(|case: Case| {
    match case {
        Case::Burst { original, at, len } => {
            let Some(parity) = original.parity() else { return };
            let archive = original.to_archive();
            let table = Table::parse(&bodies(&archive, FrameKind::PARITY_TABLE)[0]).expect("valid");
            let promised = table.len * usize::from(parity.percent()) / 100;
            let burst = Harm::Invert { at, len: len % (promised as u16 + 1) };
            let outcome = repaired(archive.clone(), [&burst]);
            assert_eq!(outcome.map(|bytes| bytes == archive), Ok(true));
        }
        Case::Damaged(original, harms) => {
            let archive = original.to_archive();
            let Ok(bytes) = repaired(archive.clone(), harms.iter().take(harm::MOST)) else {
                return;
            };
            let may_repeat = harms.iter().any(|harm| matches!(harm, Harm::Copy { .. }));
            assert!(bytes == archive || (may_repeat && is_made_of(&bytes, &[archive])));
        }
        Case::Joined(originals, harms) => {
            let archives = originals.map(|original| original.to_archive());
            let Ok(bytes) = repaired(archives.concat(), harms.iter().take(harm::MOST)) else {
                return;
            };
            assert!(is_made_of(&bytes, &archives));
        }
        Case::Forged(original, harms, forgeries) => {
            let archive = original.to_archive();
            let harms = harms.iter().flatten().filter(|harm| !matches!(harm, Harm::Copy { .. }));
            let Ok(bytes) = repaired(forged(&archive, &forgeries), harms) else { return };
            assert!(bodies(&bytes, FrameKind::BLOCK) == bodies(&archive, FrameKind::BLOCK));
        }
    }
});
