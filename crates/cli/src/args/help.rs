//! The layout of the help: `-h` on one screen, and `--help` in groups.

use clap::{Arg, Command};

use super::Tool;

/// The headings of `--help`, with the long flags under each. Any other flag keeps the heading that
/// it was defined with.
const GROUPS: [(&str, &str); 7] = [
    (
        "Choosing files",
        "recursive exclude exclude-from exclude-caches gitignore files-from no-recursion \
         dereference one-file-system ignore-failed-read member include strip-components",
    ),
    (
        "Names, owners and modes",
        "name no-name suffix owner group numeric-owner reproducible preserve-permissions \
         no-same-owner",
    ),
    (
        "Encryption",
        "encrypt recipient recipients-file passphrase-file new-passphrase-file no-encrypt identity",
    ),
    (
        "Snapshots",
        "update verify prune keep-last keep-daily keep-weekly keep-monthly dry-run snapshot \
         snapshots changes",
    ),
    ("Other formats", "format from-tar to-tar convert"),
    ("Limits", "threads memory-limit max-output"),
    ("Messages", "quiet verbose json null"),
];

const PLEAT_COMMON: &str = "\
-o OUT          Write one archive, OUT
-c              Write to standard output
-k, -f          Keep the input file; replace an existing output
-1 to -9        From the fastest to the smallest; -3 is the default
--exclude GLOB  Leave out the paths that match
--parity N      Add N % of repair data
-u              Add a snapshot to the archive
--encrypt       Encrypt with a passphrase
-v, -q          Say more; say less";

const UNPLEAT_COMMON: &str = "\
-C DIR          Extract into DIR
-c              Write to standard output
-k, -f          Keep the archive; replace existing files
-l, -t          List the entries; check every byte
--member PATH   Take only this entry, and all under it
--mount DIR     Show the tree in DIR without extracting it
--repair        Mend damage from the archive's parity
-v, -q          Say more; say less";

/// `arg` under the heading of its group.
pub(super) fn grouped(arg: Arg) -> Arg {
    let has_arg = |flags: &str| flags.split(' ').any(|flag| arg.get_long() == Some(flag));
    match GROUPS.into_iter().find(|(_, flags)| has_arg(flags)) {
        Some((heading, _)) => arg.help_heading(heading),
        None => arg,
    }
}

fn common_options(tool: Tool) -> &'static str {
    match tool {
        Tool::Pleat => PLEAT_COMMON,
        Tool::Unpleat => UNPLEAT_COMMON,
    }
}

/// The tool's command, with a `-h` that shows only the common options. A man page made from this
/// one would describe no flag.
pub(super) fn with_brief_help(tool: Tool) -> Command {
    let indented = |lines: &str| lines.replace('\n', "\n  ");
    let (options, examples) = (indented(common_options(tool)), indented(tool.examples()));
    let examples = format!("Examples:\n  {examples}");
    tool.command()
        .mut_args(|arg| arg.hide_short_help(true))
        .after_help(format!("Common options (--help has all):\n  {options}\n\n{examples}"))
        .after_long_help(format!("{examples}\n\nExit status: {}", Tool::STATUSES))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_flag_that_is_named_here_exists() {
        let command = Tool::Pleat.command();
        let spellings = |arg: &Arg| {
            [arg.get_long().map(|it| format!("--{it}")), arg.get_short().map(|it| format!("-{it}"))]
        };
        let flags: Vec<String> = command.get_arguments().flat_map(spellings).flatten().collect();
        let grouped = GROUPS.iter().flat_map(|(_, flags)| flags.split(' '));
        let common = [PLEAT_COMMON, UNPLEAT_COMMON].map(|text| text.split([' ', ',', '\n']));
        let common = common.into_iter().flatten().filter(|word| word.starts_with('-'));
        for flag in grouped.map(|long| format!("--{long}")).chain(common.map(String::from)) {
            assert!(flags.contains(&flag), "{flag}");
        }
    }
}
