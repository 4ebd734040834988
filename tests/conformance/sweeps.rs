//! Every truncation and every flipped bit of a small archive of each method.

use std::collections::BTreeSet;

use pleat_archive::{Archive, Category, Method};
use pleat_testing::{Sandbox, text};

use crate::blocks::{coded_section, encoded, stream_of};

fn content() -> Vec<u8> {
    fields![text(12, 1).repeat(6), [b'-'; 40]]
}

fn archive(method: Method, stored: &[u8], content: &[u8]) -> Vec<u8> {
    stream_of(content.len(), &coded_section(method, stored, content))
}

fn truncations(bytes: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    (0..bytes.len()).map(|len| bytes[..len].into())
}

fn flips(bytes: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    (0..bytes.len() * 8).map(|bit| {
        let mut flipped = bytes.to_vec();
        flipped[bit / 8] ^= 1 << (bit % 8);
        flipped
    })
}

#[test]
fn the_tool_names_every_truncation_and_flipped_bit_and_fails() {
    let (sandbox, content) = (Sandbox::new(), content());
    for &method in Method::ALL {
        let good = archive(method, &encoded(method, &content), &content);
        sandbox.write(format!("{method}/good"), &good);
        let mut harmed = BTreeSet::new();
        for (number, bytes) in truncations(&good).chain(flips(&good)).enumerate() {
            let name = format!("{method}/{number}");
            std::fs::write(sandbox.path(&name), bytes).unwrap();
            harmed.insert(name);
        }
        let outcome = sandbox.sh(&format!("unpleat -t --json {method}/*"));
        let verdicts = outcome.exits(1).json();
        let failed = verdicts.iter().filter(|line| line["ok"] == false);
        let failed: BTreeSet<_> = failed.map(|it| it["archive"].as_str().unwrap().into()).collect();
        assert_eq!(failed.symmetric_difference(&harmed).next(), None);
    }
}

/// Frame checksums stop those before any method sees them. These have right frame checksums.
#[test]
fn harm_to_the_stored_bytes_never_gives_other_content() {
    let content = content();
    for &method in Method::ALL {
        let good = encoded(method, &content);
        for stored in truncations(&good).chain(flips(&good)) {
            let (archive, mut found) = (archive(method, &stored, &content), Vec::new());
            match Archive::from_reader(&archive[..]).write_contents(&mut found, &mut ()) {
                // Some bits play no part, such as those of a weight that no byte needs.
                Ok(_) => assert!(found == content && stored.len() == good.len(), "{stored:?}"),
                Err(error) => {
                    let refusal = (error.cause().category(), found.len());
                    assert_eq!(refusal, (Category::Corrupt, 0), "{method}: {stored:?}");
                }
            }
        }
    }
}
