//! One exchange as the judge sees it, and the questions that the events ask about it.

use std::hash::{DefaultHasher, Hash, Hasher};

use jiff::SignedDuration;
use mock_ti_admin_api::Operation::{self, *};
use mock_ti_admin_api::{Entry, FaultId, Finding, JournalQuery, Origin, PinName};

use crate::keys::is_about_keys;
use crate::{CardState, Failure, Sandbox, State};

/// The operations that change a Task.
pub(super) const CHANGES: &[Operation] =
    &[Create, Activate, Accept, Reject, Dispense, Close, Abort];

/// The refusals that another party's change to a Task can cause.
pub(super) const ABOUT_TASK_STATE: &[&str] = &[
    "erp-accept-repeated",
    "erp-message-not-redeemable",
    "erp-secret-wrong",
    "erp-task-deleted",
    "erp-task-not-callers",
    "erp-task-status",
];

/// So many of the latest entries are searched for the last change to a Task.
const CHANGE_HORIZON: u32 = 1000;

/// The lifetime of an access token, which no challenge or code exceeds.
const TOKEN_LIFETIME: SignedDuration = SignedDuration::from_mins(5);

/// A client may have stopped waiting for an answer that was held back for so long.
const LONG_DELAY_MS: u64 = 100;

pub(super) struct Scene<'a> {
    pub entry: &'a Entry,
    /// The newest state, without its watch.
    pub state: &'a State,
    /// The sandbox as the request found it.
    pub sandbox: &'a Sandbox,
    /// For a refusal about a Task's state, the exchange that last changed the Task.
    pub last_change: Option<&'a Entry>,
}

pub(super) async fn last_change(
    sandbox: &Sandbox,
    entry: &Entry,
) -> Result<Option<Entry>, Failure> {
    let is_about_state = |it: &Finding| ABOUT_TASK_STATE.contains(&it.id.as_str());
    if entry.subject.is_none() || !entry.findings.iter().any(is_about_state) {
        return Ok(None);
    }
    let query = JournalQuery {
        subject: entry.subject.clone(),
        ..JournalQuery::last(CHANGE_HORIZON)
    };
    let mut entries = sandbox.journal(&query).await?.entries.into_iter();
    Ok(entries.rfind(|it| it.is_any(CHANGES) && it.succeeded()))
}

