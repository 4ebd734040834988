//! Zip's three kinds of time: MS-DOS's local one, Unix seconds in 32 bits, and NTFS ticks.

use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use crate::model::Timestamp;

const FIRST_YEAR: i16 = 1980;
const FIRST: DateTime = DateTime::constant(FIRST_YEAR, 1, 1, 0, 0, 0, 0);
const LAST: DateTime = DateTime::constant(FIRST_YEAR + 127, 12, 31, 23, 59, 58, 0);
/// The year in which signed 32-bit seconds run out.
const OVERFLOW_YEAR: i16 = 2038;

pub(super) const NANOSECONDS_PER_TICK: u32 = 100;
const TICKS_PER_SECOND: u64 = (Timestamp::NANOSECONDS / NANOSECONDS_PER_TICK) as u64;
/// From 1601, where ticks start, to 1970.
const NTFS_EPOCH: i64 = 11_644_473_600;

/// Years since 1980, month and day; hour, minute and half of the second.
#[derive(Clone, Copy)]
pub(super) struct DosTime {
    pub(super) date: u16,
    pub(super) time: u16,
}

impl DosTime {
    /// The nearest that there is.
    pub(super) fn new(Timestamp { seconds, .. }: Timestamp, zone: &TimeZone) -> Self {
        let beyond = if seconds < 0 { FIRST } else { LAST };
        let local = jiff::Timestamp::from_second(seconds).map_or(beyond, |it| zone.to_datetime(it));
        let it = local.clamp(FIRST, LAST);
        Self {
            date: ((it.year() - FIRST_YEAR) as u16) << 9
                | (it.month() as u16) << 5
                | it.day() as u16,
            time: (it.hour() as u16) << 11 | (it.minute() as u16) << 5 | (it.second() as u16 / 2),
        }
    }

    fn year(self) -> i16 {
        FIRST_YEAR + (self.date >> 9) as i16
    }

    /// One that is not in the calendar counts as the start of 1980.
    pub(super) fn timestamp(self, zone: &TimeZone) -> Timestamp {
        let [month, day] = [self.date >> 5 & 15, self.date & 31].map(|it| it as i8);
        let [hour, minute, second] =
            [self.time >> 11, self.time >> 5 & 63, (self.time & 31) * 2].map(|it| it as i8);
        let local = DateTime::new(self.year(), month, day, hour, minute, second.min(59), 0);
        let seconds = zone.to_timestamp(local.unwrap_or(FIRST)).map_or(0, |it| it.as_second());
        Timestamp { seconds, nanoseconds: 0 }
    }

    /// Unix seconds that go with this time. It tells whether their top bit is a sign.
    pub(super) fn unix(self, seconds: u32) -> Timestamp {
        let is_signed = self.year() < OVERFLOW_YEAR;
        let seconds = if is_signed { seconds.cast_signed().into() } else { seconds.into() };
        Timestamp { seconds, nanoseconds: 0 }
    }
}

pub(super) fn from_ticks(ticks: u64) -> Timestamp {
    Timestamp {
        seconds: (ticks / TICKS_PER_SECOND) as i64 - NTFS_EPOCH,
        nanoseconds: (ticks % TICKS_PER_SECOND) as u32 * NANOSECONDS_PER_TICK,
    }
}

pub(super) fn to_ticks(Timestamp { seconds, nanoseconds }: Timestamp) -> Option<u64> {
    let seconds = u64::try_from(seconds.checked_add(NTFS_EPOCH)?).ok()?;
    seconds.checked_mul(TICKS_PER_SECOND)?.checked_add((nanoseconds / NANOSECONDS_PER_TICK).into())
}
