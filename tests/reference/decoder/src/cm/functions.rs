//! Section 11.3: functions.

use std::iter::successors;
use std::sync::LazyLock;

pub(super) const G: u64 = 0x9E37_79B9_7F4A_7C15;
pub(super) const HIGHEST_LOGIT: i64 = 2815;

pub(super) fn hash(x: u64) -> u64 {
    (x ^ (x >> 32)).wrapping_mul(G) >> 32
}

pub(super) fn tail(x: u64, k: u32) -> u64 {
    x & (u64::MAX >> (64 - 8 * k))
}

pub(super) fn magnitude(x: u8) -> usize {
    let s = (x | 2).ilog2() as usize - 1;
    2 * s + usize::from(x >> s)
}

pub(super) fn stretch(p: i64) -> i64 {
    let l = |x: i64| (i64::from(x.ilog2()) << 23) + (x << (23 - x.ilog2()));
    (l(p + 1) - l(65_536 - p)) >> 15
}

pub(super) fn squash(x: i64) -> i64 {
    static ODDS: LazyLock<Vec<i64>> = LazyLock::new(|| {
        let odds = successors(Some(1 << 32), |odds| Some(odds - (odds >> 8)));
        odds.take(HIGHEST_LOGIT as usize + 1).collect()
    });
    if x < 0 {
        return 65_536 - squash(-x);
    }
    (1 << 48) / ((1 << 32) + ODDS[x.min(HIGHEST_LOGIT) as usize])
}

pub(super) fn wrap(x: i64) -> i64 {
    (x as i32).into()
}
