//! What was measured, held against its target.

use std::time::Duration;

use crate::baseline::Costs;

const MB: f64 = 1e6;
/// Memory has levelled off if the second half of the requests adds no more than this share.
const LEVEL: f64 = 0.05;

/// One row of the table.
pub struct Figure {
    pub work: &'static str,
    pub measured: Measured,
    /// The most that the ratio may be.
    pub target: f64,
}

pub enum Measured {
    /// With a wall time, the longer of the two counts.
    Time {
        cpu: Duration,
        wall: Option<Duration>,
        unit: Unit,
    },
    /// The CPU time of `work` in the small case and the large one, and the median of their ratios.
    Growth {
        work: &'static str,
        small: Duration,
        large: Duration,
        ratio: f64,
    },
    /// In bytes. The ratio is in MB.
    Memory(u64),
    /// In bytes. The ratio is what the requests have added, over the journal's budget.
    Plateau {
        idle: u64,
        halfway: u64,
        end: u64,
        budget: u64,
    },
}

/// The work of OpenSSL's that a time is divided by.
#[derive(Clone, Copy)]
pub enum Unit {
    Agreement,
    VauRequest,
    Login,
}

pub fn render(figures: &[Figure], costs: &Costs) -> String {
    let mut lines = vec![
        "| Work | Measured | Ratio | Target | |".to_owned(),
        "|---|---|---|---|---|".to_owned(),
    ];
    for figure in figures {
        let ratio = match figure.measured.ratio(costs) {
            ratio if ratio < 2.0 => format!("{ratio:.2}"),
            ratio if ratio < 100.0 => format!("{ratio:.1}"),
            ratio => format!("{ratio:.0}"),
        };
        lines.push(format!(
            "| {} | {} | {ratio} {} | ≤ {} | {} |",
            figure.work,
            figure.measured.describe(),
            figure.measured.unit(),
            figure.target,
            if figure.is_met(costs) {
                "met"
            } else {
                "**missed**"
            },
        ));
    }
    lines.join("\n")
}

impl Figure {
    pub fn is_met(&self, costs: &Costs) -> bool {
        let still_grows = matches!(
            self.measured,
            Measured::Plateau { halfway, end, .. } if end as f64 > halfway as f64 * (1.0 + LEVEL)
        );
        self.measured.ratio(costs) <= self.target && !still_grows
    }
}

impl Measured {
    fn ratio(&self, costs: &Costs) -> f64 {
        match *self {
            Self::Time { cpu, wall, unit } => {
                let time = cpu.max(wall.unwrap_or_default());
                time.div_duration_f64(match unit {
                    Unit::Agreement => costs.agreement,
                    Unit::VauRequest => costs.agreement + costs.verification,
                    Unit::Login => 4 * (costs.signature + costs.verification) + 2 * costs.agreement,
                })
            }
            Self::Growth { ratio, .. } => ratio,
            Self::Memory(bytes) => bytes as f64 / MB,
            Self::Plateau {
                idle, end, budget, ..
            } => end.saturating_sub(idle) as f64 / budget as f64,
        }
    }

    fn unit(&self) -> &'static str {
        match self {
            Self::Time { unit, .. } => match unit {
                Unit::Agreement => "agreements",
                Unit::VauRequest => "× (agreement + verification)",
                Unit::Login => "× (4 signatures + 4 verifications + 2 agreements)",
            },
            Self::Growth { .. } => "×",
            Self::Memory(_) => "MB",
            Self::Plateau { .. } => "× the journal's budget",
        }
    }

    fn describe(&self) -> String {
        let megabytes = |bytes| format!("{:.1} MB", bytes as f64 / MB);
        match *self {
            Self::Time { cpu, wall, .. } => match wall {
                Some(wall) => format!("{} CPU, {} wall", time(cpu), time(wall)),
                None => format!("{} CPU", time(cpu)),
            },
            Self::Growth {
                work, small, large, ..
            } => format!("{work}: {} → {} CPU", time(small), time(large)),
            Self::Memory(bytes) => format!("{} resident", megabytes(bytes)),
            Self::Plateau {
                idle, halfway, end, ..
            } => {
                let [idle, halfway, end] = [idle, halfway, end].map(megabytes);
                format!("{idle} at first, {halfway} halfway, {end} at the end")
            }
        }
    }
}

fn time(time: Duration) -> String {
    match time.as_secs_f64() {
        seconds if seconds < 1e-3 => format!("{:.0} µs", seconds * 1e6),
        seconds if seconds < 1e-2 => format!("{:.2} ms", seconds * 1e3),
        seconds if seconds < 1.0 => format!("{:.0} ms", seconds * 1e3),
        seconds => format!("{seconds:.1} s"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const COSTS: Costs = Costs {
        signature: Duration::from_micros(300),
        verification: Duration::from_micros(300),
        agreement: Duration::from_micros(250),
    };

    fn row(measured: Measured, target: f64) -> String {
        let figure = Figure {
            work: "Work",
            measured,
            target,
        };
        render(&[figure], &COSTS).lines().last().unwrap().to_owned()
    }

    #[test]
    fn the_longer_of_cpu_and_wall_time_counts() {
        let time = |wall| Measured::Time {
            cpu: Duration::from_millis(5),
            wall,
            unit: Unit::Agreement,
        };
        assert_eq!(
            row(time(None), 100.0),
            "| Work | 5.00 ms CPU | 20.0 agreements | ≤ 100 | met |"
        );
        assert_eq!(
            row(time(Some(Duration::from_millis(30))), 100.0),
            "| Work | 5.00 ms CPU, 30 ms wall | 120 agreements | ≤ 100 | **missed** |"
        );
    }

    #[test]
    fn memory_that_still_grows_misses_even_below_the_budget() {
        let plateau = |halfway| Measured::Plateau {
            idle: 10,
            halfway,
            end: 100,
            budget: 100,
        };
        assert!(row(plateau(99), 1.25).ends_with("| met |"));
        assert!(row(plateau(60), 1.25).ends_with("| **missed** |"));
    }
}
