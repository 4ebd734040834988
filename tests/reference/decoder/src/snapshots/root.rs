//! Section 15.4: the root.

use super::commits::Commit;
use crate::catalog::Layout;
use crate::conventions::{Fields, Limit, Refusal, Result, require};
use crate::encryption::Run;

#[derive(Debug)]
pub struct Root {
    pub address: u64,
    pub number: u64,
    pub seconds: i64,
    pub nanoseconds: u32,
    pub layout: Layout,
    pub is_complete: bool,
    pub parity: u8,
    pub entries: u64,
    pub content: u64,
    pub pages: Vec<u64>,
    /// Each path, and whether it is a mount point.
    pub operands: Vec<(Vec<u8>, bool)>,
    /// Each with the origin of its segment.
    pub(super) keys: Vec<(u64, Run)>,
}

impl Root {
    pub(super) fn read(bytes: &[u8], commit: &Commit) -> Result<Self> {
        let fields = &mut Fields::new(bytes);
        let number = fields.number_in(1..=i64::MAX as u64, "15.4: the number")?;
        require(fields.number()? == commit.origin, "15.4: wrong origin")?;
        require(fields.number()? == commit.previous, "15.4: wrong previous")?;
        let root = Self {
            address: commit.origin + commit.root,
            number,
            seconds: fields.signed()?,
            nanoseconds: fields.number_in(0..=999_999_999, "15.4: nanoseconds")? as u32,
            layout: Layout::read(fields)?,
            is_complete: flag(fields)?,
            parity: fields.byte()?,
            entries: fields.number()?,
            content: fields.number()?,
            pages: list(fields, Fields::number)?,
            operands: list(fields, |it| Ok((it.bytes()?.to_vec(), flag(it)?)))?,
            keys: list(fields, |it| {
                Ok((it.number()?, Run { identity: it.array()?, key: it.array()? }))
            })?,
        };
        require(root.parity <= 100, "15.4: parity is over 100")?;
        require(root.pages.iter().all(|&page| page < root.address), "15.4: a page is not below")?;
        require(root.operands.is_sorted_by(|a, b| a.0 < b.0), "15.4: operands are out of order")?;
        require(root.keys.iter().all(|it| it.0 < commit.previous), "15.8: a key is not earlier")?;
        skip_later(fields)?;
        fields.finish()?;
        Ok(root)
    }
}

fn flag(fields: &mut Fields) -> Result<bool> {
    let byte = fields.byte()?;
    require(byte <= 1, "15.4: a byte is neither 0 nor 1").map(|()| byte == 1)
}

fn list<'a, T>(fields: &mut Fields<'a>, item: fn(&mut Fields<'a>) -> Result<T>) -> Result<Vec<T>> {
    (0..Limit::LIST.check(fields.number()?)?).map(|_| item(fields)).collect()
}

fn skip_later(fields: &mut Fields) -> Result<()> {
    let mut before = 0;
    loop {
        let number = fields.number()?;
        if number == 0 {
            return Ok(());
        }
        require(number > before, "15.4: later fields are out of order")?;
        before = number;
        fields.bytes()?;
        if number % 2 == 1 {
            return Err(Refusal::TooNew("15.4: field"));
        }
    }
}
