//! The inputs of a scan by their names, for an update to compare with the last one's.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use pleat_format::snapshot::Operand;

use super::input::Input;
use super::item::Item;
use crate::fs::sys::{self, FileKind};
use crate::model::PackOptions;

/// By their paths on the disk.
pub(crate) struct Operands(HashMap<Vec<u8>, Input>);

impl Operands {
    pub(crate) fn new(inputs: &[impl AsRef<Path>], options: &PackOptions) -> Self {
        let inputs = inputs.iter().filter(|input| !input.as_ref().as_os_str().is_empty());
        let inputs = inputs.map(|input| Input::new(input.as_ref(), options));
        Self(inputs.map(|input| (input.path.clone(), input)).collect())
    }

    /// The stored name of the input that has exactly this path on the disk.
    pub(crate) fn name_at(&self, path: &[u8]) -> Option<&[u8]> {
        self.0.get(path).map(|input| &input.path[input.name_start(&input.path)..])
    }

    /// The stored name of anything that has `path` on the disk, if that is under an input.
    pub(crate) fn name_of<'a>(&self, path: &'a [u8]) -> Option<&'a [u8]> {
        let mut ends =
            (0..=path.len()).rev().filter(|&end| matches!(path.get(end), None | Some(b'/')));
        ends.find_map(|end| self.0.get(&path[..end])).map(|input| &path[input.name_start(path)..])
    }

    /// In order of name. `items` are what the scan has found.
    pub(crate) fn describe(&self, items: &[Item]) -> Vec<Operand> {
        let names = self.0.keys().filter_map(|path| self.name_at(path));
        let mut mounts: BTreeMap<_, _> = names.map(|name| (name, false)).collect();
        for item in items.iter().filter(|item| item.stat.kind == FileKind::Directory) {
            if let Some(is_mount_point) = mounts.get_mut(item.name()) {
                *is_mount_point = sys::is_mount_point(&item.path);
            }
        }
        mounts
            .into_iter()
            .map(|(name, is_mount_point)| Operand { name: name.into(), is_mount_point })
            .collect()
    }
}
