//! What someone without the key can do to frame headers, which only checksums cover.

use pleat_format::frame::{FrameHeader, FrameKind};
use pleat_format::ledger::Totals;
use pleat_testing::craft::{Crafted, take_apart};
use pleat_testing::noise;

use crate::sandbox;

#[test]
fn a_block_that_claims_the_next_as_its_body_does_not_hide_it_from_the_index() {
    let sandbox = sandbox();
    ["d/a", "d/b"]
        .into_iter()
        .zip(1..)
        .for_each(|(it, seed)| sandbox.write(it, noise(40_000, seed)));
    sandbox.sh("pleat --recipients-file key.pub --block-size 40000 d").ok();
    let mut parts = take_apart(&sandbox.read("d.pleat"));
    let is_block = |part: &Vec<u8>| FrameHeader::parse(part).is_ok_and(|it| it.0.kind.is_block());
    let first = parts.iter().position(is_block).unwrap();
    let (mut header, len) = FrameHeader::parse(&parts[first]).unwrap();
    header.body_len += parts[first + 1].len() as u64;
    parts[first][..len].copy_from_slice(&header.to_bytes());
    sandbox.write("forged", parts.concat());

    let list = |name| sandbox.sh(&format!("unpleat --identity key -l --member d {name}"));
    assert!(list("d.pleat").ok().text().contains("d/b"));
    list("forged").ok().prints(&list("d.pleat").stdout);
    sandbox.sh("unpleat --identity key -t forged").fails("corrupt");
}

#[test]
fn a_damaged_key_frame_and_a_plain_end_make_no_empty_stream() {
    let sandbox = sandbox();
    let start = Crafted::new().frame_with(FrameKind::KEY, "key", |_, body| body[0] ^= 1);
    sandbox.write("forged", start.end_with(Totals::default().to_bytes()));
    sandbox.sh("unpleat --identity key -l forged").fails("fails its checksum").prints("");
}
