//! What one run of the job left behind, and questions to its journal.

use std::time::Duration;

use mock_ti_admin_api::{Entry, Finding, Info, Operation, Severity};
use mock_ti_client::Admin;
use mock_ti_text::printable;

use super::{Attempt, Ending};

#[derive(Clone, Debug)]
pub(super) struct Run {
    /// None if part of it was pruned: nothing is judged across a gap.
    pub journal: Option<Vec<Entry>>,
    pub attempt: Attempt,
    /// How many wrong PINs were entered for the card that the case is about.
    pub pin_tries: u8,
    pub sandbox: Info,
    pub admin: Admin,
}

impl Run {
    pub fn entries(&self) -> &[Entry] {
        self.journal.as_deref().unwrap_or_default()
    }

    /// Whether the job did something, and ended as a successful one does.
    pub fn is_complete(&self) -> bool {
        self.bad_ending().is_none() && self.entries().iter().any(succeeded)
    }

    /// How the job ended, unless it ended well.
    pub fn bad_ending(&self) -> Option<String> {
        match &self.attempt.ending {
            Ending::Exited(0) | Ending::Unobserved => None,
            Ending::Exited(code) => Some(format!("The command exited with {code}.")),
            Ending::Crashed(how) => Some(format!("The command crashed ({how}).")),
            Ending::TimedOut => {
                Some("The command was still running at the time limit, and was killed.".to_owned())
            }
        }
    }

    pub fn after(&self, entry: &Entry) -> impl Iterator<Item = &Entry> + Clone + use<'_> {
        let seq = entry.seq;
        self.entries().iter().filter(move |later| later.seq > seq)
    }

    /// The refusals that no fault caused.
    pub fn mistakes(&self) -> impl Iterator<Item = (&Entry, &Finding)> {
        let unprovoked = self.entries().iter().filter(|entry| !entry.is_provoked());
        unprovoked.filter_map(|entry| Some((entry, reason(entry)?)))
    }

    /// The first refusal of a kind that the job does not usually meet.
    pub fn unusual_refusal(&self, usual: &Self) -> Option<(&Entry, &Finding)> {
        let usual: Vec<_> = usual.mistakes().map(|(_, finding)| &finding.id).collect();
        let mut refusals = self
            .entries()
            .iter()
            .filter_map(|entry| Some((entry, reason(entry)?)));
        refusals.find(|(_, finding)| !usual.contains(&&finding.id))
    }
}

/// Whether the entry is of one of these operations.
pub(super) fn is(entry: &Entry, operations: &[Operation]) -> bool {
    operations.iter().any(|&operation| entry.is(operation))
}

/// Whether the operation took effect, whether or not its answer arrived.
pub(super) fn succeeded(entry: &Entry) -> bool {
    !entry.is_refusal()
        && entry
            .inner_status
            .or(entry.status)
            .is_some_and(|status| status < 400)
}

/// Whether `later` asks for the same as `earlier`. A refused request may lack its card and subject.
pub(super) fn repeats(later: &Entry, earlier: &Entry) -> bool {
    let agree = |one: &Option<String>, other: &Option<String>| {
        one.is_none() || other.is_none() || one == other
    };
    later.operation == earlier.operation
        && agree(&later.card, &earlier.card)
        && agree(&later.subject, &earlier.subject)
}

/// How long the client waited between an answer and a later request. A test may wait by advancing the sandbox's clock.
pub(super) fn pause(earlier: &Entry, later: &Entry) -> Duration {
    let between = later
        .real_time
        .duration_since(earlier.real_time)
        .max(later.time.duration_since(earlier.time));
    Duration::try_from(between)
        .unwrap_or_default()
        .saturating_sub(Duration::from_micros(earlier.micros))
}

/// An entry in a sentence.
pub(super) fn name(entry: &Entry) -> String {
    format!("`{}` (#{})", printable(&entry.operation), entry.seq)
}

/// An entry as a line of evidence.
pub(super) fn line(entry: &Entry) -> String {
    let answer = match (entry.inner_status, entry.status) {
        (Some(inner), _) => format!("inner {inner}"),
        (None, Some(outer)) => outer.to_string(),
        (None, None) => "no answer".to_owned(),
    };
    let mut parts = vec![format!(
        "#{} {} {}: {answer}",
        entry.seq,
        entry.service.as_str(),
        entry.operation
    )];
    parts.extend(entry.code.iter().map(|code| format!("code {code}")));
    parts.extend((entry.dropped && entry.status.is_some()).then(|| "answer lost".to_owned()));
    parts.extend([&entry.card, &entry.subject].into_iter().flatten().cloned());
    parts.extend(entry.faults.iter().map(|fault| format!("fault {fault}")));
    parts.extend(
        reason(entry)
            .filter(|finding| finding.id != "fault-fired")
            .map(|finding| finding.id.clone()),
    );
    printable(&parts.join(", ")).into_owned()
}

fn reason(entry: &Entry) -> Option<&Finding> {
    entry
        .findings
        .iter()
        .find(|finding| finding.severity == Severity::Error)
}
