//! Makes the pages of a snapshot, and shares those that are as they were.

use std::collections::BTreeMap;

use pleat_format::snapshot::{Choice, Page};

use crate::container::read::snapshots::Node;

/// A change to one file costs the page with its old block, and the one with its new block.
const ROWS_PER_PAGE: usize = 256;

/// The pages that choose `nodes`, each with its address if it is among the `old` ones.
pub(super) fn paginate(nodes: &[Node], old: Vec<(u64, Page)>) -> Vec<(Option<u64>, Page)> {
    let mut choices = choices(nodes).into_iter().peekable();
    let (mut pages, mut unpaged) = (Vec::new(), Vec::new());
    let close = |unpaged: &mut Vec<Choice>, pages: &mut Vec<_>| {
        pages.extend(unpaged.chunks(ROWS_PER_PAGE).map(|rows| (None, Page(rows.to_vec()))));
        unpaged.clear();
    };
    let count = old.len();
    for (index, (address, page)) in old.into_iter().enumerate() {
        let end = page.0.last().map_or(0, |last| last.row.position);
        let now: Vec<_> =
            std::iter::from_fn(|| choices.next_if(|it| it.row.position <= end)).collect();
        // The last page takes new rows until it is full, or each update would add a page of its own.
        let takes_more =
            index + 1 == count && now.len() < ROWS_PER_PAGE && choices.peek().is_some();
        if now == page.0 && !takes_more {
            close(&mut unpaged, &mut pages);
            pages.push((Some(address), page));
        } else {
            unpaged.extend(now);
        }
    }
    unpaged.extend(choices);
    close(&mut unpaged, &mut pages);
    pages
}

/// What `nodes` take from each block, in order of address.
fn choices(nodes: &[Node]) -> Vec<Choice> {
    let mut blocks = BTreeMap::<u64, (Choice, Vec<u32>)>::new();
    for node in nodes {
        for (place, id) in node.records().enumerate() {
            let (choice, records) =
                blocks.entry(id.block).or_insert_with(|| (Choice::new(id.block), Vec::new()));
            node.names.get(place).inspect(|name| choice.row.widen(&name.record.path));
            records.push(id.index);
        }
    }
    let finish = |(mut choice, mut records): (Choice, Vec<u32>)| {
        records.sort_unstable();
        records.into_iter().for_each(|record| choice.push(record));
        choice
    };
    blocks.into_values().map(finish).collect()
}
