//! One occurrence of an event, and how the rules apply to the requests that follow it.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use mock_ti_admin_api::Operation::{Abort, Activate, Close, ReadTask, Reject, Vau};
use mock_ti_admin_api::{Entry, Finding};
use serde::{Deserialize, Serialize};

use super::events::{Event, Rule, Scope};
use super::findings::{
    NO_BACKOFF, PRESCRIBED_AGAIN, PRESCRIPTION_DELETED, REFUSAL_IGNORED, TOO_MANY_ATTEMPTS,
};
use super::scene::Scene;
use super::watch::{Debt, Ruling};

/// gematik's limit for the attempts at one request.
const MAX_ATTEMPTS: u32 = 10;
/// So many refusals may come from requests that were under way before the client could renew anything.
const STALE_REFUSALS: u32 = 2;
/// The pauses before so many retries are judged.
const JUDGED_PAUSES: usize = 3;
/// Retries that all come sooner than this have no pause.
const SHORTEST_PAUSE: Duration = Duration::from_millis(100);
/// Pauses that differ by less than this factor are the same.
const GROWTH: f64 = 1.3;

/// This is a stored format: fields that are added need a default.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Episode {
    pub event: String,
    operation: String,
    card: Option<String>,
    pub subject: Option<String>,
    /// The finding of the refusal.
    refusal: Option<String>,
    staging: u64,
    /// When the latest answer was ready, by the sandbox's clock and in real time.
    answered: (Timestamp, Timestamp),
    /// The refusals so far, without those of requests that overlapped.
    attempts: u32,
    /// The refusals since the client last renewed what it lacks.
    stale: u32,
    pauses: Vec<Duration>,
    pub debt: Option<Debt>,
}

impl Episode {
    /// An episode in which nothing has been counted yet.
    pub fn new(event: &Event, scene: &Scene) -> Self {
        let entry = scene.entry;
        Self {
            event: event.id.to_owned(),
            operation: entry.operation.clone(),
            card: entry.card.clone(),
            subject: entry.subject.clone(),
            refusal: excused(event, entry).map(|finding| finding.id.clone()),
            staging: scene.staging(),
            answered: answered(entry),
            attempts: 0,
            stale: 0,
            pauses: Vec::new(),
            debt: None,
        }
    }

    /// Whether the exchange belongs to this episode. A refused request may lack its card and subject.
    pub fn covers(&self, scope: Scope, entry: &Entry) -> bool {
        let same_subject = self.subject == entry.subject;
        let same_card = self.card.is_none() || entry.card.is_none() || self.card == entry.card;
        match scope {
            Scope::Sandbox => true,
            Scope::Card => same_card,
            Scope::Subject => same_card && same_subject,
            Scope::Request => same_card && same_subject && self.operation == entry.operation,
        }
    }

    /// Whether the client has waited so long that this request is no reaction.
    pub fn has_lapsed(&self, event: &Event, entry: &Entry) -> bool {
        event.patience.is_some_and(|it| self.pause(entry) >= it)
    }

    /// The exchange shows the event, for the first time or again.
    pub fn recur(&mut self, event: &Event, scene: &Scene, ruling: &mut Ruling) {
        let (entry, new) = (scene.entry, Self::new(event, scene));
        let is_new = (&new.refusal, new.staging) != (&self.refusal, self.staging);
        if is_new || self.has_lapsed(event, entry) || !event.is_refusal() {
            let debt = self.debt.take();
            *self = Self { debt, ..new };
        }
        // The client cannot have known of a refusal that was not ready when it sent this request.
        if self.attempts == 0 || entry.real_time >= self.answered.1 {
            self.attempts += u32::from(event.is_refusal());
            self.stale += 1;
            self.check_recurrence(event, entry, ruling);
        }
        self.answered = answered(entry);
    }

