//! Packing paths: scan, arrange, cut into blocks, and let each thread read its own block's files.

mod cut;
mod describe;
mod fill;
mod gitignore;
mod item;
mod late;
mod near_twins;
mod plan;
mod scan;
mod twins;
mod walk;

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use pleat_format::catalog::Layout;

use crate::resources::Budget;
use crate::sys::FileId;
use crate::write::{BlockWriter, Gatherer};
use crate::{Error, Observer, Summary, Timestamp, WriteOptions};
pub(crate) use describe::Describer;
pub(crate) use item::Item;
use plan::Plan;
pub(crate) use scan::{Scan, scan};

/// What [`pack`] takes from the file system, and how it compresses it.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct PackOptions {
    /// Method, level and threads.
    pub write: WriteOptions,
    /// Where relative inputs start from. It is not part of the stored names.
    pub directory: PathBuf,
    /// Patterns for stored names to leave out, as tar's `--exclude` reads them.
    pub exclude: Vec<String>,
    /// Leave out what `.gitignore` files name.
    pub gitignore: bool,
    /// Store what symbolic links point to, in place of the links.
    pub dereference: bool,
    /// Store a mount point, but nothing under it.
    pub one_file_system: bool,
    /// Store no owners and no extended attributes, and this time for every entry.
    pub reproducible: Option<Timestamp>,
    /// If the one input is a regular file, mark the archive as that of a lone file, which
    /// `unpleat` treats as gunzip would.
    pub lone_file: bool,
    outputs: Vec<FileId>,
}

impl PackOptions {
    /// Keeps the archive being written, or the one that it will replace, out of itself.
    pub fn leave_out(&mut self, output: &fs::Metadata) {
        self.outputs.push(output.into());
    }
}

/// Writes one archive of `inputs`, with all that lies under those that are directories.
///
/// Names are stored as they are given, less any leading `/` or `../`. If `observer` lets the work
/// go on after an error, the archive is valid and holds everything else. See the [crate] for an
/// example.
pub fn pack<W: Write>(
    inputs: impl IntoIterator<Item = impl AsRef<Path>>,
    out: W,
    options: &PackOptions,
    observer: &mut dyn Observer,
) -> Result<Summary, Error> {
    let budget = Budget::new(options.write.resources);
    let capacity = options.write.sizes()?.capacity;
    let Scan { items, is_lone_file } = scan(inputs, options, observer)?;
    let layout = if is_lone_file { Layout::File } else { Layout::Tree };

    let plan = Arc::new(Plan::new(items, options, capacity, budget.threads));
    let total = plan.data_len();
    let sizes = options.write.balanced_sizes(plan.weight())?;
    let largest = total.min(capacity as u64) as usize;
    let mut blocks = BlockWriter::new(out, layout, &options.write, budget, largest)?;
    blocks.progress.total = Some(total);
    cut::cut(&plan, sizes, &mut blocks, observer)?;
    blocks.flush(observer)?;

    let mut gatherer = Gatherer::new(blocks, sizes.target);
    late::add(&plan, &mut gatherer, observer)?;
    Ok(gatherer.finish(observer)?.1)
}
