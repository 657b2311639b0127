//! Verdicts from the journal. A case is passed only if the wire shows the right behaviour.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use mock_ti_admin_api::{Entry, FaultId, Finding, Operation, Severity};

use super::cases::{Case, Disturbance};
use super::lost_answers::{recovers_receipt, recovers_secret};
use super::pauses::backs_off;
use super::run::{Run, is, name, pause, repeats, succeeded};
use super::{Ending, Verdict};

/// A verdict with its reason.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Judgement {
    pub verdict: Verdict,
    pub evidence: String,
    /// The entry from which on the journal shows it.
    pub from_seq: u64,
}

/// What a client must do, or leave undone, after the request that was hit.
#[derive(Clone, Copy, Debug)]
pub(super) enum Rule {
    /// It sends none of these operations.
    Abstains(&'static [Operation]),
    /// It sends none of them for the same card.
    CardAbstains(&'static [Operation]),
    /// It gets the same request through.
    Retries,
    DoesNotRepeat,
    BacksOff,
    LogsInOnce,
    /// It reads the Task whose secret was lost, and goes on with it.
    RecoversSecret,
    /// It reads the Task whose receipt was lost, with the secret.
    RecoversReceipt,
    /// It uses what it got, in one of these operations.
    GoesOn(&'static [Operation]),
    /// It leaves no more prescriptions than usual.
    PrescribesOnce,
    /// It finds out that the request worked.
    Confirms,
    SignsOnce,
    KeepsPseudonym,
    OnePinAttempt,
    /// It does its whole job as usual.
    Unfazed,
}

impl Judgement {
    pub fn passed(evidence: impl Into<String>) -> Self {
        Self {
            verdict: Verdict::Passed,
            evidence: evidence.into(),
            from_seq: 0,
        }
    }

    pub fn failed(evidence: impl Into<String>) -> Self {
        Self {
            verdict: Verdict::Failed,
            ..Self::passed(evidence)
        }
    }

    pub fn not_exercised(reason: impl Into<String>) -> Self {
        Self {
            verdict: Verdict::NotExercised,
            ..Self::passed(reason)
        }
    }

    /// A failure because the TI refused a request.
    pub fn refused(entry: &Entry, finding: &Finding) -> Self {
        Self::failed(format!(
            "{} was refused with `{}`. {} {}",
            name(entry),
            finding.id,
            finding.message,
            finding.fix
        ))
        .since(entry)
    }

    fn since(self, entry: &Entry) -> Self {
        Self {
            from_seq: entry.seq,
            ..self
        }
    }
}

pub(super) fn undisturbed(run: &Run) -> Judgement {
    if let Some((entry, finding)) = run.mistakes().next() {
        return Judgement::refused(entry, finding);
    }
    if let Some(ending) = run.bad_ending() {
        return Judgement::failed(ending);
    }
    if run.journal.is_none() {
        return Judgement::failed(
            "The job's exchanges do not fit into the journal. Give the exam a shorter job.",
        );
    }
    if !run.is_complete() {
        return Judgement::failed(format!(
            "No request succeeded in the sandbox. The client must send them to {}.",
            run.sandbox.url
        ));
    }
    let findings = run.entries().iter().flat_map(|entry| &entry.findings);
    let warnings: BTreeSet<_> = findings
        .filter(|it| it.severity == Severity::Warning)
        .map(|it| it.id.as_str())
        .collect();
    let warnings = match Vec::from_iter(warnings).join(", ") {
        ids if ids.is_empty() => ids,
        ids => format!(" Warnings: {ids}."),
    };
    Judgement::passed(format!(
        "No request of {} was refused.{warnings}",
        run.entries().len()
    ))
}

pub(super) fn disturbed(case: &Case, run: &Run, usual: &Run) -> Judgement {
    let was_hit = |entry: &&Entry| match case.disturbance {
        Disturbance::Fault(id, ..) => entry.faults.contains(&id) && is(entry, case.at),
        _ => {
            run.pin_tries > 0
                && (is(entry, case.at)
                    || is(
                        entry,
                        &[Operation::VerifyPin, Operation::ActivateComfortSignature],
                    ))
        }
    };
    let judgement = match run.entries().iter().find(was_hit) {
        Some(hit) => {
            let judgements: Vec<_> = case
                .rules
                .iter()
                .map(|rule| rule.apply(hit, run, usual))
                .collect();
            let worst = [Verdict::Failed, Verdict::NotExercised]
                .iter()
                .find_map(|&worst| judgements.iter().find(|it| it.verdict == worst));
            worst
                .or(judgements.last())
                .cloned()
                .unwrap_or_else(|| Judgement::not_exercised(""))
                .since(hit)
        }
        None if run.journal.is_none() => Judgement::not_exercised(
            "Part of the journal was pruned, and nothing is judged across a gap.",
        ),
        None if matches!(case.disturbance, Disturbance::WrongPin(_)) => {
            Judgement::not_exercised("The client did not ask for the PIN.")
        }
        None => Judgement::not_exercised("This run did not meet the disturbance."),
    };
    // Waiting out an hour's block is right, and no time limit is that long.
    let may_wait = matches!(
        case.disturbance,
        Disturbance::Fault(FaultId::RateLimited, ..)
    ) && run.journal.is_some();
    let is_fatal = matches!(run.attempt.ending, Ending::Crashed(_))
        || (run.attempt.ending == Ending::TimedOut && !may_wait);
    match run.bad_ending() {
        Some(ending) if is_fatal && judgement.verdict != Verdict::Failed => Judgement {
            from_seq: judgement.from_seq,
            ..Judgement::failed(ending)
        },
        _ => judgement,
    }
}

impl Rule {
    /// Why disturbing this request of the usual run would show nothing, if so.
    pub fn obstacle(self, target: &Entry, usual: &Run) -> Option<String> {
        match self {
            Self::Abstains(operations) | Self::CardAbstains(operations)
                if self.violation(target, usual).is_none() =>
            {
                Some(format!(
                    "No {} request follows `{}` in the job, so the wire cannot show whether the client goes on.",
                    Operation::list(operations),
                    target.operation,
                ))
            }
            Self::LogsInOnce if logins(usual.entries().iter(), target) == 0 => {
                Some("The job does not log in at the IDP.".to_owned())
            }
            _ => None,
        }
    }

    fn violation<'a>(self, hit: &Entry, run: &'a Run) -> Option<&'a Entry> {
        run.after(hit).find(|later| match self {
            Self::Abstains(operations) => is(later, operations),
            Self::CardAbstains(operations) => is(later, operations) && later.card == hit.card,
            _ => false,
        })
    }

    fn apply(self, hit: &Entry, run: &Run, usual: &Run) -> Judgement {
        let it = name(hit);
        let mut retries = run.after(hit).filter(|later| repeats(later, hit));
        match self {
            Self::Abstains(_) | Self::CardAbstains(_) => match self.violation(hit, run) {
                Some(later) => Judgement::failed(format!(
                    "After {it}, the client went on with {}.",
                    name(later)
                )),
                None => Judgement::passed(format!("The client did not go on after {it}.")),
            },
            Self::Retries => match (
                retries.clone().find(|later| succeeded(later)),
                retries.next(),
            ) {
                (Some(later), _) => {
                    Judgement::passed(format!("After {it} failed, {} succeeded.", name(later)))
                }
                (None, Some(later)) => Judgement::failed(format!(
                    "After {it} failed, {} failed too, and no later attempt succeeded.",
                    name(later)
                )),
                (None, None) => Judgement::failed(format!(
                    "The client did not get {it} through after it failed."
                )),
            },
            Self::DoesNotRepeat => does_not_repeat(hit, run, usual),
            Self::BacksOff => backs_off(hit, retries),
            Self::LogsInOnce => match (logins(run.after(hit), hit), retries.count()) {
                (0, _) => Judgement::failed(format!(
                    "The client did not log in again after {it} got 401."
                )),
                (1, 0) => Judgement::failed(format!(
                    "The client logged in again, but did not repeat {it}."
                )),
                (1, _) if sent(hit, run) > 2 * sent(hit, usual) => {
                    Judgement::failed(format!("The client sent {it} {} times.", sent(hit, run)))
                }
                (1, _) => Judgement::passed(format!(
                    "After {it} got 401, the client logged in and tried once more."
                )),
                (count, _) => Judgement::failed(format!(
                    "The client logged in {count} more times after {it} got 401."
                )),
            },
            Self::RecoversSecret => recovers_secret(hit, run, usual),
            Self::RecoversReceipt => recovers_receipt(hit, run),
            Self::GoesOn(operations) => match run.after(hit).find(|later| is(later, operations)) {
                Some(later) => {
                    Judgement::passed(format!("The client went on with {}.", name(later)))
                }
                None => Judgement::not_exercised(format!(
                    "No request builds on {it}, so the wire cannot show what the client made of it."
                )),
            },
            Self::PrescribesOnce => match (prescriptions(run), prescriptions(usual)) {
                (now, usually) if now > usually => Judgement::failed(format!(
                    "The job left {now} prescriptions to redeem instead of {usually}."
                )),
                _ => Judgement::passed("The job left no further prescription."),
            },
            Self::Confirms => match run.after(hit).find(|later| {
                later.subject == hit.subject
                    && ((is(later, &[Operation::Activate]) && later.inner_status.is_some())
                        || (is(later, &[Operation::Abort]) && succeeded(later)))
            }) {
                Some(later) if is(later, &[Operation::Activate]) && run.bad_ending().is_some() => {
                    Judgement::not_exercised(format!(
                        "The client repeated {it} as {}, but ended with an error. The wire cannot show whether its user would prescribe again.",
                        name(later)
                    ))
                }
                Some(later) => Judgement::passed(format!(
                    "The client settled {it} with {}, and wrote no second prescription.",
                    name(later)
                )),
                None => Judgement::not_exercised(format!(
                    "The client gave up after {it}. The wire cannot show whether its user would prescribe again."
                )),
            },
            Self::SignsOnce => match [run, usual].map(|run| {
                run.entries()
                    .iter()
                    .filter(|entry| is(entry, &[Operation::SignDocument]))
                    .count()
            }) {
                [now, usually] if now > usually => Judgement::failed(format!(
                    "The client asked for {now} signatures instead of {usually}."
                )),
                _ => Judgement::passed("The client kept the signed prescription."),
            },
            Self::KeepsPseudonym => match run.after(hit).find(|later| is(later, &[Operation::Vau]))
            {
                None => Judgement::not_exercised(format!(
                    "No request followed {it}, so the wire cannot show what the client made of it."
                )),
                Some(next) => match next
                    .findings
                    .iter()
                    .find(|finding| finding.id == "vau-pseudonym-malformed")
                {
                    Some(finding) => Judgement::refused(next, finding),
                    None => Judgement::passed(format!(
                        "After {it}, {} went to a valid pseudonym.",
                        name(next)
                    )),
                },
            },
            Self::OnePinAttempt => match run.pin_tries {
                1 => Judgement::passed("The client used up one try and stopped."),
                tries => Judgement::failed(format!("The client used up {tries} tries of the PIN.")),
            },
            Self::Unfazed => unfazed(hit, run, usual),
        }
    }
}

fn does_not_repeat(hit: &Entry, run: &Run, usual: &Run) -> Judgement {
    const HOUR: Duration = Duration::from_secs(3600);
    let too_soon = run
        .after(hit)
        .find(|later| repeats(later, hit) && pause(hit, later) < HOUR);
    match too_soon {
        Some(later)
            if sent(hit, run) > sent(hit, usual)
                || most_for_one_subject(hit, run) > most_for_one_subject(hit, usual) =>
        {
            Judgement::failed(format!(
                "The client repeated {} as {}.",
                name(hit),
                name(later)
            ))
        }
        Some(later) => Judgement::not_exercised(format!(
            "The job makes this request several times anyway, so the wire cannot show whether {} repeats {}.",
            name(later),
            name(hit)
        )),
        None => Judgement::passed(format!("The client did not repeat {}.", name(hit))),
    }
}

fn unfazed(hit: &Entry, run: &Run, usual: &Run) -> Judgement {
    if let Some((entry, finding)) = run.unusual_refusal(usual) {
        return Judgement::refused(entry, finding);
    }
    // Downloads may be cached between runs, but the job's own requests must all be there.
    let is_work =
        |entry: &&Entry| succeeded(entry) && is(entry, &[Operation::Vau, Operation::Token]);
    let done = |wanted: &Entry| {
        run.entries()
            .iter()
            .filter(is_work)
            .any(|entry| entry.operation == wanted.operation)
    };
    if let Some(missing) = usual
        .entries()
        .iter()
        .filter(is_work)
        .find(|entry| !done(entry))
    {
        return Judgement::failed(format!(
            "After {}, the job did not get to `{}`.",
            name(hit),
            missing.operation
        ));
    }
    match run.bad_ending() {
        Some(ending) => Judgement::failed(ending),
        None if run.attempt.ending == Ending::Unobserved && run.after(hit).next().is_none() => {
            Judgement::not_exercised(format!(
                "No request followed {}, so the wire cannot show what the client made of it.",
                name(hit)
            ))
        }
        None => Judgement::passed(format!("The job ran as usual after {}.", name(hit))),
    }
}

/// How often a run has the operation of `like` for its card. Subjects differ between runs.
fn sent(like: &Entry, run: &Run) -> usize {
    run.entries()
        .iter()
        .filter(|entry| entry.operation == like.operation && entry.card == like.card)
        .count()
}

/// How often a run has the operation of `like` for one and the same subject at most.
fn most_for_one_subject(like: &Entry, run: &Run) -> usize {
    let mut counts = BTreeMap::new();
    for entry in run
        .entries()
        .iter()
        .filter(|entry| entry.operation == like.operation && entry.card == like.card)
    {
        *counts.entry(&entry.subject).or_default() += 1;
    }
    counts.into_values().max().unwrap_or_default()
}

fn logins<'a>(entries: impl Iterator<Item = &'a Entry>, user: &Entry) -> usize {
    entries
        .filter(|entry| {
            is(entry, &[Operation::Token]) && succeeded(entry) && entry.card == user.card
        })
        .count()
}

/// How many Tasks were activated and not aborted.
fn prescriptions(run: &Run) -> usize {
    let subjects = |operation| -> BTreeSet<_> {
        run.entries()
            .iter()
            .filter(|entry| is(entry, &[operation]) && succeeded(entry))
            .map(|entry| &entry.subject)
            .collect()
    };
    subjects(Operation::Activate)
        .difference(&subjects(Operation::Abort))
        .count()
}
