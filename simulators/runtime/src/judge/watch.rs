//! What the judge remembers of a sandbox, and its ruling on one exchange.

use jiff::Timestamp;
use mock_ti_admin_api::{ArmedFault, Excuse, Finding, Origin, Severity};
use serde::{Deserialize, Serialize};

use super::episode::Episode;
use super::events::{ANSWERS, Event, REFUSALS, Scope};
use super::findings::{EXPECTATION_UNMET, FAULT_NEVER_FIRED};
use super::scene::{CHANGES, Scene};
use super::verdict::tally;
use crate::journal::Tally;

/// The most episodes that are open at once. Beyond that, the oldest is no longer judged.
const MAX_EPISODES: usize = 128;

/// Part of the sandbox's state. This is a stored format: fields that are added need a default.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Watch {
    /// The real time when a test last moved the clock.
    pub(crate) clock_moved_at: Option<Timestamp>,
    episodes: Vec<Episode>,
    /// The armed faults that have not fired, by their number.
    unfired: Vec<(u32, Option<Debt>)>,
    /// The ids of the expected findings. Each has a debt until it occurs.
    expected: Vec<(String, Option<Debt>)>,
}

/// A finding that is counted until the client or the test makes up for it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Debt {
    key: String,
    finding: Finding,
}

/// What the judge made of one exchange.
#[derive(Debug, Default)]
pub(crate) struct Ruling {
    /// The entry's findings, with excuses and wrong reactions.
    pub(super) findings: Vec<Finding>,
    /// The debts that arose or were settled.
    pub(crate) debts: Vec<Tally>,
    expected: Vec<String>,
}

impl Watch {
    /// Whether an exchange without findings and faults can change nothing.
    pub(super) fn is_idle(&self, faults: &[ArmedFault]) -> bool {
        self.episodes.is_empty() && faults.is_empty()
    }

    pub(super) fn observe(&mut self, scene: &Scene) -> Ruling {
        let entry = scene.entry;
        let is_client = entry.origin == Origin::Client;
        let mut ruling = Ruling {
            findings: entry.findings.clone(),
            debts: self.review_faults(&scene.state.faults, is_client),
            expected: self.expected.iter().map(|(id, _)| id.clone()).collect(),
        };
        if is_client {
            self.judge_client(scene, &mut ruling);
            self.meet_expectations(&mut ruling);
        } else if scene.is(CHANGES) && entry.succeeded() {
            // What the client knew or owed about this Task no longer holds.
            let is_outdated = |it: &mut Episode| it.subject == entry.subject;
            for mut episode in self.episodes.extract_if(.., is_outdated) {
                ruling.release(&mut episode.debt);
            }
        }
        ruling
    }

    fn judge_client(&mut self, scene: &Scene, ruling: &mut Ruling) {
        self.episodes.retain_mut(|episode| {
            Event::by_id(&episode.event).is_some_and(|event| episode.follow(event, scene, ruling))
        });
        let is_excused = ruling.findings.iter().any(|it| it.excuse.is_some());
        let refusal = REFUSALS
            .iter()
            .find(|it| !is_excused && it.is_shown_by(scene));
        if let Some(event) = refusal {
            ruling.excuse(event.excuses);
        }
        // A client cannot react to a refusal that did not reach it.
        let refusal = refusal.filter(|it| scene.is_answered() || it.excuses.is_empty());
        let answers = ANSWERS.iter().filter(|event| event.is_shown_by(scene));
        let events: Vec<_> = refusal.into_iter().chain(answers).collect();
        if events.is_empty() {
            return;
        }
        // A new event can keep a client from doing what it owed after an earlier one.
        let is_obstacle = |it: &&Event| it.is_refusal() || !scene.is_in_doubt();
        for episode in &mut self.episodes {
            if events
                .iter()
                .any(|it| is_obstacle(it) && it.id != episode.event)
                && episode.covers(Scope::Card, scene.entry)
            {
                ruling.release(&mut episode.debt);
            }
        }
        for event in events {
            let is_open = |it: &Episode| {
                let is_same_subject = event.is_refusal() || it.subject == scene.entry.subject;
                it.event == event.id && it.covers(event.scope, scene.entry) && is_same_subject
            };
            let mut episode = match self.episodes.iter().position(is_open) {
                Some(at) => self.episodes.remove(at),
                None => Episode::new(event, scene),
            };
            episode.recur(event, scene, ruling);
            self.episodes.push(episode);
        }
        while self.episodes.len() > MAX_EPISODES {
            let oldest = self.episodes.iter().position(|it| it.debt.is_none());
            ruling.release(&mut self.episodes.remove(oldest.unwrap_or(0)).debt);
        }
    }