impl Scene<'_> {
    pub fn is(&self, operations: &[Operation]) -> bool {
        self.entry.is_any(operations)
    }

    /// Whether this fault shaped the exchange.
    pub fn met(&self, fault: FaultId) -> bool {
        self.entry.faults.contains(&fault)
    }

    /// Whether this fault was armed and not removed, even if it is used up.
    pub fn has_fault(&self, fault: FaultId) -> bool {
        (self.state.faults.iter()).any(|armed| armed.fault.fault == fault)
    }

    /// Whether a client can still find out what this fault spoilt. A revocation shows only when the status is looked
    /// up, and a fault with `times` may be used up by then.
    pub fn can_detect(&self, fault: FaultId) -> bool {
        let mut faults = self.state.faults.iter().map(|armed| &armed.fault);
        faults.any(|it| it.fault == fault && (it.variant() != "revoked" || it.times.is_none()))
    }

    /// Whether a fault has given the services other keys, whose X begins with a zero.
    pub fn has_leading_zero_keys(&self) -> bool {
        self.state
            .faults
            .iter()
            .any(|armed| is_about_keys(&armed.fault))
    }

    /// Whether the client got an answer that it can believe.
    pub fn is_answered(&self) -> bool {
        let is_unreadable = self.is(&[Vau]) && self.met(FaultId::AnswerTampered);
        !(self.entry.dropped || is_unreadable)
    }

    /// Whether the client may not know how the request ended.
    pub fn is_in_doubt(&self) -> bool {
        !self.is_answered()
            || matches!(self.entry.status, Some(502 | 504))
            || self.entry.delay_ms >= Some(LONG_DELAY_MS)
    }

    /// Whether the request took effect and its answer was lost.
    pub fn is_lost(&self, operation: Operation) -> bool {
        self.entry.dropped && self.entry.is(operation) && self.entry.succeeded()
    }

    /// Whether one of these operations gave the client an answer that `fault` had spoilt.
    pub fn got_spoilt(&self, operations: &[Operation], fault: FaultId) -> bool {
        self.met(fault) && self.is(operations) && self.entry.succeeded() && !self.entry.dropped
    }

    pub fn is_outage(&self) -> bool {
        let is_server_error = matches!(self.entry.status, Some(408 | 500..));
        self.is(&[Vau]) && (is_server_error || self.entry.inner_status == Some(512))
    }

    /// Whether the test has moved the clock, and the refusal is about time.
    pub fn is_due_to_clock(&self) -> bool {
        let is_moved = self.sandbox.state().watch.clock_moved_at.is_some();
        let is_about_time = |finding: &Finding| {
            let note = self.sandbox.clock_note();
            finding.message.contains(note.trim_end_matches('.'))
        };
        is_moved && self.entry.findings.iter().any(is_about_time)
    }

    /// Whether the test moved the clock so recently that a token cannot have expired in real time since.
    pub fn has_clock_just_moved(&self) -> bool {
        let moved_at = self.sandbox.state().watch.clock_moved_at;
        moved_at.is_some_and(|at| self.entry.real_time.duration_since(at) < TOKEN_LIFETIME)
    }

    /// Whether the test has made the acting card invalid, or any card if none is known.
    pub fn is_card_invalid(&self) -> bool {
        let is_invalid = |card: &CardState| {
            let is_expired = (card.profile.expires).is_some_and(|day| day < self.sandbox.today());
            card.revoked_at.is_some() || is_expired
        };
        let by_state = match self.card() {
            Some(card) => is_invalid(card),
            None => self.state.cards.iter().any(is_invalid),
        };
        by_state
            || self.met(FaultId::CardRevoked)
            || self.has_fault(FaultId::CardCertificateExpired)
            || self.is_due_to_clock()
    }

    /// Whether the Task is in a state that this caller did not bring about and could not know of.
    pub fn is_due_to_other_side(&self) -> bool {
        let is_deleted = self.entry.has_finding("erp-task-deleted");
        // Only a caller without the secret competes with others for a Task. It may also look at who has won.
        let looks = self.is(&[ReadTask]) && !self.entry.has_mark("with-secret");
        let competes = self.is(&[Accept, Abort, CreateCommunication])
            && !self.entry.has_finding("erp-secret-wrong")
            && !self.entry.has_finding("erp-task-not-callers");
        let Some(change) = self.last_change else {
            return is_deleted || (competes && !self.entry.has_finding("erp-accept-repeated"));
        };
        let is_same_card = change.card == self.entry.card;
        let competes =
            competes || (looks && !is_same_card && change.is_any(&[Accept, Dispense, Close]));
        match change.origin {
            Origin::Client if is_deleted => !(is_same_card && change.is(Abort)),
            Origin::Client => competes && !is_same_card && !change.is_any(&[Create, Activate]),
            _ => is_deleted || competes || (is_same_card && !change.is(Accept)),
        }
    }

    /// Changes whenever the test stages something new for this request. A refusal is then the first of its kind again.
    pub fn staging(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        (self.state.faults_armed, &self.entry.faults).hash(&mut hasher);
        for card in &self.state.cards {
            let typed = [PinName::Ch, PinName::Qes].map(|name| card.pin(name).entry as u8);
            (card.inserted, card.reinsertions, typed).hash(&mut hasher);
        }
        if self.is_due_to_clock() {
            self.sandbox.state().watch.clock_moved_at.hash(&mut hasher);
        }
        hasher.finish()
    }

    fn card(&self) -> Option<&CardState> {
        self.state.card(self.entry.card.as_deref()?)
    }
}