    fn check_recurrence(&mut self, event: &Event, entry: &Entry, ruling: &mut Ruling) {
        let refusal = excused(event, entry);
        let (name, attempts) = (self.name(), self.attempts);
        let again = |kind: &crate::FindingKind| {
            let reason = refusal.map_or("It got no answer.", |finding| &finding.message);
            let operation = &entry.operation;
            let finding = kind.because(format!(
                "After {name} had failed, the client sent `{operation}`, which failed in the same way: {attempts} times in a row. {reason}"
            ));
            match refusal.filter(|_| *kind == REFUSAL_IGNORED) {
                Some(refusal) => finding.fix(&refusal.fix),
                None => finding,
            }
        };
        let mut broken = None;
        for rule in event.rules {
            match rule {
                Rule::AtMost(more, kind) if attempts > more + 1 => broken = Some(*kind),
                Rule::NoRepeat(kind) if attempts > 1 && self.covers(Scope::Request, entry) => {
                    broken = Some(*kind);
                }
                Rule::Renews(_) if self.stale > MAX_ATTEMPTS => broken = Some(&REFUSAL_IGNORED),
                Rule::Renews(_) if self.stale > STALE_REFUSALS => {
                    self.owe(again(&REFUSAL_IGNORED), ruling);
                }
                Rule::Answers(_) => refusal
                    .into_iter()
                    .for_each(|it| self.owe(it.clone(), ruling)),
                Rule::Reads { finding, .. } => {
                    let message = format!(
                        "The answer to {name} was lost, and the client has not fetched its content from the Task."
                    );
                    self.owe(finding.because(message), ruling);
                }
                _ => {}
            }
        }
        let broken = broken.or((attempts > MAX_ATTEMPTS).then_some(&TOO_MANY_ATTEMPTS));
        broken
            .into_iter()
            .for_each(|kind| ruling.blame(again(kind)));
    }

    /// Holds a later exchange to the rules. Says whether the episode goes on.
    pub fn follow(&mut self, event: &Event, scene: &Scene, ruling: &mut Ruling) -> bool {
        let entry = scene.entry;
        let has_lapsed = self.has_lapsed(event, entry);
        if has_lapsed && self.debt.is_none() {
            return false;
        }
        let is_covered = self.covers(event.scope, entry);
        let is_good = entry.succeeded() && scene.is_answered();
        let is_same_kind = self.operation == entry.operation
            || (event.scope != Scope::Request && entry.is(Vau) && self.is_in_vau());
        let mut is_over = event.is_refusal() && is_covered && is_good && is_same_kind;
        let (name, operation) = (self.name(), &entry.operation);
        for rule in event.rules {
            match *rule {
                Rule::BacksOff if is_covered && entry.real_time >= self.answered.1 => {
                    self.time_retry(entry, ruling);
                }
                Rule::Renews(operations) if !operations.is_empty() => {
                    if scene.is(operations) {
                        self.stale = 0;
                        ruling.release(&mut self.debt);
                    }
                    // A success without the renewal is that of another session.
                    is_over &= self.stale == 0;
                }
                Rule::Answers(operations) if is_covered && scene.is(operations) => {
                    ruling.release(&mut self.debt);
                }
                Rule::KeepsPrescription
                    if self.covers(Scope::Subject, entry) && entry.succeeded() =>
                {
                    let was_draft = self.operation == Activate.as_str() && event.is_refusal();
                    let was_meant = self.operation == Abort.as_str();
                    if entry.is(Abort) && !(has_lapsed || was_draft || was_meant) {
                        ruling.blame(PRESCRIPTION_DELETED.because(format!(
                            "After {name} {}, the client deleted the prescription with `$abort`.",
                            self.mishap(event),
                        )));
                    }
                    is_over |= scene.is(&[Abort, Close, Reject]);
                }
                Rule::Abstains {
                    operations,
                    until,
                    fault,
                    finding,
                } => {
                    let is_mended = is_covered && scene.is(until) && is_good && !scene.met(fault);
                    is_over = is_mended || !scene.can_detect(fault);
                    if !is_over && is_covered && scene.is(operations) {
                        ruling.blame(finding.because(format!(
                            "The fault `{fault}` changed the answer to {name}, and the client went on with `{operation}`."
                        )));
                    }
                }
                Rule::Reads { with_secret, .. }
                    if is_covered
                        && entry.succeeded()
                        && entry.is(ReadTask)
                        && (entry.has_mark("with-secret") || !with_secret) =>
                {
                    ruling.release(&mut self.debt);
                }
                Rule::SettlesFirst if self.subject == entry.subject => {
                    is_over = scene.is(&[Activate, Abort]) && entry.inner_status.is_some();
                }
                Rule::SettlesFirst if is_covered && entry.is(Activate) && entry.succeeded() => {
                    let other = entry.subject.as_deref().unwrap_or_default();
                    let message = format!(
                        "The answer to {name} was lost, but that prescription is active. The client activated {other} without checking."
                    );
                    self.owe(PRESCRIBED_AGAIN.because(message), ruling);
                }
                Rule::MayAsk(asking, ids) if is_covered => {
                    let asking = asking.map_or(&*self.operation, |it| it.as_str());
                    if asking == operation && ruling.excuse(ids) {
                        is_over = !scene.is_in_doubt();
                    }
                }
                _ => {}
            }
        }
        if is_over {
            ruling.release(&mut self.debt);
        }
        !is_over
    }