    /// Settles the debts of faults that have fired. If `is_in_use`, each other fault gets one.
    pub(super) fn review_faults(&mut self, faults: &[ArmedFault], is_in_use: bool) -> Vec<Tally> {
        let mut ruling = Ruling::default();
        self.unfired.retain_mut(|(id, debt)| {
            let armed = faults.iter().find(|armed| armed.id == *id);
            if armed.is_some_and(|armed| armed.fired > 0) {
                ruling.release(debt);
            }
            armed.is_some() && debt.is_some()
        });
        for ArmedFault { id, fault, .. } in faults.iter().filter(|it| is_in_use && it.fired == 0) {
            if self.unfired.iter().all(|(known, _)| known != id) {
                let at = fault.operation.iter().map(|it| format!(" at `{it}`"));
                let card = fault.card.iter().map(|it| format!(" for `{it}`"));
                let name = format!("`{}`{}", fault.fault, String::from_iter(at.chain(card)));
                let message = format!("The fault {name} never fired, so it has tested nothing.");
                let finding = Finding {
                    severity: Severity::Warning,
                    ..FAULT_NEVER_FIRED.because(message)
                };
                self.unfired.push((*id, Some(ruling.owe(finding, &name))));
            }
        }
        ruling.debts
    }

    pub(super) fn expect(&mut self, id: &str) -> Option<Tally> {
        if self
            .expected
            .iter()
            .any(|(known, debt)| known == id && debt.is_some())
        {
            return None;
        }
        let mut ruling = Ruling::default();
        let message = format!("A test expects the finding `{id}`, which has not occurred since.");
        let debt = ruling.owe(EXPECTATION_UNMET.because(message), id);
        self.expected.retain(|(known, _)| known != id);
        self.expected.push((id.to_owned(), Some(debt)));
        ruling.debts.pop()
    }

    pub(super) fn end_expectations(&mut self) {
        self.expected.clear();
    }

    fn meet_expectations(&mut self, ruling: &mut Ruling) {
        for (id, debt) in &mut self.expected {
            let mut is_met = (ruling.debts.iter()).any(|it| it.by > 0 && it.example.id == *id);
            for finding in ruling.findings.iter_mut().filter(|it| it.id == *id) {
                finding.excuse = Some(Excuse::Expected);
                is_met = true;
            }
            if is_met {
                ruling.release(debt);
            }
        }
    }
}

impl Ruling {
    /// Excuses the findings with these ids, and says whether there were any.
    pub(super) fn excuse(&mut self, ids: &[&str]) -> bool {
        let findings = self.findings.iter_mut();
        let named = findings.filter(|finding| ids.contains(&finding.id.as_str()));
        named.map(|it| it.excuse = Some(Excuse::Staged)).count() > 0
    }

    /// Notes a wrong reaction. In the journal it is a warning, since an error there means a refusal.
    pub(super) fn blame(&mut self, finding: Finding) {
        if self.findings.iter().all(|known| known.id != finding.id) {
            let severity = Severity::Warning;
            self.findings.push(Finding {
                severity,
                ..finding
            });
        }
    }

    /// Counts a debt. `about` keeps it apart from others with the same finding, so that the right example remains.
    pub(super) fn owe(&mut self, mut finding: Finding, about: &str) -> Debt {
        finding.excuse = (self.expected.contains(&finding.id)).then_some(Excuse::Expected);
        let key = format!("{} {about}", tally(&finding).key);
        let debt = Debt { key, finding };
        self.debts.push(debt.tally(1));
        debt
    }

    pub(super) fn release(&mut self, debt: &mut Option<Debt>) {
        self.debts.extend(debt.take().map(|debt| debt.tally(-1)));
    }
}

impl Debt {
    fn tally(&self, by: i64) -> Tally {
        let key = self.key.clone();
        Tally {
            key,
            by,
            ..tally(&self.finding)
        }
    }
}
