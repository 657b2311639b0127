//! What one run of the job left behind, and questions to its journal.

use std::time::Duration;

use mock_ti_admin_api::{Entry, Info, Operation, Severity, Standing, Verdict};
use mock_ti_client::Admin;
use mock_ti_text::printable;

use super::{Attempt, Ending};

#[derive(Clone, Debug)]
pub(super) struct Run {
    /// The client's own exchanges. None if some were pruned.
    pub journal: Option<Vec<Entry>>,
    pub attempt: Attempt,
    /// What the server's judge says.
    pub verdict: Verdict,
    pub sandbox: Info,
    pub admin: Admin,
}

impl Run {
    pub fn entries(&self) -> &[Entry] {
        self.journal.as_deref().unwrap_or_default()
    }

    /// Whether the job did something, and ended as a successful one does.
    pub fn is_complete(&self) -> bool {
        self.bad_ending().is_none() && self.entries().iter().any(Entry::succeeded)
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

    pub fn count(&self, counts: impl Fn(&Entry) -> bool) -> usize {
        self.entries().iter().filter(|entry| counts(entry)).count()
    }

    /// Whether this finding would come of the job itself: it has made the mistake already, or deletes on purpose.
    pub fn has_as_its_job(&self, id: &str) -> bool {
        let deletes = || self.count(|it| it.is(Operation::Abort) && it.succeeded()) > 0;
        self.verdict
            .with(Standing::Failed)
            .any(|it| it.example.id == id)
            || (id == "reaction-prescription-deleted" && deletes())
    }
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
    let findings = entry.findings.iter().filter(|it| it.id != "fault-fired");
    let grave =
        findings.filter(|it| it.severity == Severity::Error || it.id.starts_with("reaction-"));
    parts.extend(grave.map(|finding| finding.id.clone()));
    printable(&parts.join(", ")).into_owned()
}
