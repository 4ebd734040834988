//! What `-h` shows: the common options, on one screen.

use clap::{Arg, ArgAction, Command};

use super::Tool;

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
    // clap would add its own two flags too late for them to be hidden.
    let flag = |long, short, action| Arg::new(long).long(long).short(short).action(action);
    tool.command()
        .disable_help_flag(true)
        .disable_version_flag(true)
        .arg(
            flag("help", 'h', ArgAction::Help).help("Print all options; -h prints the common ones"),
        )
        .arg(flag("version", 'V', ArgAction::Version).help("Print the version"))
        .mut_args(|arg| arg.hide_short_help(true))
        .after_help(format!("Common options (--help has all):\n  {options}\n\n{examples}"))
        .after_long_help(format!("{examples}\n\nExit status: {}", Tool::STATUSES))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::args::groups::GROUPS;

    #[test]
    fn every_flag_that_is_named_by_hand_exists() {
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
