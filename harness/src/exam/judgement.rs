//! A case's verdict. The server's judge names the mistakes; the exam adds what only the job's end can show.

use std::collections::BTreeSet;

use mock_ti_admin_api::{Entry, FaultId, Service, Standing};

use super::cases::{Case, Disturbance};
use super::run::{Run, name};
use super::{Ending, Verdict};

/// The reason for a failure that is no finding: the job crashed, gave up or did more than usual.
const JOB: &str = "job";

/// A verdict with its evidence.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Judgement {
    pub verdict: Verdict,
    pub evidence: String,
    /// Why it failed, as ids for the file of known failures.
    pub reasons: BTreeSet<String>,
    /// The entry from which on the journal shows it.
    pub from_seq: u64,
}

impl Judgement {
    pub fn passed(evidence: impl Into<String>) -> Self {
        Self {
            verdict: Verdict::Passed,
            evidence: evidence.into(),
            reasons: BTreeSet::new(),
            from_seq: 0,
        }
    }

    pub fn failed(evidence: impl Into<String>) -> Self {
        Self {
            verdict: Verdict::Failed,
            reasons: [JOB.to_owned()].into(),
            ..Self::passed(evidence)
        }
    }

    pub fn not_exercised(reason: impl Into<String>) -> Self {
        Self {
            verdict: Verdict::NotExercised,
            ..Self::passed(reason)
        }
    }

    /// The failure for the mistakes that the server's judge found, unless the undisturbed run has them too.
    pub fn of_mistakes(run: &Run, usual: Option<&Run>) -> Option<Self> {
        let mut mistakes: Vec<_> = run
            .verdict
            .with(Standing::Failed)
            .map(|it| &it.example)
            .collect();
        mistakes.retain(|mistake| usual.is_none_or(|usual| !usual.has_as_its_job(&mistake.id)));
        let place = |id: &str| {
            let mut entries = run.entries().iter();
            entries.find(|entry| {
                entry
                    .findings
                    .iter()
                    .any(|it| it.id == id && it.excuse.is_none())
            })
        };
        let sentences = mistakes.iter().map(|it| {
            let (id, message, fix) = (&it.id, &it.message, &it.fix);
            match place(id).filter(|_| !id.starts_with("reaction-")) {
                Some(entry) => format!("{} was refused with `{id}`. {message} {fix}", name(entry)),
                None => format!("`{id}`: {message} {fix}"),
            }
        });
        Some(Self {
            from_seq: place(&mistakes.first()?.id).map_or(0, |entry| entry.seq),
            reasons: mistakes.iter().map(|it| it.id.clone()).collect(),
            ..Self::failed(sentences.collect::<Vec<_>>().join(" "))
        })
    }

    /// Of two judgements on one run, the one that counts. A failure keeps the reasons of both.
    fn and(mut self, mut other: Self) -> Self {
        let is_graver = other.verdict == Verdict::Failed && self.verdict != Verdict::Failed;
        if is_graver || self.verdict == Verdict::Passed {
            std::mem::swap(&mut self, &mut other);
        }
        self.reasons.extend(other.reasons);
        self
    }
}

pub(super) fn undisturbed(run: &Run) -> Judgement {
    let warnings = run
        .verdict
        .with(Standing::Warning)
        .map(|it| &*it.example.id);
    let warnings = match Vec::from_iter(warnings).join(", ") {
        ids if ids.is_empty() => ids,
        ids => format!(" Warnings: {ids}."),
    };
    let job = if let Some(ending) = run.bad_ending() {
        Judgement::failed(ending)
    } else if run.journal.is_none() {
        Judgement::failed(
            "The job's exchanges do not fit into the journal. Give the exam a shorter job.",
        )
    } else if !run.is_complete() {
        let url = &run.sandbox.url;
        Judgement::failed(format!(
            "No request succeeded in the sandbox. The client must send them to {url}."
        ))
    } else {
        let count = run.entries().len();
        Judgement::passed(format!(
            "The client made no mistake in {count} requests.{warnings}"
        ))
    };
    Judgement::of_mistakes(run, None)
        .into_iter()
        .fold(job, |job, mistakes| mistakes.and(job))
}

pub(super) fn disturbed(case: &Case, run: &Run, usual: &Run) -> Judgement {
    let was_hit = |entry: &&Entry| match case.disturbance {
        Disturbance::Fault(id, ..) => entry.faults.contains(&id) && entry.is_any(case.at),
        Disturbance::Device(_) | Disturbance::EccOnlyCards => entry.service == Service::Konnektor,
        _ => entry.has_mark("pin-asked") && entry.is_refusal(),
    };
    let hit = run.entries().iter().find(was_hit);
    let shown = match hit {
        Some(hit) => {
            let proofs = case.proofs.iter().map(|proof| proof.apply(hit, run, usual));
            proofs.fold(Judgement::passed(""), Judgement::and)
        }
        None => Judgement::not_exercised(match case.disturbance {
            _ if run.journal.is_none() => {
                "Part of the journal was pruned, so it cannot show the reaction."
            }
            Disturbance::WrongPin(_) => "The client did not ask for the PIN.",
            _ => "The failure did not occur in this run.",
        }),
    };
    // Waiting out an hour's block is right, and no time limit is that long.
    let may_wait = matches!(
        case.disturbance,
        Disturbance::Fault(FaultId::RateLimited, ..)
    );
    let is_fatal = matches!(run.attempt.ending, Ending::Crashed(_))
        || (run.attempt.ending == Ending::TimedOut && !may_wait);
    let ending = run.bad_ending().filter(|_| is_fatal).map(Judgement::failed);
    let all = Judgement::of_mistakes(run, Some(usual))
        .into_iter()
        .chain([shown])
        .chain(ending);
    let mut judgement = all.fold(Judgement::passed(""), Judgement::and);
    judgement.from_seq = hit.map_or(judgement.from_seq, |hit| hit.seq);
    judgement
}
