//! German days. The TI stamps instants in UTC, but judges days in Europe/Berlin.

use std::sync::LazyLock;

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;

/// The rule in force since 1996, spelt out so that no machine's zone database is needed.
static BERLIN: LazyLock<TimeZone> = LazyLock::new(|| {
    TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").expect("the rule is a valid POSIX time zone")
});

/// The time zone Europe/Berlin.
pub fn berlin() -> TimeZone {
    BERLIN.clone()
}

/// The day in Germany at `instant`.
pub fn german_day(instant: Timestamp) -> Date {
    BERLIN.to_datetime(instant).date()
}

/// The instant at which `day` begins in Germany, or the nearest one that can be represented.
pub fn start_of_german_day(day: Date) -> Timestamp {
    let nearest = if day.year() < 0 {
        Timestamp::MIN
    } else {
        Timestamp::MAX
    };
    BERLIN.to_timestamp(day.into()).unwrap_or(nearest)
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    #[test]
    fn the_german_day_begins_an_hour_early_in_winter_and_two_in_summer() {
        for (day, start) in [
            (date(2027, 1, 6), "2027-01-05T23:00:00Z"),
            (date(2027, 4, 6), "2027-04-05T22:00:00Z"),
        ] {
            let start: Timestamp = start.parse().unwrap();
            let just_before = Timestamp::from_second(start.as_second() - 1).unwrap();
            assert_eq!(start_of_german_day(day), start);
            assert_eq!(german_day(start), day);
            assert_eq!(german_day(just_before), day.yesterday().unwrap());
        }
    }
}
