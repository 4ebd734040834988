//! Writes the archives and their expected outcomes out, for other implementations.

use std::fs;
use std::path::{Path, PathBuf};

use pleat_archive::{Entry, EntryKind};
use pleat_testing::item::contents;
use pleat_testing::sealing;
use serde_json::{Value, json};

use crate::case::Case;

pub(crate) const IDENTITY: &str = "identity.txt";
pub(crate) const PASSPHRASE: &str = "passphrase.txt";

/// One character for each byte, so that JSON can carry any.
fn latin_1(bytes: &[u8]) -> String {
    bytes.iter().copied().map(char::from).collect()
}

fn describe(Entry { path, kind, size, metadata, .. }: &Entry) -> Value {
    let (kind, detail) = match kind {
        EntryKind::File => ("file", json!(size)),
        EntryKind::Directory => ("directory", Value::Null),
        EntryKind::Fifo => ("fifo", Value::Null),
        EntryKind::Symlink(target) => ("symlink", json!(latin_1(target))),
        EntryKind::HardLink(target) => ("hard-link", json!(latin_1(target))),
        EntryKind::CharDevice(device) => ("char-device", json!([device.major, device.minor])),
        EntryKind::BlockDevice(device) => ("block-device", json!([device.major, device.minor])),
        other => panic!("{other:?} has no description"),
    };
    let owner = metadata.owner.as_ref();
    let attributes = metadata.attributes.iter().map(|it| [latin_1(&it.name), latin_1(&it.value)]);
    json!({
        "path": latin_1(path),
        "kind": kind,
        "detail": detail,
        "mode": metadata.mode,
        "time": [metadata.modified.seconds, metadata.modified.nanoseconds],
        "owner": owner.map(|it| json!([it.uid, it.gid, latin_1(&it.user), latin_1(&it.group)])),
        "attributes": attributes.collect::<Vec<_>>(),
    })
}

/// Returns the directory, which holds nothing else.
pub(crate) fn export(cases: &[Case]) -> PathBuf {
    let directory = Path::new(env!("CARGO_TARGET_TMPDIR")).join("conformance");
    if directory.exists() {
        fs::remove_dir_all(&directory).unwrap();
    }
    fs::create_dir_all(&directory).unwrap();
    for (name, line) in [(IDENTITY, sealing::IDENTITY), (PASSPHRASE, sealing::PASSPHRASE)] {
        fs::write(directory.join(name), format!("{line}\n")).unwrap();
    }
    let mut index = String::new();
    for case @ Case { name, archive, expected, .. } in cases {
        let file = case.to_string();
        fs::write(directory.join(&file), archive).unwrap();
        let line = match expected {
            Ok(items) => {
                fs::write(directory.join(format!("{name}.contents")), contents(items)).unwrap();
                let entries: Vec<_> = items.iter().map(|item| describe(&item.entry)).collect();
                json!({ "file": file, "entries": entries, "unfinished": case.is_unfinished })
            }
            Err(cause) => {
                let refusal = format!("{:?}", cause.category());
                json!({ "file": file, "refusal": refusal, "message": cause.to_string() })
            }
        };
        index += &format!("{line}\n");
    }
    fs::write(directory.join("index.jsonl"), index).unwrap();
    directory
}
