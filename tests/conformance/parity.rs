//! Chapter 12, as a reader that only extracts sees it: parity frames are checked as frames, and
//! their bodies are passed over.

use std::io::Write;

use pleat_archive::{Parity, StreamWriter, WriteOptions};
use pleat_format::Corruption::{FrameOrder, StoredChecksum};
use pleat_format::Error;
use pleat_format::frame::FrameKind;
use pleat_testing::craft::{Crafted, file, take_apart, tree};
use pleat_testing::item::Item;
use pleat_testing::text;

use crate::blocks::x_file;
use crate::case::Cases;

fn protected(percent: u8, content: &[u8]) -> Vec<u8> {
    let mut options = WriteOptions::default();
    options.parity = Parity::from_percent(percent);
    let mut writer = StreamWriter::new(Vec::new(), &options).unwrap();
    writer.write_all(content).unwrap();
    writer.finish(&mut ()).unwrap().0
}

pub(crate) fn add(cases: &mut Cases) {
    cases.area("parity");
    cases.good("example", protected(5, b""), [Item::stream("")]);
    let content = text(2000, 1);
    for percent in [1, 100] {
        let archive = protected(percent, &content);
        cases.good(&format!("percent-{percent}"), archive, [Item::stream(&content)]);
    }
    let useless = Crafted::new().frame(FrameKind::RECOVERY, "?").block(&tree([file("f")]));
    let useless = useless.frame(FrameKind::PARITY_TABLE, "").finish();
    cases.good("useless-for-repair", useless, [x_file("f")]);

    let harmed = |harm: fn(&mut Vec<Vec<u8>>)| {
        let mut parts = take_apart(&protected(5, b""));
        harm(&mut parts);
        parts.concat()
    };
    const TABLE: usize = 1;
    const RECOVERY: usize = 2;
    cases.bad("table-damaged", harmed(|it| *it[TABLE].last_mut().unwrap() ^= 1), StoredChecksum);
    cases.bad("shard-damaged", harmed(|it| *it[RECOVERY].last_mut().unwrap() ^= 1), StoredChecksum);
    cases.bad("shard-missing", harmed(|it| it[RECOVERY].clear()), FrameOrder);
    cases.bad("run-cut-short", harmed(|it| it.truncate(RECOVERY)), Error::Truncated);
}
