//! How long a prescription can be redeemed, and how long at the insurer's cost.

use jiff::civil::{Date, Weekday, date};
use jiff::{Span, ToSpan};
use mock_ti_protocol::ids::Flow;

/// The two last days of a prescription.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Validity {
    /// The last day on which `$accept` works.
    pub expiry: Date,
    /// The last day on which the insurer pays. The service only reports it.
    pub accept: Date,
}

impl Validity {
    /// Of an ordinary prescription.
    pub(crate) fn of(flow: Flow, signed: Date) -> Self {
        let after = |span: Span| signed.saturating_add(span);
        let (expiry, accept) = match flow {
            Flow::Gkv | Flow::GkvDirect => (3.months(), 28.days()),
            Flow::Diga | Flow::Pkv | Flow::PkvDirect => (3.months(), 3.months()),
            Flow::TRezept => (6.days(), 6.days()),
        };
        Self {
            expiry: after(expiry),
            accept: after(accept),
        }
    }

    /// Of one part of a multiple prescription, whose period may have an `end`.
    pub(crate) fn of_multiple(signed: Date, end: Option<Date>) -> Self {
        let last = end.unwrap_or_else(|| signed.saturating_add(365.days()));
        Self {
            expiry: last,
            accept: last,
        }
    }

    /// Of a discharge prescription: paid for three working days, counting the day of the signature.
    pub(crate) fn of_discharge(flow: Flow, signed: Date) -> Self {
        let mut working_days = signed.series(1.day()).filter(|day| is_working_day(*day));
        Self {
            accept: working_days.nth(2).unwrap_or(Date::MAX),
            ..Self::of(flow, signed)
        }
    }
}

/// Monday to Saturday, but for the holidays that all of Germany keeps.
fn is_working_day(day: Date) -> bool {
    const FIXED: [(i8, i8); 5] = [(1, 1), (5, 1), (10, 3), (12, 25), (12, 26)];
    /// Good Friday, Easter Monday, Ascension and Whit Monday.
    const AFTER_EASTER: [i16; 4] = [-2, 1, 39, 50];
    let after_easter = day.day_of_year() - easter(day.year()).day_of_year();
    day.weekday() != Weekday::Sunday
        && !FIXED.contains(&(day.month(), day.day()))
        && !AFTER_EASTER.contains(&after_easter)
}

/// Easter Sunday, by Lichtenberg's form of Gauss's rule.
fn easter(year: i16) -> Date {
    let x = i32::from(year).max(0);
    let century = x / 100;
    let moon_shift = 15 + (3 * century + 3) / 4 - (8 * century + 13) / 25;
    let sun_shift = 2 - (3 * century + 3) / 4;
    let seed = (19 * (x % 19) + moon_shift) % 30;
    let full_moon = 21 + seed - (seed + x % 19 / 11) / 29;
    let first_sunday = 7 - (x + x / 4 + sun_shift) % 7;
    let day_of_march = full_moon + 7 - (full_moon - first_sunday) % 7;
    date(year, 3, 1).saturating_add((day_of_march - 1).days())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn days(validity: Validity) -> String {
        format!("{} {}", validity.expiry, validity.accept)
    }

    #[test]
    fn each_flow_has_its_periods() {
        let signed = date(2026, 12, 24);
        let periods = Flow::ALL.map(|flow| format!("{flow} {}", days(Validity::of(flow, signed))));
        assert_eq!(
            periods,
            [
                "160 2027-03-24 2027-01-21",
                "162 2027-03-24 2027-03-24",
                "166 2026-12-30 2026-12-30",
                "169 2027-03-24 2027-01-21",
                "200 2027-03-24 2027-03-24",
                "209 2027-03-24 2027-03-24",
            ]
        );
    }

    #[test]
    fn three_months_end_with_a_shorter_month() {
        let validity = Validity::of(Flow::Pkv, date(2026, 11, 30));
        assert_eq!(validity.expiry, date(2027, 2, 28));
    }

    #[test]
    fn a_multiple_prescription_lasts_to_its_end_or_a_year() {
        let (signed, end) = (date(2027, 3, 1), date(2027, 5, 31));
        let until = |end| days(Validity::of_multiple(signed, end));
        assert_eq!(until(Some(end)), "2027-05-31 2027-05-31");
        assert_eq!(until(None), "2028-02-29 2028-02-29");
    }

    #[test]
    fn a_discharge_prescription_skips_sundays_and_holidays_but_not_saturdays() {
        for (signed, accept) in [
            (date(2026, 12, 24), date(2026, 12, 29)),
            (date(2027, 1, 7), date(2027, 1, 9)),
            (date(2027, 1, 10), date(2027, 1, 13)),
            (date(2027, 3, 25), date(2027, 3, 30)),
            (date(2027, 5, 5), date(2027, 5, 8)),
            (date(2027, 5, 15), date(2027, 5, 19)),
        ] {
            assert_eq!(Validity::of_discharge(Flow::Gkv, signed).accept, accept);
        }
    }

    #[test]
    fn easter_is_right_in_early_and_late_years() {
        for sunday in [
            date(2008, 3, 23),
            date(2027, 3, 28),
            date(2038, 4, 25),
            date(2049, 4, 18),
        ] {
            assert_eq!(easter(sunday.year()), sunday);
        }
    }
}
