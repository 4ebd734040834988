//! The objects of `--json`, one per line. Their fields are a promise to scripts.

use std::fmt::Write as _;
use std::io::{self, Write};

use pleat_archive::{
    BlockInfo, Category, Entry, EntryKind, Error, Model, Models, Summary, Warning,
};
use serde_json::{Map, Value};

pub(crate) struct Object(Map<String, Value>);

impl Object {
    pub(crate) fn new(type_name: &str) -> Self {
        Self(Map::new()).with("type", type_name)
    }

    pub(crate) fn with(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.0.insert(key.into(), value.into());
        self
    }

    /// Adds raw bytes as text. If they are not UTF-8, `KEY_hex` has them exactly.
    pub(crate) fn path(self, key: &str, bytes: &[u8]) -> Self {
        let object = self.with(key, String::from_utf8_lossy(bytes));
        if str::from_utf8(bytes).is_ok() {
            return object;
        }
        object.with(
            &format!("{key}_hex"),
            bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>(),
        )
    }

    /// Writes a line of plain ASCII, so that no name can disturb a terminal.
    pub(crate) fn write(self, out: &mut dyn Write) -> io::Result<()> {
        let mut line = String::new();
        for character in Value::Object(self.0).to_string().chars() {
            match character {
                ' '..='~' => line.push(character),
                _ => character
                    .encode_utf16(&mut [0; 2])
                    .iter()
                    .for_each(|unit| _ = write!(line, "\\u{unit:04x}")),
            }
        }
        writeln!(out, "{line}")
    }
}

pub(crate) fn kind_name(kind: &EntryKind) -> &'static str {
    match kind {
        EntryKind::File => "file",
        EntryKind::Directory => "directory",
        EntryKind::Symlink(_) => "symlink",
        EntryKind::HardLink(_) => "hardlink",
        EntryKind::Fifo => "fifo",
        EntryKind::CharDevice(_) => "char-device",
        EntryKind::BlockDevice(_) => "block-device",
        _ => "other",
    }
}

pub(crate) fn entry(entry: &Entry) -> Object {
    let object = Object::new("entry").path("path", &entry.path);
    if entry.path.is_empty() {
        return object.with("kind", "stream").with("size", entry.size);
    }
    let metadata = &entry.metadata;
    let mut object = (object
        .with("kind", kind_name(&entry.kind))
        .with("size", entry.size)
        .with("mode", metadata.mode))
    .with("mtime", metadata.modified.seconds)
    .with("mtime_nsec", metadata.modified.nanoseconds);
    if let Some(owner) = &metadata.owner {
        object = object
            .with("uid", owner.uid)
            .with("gid", owner.gid)
            .path("user", &owner.user)
            .path("group", &owner.group);
    }
    match &entry.kind {
        EntryKind::Symlink(target) | EntryKind::HardLink(target) => object.path("target", target),
        EntryKind::CharDevice(device) | EntryKind::BlockDevice(device) => {
            object.with("major", device.major).with("minor", device.minor)
        }
        _ => object,
    }
}

pub(crate) fn block(block: &BlockInfo) -> Object {
    (Object::new("block").with("offset", block.offset).with("method", block.method.name()))
        .with("models", model_names(block.models))
        .with("data_bytes", block.data_bytes)
        .with("stored_bytes", block.stored_bytes)
}

pub(crate) fn model_names(models: Models) -> Vec<&'static str> {
    models.iter().map(Model::name).collect()
}

pub(crate) fn error(error: &Error) -> Object {
    let category = match error.cause().category() {
        Category::Foreign => "foreign",
        Category::Truncated => "truncated",
        Category::Corrupt => "corrupt",
        Category::TooNew => "too-new",
        Category::OverLimit => "over-limit",
        Category::Lost => "lost",
        Category::Refused => "refused",
        Category::Request => "request",
        Category::Locked => "locked",
        _ => "system",
    };
    let mut object =
        Object::new("error").with("category", category).with("message", error.cause().to_string());
    if let Some(path) = error.path() {
        object = object.path("path", path);
    }
    object = error.snapshot().into_iter().fold(object, |object, it| object.with("snapshot", it));
    error.offset().into_iter().fold(object, |object, offset| object.with("offset", offset))
}

pub(crate) fn warning(warning: &Warning) -> Object {
    Object::new("warning").with("message", warning.to_string())
}

pub(crate) fn summary(summary: &Summary, errors: u64) -> Object {
    (Object::new("summary")
        .with("ok", errors == 0)
        .with("errors", errors)
        .with("entries", summary.entries))
    .with("content_bytes", summary.content_bytes)
    .with("archive_bytes", summary.archive_bytes)
}
