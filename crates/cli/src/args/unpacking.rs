//! The flags of unpacking, and the library's options for them.

use std::ffi::OsString;
use std::path::PathBuf;

use pleat_archive::{ExtractOptions, Overwrite, ReadOptions};

use super::Args;
use crate::ui::units::parse_size;

#[derive(Debug, clap::Args)]
pub(crate) struct Unpacking {
    /// Decode and check everything, and write nothing
    #[arg(short, long, group = "inspection")]
    pub(crate) test: bool,
    /// List the entries; with -v, the blocks and totals too
    #[arg(short, long, group = "inspection")]
    pub(crate) list: bool,
    /// Write the entries as a pax tar, to standard output or OUT
    #[arg(long, group = "inspection", conflicts_with = "directory")]
    pub(crate) to_tar: bool,
    /// Report what differs between the archive and what -C DIR would hold
    #[arg(long, value_name = "DIR", group = "inspection", conflicts_with = "directory")]
    pub(crate) compare: Option<PathBuf>,
    /// Restore a damaged archive from its parity, in place or into -o OUT
    #[arg(long, group = "inspection", conflicts_with = "directory")]
    pub(crate) repair: bool,
    /// Show the entries in DIR, read-only, until a signal or `fusermount3 -u DIR`
    #[arg(long, value_name = "DIR", group = "inspection")]
    #[arg(conflicts_with_all = ["directory", "output", "stdout", "recursive", "rm", "keep_broken"])]
    pub(crate) mount: Option<PathBuf>,
    /// List the snapshots; with --mount, show each in a directory of its own
    #[arg(long, conflicts_with_all = ["test", "list", "to_tar", "compare", "repair", "changes", "snapshot", "directory"])]
    pub(crate) snapshots: bool,
    /// List what the snapshot has added (+), changed (~) and removed (-)
    #[arg(long, group = "inspection", conflicts_with = "directory")]
    pub(crate) changes: bool,
    /// Read snapshot N [default: the latest, and with -t all]
    #[arg(long, value_name = "N", conflicts_with = "repair")]
    pub(crate) snapshot: Option<u64>,
    /// Take only this path and what lies under it; repeatable
    #[arg(long, value_name = "PATH", allow_hyphen_values = true)]
    pub(crate) member: Vec<OsString>,
    /// Take only paths that match; repeatable
    #[arg(long, value_name = "GLOB", value_parser = super::pattern_parser())]
    pub(crate) include: Vec<String>,
    /// Drop the first N components of each path
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    pub(crate) strip_components: usize,
    /// Keep existing files, without a warning
    #[arg(long, conflicts_with = "keep_newer_files")]
    skip_old_files: bool,
    /// Replace only those existing files that are older than their entries
    #[arg(long)]
    keep_newer_files: bool,
    /// Extract through existing links to directories inside the destination
    #[arg(long)]
    keep_directory_symlink: bool,
    /// Keep a damaged file as NAME.broken, with zeros in the lost ranges
    #[arg(long)]
    pub(crate) keep_broken: bool,
    /// Refuse an archive whose files hold more than SIZE bytes
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub(crate) max_output: Option<u64>,
    /// Ignore the umask, and restore set-id bits, devices, ACLs and all extended attributes
    #[arg(short, long, alias = "same-permissions")]
    pub(crate) preserve_permissions: bool,
    /// Do not restore owners, even as root
    #[arg(long)]
    pub(crate) no_same_owner: bool,
}

impl Args {
    pub(crate) fn read_options(&self) -> ReadOptions {
        let unpacking = &self.unpacking;
        let mut options = self.whole_read_options();
        options.members =
            unpacking.member.iter().map(|member| member.as_encoded_bytes().into()).collect();
        options.include.clone_from(&unpacking.include);
        options.exclude.clone_from(&self.exclude);
        options.strip_components = unpacking.strip_components;
        options.snapshot = unpacking.snapshot;
        options.keep_broken = unpacking.keep_broken;
        options.max_output = unpacking.max_output;
        options
    }

    /// Options that select nothing and limit only the resources.
    pub(crate) fn whole_read_options(&self) -> ReadOptions {
        ReadOptions::default().resources(self.resources()).keys(self.secrets.keys.clone())
    }

    pub(crate) fn extract_options(&self, can_ask: bool) -> ExtractOptions {
        let mut options = ExtractOptions::default();
        options.overwrite = match (self.force, can_ask) {
            _ if self.unpacking.skip_old_files => Overwrite::Skip,
            _ if self.unpacking.keep_newer_files => Overwrite::IfNewer,
            (true, _) => Overwrite::Always,
            (false, true) => Overwrite::Ask,
            (false, false) => Overwrite::Never,
        };
        options.preserve = self.unpacking.preserve_permissions;
        options.no_same_owner = self.unpacking.no_same_owner;
        options.numeric_owner = self.numeric_owner;
        options.keep_directory_symlinks = self.unpacking.keep_directory_symlink;
        options.synchronous = self.synchronous;
        options
    }
}
