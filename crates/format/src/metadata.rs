use std::sync::Arc;
use std::time::{Duration, SystemTime};

/// What is kept about an entry besides its name and content.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Metadata {
    /// Permission, set-id and sticky bits: at most [`Self::MODE_BITS`].
    pub mode: u32,
    /// The time of the last change to the content.
    pub modified: Timestamp,
    /// The user and group, if they were recorded.
    pub owner: Option<Arc<Owner>>,
    /// Extended attributes, in order of name.
    pub attributes: Vec<Attribute>,
}

impl Metadata {
    /// The bits that a mode may have.
    pub const MODE_BITS: u32 = 0o7777;

    /// Metadata with no owner and no attributes. Bits of `mode` that tell a file's kind are dropped.
    pub fn new(mode: u32, modified: Timestamp) -> Self {
        Self { mode: mode & Self::MODE_BITS, modified, ..Self::default() }
    }
}

/// A point in time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Default)]
pub struct Timestamp {
    /// Seconds since 1970-01-01 00:00 UTC.
    pub seconds: i64,
    /// Nanoseconds after that, below [`Self::NANOSECONDS`].
    pub nanoseconds: u32,
}

impl Timestamp {
    /// Nanoseconds in a second.
    pub const NANOSECONDS: u32 = 1_000_000_000;

    /// The same time, if the system can represent it.
    pub fn to_system_time(self) -> Option<SystemTime> {
        let distance = Duration::from_secs(self.seconds.unsigned_abs());
        let second = match self.seconds {
            ..0 => SystemTime::UNIX_EPOCH.checked_sub(distance),
            0.. => SystemTime::UNIX_EPOCH.checked_add(distance),
        };
        second?.checked_add(Duration::from_nanos(self.nanoseconds.into()))
    }
}

impl From<SystemTime> for Timestamp {
    fn from(time: SystemTime) -> Self {
        let total = match time.duration_since(SystemTime::UNIX_EPOCH) {
            Ok(after) => after.as_nanos() as i128,
            Err(before) => -(before.duration().as_nanos() as i128),
        };
        let second = i128::from(Self::NANOSECONDS);
        Self {
            seconds: total.div_euclid(second) as i64,
            nanoseconds: total.rem_euclid(second) as u32,
        }
    }
}

/// A user and a group, by number and by name. A name that is not known is empty.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Default)]
pub struct Owner {
    /// The user's number.
    pub uid: u32,
    /// The group's number.
    pub gid: u32,
    /// The user's name.
    pub user: Vec<u8>,
    /// The group's name.
    pub group: Vec<u8>,
}

/// An extended attribute.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Attribute {
    /// The name with its namespace, such as `user.note`.
    pub name: Vec<u8>,
    /// The value.
    pub value: Vec<u8>,
}

/// The number of a device.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Device {
    /// The driver.
    pub major: u32,
    /// The unit.
    pub minor: u32,
}
