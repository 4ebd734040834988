//! The text of `-l`, in the manner of `tar -tv`.

use std::io::{self, Write};
use std::sync::Arc;

use jiff::tz::TimeZone;
use pleat_archive::{BlockInfo, Entry, EntryKind, Escaped, Method, Models, Owner, Summary};

use crate::ui::units::{show_coding, show_count, show_saving, show_size};

struct MethodTotal {
    method: Method,
    models: Models,
    blocks: u64,
    data_bytes: u64,
    stored_bytes: u64,
}

pub(crate) struct Listing {
    zone: TimeZone,
    /// Entries in a row mostly share their minute, so its text is kept.
    minute: (i64, String),
    /// And their owner.
    owner: (Option<Arc<Owner>>, String),
    /// Whether owners are shown by number.
    is_numeric: bool,
    /// The widest owner and size so far, which keeps the columns straight without a first pass.
    width: usize,
    methods: Vec<MethodTotal>,
}

fn permissions(entry: &Entry) -> String {
    let mode = entry.metadata.mode;
    let mut text = String::with_capacity(10);
    text.push(match entry.kind {
        EntryKind::Directory => 'd',
        EntryKind::Symlink(_) => 'l',
        EntryKind::HardLink(_) => 'h',
        EntryKind::Fifo => 'p',
        EntryKind::CharDevice(_) => 'c',
        EntryKind::BlockDevice(_) => 'b',
        _ => '-',
    });
    for (shift, special_bit, special) in [(6, 0o4000, 's'), (3, 0o2000, 's'), (0, 0o1000, 't')] {
        let letter = |bit: u32, letter| if mode >> shift & bit != 0 { letter } else { '-' };
        let last = match (mode & special_bit != 0, letter(1, 'x')) {
            (false, plain) => plain,
            (true, 'x') => special,
            (true, _) => special.to_ascii_uppercase(),
        };
        text.extend([letter(4, 'r'), letter(2, 'w'), last]);
    }
    text
}

fn owner(owner: Option<&Owner>, is_numeric: bool) -> String {
    let part = |name: &[u8], id: u32| {
        if name.is_empty() || is_numeric { id.to_string() } else { Escaped(name).to_string() }
    };
    owner.map_or("-".into(), |owner| {
        part(&owner.user, owner.uid) + "/" + &part(&owner.group, owner.gid)
    })
}

impl Listing {
    pub(crate) fn new(is_numeric: bool) -> Self {
        Self {
            zone: TimeZone::system(),
            minute: (0, String::new()),
            owner: (None, owner(None, is_numeric)),
            is_numeric,
            width: 19,
            methods: Vec::new(),
        }
    }

    pub(crate) fn entry(&mut self, out: &mut dyn Write, entry: &Entry) -> io::Result<()> {
        if entry.path.is_empty() {
            return writeln!(out, "{:>1$} (a stream, with no name)", entry.size, self.width + 12);
        }
        if self.owner.0 != entry.metadata.owner {
            self.owner = (
                entry.metadata.owner.clone(),
                owner(entry.metadata.owner.as_deref(), self.is_numeric),
            );
        }
        self.note_time(entry.metadata.modified.seconds);
        let (owner, time) = (&self.owner.1, &self.minute.1);
        let size = match entry.kind {
            EntryKind::CharDevice(device) | EntryKind::BlockDevice(device) => {
                format!("{},{}", device.major, device.minor)
            }
            _ => entry.size.to_string(),
        };
        self.width = self.width.max(owner.len() + size.len());
        let size_width = self.width - owner.len();
        write!(
            out,
            "{} {owner} {size:>size_width$} {time} {}",
            permissions(entry),
            Escaped(&entry.path)
        )?;
        match &entry.kind {
            EntryKind::Directory => writeln!(out, "/"),
            EntryKind::Symlink(target) => writeln!(out, " -> {}", Escaped(target)),
            EntryKind::HardLink(target) => writeln!(out, " link to {}", Escaped(target)),
            _ => writeln!(out),
        }
    }

    fn note_time(&mut self, seconds: i64) {
        if self.minute.1.is_empty() || self.minute.0 != seconds.div_euclid(60) {
            let text = match jiff::Timestamp::from_second(seconds) {
                Ok(time) => self.zone.to_datetime(time).strftime("%Y-%m-%d %H:%M").to_string(),
                Err(_) => format!("{seconds:>16}"),
            };
            self.minute = (seconds.div_euclid(60), text);
        }
    }

    pub(crate) fn count_block(&mut self, block: &BlockInfo) {
        let index = self
            .methods
            .iter()
            .position(|total| (total.method, total.models) == (block.method, block.models))
            .unwrap_or_else(|| {
                self.methods.push(MethodTotal {
                    method: block.method,
                    models: block.models,
                    blocks: 0,
                    data_bytes: 0,
                    stored_bytes: 0,
                });
                self.methods.len() - 1
            });
        let total = &mut self.methods[index];
        total.blocks += 1;
        total.data_bytes += block.data_bytes;
        total.stored_bytes += block.stored_bytes;
    }

    pub(crate) fn totals(&self, out: &mut dyn Write, summary: &Summary) -> io::Result<()> {
        let Summary { entries, content_bytes, archive_bytes, .. } = *summary;
        let (content, archive) = (show_size(content_bytes), show_size(archive_bytes));
        let entries = show_count(entries, "entry", "entries");
        writeln!(
            out,
            "{entries}, {content} -> {archive}, {}",
            show_saving(content_bytes, archive_bytes)
        )?;
        self.methods.iter().try_for_each(|total| {
            let blocks = show_count(total.blocks, "block", "blocks");
            writeln!(
                out,
                "  {}: {blocks}, {} -> {}",
                show_coding(total.method, total.models),
                show_size(total.data_bytes),
                show_size(total.stored_bytes)
            )
        })
    }
}
