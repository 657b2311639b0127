//! A date in a search, which stands for a period as wide as its precision.

use jiff::civil::DateTime;
use jiff::tz::{Offset, TimeZone};
use jiff::{Timestamp, ToSpan};
use mock_ti_protocol::time::berlin;

/// From `start` up to, but without, `end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Period {
    pub start: Timestamp,
    pub end: Timestamp,
}

impl Period {
    /// Reads a year, month, day, minute or second. Without an offset, it is German time.
    pub(super) fn parse(text: &str) -> Option<Self> {
        const EARLIEST: &str = "0000-01-01T00:00:00";
        let (local, zone) = split_zone(text)?;
        let width = match local.len() {
            4 => 1.year(),
            7 => 1.month(),
            10 => 1.day(),
            16 => 1.minute(),
            19 => 1.second(),
            _ => return None,
        };
        let shape = |byte: u8| if byte.is_ascii_digit() { b'0' } else { byte };
        let mut pairs = local.bytes().zip(EARLIEST.bytes());
        if !pairs.all(|(found, expected)| shape(found) == shape(expected)) {
            return None;
        }
        let start = format!("{local}{}", &EARLIEST[local.len()..]);
        let start = start.parse::<DateTime>().ok()?;
        // `9999-12-31`, a common way to say "never", lies beyond the last timestamp.
        let start = zone
            .to_zoned(start)
            .unwrap_or_else(|_| Timestamp::MAX.to_zoned(zone));
        Some(Self {
            start: start.timestamp(),
            end: start
                .checked_add(width)
                .map_or(Timestamp::MAX, |end| end.timestamp()),
        })
    }
}

fn split_zone(text: &str) -> Option<(&str, TimeZone)> {
    let Some(at) = text.rfind(['Z', '+', '-']).filter(|at| *at >= 16) else {
        return Some((text, berlin()));
    };
    let (local, zone) = text.split_at(at);
    let seconds = match *zone.as_bytes() {
        [b'Z'] => 0,
        [sign @ (b'+' | b'-'), h1, h2, b':', m1, m2] => {
            let digit = |byte: u8| byte.is_ascii_digit().then(|| i32::from(byte - b'0'));
            let minutes = (digit(h1)? * 10 + digit(h2)?) * 60 + digit(m1)? * 10 + digit(m2)?;
            minutes * if sign == b'-' { -60 } else { 60 }
        }
        _ => return None,
    };
    Some((local, Offset::from_seconds(seconds).ok()?.to_time_zone()))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn a_period_is_as_wide_as_its_precision() {
        for (text, start, end) in [
            ("2027", "2026-12-31T23:00:00Z", "2027-12-31T23:00:00Z"),
            ("2027-03", "2027-02-28T23:00:00Z", "2027-03-31T22:00:00Z"),
            ("2027-01-05", "2027-01-04T23:00:00Z", "2027-01-05T23:00:00Z"),
            (
                "2027-01-05T10:15",
                "2027-01-05T09:15:00Z",
                "2027-01-05T09:16:00Z",
            ),
            (
                "2027-01-05T10:15:30Z",
                "2027-01-05T10:15:30Z",
                "2027-01-05T10:15:31Z",
            ),
            (
                "2027-01-05T10:15:30-02:30",
                "2027-01-05T12:45:30Z",
                "2027-01-05T12:45:31Z",
            ),
        ] {
            let (start, end) = (start.parse().unwrap(), end.parse().unwrap());
            assert_eq!(Period::parse(text), Some(Period { start, end }), "{text}");
        }
    }

    #[test]
    fn other_forms_are_no_period() {
        for text in [
            "",
            "27",
            "05.01.2027",
            "2027-02-30",
            "2027-01-05T10:15:30 01:00",
            "2027-01-05Z",
            "2027-01-05T10:15:30.123Z",
        ] {
            assert_eq!(Period::parse(text), None, "{text}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(9),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn no_text_gives_a_reversed_period(
            text in "[09]{4}(-[01][0-9](-[0-3][0-9](T[0-2][0-9]:[0-6]9(:[0-6]0)?)?)?)?[-+Zä0-9:]{0,6}"
        ) {
            prop_assert!(Period::parse(&text).is_none_or(|period| period.start <= period.end));
        }
    }
}
