//! What OpenSSL spends on brainpoolP256r1, on this machine and during this run.

use std::fmt;
use std::process::Command;
use std::time::Duration;

use crate::{Result, median};

/// Samples of `openssl speed`, taken between the measurements.
#[derive(Default)]
pub struct Baseline(Vec<Costs>);

/// The CPU time of one operation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Costs {
    pub signature: Duration,
    pub verification: Duration,
    pub agreement: Duration,
}

impl Baseline {
    /// Takes three seconds.
    pub fn sample(&mut self) -> Result {
        let output = Command::new("openssl")
            .args(["speed", "-mr", "-seconds", "1"])
            .args(["ecdsabrp256r1", "ecdhbrp256r1"])
            .output()
            .map_err(|error| format!("cannot run openssl: {error}"))?;
        let costs = Costs::parse(&String::from_utf8_lossy(&output.stdout)).ok_or_else(|| {
            let complaint = String::from_utf8_lossy(&output.stderr);
            format!("`openssl speed` did not measure brainpoolP256r1: {complaint}")
        })?;
        self.0.push(costs);
        Ok(())
    }

    pub fn costs(&self) -> Costs {
        let of = |cost: fn(&Costs) -> Duration| median(self.0.iter().map(cost));
        Costs {
            signature: of(|costs| costs.signature),
            verification: of(|costs| costs.verification),
            agreement: of(|costs| costs.agreement),
        }
    }
}

impl Costs {
    /// Reads the lines `+F4:index:bits:signatures/s:verifications/s` and `+F5:index:bits:agreements/s:…`.
    fn parse(output: &str) -> Option<Self> {
        let cost = |tag, column| {
            let line = output.lines().find(|line| line.starts_with(tag))?;
            let per_second: f64 = line.split(':').nth(column)?.parse().ok()?;
            Duration::try_from_secs_f64(per_second.recip()).ok()
        };
        Some(Self {
            signature: cost("+F4:", 3)?,
            verification: cost("+F4:", 4)?,
            agreement: cost("+F5:", 3)?,
        })
    }
}

impl fmt::Display for Costs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "OpenSSL on brainpoolP256r1: signature {:.0?}, verification {:.0?}, key agreement {:.0?}.",
            self.signature, self.verification, self.agreement
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rates_become_costs_and_a_missing_one_is_no_baseline() {
        let signing = "+F4:16:256:2000.000000:4000.000000\n";
        let costs = Costs::parse(&format!("{signing}+F5:16:256:5000.000000:0.000200\n")).unwrap();
        assert_eq!(
            [costs.signature, costs.verification, costs.agreement],
            [500, 250, 200].map(Duration::from_micros)
        );
        assert_eq!(Costs::parse(signing), None);
    }
}
