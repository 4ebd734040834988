//! A chained setter for each public field of the options, under the field's name.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use super::extract::{ExtractOptions, Overwrite};
use super::pack::{Account, PackOptions};
use super::read::ReadOptions;
use super::resources::Resources;
use super::update::{PruneOptions, UpdateOptions};
use super::write::{Reach, WriteOptions};
use crate::model::{CancelToken, Encryption, Keys, Level, Method, Parity, Timestamp};

/// `field: Type` takes a value as it is, `field: Type => convert` takes what `convert` does.
macro_rules! setters {
    ($options:ty { $($field:ident: $given:ty $(=> $convert:path)?),* $(,)? }) => {
        impl $options {$(
            #[doc = concat!("Sets [`", stringify!($field), "`](#structfield.", stringify!($field), ").")]
            #[must_use]
            pub fn $field(mut self, value: $given) -> Self {
                $(let value = $convert(value);)?
                self.$field = value;
                self
            }
        )*}
    };
}

fn list<T>(items: impl IntoIterator<Item = impl Into<T>>) -> Vec<T> {
    items.into_iter().map(Into::into).collect()
}

fn some<T>(value: impl Into<T>) -> Option<T> {
    Some(value.into())
}

setters!(Resources {
    threads: usize => NonZeroUsize::new,
    memory_limit: impl Into<Option<u64>> => Into::into,
});

setters!(ReadOptions {
    members: impl IntoIterator<Item = impl Into<Vec<u8>>> => list,
    include: impl IntoIterator<Item = impl Into<String>> => list,
    exclude: impl IntoIterator<Item = impl Into<String>> => list,
    strip_components: usize,
    snapshot: impl Into<Option<u64>> => Into::into,
    keep_broken: bool,
    lone_only: bool,
    other_formats: bool,
    keys: Keys,
    max_output: impl Into<Option<u64>> => Into::into,
    resources: Resources,
    cancel: impl Into<Option<CancelToken>> => Into::into,
});

setters!(ExtractOptions {
    overwrite: Overwrite,
    preserve: bool,
    no_same_owner: bool,
    numeric_owner: bool,
    keep_directory_symlinks: bool,
    synchronous: bool,
    stream_name: impl Into<Vec<u8>> => some,
});

setters!(WriteOptions {
    method: Method,
    level: Level,
    block_size: impl Into<Option<usize>> => Into::into,
    parity: impl Into<Option<Parity>> => Into::into,
    reach: Reach,
    compatible: bool,
    encryption: impl Into<Option<Encryption>> => Into::into,
    resources: Resources,
    cancel: impl Into<Option<CancelToken>> => Into::into,
});

setters!(PackOptions {
    write: WriteOptions,
    directory: impl Into<PathBuf> => Into::into,
    exclude: impl IntoIterator<Item = impl Into<String>> => list,
    exclude_caches: bool,
    gitignore: bool,
    no_recursion: bool,
    dereference: bool,
    one_file_system: bool,
    reproducible: impl Into<Option<Timestamp>> => Into::into,
    owner: impl Into<Option<Account>> => Into::into,
    group: impl Into<Option<Account>> => Into::into,
    numeric_owner: bool,
    ignore_failed_read: bool,
    lone_file: bool,
});

setters!(UpdateOptions {
    pack: PackOptions,
    keys: Keys,
    force: bool,
    verify: bool,
    time: impl Into<Option<Timestamp>> => Into::into,
});

setters!(PruneOptions { write: WriteOptions, keys: Keys, force: bool, dry_run: bool });