    /// Jitter can make a later pause the shorter one, so only pauses that stay the same prove a flaw.
    fn time_retry(&mut self, entry: &Entry, ruling: &mut Ruling) {
        if self.pauses.len() >= JUDGED_PAUSES {
            return;
        }
        self.pauses.push(self.pause(entry));
        let [a, b, c] = self.pauses[..] else { return };
        let flaw = match (a.min(b).min(c), a.max(b).max(c)) {
            (_, longest) if longest < SHORTEST_PAUSE => "without a pause",
            (shortest, longest) if longest < shortest.mul_f64(GROWTH) => "the pauses do not grow",
            _ => return,
        };
        let [a, b, c] = [a, b, c].map(|pause| pause.as_secs_f64());
        ruling.blame(NO_BACKOFF.because(format!(
            "The client retried {} after {a:.2} s, {b:.2} s and {c:.2} s: {flaw}.",
            self.name()
        )));
    }

    /// How long the client waited since the latest answer. A test may wait by advancing the sandbox's clock.
    fn pause(&self, entry: &Entry) -> Duration {
        let (time, real_time) = self.answered;
        let between =
            (entry.time.duration_since(time)).max(entry.real_time.duration_since(real_time));
        between.try_into().unwrap_or_default()
    }

    fn owe(&mut self, finding: Finding, ruling: &mut Ruling) {
        if self.debt.is_none() {
            let about = self.subject.as_ref().or(self.card.as_ref());
            self.debt = Some(ruling.owe(finding, about.unwrap_or(&self.operation)));
        }
    }

    fn is_in_vau(&self) -> bool {
        (self.operation.parse()).is_ok_and(|operation| Vau.covers(operation))
    }

    fn name(&self) -> String {
        match self.subject.as_ref().or(self.card.as_ref()) {
            Some(about) => format!("`{}` for {about}", self.operation),
            None => format!("`{}`", self.operation),
        }
    }

    fn mishap(&self, event: &Event) -> &'static str {
        match (event.is_refusal(), self.operation == Activate.as_str()) {
            (true, _) => "had failed",
            (false, true) => "had succeeded with a warning",
            (false, false) => "had lost its answer",
        }
    }
}

fn excused<'a>(event: &Event, entry: &'a Entry) -> Option<&'a Finding> {
    (entry.findings.iter()).find(|finding| event.excuses.contains(&finding.id.as_str()))
}

fn answered(entry: &Entry) -> (Timestamp, Timestamp) {
    let micros = entry.micros + 1000 * entry.delay_ms.unwrap_or(0);
    let taken = SignedDuration::from_micros(micros.try_into().unwrap_or(0));
    let after = |start: Timestamp| start.checked_add(taken).unwrap_or(start);
    (after(entry.time), after(entry.real_time))
}
