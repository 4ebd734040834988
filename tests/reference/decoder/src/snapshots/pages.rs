//! Section 15.5: pages.

use std::ops::{Range, RangeInclusive};

use super::root::Root;
use super::segments::Segments;
use crate::conventions::{Cap, Fields, Limit, Result, common_start, require};
use crate::index_and_end::BOUND_LENGTH;

pub(super) struct Row {
    /// That of the block.
    pub(super) address: u64,
    pub(super) bounds: RangeInclusive<Vec<u8>>,
    /// The numbers of records.
    pub(super) chosen: Vec<Range<usize>>,
}

/// Those of all the snapshot's pages.
pub(super) fn rows_of(root: &Root, segments: &Segments, cap: &mut Cap) -> Result<Vec<Row>> {
    let mut all = Vec::new();
    for &address in &root.pages {
        let page = segments.page(address, cap)?;
        let mut page = Fields::new(&page);
        for mut row in read_rows(Fields::new(page.bytes()?))? {
            require(row.address < address, "15.5: a block is not below its page")?;
            row.chosen = read_choice(&mut page)?;
            all.push(row);
        }
        page.finish()?;
    }
    require(all.is_sorted_by(|a, b| a.address < b.address), "15.5: addresses must rise")?;
    Ok(all)
}

/// 5.1
fn read_rows(mut fields: Fields) -> Result<Vec<Row>> {
    require(fields.number()? == 0, "15.5: earlier is not 0")?;
    let count = Limit::ROWS.check(fields.number()?)?;
    require(count > 0, "15.5: a page has no row")?;
    let (mut rows, mut address, mut highest) = (Vec::new(), 0u64, Vec::new());
    for _ in 0..count {
        address = address.saturating_add(fields.number()?);
        let lowest = read_bound(&mut fields, &highest)?;
        highest = read_bound(&mut fields, &lowest)?;
        rows.push(Row { address, bounds: lowest..=highest.clone(), chosen: Vec::new() });
    }
    fields.finish()?;
    Ok(rows)
}

fn read_bound(fields: &mut Fields, before: &[u8]) -> Result<Vec<u8>> {
    let shared = fields.number_in(0..=before.len() as u64, "5.1: too much is shared")? as usize;
    let bound = [&before[..shared], fields.bytes()?].concat();
    require(common_start(before, &bound) == shared, "5.1: more could be shared")?;
    require(bound.len() <= BOUND_LENGTH, "15.5: a bound is too long")?;
    Ok(bound)
}

fn read_choice(page: &mut Fields) -> Result<Vec<Range<usize>>> {
    let (mut chosen, mut end) = (Vec::new(), 0u64);
    for _ in 0..page.number_in(1..=u64::MAX, "15.5: a choice has no pair")? {
        let (skip, take) = (page.number()?, page.number()?);
        require(take > 0 && (skip > 0 || end == 0), "15.5: a skip or a take is 0")?;
        end = Limit::RECORDS.check(end.saturating_add(skip).saturating_add(take))?;
        chosen.push((end - take) as usize..end as usize);
    }
    Ok(chosen)
}
