//! Section 15.6: a snapshot's entries.
//!
//! What a row chooses is rewritten as the block that an ordinary archive of the snapshot would
//! have, and chapter 4 does the rest.

use super::pages::Row;
use super::root::Root;
use super::segments::Segments;
use crate::blocks::Block;
use crate::catalog::{Catalog, Kind, Layout, Metadata, Record};
use crate::conventions::{Cap, Fields, Result, require};
use crate::entries::{Entries, groups};
use crate::index_and_end::cut;

pub(super) fn entries(
    root: &Root,
    rows: &[Row],
    segments: &mut Segments,
    cap: &mut Cap,
) -> Result<Entries> {
    let (mut entries, mut piece_paths) = (Entries::default(), PiecePaths::default());
    if root.layout == Layout::Tree {
        // Without any block, chapter 4 would find an empty stream.
        entries.add_block(&Catalog { layout: root.layout, records: Vec::new() }, &[], cap)?;
    }
    for row in rows {
        let (records, own) = choose(&*segments.block(row.address, cap)?, row, &mut piece_paths)?;
        for reference in records.iter().flat_map(|record| &record.references) {
            segments.block(reference.source.position, cap)?;
        }
        let catalog = Catalog { layout: root.layout, records };
        let data = segments.history.expand(&catalog, &own, cap)?;
        entries.add_block(&catalog, &data, cap)?;
    }
    entries.check_end()?;
    require(root.layout == Layout::Tree || !rows.is_empty(), "15.6: a lone file is missing")?;
    require(entries.totals() == (root.entries, root.content), "15.6: a total is wrong")?;
    Ok(entries)
}

/// Of the latest file: that of the record with its piece, and that of its first entry.
#[derive(Default)]
struct PiecePaths {
    stored: Vec<u8>,
    chosen: Vec<u8>,
}

/// The records that the row makes of the block, and their own data.
fn choose(block: &Block, row: &Row, paths: &mut PiecePaths) -> Result<(Vec<Record>, Vec<u8>)> {
    let all = &block.catalog.records;
    let mut is_chosen = vec![false; all.len()];
    for range in &row.chosen {
        require(range.end <= all.len(), "15.5: a choice goes beyond the catalog")?;
        is_chosen[range.clone()].fill(true);
    }
    for (record, _) in all.iter().zip(&is_chosen).filter(|it| *it.1 && it.0.kind.is_entry()) {
        require(row.bounds.contains(&cut(&record.path).to_vec()), "15.5: a path is out of bounds")?;
    }
    let (mut is_chosen, mut data) = (is_chosen.into_iter(), Fields::new(&block.data));
    let (mut records, mut own) = (Vec::new(), Vec::new());
    for group in groups(all)? {
        let piece = data.take(group[0].own_length())?;
        let mut chosen = choose_from_group(group, &mut is_chosen);
        let Some(first) = chosen.first_mut() else { continue };
        if first.kind == Kind::File {
            *paths = PiecePaths { stored: group[0].path.clone(), chosen: first.path.clone() };
        } else if !first.kind.is_entry() {
            require(first.path == paths.stored, "15.6: a continuation has another path")?;
            (first.path, first.metadata) = (paths.chosen.clone(), Metadata::default());
        }
        own.extend(piece);
        records.extend(chosen);
    }
    Ok((records, own))
}

/// A group in which the first of the chosen names has the content.
fn choose_from_group(group: &[Record], is_chosen: &mut impl Iterator<Item = bool>) -> Vec<Record> {
    let mut records = Vec::new();
    // The record that the links which follow are to, and the first of its names that is chosen.
    let (mut target, mut first_name) = (&group[0], None::<&[u8]>);
    for (record, is_chosen) in group.iter().zip(is_chosen) {
        if !matches!(record.kind, Kind::HardLink { .. }) {
            (target, first_name) = (record, None);
        }
        if !is_chosen {
            continue;
        }
        let made_from = match first_name {
            Some(name) => {
                Record { kind: Kind::HardLink { target: name.into() }, ..Record::default() }
            }
            None if records.is_empty() => group[0].clone(),
            None => target.clone(),
        };
        let (path, metadata) = (record.path.clone(), target.metadata.clone());
        records.push(Record { path, metadata, replaces: false, ..made_from });
        first_name.get_or_insert(&record.path);
    }
    records
}
