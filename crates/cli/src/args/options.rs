//! The flags as the library's options.

use std::num::NonZeroUsize;

use pleat_archive::{ExtractOptions, Overwrite, PackOptions, ReadOptions, Resources, Timestamp};

use super::Args;
use crate::failure::Failure;

impl Args {
    pub(crate) fn resources(&self) -> Resources {
        let mut resources = Resources::default();
        resources.threads = self.threads.and_then(NonZeroUsize::new);
        resources.memory_limit = self.memory_limit;
        resources
    }

    pub(crate) fn pack_options(&self) -> Result<PackOptions, Failure> {
        let packing = &self.packing;
        let mut options = PackOptions::default();
        options.write.method = packing.method();
        options.write.level = packing.effort.0;
        options.write.block_size =
            packing.block_size.map(|size| size.try_into().unwrap_or(usize::MAX));
        options.write.parity = packing.parity;
        options.write.resources = self.resources();
        options.directory = self.directory.clone().unwrap_or_default();
        options.exclude.clone_from(&self.exclude);
        options.gitignore = packing.gitignore;
        options.dereference = packing.dereference;
        options.one_file_system = packing.one_file_system;
        options.reproducible = packing.reproducible.then(source_date).transpose()?;
        options.lone_file = packing.files_from.is_none() || self.output.is_none();
        Ok(options)
    }

    pub(crate) fn read_options(&self) -> ReadOptions {
        let unpacking = &self.unpacking;
        let mut options = ReadOptions::default();
        options.members =
            unpacking.member.iter().map(|member| member.as_encoded_bytes().into()).collect();
        options.include.clone_from(&unpacking.include);
        options.exclude.clone_from(&self.exclude);
        options.strip_components = unpacking.strip_components;
        options.keep_broken = unpacking.keep_broken;
        options.max_output = unpacking.max_output;
        options.resources = self.resources();
        options
    }

    /// Options that select nothing and limit only the resources.
    pub(crate) fn whole_read_options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.resources = self.resources();
        options
    }

    pub(crate) fn extract_options(&self, can_ask: bool) -> ExtractOptions {
        let mut options = ExtractOptions::default();
        options.overwrite = match (self.force, can_ask) {
            (true, _) => Overwrite::Always,
            (false, true) => Overwrite::Ask,
            (false, false) => Overwrite::Never,
        };
        options.preserve = self.unpacking.preserve_permissions;
        options.no_same_owner = self.unpacking.no_same_owner;
        options
    }
}

fn source_date() -> Result<Timestamp, Failure> {
    const VARIABLE: &str = "SOURCE_DATE_EPOCH";
    let Some(text) = std::env::var_os(VARIABLE).filter(|text| !text.is_empty()) else {
        return Ok(Timestamp::default());
    };
    let seconds = text.to_str().and_then(|text| text.trim().parse().ok());
    let seconds =
        seconds.ok_or(Failure::error(VARIABLE.as_ref(), "is not a whole number of seconds"))?;
    Ok(Timestamp { seconds, nanoseconds: 0 })
}
