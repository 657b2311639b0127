//! A sandbox's clock.

use std::ops::Range;

use jiff::civil::Date;
use jiff::{SignedDuration, Span, Timestamp};
use mock_ti_admin_api::ClockChange;
use mock_ti_protocol::time::berlin;
use mock_ti_text::quote;
use serde::{Deserialize, Serialize};

/// The years 2000 to 2099, in Unix seconds. Far enough from the ends of time that adding a lifetime cannot overflow.
const RANGE: Range<i64> = 946_684_800..4_102_444_800;

/// The real time plus an offset, or a frozen instant. It counts in milliseconds, as the Fachdienst does.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Clock {
    Running { offset_ms: i64 },
    Frozen { at: Timestamp },
}

impl Default for Clock {
    fn default() -> Self {
        Self::Running { offset_ms: 0 }
    }
}

impl Clock {
    /// What it reads when the real time is `real`.
    pub fn read(self, real: Timestamp) -> Timestamp {
        match self {
            Self::Frozen { at } => at,
            Self::Running { offset_ms } => {
                Timestamp::from_millisecond(real.as_millisecond().saturating_add(offset_ms))
                    .unwrap_or(real)
            }
        }
    }

    /// Whether it stands still.
    pub fn is_frozen(self) -> bool {
        matches!(self, Self::Frozen { .. })
    }

    /// The clock after `change`, or what is wrong with the change.
    pub fn changed(self, change: &ClockChange, real: Timestamp) -> Result<Self, String> {
        if *change == ClockChange::default() {
            return Err("Give the clock `advance`, `set` or `frozen`.".to_owned());
        }
        let mut now = match &change.set {
            Some(text) => instant(text, real)?,
            None => self.read(real),
        };
        if let Some(text) = &change.advance {
            now = advanced(now, text)?;
        }
        if !RANGE.contains(&now.as_second()) {
            return Err(format!(
                "The clock would read {now}, but its limits are the years 2000 to 2099."
            ));
        }
        let millisecond = now.as_millisecond();
        Ok(
            if change
                .frozen
                .unwrap_or(change.set.is_none() && self.is_frozen())
            {
                Self::Frozen {
                    at: Timestamp::from_millisecond(millisecond).unwrap_or(now),
                }
            } else {
                Self::Running {
                    offset_ms: millisecond - real.as_millisecond(),
                }
            },
        )
    }

    /// The sentence that a finding about time ends with.
    pub fn describe(self, real: Timestamp) -> String {
        let now = self.read(real);
        let offset =
            SignedDuration::from_secs((now.as_millisecond() - real.as_millisecond()) / 1000);
        let verb = if self.is_frozen() {
            "is frozen at"
        } else {
            "reads"
        };
        let relation = match offset.signum() {
            0 => "the real time".to_owned(),
            1 => format!("{} ahead of the real time", length(offset)),
            _ => format!("{} behind the real time", length(offset.abs())),
        };
        format!("The sandbox's clock {verb} {now:.0}, {relation}.")
    }
}

fn length(duration: SignedDuration) -> String {
    match duration.as_hours() / 24 {
        0 | 1 => format!("{duration:#}"),
        days => format!("{days} days"),
    }
}

fn instant(text: &str, real: Timestamp) -> Result<Timestamp, String> {
    let noon = |day: Date| berlin().to_timestamp(day.at(12, 0, 0, 0)).ok();
    let parsed = match text.trim() {
        now if now.eq_ignore_ascii_case("now") => Some(real),
        day if day.len() == "2027-01-05".len() => day.parse().ok().and_then(noon),
        other => other.parse().ok(),
    };
    parsed.ok_or_else(|| {
        format!("{} is no time. Write `2027-01-05T09:00:00Z`, with its zone, or `2027-01-05`, or `now`.", quote(text))
    })
}

fn advanced(now: Timestamp, text: &str) -> Result<Timestamp, String> {
    let span: Span = text.trim().parse().map_err(|_| {
        format!(
            "{} is no duration. Write it like `90s`, `10m`, `2h`, `3d` or `3 months`.",
            quote(text)
        )
    })?;
    let later = now.to_zoned(berlin()).checked_add(span);
    later
        .map(|later| later.timestamp())
        .map_err(|_| format!("{} is too long for the clock.", quote(text)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(text: &str) -> Timestamp {
        text.parse().unwrap()
    }

    fn change(clock: Clock, json: &str) -> Result<Clock, String> {
        clock.changed(
            &serde_json::from_str(json).unwrap(),
            at("2026-03-01T08:00:00Z"),
        )
    }

    #[test]
    fn a_running_clock_keeps_its_offset_and_a_frozen_one_its_instant() {
        let running = change(Clock::default(), r#"{"advance": "10m"}"#).unwrap();
        let frozen = change(running, r#"{"set": "2027-01-05", "frozen": true}"#).unwrap();
        let moved = change(frozen, r#"{"advance": "3 months"}"#).unwrap();

        let later = at("2026-03-01T09:00:00Z");
        assert_eq!(running.read(later), at("2026-03-01T09:10:00Z"));
        assert_eq!(frozen.read(later), at("2027-01-05T11:00:00Z"));
        assert_eq!(moved.read(later), at("2027-04-05T10:00:00Z"));
        assert_eq!(
            change(moved, r#"{"set": "now"}"#).unwrap(),
            Clock::default()
        );
    }

    #[test]
    fn its_description_names_the_offset() {
        let behind = change(Clock::default(), r#"{"advance": "-90s"}"#).unwrap();
        assert_eq!(
            behind.describe(at("2026-03-01T08:00:00Z")),
            "The sandbox's clock reads 2026-03-01T07:58:30Z, 1m 30s behind the real time."
        );
    }

    #[test]
    fn nonsense_is_named() {
        for (json, complaint) in [
            (r#"{"advance": "10"}"#, "`10` is no duration"),
            (r#"{"advance": "19000y"}"#, "too long"),
            (r#"{"set": "2027-01-05T09:00:00"}"#, "with its zone"),
            (r#"{"set": "9000-01-01"}"#, "2000 to 2099"),
            ("{}", "Give the clock"),
        ] {
            let error = change(Clock::default(), json).unwrap_err();
            assert!(error.contains(complaint), "{error}");
        }
    }
}
