//! Verdicts from the journal. A case is passed only if the wire shows the right behaviour.

use std::collections::BTreeSet;
use std::time::Duration;

use mock_ti_admin_api::{Entry, FaultId, Finding, Severity};

use super::cases::{Case, Disturbance};
use super::run::{Run, is, name, pause, repeats, succeeded};
use super::{Ending, Verdict};

/// Retries that all come sooner than this have no pause.
const SHORTEST_PAUSE: Duration = Duration::from_millis(100);
/// Pauses that differ by less than this factor are the same.
const GROWTH: f64 = 1.3;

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
    Abstains(&'static [&'static str]),
    /// It sends none of them for the same card.
    CardAbstains(&'static [&'static str]),
    /// It gets the same request through.
    Retries,
    DoesNotRepeat,
    BacksOff,
    LogsInOnce,
    /// It reads the Task whose answer was lost.
    ReadsTask,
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
                && (is(entry, case.at) || is(entry, &["VerifyPin", "ActivateComfortSignature"]))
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
                    "No `{}` request follows `{}` in the job, so the wire cannot show whether the client goes on.",
                    operations.join("` or `"),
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
            Self::ReadsTask => match read_of_task(hit, run) {
                Some(read) => Judgement::passed(format!(
                    "The client made up for the answer to {it} with {}.",
                    name(read)
                )),
                None => Judgement::failed(format!(
                    "The client never read the Task after {it}, so what the answer held is lost."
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
                    && later.inner_status.is_some()
                    && is(later, &["$activate", "$abort"])
            }) {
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
                    .filter(|entry| is(entry, &["SignDocument"]))
                    .count()
            }) {
                [now, usually] if now > usually => Judgement::failed(format!(
                    "The client asked for {now} signatures instead of {usually}."
                )),
                _ => Judgement::passed("The client kept the signed prescription."),
            },
            Self::KeepsPseudonym => match run.after(hit).find(|later| is(later, &["VAU"])) {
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
        // A job may make the same request several times anyway.
        Some(later) if sent(hit, run) > sent(hit, usual) => Judgement::failed(format!(
            "The client repeated {} as {}.",
            name(hit),
            name(later)
        )),
        _ => Judgement::passed(format!("The client did not repeat {}.", name(hit))),
    }
}

fn backs_off<'a>(hit: &'a Entry, retries: impl Iterator<Item = &'a Entry>) -> Judgement {
    let mut pauses = Vec::new();
    let mut previous = hit;
    for retry in retries {
        if succeeded(previous) {
            break;
        }
        pauses.push(pause(previous, retry));
        previous = retry;
    }
    judge_pauses(&name(hit), &pauses)
}

/// Jitter can make a later pause the shorter one, so only pauses that stay the same prove a flaw.
fn judge_pauses(request: &str, pauses: &[Duration]) -> Judgement {
    let (Some(&shortest), Some(&longest)) = (pauses.iter().min(), pauses.iter().max()) else {
        return Judgement::not_exercised(format!(
            "The client did not retry {request}, so there are no pauses to judge."
        ));
    };
    let seconds: Vec<_> = pauses
        .iter()
        .map(|pause| format!("{:.2} s", pause.as_secs_f64()))
        .collect();
    let seen = format!("The client retried {request} after {}", seconds.join(", "));
    if longest < SHORTEST_PAUSE {
        Judgement::failed(format!("{seen}: without a pause."))
    } else if pauses.len() > 1 && longest < shortest.mul_f64(GROWTH) {
        Judgement::failed(format!("{seen}: the pauses do not grow."))
    } else if longest >= pauses[0].mul_f64(GROWTH) {
        Judgement::passed(format!("{seen}."))
    } else {
        Judgement::not_exercised(format!(
            "{seen}, which does not show whether its pauses grow."
        ))
    }
}

fn unfazed(hit: &Entry, run: &Run, usual: &Run) -> Judgement {
    if let Some((entry, finding)) = run.unusual_refusal(usual) {
        return Judgement::refused(entry, finding);
    }
    // Downloads may be cached between runs, but the job's own requests must all be there.
    let is_work = |entry: &&Entry| succeeded(entry) && is(entry, &["VAU", "token"]);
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

fn logins<'a>(entries: impl Iterator<Item = &'a Entry>, user: &Entry) -> usize {
    entries
        .filter(|entry| is(entry, &["token"]) && succeeded(entry) && entry.card == user.card)
        .count()
}

fn read_of_task<'a>(hit: &Entry, run: &'a Run) -> Option<&'a Entry> {
    run.after(hit).find(|later| {
        is(later, &["GET /Task/{id}"])
            && succeeded(later)
            && later.subject == hit.subject
            && later.card == hit.card
    })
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
    subjects("$activate")
        .difference(&subjects("$abort"))
        .count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pauses_must_exist_and_grow() {
        for (milliseconds, verdict) in [
            (&[1000, 2000, 4000][..], Verdict::Passed),
            (&[700, 300, 2500], Verdict::Passed),
            (&[3, 9, 30], Verdict::Failed),
            (&[2], Verdict::Failed),
            (&[1010, 1000, 1030], Verdict::Failed),
            (&[900, 300, 500], Verdict::NotExercised),
            (&[1000], Verdict::NotExercised),
            (&[], Verdict::NotExercised),
        ] {
            let pauses: Vec<_> = milliseconds
                .iter()
                .copied()
                .map(Duration::from_millis)
                .collect();

            assert_eq!(
                judge_pauses("`GET /Task`", &pauses).verdict,
                verdict,
                "{milliseconds:?}"
            );
        }
    }
}
