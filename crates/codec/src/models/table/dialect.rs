//! Tells whether some text is a table, and of which kind.

use super::scan::{self, Break, TUPLE_BREAK};
use crate::models::PROBE;

/// A probe reads at most this far, for the sake of long rows.
const LONGEST_PROBE: usize = 16 << 10;
/// It reads this many rows, or fewer if they fill [`PROBE`] bytes, but no fewer than this.
const MOST_ROWS: usize = 32;
const FEWEST_ROWS: usize = 4;
/// Each separator, and the fewest values in a row of it. Prose and programs are full of some.
const SEPARATORS: [(u8, usize); 7] =
    [(b'\t', 2), (b'|', 3), (b';', 3), (b',', 2), (b'\x1F', 2), (b':', 4), (b' ', 3)];
/// With longer rows, a sample has too few values in each column to show a gain.
const MOST_VALUES: usize = 512;
/// JSON is known by the most frequent of so many keys.
const KEYS_TRIED: usize = 6;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(in crate::models) enum Dialect {
    /// Lines, or the tuples of an SQL `INSERT`, most of which have this many values.
    Separated { separator: u8, values: usize },
    /// Objects with this key, which recurs within `reach` bytes.
    Json { key: Vec<u8>, reach: usize },
}

impl Dialect {
    /// The dialect of the rows that `text` starts among.
    pub(in crate::models) fn find(text: &[u8]) -> Option<Self> {
        let text = &text[..text.len().min(LONGEST_PROBE)];
        Self::json(text).or_else(|| Self::separated(text))
    }

    /// Whether `text` starts among rows of this dialect.
    pub(in crate::models) fn holds_in(&self, text: &[u8]) -> bool {
        let text = &text[..text.len().min(LONGEST_PROBE)];
        match self {
            &Self::Separated { separator, values } => {
                let counts =
                    first_row(text).map_or(Vec::new(), |row| count_values(text, row.1, separator));
                2 * counts.iter().filter(|&&count| count == values).count() > counts.len()
            }
            Self::Json { key, reach } => occurrences(&text[..text.len().min(*reach)], key) >= 2,
        }
    }

    fn json(text: &[u8]) -> Option<Self> {
        let head = &text[..text.len().min(PROBE)];
        let mut at = 0;
        let keys = std::iter::from_fn(|| {
            let colon = scan::find_bytes(head, at, b"\":")?;
            at = colon + 2;
            let start = head[..colon].iter().rposition(|&byte| byte == b'"');
            Some(start.map(|start| &head[start..colon + 2]))
        });
        let keys: Vec<&[u8]> = keys.take(KEYS_TRIED).flatten().collect();
        // Most tables show themselves in a short stretch, which spares the long one.
        [head, text].into_iter().find_map(|text| {
            let (count, key) = keys.iter().map(|key| (occurrences(text, key), key)).max()?;
            let reach = || (FEWEST_ROWS * text.len() / count).max(PROBE);
            (count >= FEWEST_ROWS).then(|| Self::Json { key: key.to_vec(), reach: reach() })
        })
    }

    fn separated(text: &[u8]) -> Option<Self> {
        let (_, start) = first_row(text)?;
        let head = &text[start..text.len().min(start + PROBE / 4)];
        let candidates = SEPARATORS.into_iter().filter(|(separator, _)| head.contains(separator));
        let mut best: Option<(usize, u8)> = None;
        for (separator, fewest) in candidates {
            // Blanks and colons are also regular within values, such as times.
            if matches!(separator, b' ' | b':') && best.is_some() {
                break;
            }
            let mut counts = count_values(text, start, separator);
            counts.sort_unstable();
            let Some(&values) = counts.get(counts.len() / 2) else { continue };
            let agreeing = counts.iter().filter(|&&count| count == values).count();
            // A decimal comma makes about as many values again, so the earlier separator stays.
            let beats_best = best.is_none_or(|(most, _)| values > 2 * most);
            if (fewest..=MOST_VALUES).contains(&values)
                && 4 * agreeing >= 3 * counts.len().max(FEWEST_ROWS)
                && beats_best
            {
                best = Some((values, separator));
            }
        }
        best.map(|(values, separator)| Self::Separated { separator, values })
    }
}

/// Where the first break between rows starts and ends.
pub(super) fn first_row(text: &[u8]) -> Option<(usize, usize)> {
    let text = &text[..text.len().min(LONGEST_PROBE)];
    let line = scan::find(text, 0, [b'\n']);
    match scan::find_bytes(&text[..line], 0, TUPLE_BREAK) {
        Some(at) => Some((at, at + TUPLE_BREAK.len())),
        None => (line < text.len()).then_some((line, line + 1)),
    }
}

/// The number of values in each of the first rows from `start` on.
fn count_values(text: &[u8], start: usize, separator: u8) -> Vec<usize> {
    let (mut counts, mut count, mut at) = (Vec::new(), 1, start);
    while counts.len() < FEWEST_ROWS || (counts.len() < MOST_ROWS && at - start < PROBE) {
        match scan::separated_value(text, at, separator) {
            (end, Break::Separator) => (at, count) = (end + 1, count + 1),
            (end, Break::Row(len)) => {
                counts.push(count);
                (at, count) = (end + len, 1);
            }
            (_, Break::End) => break,
        }
    }
    counts
}

fn occurrences(text: &[u8], key: &[u8]) -> usize {
    let next = |at: &usize| scan::find_bytes(text, at + key.len(), key);
    std::iter::successors(scan::find_bytes(text, 0, key), next).count()
}
