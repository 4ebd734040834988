//! Packing paths: the disk into an archive.
//!
//! scan → plan (similar files together, duplicates once) → cut → fill (on all threads) → retry

mod choose;
mod cut;
mod duplicates;
mod failed_reads;
mod fill;
#[cfg(feature = "foreign")]
pub(super) mod foreign;
mod in_order;
mod plan;
mod retry;
mod scattered;
mod similar;
mod step;

use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use pleat_format::catalog::Layout;

use crate::container::write::{BlockWriter, Gatherer};
use crate::fs::scan::{Item, Scan, scan};
use crate::model::{Error, Observer, PackOptions, Summary};
use crate::runtime::Budget;
pub(super) use failed_reads::FailedReads;
pub(super) use in_order::store;
use plan::Plan;

/// Writes one archive of `inputs`, with all that lies under those that are directories.
///
/// Names are stored as they are given, less any leading `/` or `../`. If `observer` lets the work
/// go on after an error, the archive is valid and holds everything else. A file that failed part-way
/// is recorded in it as lost. See the [crate] for an example.
pub fn pack<W: Write>(
    inputs: impl IntoIterator<Item = impl AsRef<Path>>,
    out: W,
    options: &PackOptions,
    observer: &mut dyn Observer,
) -> Result<Summary, Error> {
    options.check_reproducible()?;
    let observer = &mut FailedReads::new(options, observer);
    let budget = options.write.budget();
    let capacity = options.write.sizes()?.capacity;
    let Scan { items, is_lone_file } = scan(inputs, options, &budget, observer)?;
    let layout = if is_lone_file { Layout::File } else { Layout::Tree };

    let start = |total: u64| {
        let largest = total.min(capacity as u64) as usize;
        BlockWriter::new(out, layout, &options.write, &budget, (largest, Some(total)))
    };
    Ok(add_items(items, start, options, &budget, observer)?.finish(observer)?.1)
}

/// Reads and stores `items`. `start` is told how much data they have, and gives what writes it.
pub(super) fn add_items<W: Write>(
    items: Vec<Item>,
    start: impl FnOnce(u64) -> Result<BlockWriter<W>, Error>,
    options: &PackOptions,
    budget: &Budget,
    observer: &mut dyn Observer,
) -> Result<Gatherer<W>, Error> {
    let plan = Arc::new(Plan::new(items, options, options.write.sizes()?.capacity, budget)?);
    let sizes = options.write.balanced_sizes(plan.weight())?;
    let mut blocks = start(plan.data_len())?;
    cut::cut(&plan, sizes, &mut blocks, observer)?;
    blocks.flush(observer)?;

    let mut gatherer = Gatherer::new(blocks, sizes.target);
    retry::add(&plan, options, &mut gatherer, observer).map(|()| gatherer)
}
