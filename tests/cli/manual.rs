//! The manual names exactly the flags that the tools have.

use std::collections::BTreeSet;

use pleat_cli::Tool;

const MANUAL: &str = include_str!("../../docs/manual.md");

/// The flags in the first column of the manual's tables, and those that other columns start with.
fn documented() -> BTreeSet<&'static str> {
    let rows = MANUAL.lines().filter_map(|line| line.strip_prefix("| "));
    let spans = rows.flat_map(|row| {
        let (first, rest) = row.split_once(" | ").unwrap();
        let code = |text: &'static str| text.split('`').skip(1).step_by(2);
        code(first).chain(code(rest).filter(|span| span.starts_with('-')))
    });
    let words = spans.flat_map(str::split_whitespace);
    words.filter(|word| word.starts_with('-') && !["-", "--", "-vv"].contains(word)).collect()
}

#[test]
fn the_manual_has_every_flag_and_no_other() {
    let mut command = Tool::Pleat.command();
    command.build();
    let mut defined = BTreeSet::new();
    for flag in command.get_arguments() {
        let longs = flag.get_long().into_iter().chain(flag.get_all_aliases().into_iter().flatten());
        defined.extend(longs.map(|name| format!("--{name}")));
        defined.extend(flag.get_short().map(|letter| format!("-{letter}")));
    }
    // The manual gives the levels as a range.
    let levels = (2..9).map(|level| format!("-{level}"));
    let documented: BTreeSet<_> =
        documented().into_iter().map(String::from).chain(levels).collect();
    assert_eq!(Vec::from_iter(defined.symmetric_difference(&documented)), [""; 0]);
}
