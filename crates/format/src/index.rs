//! Index frames: where blocks are, and which paths each can hold.

use crate::catalog::Catalog;
use crate::fields::{Fields, put_bytes, put_number};
use crate::path::shared_prefix;
use crate::{Corruption, Error, Limit};

/// A row keeps this many bytes of a path.
const BOUND_LEN: usize = 128;

/// What the index says about one block.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Row {
    /// The position of the block's frame.
    pub position: u64,
    /// The start of the block's lowest path, in byte order.
    pub lowest: Vec<u8>,
    /// The start of the block's highest path.
    pub highest: Vec<u8>,
}

/// The body of an index frame.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct Index {
    /// The position of the index frame before this one, or zero.
    pub earlier: u64,
    /// One row for each block since then.
    pub rows: Vec<Row>,
}

fn bound(path: &[u8]) -> &[u8] {
    &path[..path.len().min(BOUND_LEN)]
}

impl Row {
    /// The row for the block at `position`.
    pub fn new(position: u64, catalog: &Catalog) -> Self {
        let paths = || catalog.records.iter().map(|record| bound(&record.path));
        let [lowest, highest] =
            [paths().min(), paths().max()].map(|path| path.unwrap_or_default().to_vec());
        Self { position, lowest, highest }
    }

    /// Moves the bounds out until `path`, an entry's, lies between them.
    pub fn widen(&mut self, path: &[u8]) {
        let path = bound(path);
        if path < &self.lowest[..] || self.highest.is_empty() {
            self.lowest = path.into();
        }
        if path > &self.highest[..] {
            self.highest = path.into();
        }
    }

    /// Whether `path` lies between the bounds.
    pub fn covers(&self, path: &[u8]) -> bool {
        (&self.lowest[..]..=&self.highest[..]).contains(&bound(path))
    }

    /// Whether the block can hold `member` or a path under it.
    pub fn may_hold(&self, member: &[u8]) -> bool {
        let member = bound(member);
        member <= &self.highest[..]
            && (&self.lowest[..] <= member || self.lowest.starts_with(member))
    }
}

impl Index {
    /// The body as it is stored, before escapes.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut out = Vec::new();
        put_number(&mut out, self.earlier);
        put_number(&mut out, self.rows.len() as u64);
        let (mut position, mut previous) = (0, &b""[..]);
        for row in &self.rows {
            put_number(&mut out, row.position.wrapping_sub(position));
            position = row.position;
            for path in [&row.lowest, &row.highest] {
                let shared = shared_prefix(previous, path);
                put_number(&mut out, shared as u64);
                put_bytes(&mut out, &path[shared..]);
                previous = path;
            }
        }
        out
    }

    /// Reads the body of an index frame.
    pub fn parse(body: &[u8]) -> Result<Self, Error> {
        let mut fields = Fields::new(body);
        let mut index = Self { earlier: fields.number()?, rows: Vec::new() };
        let (mut position, mut previous) = (0_u64, Vec::new());
        for _ in 0..fields.count(Limit::IndexRows)? {
            position = position.wrapping_add(fields.number()?);
            let lowest = read_bound(&mut fields, &previous)?;
            previous = read_bound(&mut fields, &lowest)?;
            index.rows.push(Row { position, lowest, highest: previous.clone() });
        }
        fields.finish()?;
        Ok(index)
    }
}

fn read_bound(fields: &mut Fields<'_>, previous: &[u8]) -> Result<Vec<u8>, Corruption> {
    let shared = usize::try_from(fields.number()?).unwrap_or(usize::MAX);
    let (prefix, suffix) = (previous.get(..shared).ok_or(Corruption::Index)?, fields.bytes()?);
    if shared + suffix.len() > BOUND_LEN || shared_prefix(&previous[shared..], suffix) > 0 {
        return Err(Corruption::Index);
    }
    Ok([prefix, suffix].concat())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn row(position: u64, lowest: &str, highest: &str) -> Row {
        Row { position, lowest: lowest.into(), highest: highest.into() }
    }

    #[test]
    fn an_index_round_trips() {
        let index = Index { earlier: 70, rows: vec![row(99, "a/b", "a/c"), row(500, "", "z")] };
        assert_eq!(Index::parse(&index.to_bytes()), Ok(index));
    }

    #[test]
    fn a_row_rules_out_only_what_the_block_cannot_hold() {
        let row = row(6, "a/c/x", "a/f");
        for member in ["a", "a/c", "a/d", "a/f"] {
            assert!(row.may_hold(member.as_bytes()), "{member}");
        }
        for member in ["a/b", "a/f/g", "b"] {
            assert!(!row.may_hold(member.as_bytes()), "{member}");
        }
    }
}
