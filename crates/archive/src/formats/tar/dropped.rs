//! What a tar says that has no place in an entry, sorted by how much its loss matters.

use crate::model::{Observer, Warning};

/// Standard keywords for what no extraction depends on.
const REMARKS: &[&str] = &["atime", "ctime", "charset", "comment"];
/// A keyword with one of these between its dots describes something on the disk. Some of them are
/// read for one member, and get here only from a global header.
const ON_DISK: &[&str] = &[
    "acl", "ea", "fflags", "fileattr", "filetag", "linkpath", "offset", "path", "rawsd",
    "realsize", "realtime", "security", "sparse", "xattr",
];
/// The list of losses is cut off after this many bytes.
const LONGEST_LIST: usize = 1024;

/// What is left out of one member.
#[derive(Default)]
pub(super) struct Dropped {
    remarks: Vec<&'static str>,
    /// The first keyword that is only of use to the tar's maker.
    vendor_keyword: Option<Vec<u8>>,
    /// With commas between.
    losses: Vec<u8>,
}

/// The notices that have been given, none of which is given twice.
#[derive(Default)]
pub(super) struct Noticed {
    remarks: Vec<&'static str>,
    vendor_records: bool,
}

impl Dropped {
    /// Notes a pax record that is not read.
    pub(super) fn record(&mut self, keyword: &[u8]) {
        let is_on_disk =
            |word: &[u8]| ON_DISK.iter().any(|it| word.eq_ignore_ascii_case(it.as_bytes()));
        if let Some(remark) = REMARKS.iter().find(|remark| remark.as_bytes() == keyword) {
            self.remark(remark);
        } else if keyword == b"size"
            || !keyword.starts_with(b"NODETAR.") && keyword.split(|&it| it == b'.').any(is_on_disk)
        {
            self.lose(keyword);
        } else {
            self.vendor_keyword
                .get_or_insert_with(|| keyword[..keyword.len().min(LONGEST_LIST)].into());
        }
    }

    /// Notes something that no extraction depends on.
    pub(super) fn remark(&mut self, what: &'static str) {
        if !self.remarks.contains(&what) {
            self.remarks.push(what);
        }
    }

    /// Notes something that the extracted member will lack.
    pub(super) fn lose(&mut self, what: &[u8]) {
        if self.losses.len() <= LONGEST_LIST {
            let comma: &[u8] = if self.losses.is_empty() { b"" } else { b", " };
            self.losses.extend(comma.iter().chain(what));
            if self.losses.len() > LONGEST_LIST {
                self.losses.splice(LONGEST_LIST.., *b" and more");
            }
        }
    }

    /// Tells of the losses, and with `noticed` also of the rest.
    pub(super) fn report(
        self,
        path: &[u8],
        noticed: Option<&mut Noticed>,
        observer: &mut dyn Observer,
    ) {
        if let Some(noticed) = noticed {
            for remark in self.remarks {
                if !noticed.remarks.contains(&remark) {
                    noticed.remarks.push(remark);
                    observer.warning(Warning::TarRemark(remark));
                }
            }
            if let Some(keyword) = self.vendor_keyword.filter(|_| !noticed.vendor_records) {
                noticed.vendor_records = true;
                observer.warning(Warning::TarVendorRecords(keyword));
            }
        }
        if !self.losses.is_empty() {
            observer.warning(Warning::TarFields { path: path.into(), fields: self.losses });
        }
    }
}
