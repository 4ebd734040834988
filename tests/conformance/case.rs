//! A conformance archive with its expected outcome, and the list that the recipes add to.

use std::fmt;

use pleat_archive::{Category, Cause, DecodeError, Feature, FormatError, Limit, Method};
use pleat_format::Corruption;
use pleat_testing::item::Item;

use crate::blocks::{coded_section, stream_of};
use crate::notation::{padded, without_last_byte};

pub(crate) struct Case {
    pub(crate) name: String,
    pub(crate) archive: Vec<u8>,
    pub(crate) expected: Result<Vec<Item>, Cause>,
    pub(crate) members: Vec<Member>,
    /// Whether it is read with the tests' keys.
    pub(crate) has_keys: bool,
    /// Whether it ends with an unfinished update, of which a reader must warn.
    pub(crate) is_unfinished: bool,
}

/// What asking for one file alone gives.
pub(crate) struct Member {
    pub(crate) path: String,
    pub(crate) from_pipe: Result<Vec<u8>, Cause>,
    pub(crate) from_file: Result<Vec<u8>, Cause>,
}

impl fmt::Display for Case {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}.pleat", self.name)
    }
}

#[derive(Default)]
pub(crate) struct Cases {
    pub(crate) all: Vec<Case>,
    area: &'static str,
    method: Method,
}

impl Cases {
    /// Starts the cases whose names have `area` after their verdict.
    pub(crate) fn area(&mut self, area: &'static str) {
        self.area = area;
    }

    /// Starts the area of `method`, whose stored bytes the `_stream` functions then take.
    pub(crate) fn method(&mut self, method: Method) {
        (self.area, self.method) = (method.name(), method);
    }

    fn add(&mut self, name: &str, archive: Vec<u8>, expected: Result<Vec<Item>, Cause>) {
        let verdict = match expected.as_ref().map_err(Cause::category) {
            Ok(_) => "good",
            Err(Category::TooNew) => "unsupported",
            Err(_) => "bad",
        };
        let name = format!("{verdict}-{}-{name}", self.area);
        assert!(self.all.iter().all(|case| case.name != name), "{name} occurs twice");
        let has_keys = self.area == "encryption";
        self.all.push(Case {
            name,
            archive,
            expected,
            members: Vec::new(),
            has_keys,
            is_unfinished: false,
        });
    }

    pub(crate) fn good(&mut self, name: &str, archive: Vec<u8>, items: impl Into<Vec<Item>>) {
        self.add(name, archive, Ok(items.into()));
    }

    pub(crate) fn unfinished(&mut self, name: &str, archive: Vec<u8>, items: impl Into<Vec<Item>>) {
        self.good(name, archive, items);
        self.all.last_mut().unwrap().is_unfinished = true;
    }

    pub(crate) fn bad(&mut self, name: &str, archive: Vec<u8>, cause: impl Into<Cause>) {
        self.add(name, archive, Err(cause.into()));
    }

    /// Says what `path` alone gives in the latest case.
    pub(crate) fn member(&mut self, path: &str, expected: Result<&[u8], Cause>) {
        let expected = expected.map(Vec::from);
        let member = Member { path: path.into(), from_pipe: expected.clone(), from_file: expected };
        self.all.last_mut().unwrap().members.push(member);
    }

    /// The same, where a reader that follows the index does not see the fault (13.5).
    pub(crate) fn member_only_by_index(&mut self, path: &str, cause: Corruption, content: &[u8]) {
        let (from_pipe, from_file) = (Err(cause.into()), Ok(content.into()));
        let member = Member { path: path.into(), from_pipe, from_file };
        self.all.last_mut().unwrap().members.push(member);
    }

    pub(crate) fn unsupported(&mut self, name: &str, archive: Vec<u8>, feature: Feature) {
        self.bad(name, archive, FormatError::TooNew(feature));
    }

    /// An archive that asks for one more than `limit` allows.
    pub(crate) fn just_over(&mut self, name: &str, archive: Vec<u8>, limit: Limit, most: usize) {
        self.bad(name, archive, FormatError::OverLimit { limit, value: most as u64 + 1 });
    }

    fn stream(&self, stored: &[u8], content: &[u8]) -> Vec<u8> {
        stream_of(content.len(), &coded_section(self.method, stored, content))
    }

    pub(crate) fn good_stream(&mut self, name: &str, stored: Vec<u8>, content: impl AsRef<[u8]>) {
        self.good(name, self.stream(&stored, content.as_ref()), [Item::stream(content)]);
    }

    /// `content` gives the section its length and checksum. Where it can, it is what a decoder
    /// without the rule would make, so that the checksum does not stand in for the rule.
    pub(crate) fn bad_stream(
        &mut self,
        name: &str,
        stored: Vec<u8>,
        content: impl AsRef<[u8]>,
        cause: impl Into<Cause>,
    ) {
        self.bad(name, self.stream(&stored, content.as_ref()), cause);
    }

    /// A good stream, and the same with a byte too few and a byte too many.
    pub(crate) fn exact_stream(&mut self, name: &str, stored: Vec<u8>, content: impl AsRef<[u8]>) {
        let (short, long) = (without_last_byte(&stored), fields![stored, 0_u8]);
        self.bad_stream(&format!("{name}-cut-short"), short, &content, Corruption::Overrun);
        self.bad_stream(&format!("{name}-byte-left"), long, &content, Corruption::LeftoverBytes);
        self.good_stream(name, stored, content);
    }

    /// As [`Self::exact_stream`] for one bit string, and the same with a padding bit set.
    pub(crate) fn exact_bits(&mut self, name: &str, digits: &str, content: impl AsRef<[u8]>) {
        assert!(!digits.len().is_multiple_of(8), "{name} has no padding");
        let mut stored = padded(digits);
        self.exact_stream(name, stored.clone(), &content);
        *stored.last_mut().unwrap() |= 1;
        self.bad_stream(&format!("{name}-padding"), stored, content, Corruption::Padding);
    }
}

pub(crate) fn parameter(name: &'static str, value: usize) -> DecodeError {
    DecodeError::Parameter { name, value: value as u64 }
}
