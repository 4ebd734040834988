//! The flags of updating and pruning.

use super::Args;

#[derive(Debug, clap::Args)]
pub(crate) struct Updating {
    /// Add a snapshot to the archive, or start it; only what has changed is stored
    #[arg(short, long, conflicts_with_all = ["stdout", "rm", "recursive", "compatible", "convert", "from_tar", "format"])]
    pub(crate) update: bool,
    /// With -u, first check the latest snapshot, and store again what is damaged
    #[arg(long)]
    pub(crate) verify: bool,
    /// Drop the snapshots that no --keep rule asks for, and their data
    #[arg(long, requires = "keep_rule", conflicts_with_all = ["update", "stdout", "output", "rm", "recursive", "compatible", "convert", "from_tar", "format"])]
    pub(crate) prune: bool,
    #[command(flatten)]
    pub(crate) rules: KeepRules,
    /// With --prune, only say what would be dropped
    #[arg(long)]
    pub(crate) dry_run: bool,
}

#[derive(Debug, Default, PartialEq, clap::Args)]
#[group(id = "keep_rule")]
pub(crate) struct KeepRules {
    /// Keep the N latest snapshots
    #[arg(long, value_name = "N", value_parser = parse_count)]
    pub(crate) keep_last: Option<usize>,
    /// Keep the last snapshot of each of the N latest days that have one
    #[arg(long, value_name = "N", value_parser = parse_count)]
    pub(crate) keep_daily: Option<usize>,
    /// The same for weeks, from Monday to Sunday
    #[arg(long, value_name = "N", value_parser = parse_count)]
    pub(crate) keep_weekly: Option<usize>,
    /// The same for months
    #[arg(long, value_name = "N", value_parser = parse_count)]
    pub(crate) keep_monthly: Option<usize>,
}

impl Args {
    /// Whether an archive is both read and written.
    pub(crate) fn changes_archive(&self) -> bool {
        self.updating.update || self.updating.prune
    }

    pub(super) fn contradiction_in_snapshots(&self) -> Option<&'static str> {
        let Updating { update, verify, prune, rules, dry_run } = &self.updating;
        // clap would waive these wherever the flag that is required has a conflict.
        let checks = [
            (*verify && !update, "--verify is for --update; to check an archive, use -t"),
            (
                (*dry_run || *rules != KeepRules::default()) && !prune,
                "--dry-run and the --keep rules are for --prune",
            ),
            (self.changes_archive() && self.is_unpacking(), "--update and --prune do not unpack"),
            (*prune && self.paths.is_empty(), "--prune needs an archive"),
            (
                *update && self.output.is_none() && self.packing.files_from.is_some(),
                "--update with --files-from needs -o OUT",
            ),
            (
                self.unpacking.snapshot.is_some() && !self.reads_archives(),
                "--snapshot is for unpacking and for --convert",
            ),
        ];
        checks.into_iter().find_map(|(is_wrong, message)| is_wrong.then_some(message))
    }
}

/// A rule that keeps nothing is more likely a mistake in a script than a wish.
fn parse_count(text: &str) -> Result<usize, &'static str> {
    text.parse().ok().filter(|&count| count > 0).ok_or("expected a whole number from 1 up")
}
