//! The results of one race, as they are kept in JSON.

use std::fs;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::error::Error;

pub(crate) const MEGABYTE: f64 = 1e6;

/// One contender on one tree, or on all of them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Row {
    pub(crate) tree: String,
    /// The sizes of the tree's regular files, added up.
    pub(crate) tree_bytes: u64,
    pub(crate) contender: String,
    /// The archive's bytes.
    pub(crate) size: u64,
    /// Wall seconds, as are the next two.
    pub(crate) create: f64,
    pub(crate) extract: f64,
    pub(crate) verify: f64,
    /// The peak resident memory of the largest process, as is the next.
    pub(crate) create_mib: u64,
    pub(crate) extract_mib: u64,
}

impl Row {
    /// Of two runs, the shorter times and the higher peaks.
    pub(crate) fn best(self, other: Self) -> Self {
        Self {
            create: self.create.min(other.create),
            extract: self.extract.min(other.extract),
            verify: self.verify.min(other.verify),
            ..self.with_peaks_of(&other)
        }
    }

    fn plus(self, other: Self) -> Self {
        Self {
            tree_bytes: self.tree_bytes + other.tree_bytes,
            size: self.size + other.size,
            create: self.create + other.create,
            extract: self.extract + other.extract,
            verify: self.verify + other.verify,
            ..self.with_peaks_of(&other)
        }
    }

    fn with_peaks_of(self, other: &Self) -> Self {
        Self {
            create_mib: self.create_mib.max(other.create_mib),
            extract_mib: self.extract_mib.max(other.extract_mib),
            ..self
        }
    }

    pub(crate) fn percent(&self) -> f64 {
        100.0 * self.size as f64 / self.tree_bytes as f64
    }

    pub(crate) fn megabytes_per_second(&self, seconds: f64) -> f64 {
        self.tree_bytes as f64 / MEGABYTE / seconds
    }

    fn is_possible(&self) -> bool {
        let times = [self.create, self.extract, self.verify];
        self.tree_bytes > 0 && self.size > 0 && times.iter().all(|&time| time > 0.0)
    }
}

/// A row for every contender on every tree, tree by tree.
#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Results(pub(crate) Vec<Row>);

impl Results {
    pub(crate) fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let json = fs::read(&path).map_err(Error::at(&path))?;
        let results: Self = serde_json::from_slice(&json).map_err(Error::at(&path))?;
        match results.is_complete() {
            true => Ok(results),
            false => Err(Error::file(path, "needs one result for each contender on each tree")),
        }
    }

    pub(crate) fn save(&self, path: &Path) -> Result<(), Error> {
        let json = serde_json::to_string_pretty(self).map_err(Error::at(path))?;
        fs::write(path, json + "\n").map_err(Error::at(path))
    }

    fn is_complete(&self) -> bool {
        let trees = self.trees();
        let ran_on_all = |name| self.rows_of(name).map(|row| &row.tree[..]).eq(trees.clone());
        !trees.is_empty()
            && self.0.iter().all(Row::is_possible)
            && self.contenders().into_iter().all(ran_on_all)
    }

    fn distinct(&self, field: fn(&Row) -> &str) -> Vec<&str> {
        let mut names = Vec::new();
        for name in self.0.iter().map(field) {
            if !names.contains(&name) {
                names.push(name);
            }
        }
        names
    }

    pub(crate) fn trees(&self) -> Vec<&str> {
        self.distinct(|row| &row.tree)
    }

    fn contenders(&self) -> Vec<&str> {
        self.distinct(|row| &row.contender)
    }

    pub(crate) fn rows_of(&self, contender: &str) -> impl Iterator<Item = &Row> {
        self.0.iter().filter(move |row| row.contender == contender)
    }

    pub(crate) fn total_of(&self, contender: &str) -> Option<Row> {
        let sum = self.rows_of(contender).cloned().reduce(Row::plus)?;
        Some(Row { tree: "total".into(), ..sum })
    }

    pub(crate) fn totals(&self) -> Vec<Row> {
        self.contenders().into_iter().filter_map(|contender| self.total_of(contender)).collect()
    }
}

/// An invented row for a tree of 100 MB, whose other figures follow from `size` and `create`.
#[cfg(test)]
pub(crate) fn example(tree: &str, contender: &str, size: u64, create: f64) -> Row {
    Row {
        tree: tree.into(),
        tree_bytes: 100_000_000,
        contender: contender.into(),
        size: size * 1_000_000,
        create,
        extract: create / 2.0,
        verify: create / 4.0,
        create_mib: size * 2,
        extract_mib: size,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn race() -> Results {
        let rows = [
            ("a", "x-1", 10, 1.0),
            ("a", "y-1", 5, 4.0),
            ("b", "x-1", 30, 3.0),
            ("b", "y-1", 5, 4.0),
        ];
        Results(rows.map(|(tree, name, size, time)| example(tree, name, size, time)).into())
    }

    #[test]
    fn a_total_adds_sizes_and_times_and_takes_the_highest_peak() {
        let total = &race().totals()[0];
        let sum = example("total", "x-1", 40, 4.0);
        assert_eq!(*total, Row { tree_bytes: 200_000_000, create_mib: 60, extract_mib: 30, ..sum });
        assert_eq!([total.percent(), total.megabytes_per_second(total.create)], [20.0, 50.0]);
    }

    #[test]
    fn each_time_is_the_best_of_its_own() {
        let first = example("a", "x-1", 10, 2.0);
        let second = Row { create: 3.0, extract: 0.25, create_mib: 99, ..first.clone() };
        assert_eq!(first.best(second.clone()), Row { create: 2.0, ..second });
    }

    #[test]
    fn only_complete_results_are_loaded() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let reloaded =
            |results: Results| results.save(file.path()).and_then(|()| Results::load(&file));
        assert_eq!(reloaded(race()), Ok(race()));
        let faults: [fn(&mut Vec<Row>); 4] = [
            Vec::clear,
            |rows| rows.truncate(3),
            |rows| rows.push(rows[0].clone()),
            |rows| rows[0].create = 0.0,
        ];
        for fault in faults {
            let mut results = race();
            fault(&mut results.0);
            let error = Error::file(&file, "needs one result for each contender on each tree");
            assert_eq!(reloaded(results), Err(error));
        }
    }
}
