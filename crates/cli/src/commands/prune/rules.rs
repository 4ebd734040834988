//! Which snapshots the `--keep` rules ask for.

use jiff::civil::Date;
use jiff::tz::TimeZone;

use crate::args::KeepRules;

/// Gives a year, and the number of a day, a week or a month in it.
type PeriodOf = fn(Date) -> (i16, i16);

/// The numbers that any rule keeps of `snapshots`, which are numbers and times in seconds, oldest first.
///
/// As in restic, each rule counts on its own, and only the periods that have a snapshot.
pub(super) fn kept(rules: &KeepRules, snapshots: &[(u64, i64)], zone: &TimeZone) -> Vec<u64> {
    let day = |date: Date| (date.year(), date.day_of_year());
    let week = |date: Date| (date.iso_week_date().year(), date.iso_week_date().week().into());
    let month = |date: Date| (date.year(), date.month().into());
    let periods: [(_, PeriodOf); 3] =
        [(rules.keep_daily, day), (rules.keep_weekly, week), (rules.keep_monthly, month)];

    let newest_first = || snapshots.iter().rev();
    let mut kept: Vec<_> =
        newest_first().take(rules.keep_last.unwrap_or(0)).map(|it| it.0).collect();
    for (count, period_of) in periods {
        let period = |seconds| {
            Some(period_of(zone.to_datetime(jiff::Timestamp::from_second(seconds).ok()?).date()))
        };
        let mut seen = std::collections::HashSet::new();
        let lasts = newest_first().filter(|(_, seconds)| seen.insert(period(*seconds)));
        kept.extend(lasts.take(count.unwrap_or(0)).map(|it| it.0));
    }
    kept.sort_unstable();
    kept.dedup();
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    fn kept_of(rules: KeepRules, times: &[&str], zone: &TimeZone) -> Vec<u64> {
        let seconds =
            |time: &&str| format!("{time}:00Z").parse::<jiff::Timestamp>().unwrap().as_second();
        kept(&rules, &Vec::from_iter((1..).zip(times.iter().map(seconds))), zone)
    }

    #[test]
    fn each_rule_keeps_the_last_of_each_period_that_has_one() {
        // The 3rd of January 2021 is a Sunday, in the last week of 2020.
        let times = [
            "2020-11-05T01",
            "2020-12-27T01",
            "2020-12-31T01",
            "2021-01-03T01",
            "2021-01-04T01",
            "2021-01-04T09",
        ];
        let kept = |rules| kept_of(rules, &times, &TimeZone::UTC);
        assert_eq!(kept(KeepRules { keep_last: Some(2), ..KeepRules::default() }), [5, 6]);
        assert_eq!(kept(KeepRules { keep_daily: Some(3), ..KeepRules::default() }), [3, 4, 6]);
        assert_eq!(kept(KeepRules { keep_weekly: Some(3), ..KeepRules::default() }), [2, 4, 6]);
        assert_eq!(kept(KeepRules { keep_monthly: Some(9), ..KeepRules::default() }), [1, 3, 6]);
        let both = KeepRules { keep_daily: Some(2), keep_monthly: Some(2), ..KeepRules::default() };
        assert_eq!(kept(both), [3, 4, 6]);
    }

    #[test]
    fn days_are_those_of_the_time_zone() {
        let (times, rules) = (["2021-01-03T22", "2021-01-04T01"], || KeepRules {
            keep_daily: Some(2),
            ..KeepRules::default()
        });
        assert_eq!(kept_of(rules(), &times, &TimeZone::UTC), [1, 2]);
        assert_eq!(kept_of(rules(), &times, &TimeZone::fixed(jiff::tz::offset(3))), [2]);
    }
}
