//! What the journal must show for a case to pass.
//!
//! What a client must not do is for the server's judge to say. Here is what only the exam can know: whether the job
//! showed its reaction at all, whether it gave up, and whether it did more than in the undisturbed run.

use std::collections::BTreeSet;

use mock_ti_admin_api::Entry;
use mock_ti_admin_api::Operation::{self, Abort, Activate, ReadTask, SignDocument, Token, Vau};

use super::Ending;
use super::judgement::Judgement;
use super::pauses::backs_off;
use super::run::{Run, name, repeats};

/// What the client does after the request that was hit.
#[derive(Clone, Copy, Debug)]
pub(super) enum Proof {
    /// It stops, where the undisturbed job goes on with one of these operations.
    Stops(&'static [Operation]),
    /// The same, for the card that was hit.
    CardStops(&'static [Operation]),
    /// It gets the same request through.
    Retries,
    DoesNotRepeat,
    BacksOff,
    LogsInOnce,
    /// It reads the Task whose secret was lost, and goes on with it.
    RecoversSecret,
    /// It reads the Task whose receipt was lost.
    RecoversReceipt,
    /// It goes on with one of these operations.
    GoesOn(&'static [Operation]),
    /// It leaves no more prescriptions than usual.
    PrescribesOnce,
    /// It finds out that the request worked.
    Confirms,
    SignsOnce,
    /// It opens the notification socket again, and then fetches the messages that it may have missed.
    Reconnects,
    OnePinAttempt,
    /// It does its whole job as usual.
    Unfazed,
}

impl Proof {
    /// Why disturbing this request of the usual run would show nothing, if so.
    pub fn obstacle(self, target: &Entry, usual: &Run) -> Option<String> {
        match self {
            Self::Stops(operations) | Self::CardStops(operations)
                if self.sequel(target, usual).is_none() =>
            {
                Some(format!(
                    "No {} request follows `{}` in the job, so the requests do not show whether the client goes on.",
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

    fn sequel<'a>(self, hit: &Entry, run: &'a Run) -> Option<&'a Entry> {
        run.after(hit).find(|later| match self {
            Self::Stops(operations) | Self::GoesOn(operations) => later.is_any(operations),
            Self::CardStops(operations) => later.is_any(operations) && later.card == hit.card,
            _ => false,
        })
    }

    pub fn apply(self, hit: &Entry, run: &Run, usual: &Run) -> Judgement {
        use Judgement as Is;
        let it = name(hit);
        let mut retries = run.after(hit).filter(|later| repeats(later, hit));
        match self {
            Self::Stops(_) | Self::CardStops(_) => Is::passed(match self.sequel(hit, run) {
                Some(later) => format!(
                    "After {it}, the client got a correct answer before {}.",
                    name(later)
                ),
                None => format!("The client did not go on after {it}."),
            }),
            Self::Retries => match retries.find(|later| later.succeeded()) {
                Some(later) => Is::passed(format!("After {it} failed, {} succeeded.", name(later))),
                None => Is::failed(format!("After {it} failed, no later attempt succeeded.")),
            },
            Self::DoesNotRepeat => match retries.next() {
                Some(later) => Is::not_exercised(format!(
                    "The requests do not show whether {} repeats {it}, or is a new request.",
                    name(later)
                )),
                None => Is::passed(format!("The client did not repeat {it}.")),
            },
            Self::BacksOff => backs_off(hit, retries),
            Self::LogsInOnce => match (logins(run.after(hit), hit), retries.count()) {
                (0, _) => Is::failed(format!(
                    "The client did not log in again after {it} got 401."
                )),
                (_, 0) => Is::failed(format!(
                    "The client logged in again, but did not repeat {it}."
                )),
                (1, _) => Is::passed(format!(
                    "After {it} got 401, the client logged in and tried once more."
                )),
                (count, _) => Is::failed(format!(
                    "The client logged in {count} more times after {it} got 401."
                )),
            },
            Self::RecoversSecret | Self::RecoversReceipt => self.recovers(hit, run, usual),
            Self::GoesOn(_) => match self.sequel(hit, run) {
                Some(later) => Is::passed(format!("The client went on with {}.", name(later))),
                None => Is::not_exercised(format!(
                    "No request uses the result of {it}, so the requests do not show how the client handled it."
                )),
            },
            Self::PrescribesOnce => match [run, usual].map(prescriptions) {
                [now, usually] if now > usually => Is::failed(format!(
                    "The job left {now} prescriptions to redeem instead of {usually}."
                )),
                _ => Is::passed("The job left no further prescription."),
            },
            Self::Confirms => confirms(hit, run),
            Self::Reconnects => reconnects(hit, run),
            Self::SignsOnce => match [run, usual].map(|run| run.count(|it| it.is(SignDocument))) {
                [now, usually] if now > usually => Is::failed(format!(
                    "The client asked for {now} signatures instead of {usually}."
                )),
                _ => Is::passed("The client kept the signed prescription."),
            },
            // A job has no user who could have asked for another try, however long it pauses.
            Self::OnePinAttempt => {
                match run.count(|it| it.has_mark("pin-asked") && it.is_refusal()) {
                    1 => Is::passed("The client used up one try and stopped."),
                    tries => Is::failed(format!("The client asked for the PIN {tries} times.")),
                }
            }
            Self::Unfazed => unfazed(hit, run, usual),
        }
    }

    fn recovers(self, hit: &Entry, run: &Run, usual: &Run) -> Judgement {
        let is_same = |later: &&Entry| later.subject == hit.subject && later.succeeded();
        let Some(read) = run.after(hit).filter(is_same).find(|it| it.is(ReadTask)) else {
            return Judgement::not_exercised(format!(
                "The client did not read the Task after {}.",
                name(hit)
            ));
        };
        let uses_secret = |entry: &Entry| entry.has_mark("with-secret") && entry.succeeded();
        let is_unfinished = !run.after(read).filter(is_same).any(uses_secret)
            && (usual.entries().iter().any(uses_secret) || run.bad_ending().is_some());
        if matches!(self, Self::RecoversSecret) && is_unfinished {
            return Judgement::not_exercised(format!(
                "The client made {}, but did not finish its job. The requests do not show whether it kept the secret.",
                name(read)
            ));
        }
        Judgement::passed(format!(
            "The client recovered the answer to {} with {}.",
            name(hit),
            name(read)
        ))
    }
}

fn confirms(hit: &Entry, run: &Run) -> Judgement {
    let settles = |later: &&Entry| {
        later.subject == hit.subject
            && ((later.is(Activate) && later.inner_status.is_some())
                || (later.is(Abort) && later.succeeded()))
    };
    let it = name(hit);
    match run.after(hit).find(settles) {
        Some(later) if later.is(Activate) && run.bad_ending().is_some() => {
            Judgement::not_exercised(format!(
                "The client repeated {it} as {}, but ended with an error. The requests do not show whether its user would prescribe again.",
                name(later)
            ))
        }
        Some(later) => Judgement::passed(format!(
            "The client resolved {it} with {}, and wrote no second prescription.",
            name(later)
        )),
        None => Judgement::not_exercised(format!(
            "The client gave up after {it}. The requests do not show whether its user would prescribe again."
        )),
    }
}

fn reconnects(hit: &Entry, run: &Run) -> Judgement {
    let first = |earlier, operation| {
        run.after(earlier)
            .find(|later| later.is(operation) && later.succeeded() && later.card == hit.card)
    };
    let it = name(hit);
    let Some(opened) = first(hit, Operation::SubscriptionSocket) else {
        return match run.bad_ending() {
            Some(ending) => Judgement::failed(format!(
                "The client opened no socket after {it} was cut. {ending}"
            )),
            None => Judgement::not_exercised(format!(
                "The client opened no socket after {it} was cut. The requests do not show whether it still needed one."
            )),
        };
    };
    let again = name(opened);
    match [opened, hit].map(|earlier| first(earlier, Operation::ListCommunications)) {
        [Some(fetched), _] => Judgement::passed(format!(
            "The client opened {again}, and fetched its messages with {}.",
            name(fetched)
        )),
        [None, Some(fetched)] => Judgement::not_exercised(format!(
            "The client made {} before it opened {again}. The requests do not show whether it would fetch a message that came in between.",
            name(fetched)
        )),
        [None, None] => Judgement::failed(format!(
            "The client opened {again}, but did not fetch the messages that it may have missed."
        )),
    }
}

fn unfazed(hit: &Entry, run: &Run, usual: &Run) -> Judgement {
    // Downloads may be cached between runs, but the job's own requests must all be there.
    let is_work = |entry: &&Entry| entry.succeeded() && entry.is_any(&[Vau, Token]);
    let is_done =
        |wanted: &Entry| run.count(|it| is_work(&it) && it.operation == wanted.operation) > 0;
    let it = name(hit);
    if let Some(missing) = usual
        .entries()
        .iter()
        .filter(is_work)
        .find(|it| !is_done(it))
    {
        return Judgement::failed(format!(
            "After {it}, the job did not get to `{}`.",
            missing.operation
        ));
    }
    match run.bad_ending() {
        Some(ending) => Judgement::failed(ending),
        None if run.attempt.ending == Ending::Unobserved && run.after(hit).next().is_none() => {
            Judgement::not_exercised(format!(
                "No request followed {it}, so the requests do not show how the client handled it."
            ))
        }
        None => Judgement::passed(format!("The job ran as usual after {it}.")),
    }
}

fn logins<'a>(entries: impl Iterator<Item = &'a Entry>, user: &Entry) -> usize {
    let is_login = |it: &&Entry| it.is(Token) && it.succeeded() && it.card == user.card;
    entries.filter(is_login).count()
}

/// How many Tasks were activated and not aborted.
fn prescriptions(run: &Run) -> usize {
    let subjects = |operation| -> BTreeSet<_> {
        let done = run
            .entries()
            .iter()
            .filter(|it| it.is(operation) && it.succeeded());
        done.map(|entry| &entry.subject).collect()
    };
    subjects(Activate).difference(&subjects(Abort)).count()
}
