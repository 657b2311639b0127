//! The hunt for bugs that show only when a number of the client's own begins with a zero byte.

use mock_ti_admin_api::{Entry, Operation, Service};

use super::judgement::Judgement;
use super::run::Run;

/// What the repeated runs have met so far.
#[derive(Debug, Default)]
pub(super) struct Tally {
    runs: u32,
    idp: Encryptions,
    vau: Encryptions,
}

#[derive(Debug, Default)]
struct Encryptions {
    all: u32,
    short_secrets: u32,
    short_coordinates: u32,
}

impl Tally {
    /// Counts a run. If it went wrong, that ends the hunt.
    pub fn add(&mut self, run: &Run, usual: &Run) -> Option<Judgement> {
        self.runs += 1;
        for entry in run.entries() {
            if entry.is_any(&[Operation::Vau]) {
                self.vau.add(entry);
            } else if entry.service == Service::Idp
                && entry.is_any(&[Operation::SignedChallenge, Operation::Token])
            {
                self.idp.add(entry);
            }
        }
        let refused = Judgement::of_mistakes(run, Some(usual));
        let mut failure = refused.or_else(|| run.bad_ending().map(Judgement::failed))?;
        failure.evidence = format!(
            "Run {} failed. {} {}",
            self.runs,
            failure.evidence,
            self.counts()
        );
        Some(failure)
    }

    /// The verdict when no run went wrong: that proves something only if the rare case occurred.
    pub fn judgement(&self) -> Judgement {
        if self.runs == 0 {
            return Judgement::not_exercised(
                "It needs `--repeat`; 800 requests to a service meet the case with 99 % probability.",
            );
        }
        // The IDP takes coordinates of any width.
        let met = [
            (self.idp.all, self.idp.short_secrets),
            (self.vau.all, self.vau.short_secrets),
            (self.vau.all, self.vau.short_coordinates),
        ];
        let used = met.into_iter().filter(|&(all, _)| all > 0);
        match used.map(|(_, rare)| rare).min() {
            None => Judgement::not_exercised("The job encrypts nothing to the IDP or the VAU."),
            Some(0) => Judgement::not_exercised(format!(
                "None of {} runs failed, but that is too few. {}",
                self.runs,
                self.counts()
            )),
            Some(_) => Judgement::passed(format!(
                "None of {} runs failed. {}",
                self.runs,
                self.counts()
            )),
        }
    }

    fn counts(&self) -> String {
        let Self { idp, vau, .. } = self;
        format!(
            "The secret began with a zero in {} of {} requests to the IDP and {} of {} to the VAU, where a coordinate did in {}.",
            idp.short_secrets, idp.all, vau.short_secrets, vau.all, vau.short_coordinates,
        )
    }
}

impl Encryptions {
    fn add(&mut self, entry: &Entry) {
        let has = |mark: &str| u32::from(entry.has_mark(mark));
        self.all += 1;
        self.short_secrets += has("leading-zero-secret");
        self.short_coordinates += has("leading-zero-coordinate");
    }
}
