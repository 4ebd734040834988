//! The groups in which `--help` and the man pages show the flags.

use clap::Arg;

/// The headings of `--help`, with the long flags under each. Any other flag keeps the heading that
/// it was defined with.
pub(super) const GROUPS: [(&str, &str); 7] = [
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

/// `arg` under the heading of its group.
pub(super) fn grouped(arg: Arg) -> Arg {
    let has_arg = |flags: &str| flags.split(' ').any(|flag| arg.get_long() == Some(flag));
    match GROUPS.into_iter().find(|(_, flags)| has_arg(flags)) {
        Some((heading, _)) => arg.help_heading(heading),
        None => arg,
    }
}
