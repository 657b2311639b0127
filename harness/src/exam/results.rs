//! The verdicts of an exam.

use std::collections::BTreeSet;
use std::fmt;
use std::time::Duration;

use mock_ti_admin_api::{Entry, EntryDetail};
use mock_ti_text::{printable, quote};
use serde_json::json;

use super::Case;
use super::judgement::Judgement;
use super::run::{Run, line};
use crate::report::{self, Layout, Report, Requirement, Verdict};

/// The most journal entries that are quoted as evidence.
const EXCERPT_ENTRIES: usize = 8;
/// The most lines of the client's output that the text shows.
const OUTPUT_LINES: usize = 6;

/// The verdicts, in the order of [`CASES`](super::CASES). The undisturbed run is the first.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Results {
    pub cases: Vec<CaseResult>,
}

/// The verdict of one case.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CaseResult {
    pub case: &'static Case,
    pub verdict: Verdict,
    /// What the client did, or why nothing could be seen.
    pub evidence: String,
    /// Why it failed: the ids of findings, `job` for what the job as a whole did, or `not-exercised`.
    pub reasons: BTreeSet<String>,
    /// It failed, but only for reasons that are known.
    pub is_known: bool,
    /// The known failures of this case that are gone.
    pub fixed: Vec<String>,
    /// The journal from the disturbance on, or its end if there was none.
    pub excerpt: Vec<Entry>,
    /// The end of what the client printed.
    pub output: String,
    /// The base URL of the sandbox, if it was kept.
    pub sandbox: Option<String>,
    pub time: Duration,
    pub(super) exchanges: Vec<EntryDetail>,
}

impl Results {
    /// Whether no case has a new failure and, if disturbances were asked for, at least one of them was exercised.
    pub fn is_passed(&self) -> bool {
        let is_exercised = |result: &CaseResult| result.verdict != Verdict::NotExercised;
        self.new_failures() == 0
            && (self.cases.len() == 1 || self.cases.iter().skip(1).any(is_exercised))
    }

    /// Every failure as `<case>/<reason>`, for the file of known failures.
    pub fn failures(&self) -> BTreeSet<String> {
        self.cases.iter().flat_map(CaseResult::failures).collect()
    }

    /// The verdict of the case with this id, if it was asked for.
    pub fn verdict(&self, id: &str) -> Option<Verdict> {
        self.cases
            .iter()
            .find(|result| result.case.id == id)
            .map(|result| result.verdict)
    }

    /// The closing lines: how many cases were exercised, and how they went.
    pub fn summary(&self) -> String {
        let (passed, failed) = (self.count(Verdict::Passed), self.count(Verdict::Failed));
        let mut lines: Vec<_> = (self.fixed())
            .map(|id| {
                format!(
                    "Fixed: {} is a known failure, but did not occur.",
                    quote(id)
                )
            })
            .collect();
        if self.is_vacuous() {
            lines.push(
                "The job met none of the failure cases, so the exam is not passed.".to_owned(),
            );
        }
        let known = match failed - self.new_failures() {
            0 => String::new(),
            count => format!(", {count} of them known"),
        };
        let (exercised, all) = (passed + failed, self.cases.len());
        lines.push(format!(
            "{exercised} of {all} cases exercised: {passed} passed, {failed} failed{known}."
        ));
        lines.join("\n")
    }

    /// The results for any format. They have exchanges if the exam was [`with_layers`](super::Exam::with_layers).
    pub fn report(&self) -> Report {
        let check = self.is_vacuous().then(|| report::Case {
            name: "any-case-exercised".to_owned(),
            class: "exam".to_owned(),
            verdict: Verdict::Failed,
            message: "The job met none of the failure cases.".to_owned(),
            ..report::Case::default()
        });
        let mut requirements = Requirement::gather(self.cases.iter().flat_map(|it| {
            let ids = it.case.requirements.iter();
            ids.map(|&id| (id, it.verdict, it.case.id))
        }));
        for it in &mut requirements {
            it.sources.retain(|id| self.verdict(id) == Some(it.verdict));
        }
        Report {
            layout: Layout::of_gate("exam", "mock-ti exam", "cases"),
            passed: self.is_passed(),
            summary: self.summary(),
            cases: self.cases.iter().map(CaseResult::report).collect(),
            checks: Vec::from_iter(check),
            requirements,
            facts: json!({"exercised": self.cases.len() - self.count(Verdict::NotExercised), "fixed": Vec::from_iter(self.fixed())}),
        }
    }

    fn is_vacuous(&self) -> bool {
        !self.is_passed() && self.new_failures() == 0
    }

    fn new_failures(&self) -> usize {
        self.count(Verdict::Failed) - self.cases.iter().filter(|it| it.is_known).count()
    }

    fn fixed(&self) -> impl Iterator<Item = &String> {
        self.cases.iter().flat_map(|result| &result.fixed)
    }

    fn count(&self, verdict: Verdict) -> usize {
        self.cases
            .iter()
            .filter(|result| result.verdict == verdict)
            .count()
    }
}

impl CaseResult {
    pub(super) fn new(
        case: &'static Case,
        judgement: Judgement,
        run: Option<&Run>,
        time: Duration,
    ) -> Self {
        let entries = run.map(Run::entries).unwrap_or_default();
        let start = entries
            .iter()
            .position(|entry| entry.seq == judgement.from_seq);
        let start = start.unwrap_or(entries.len().saturating_sub(EXCERPT_ENTRIES));
        Self {
            case,
            verdict: judgement.verdict,
            evidence: judgement.evidence,
            reasons: judgement.reasons,
            is_known: false,
            fixed: Vec::new(),
            excerpt: entries[start..]
                .iter()
                .take(EXCERPT_ENTRIES)
                .cloned()
                .collect(),
            output: run
                .map(|run| run.attempt.output.clone())
                .unwrap_or_default(),
            sandbox: None,
            exchanges: Vec::new(),
            time,
        }
    }

    pub(super) fn compare_with(&mut self, known: &BTreeSet<String>) {
        let (id, failures) = (self.case.id, BTreeSet::from_iter(self.failures()));
        self.is_known = !failures.is_empty() && (known.contains(id) || failures.is_subset(known));
        let is_gone = |line: &&String| match line.split_once('/') {
            Some((case, _)) => case == id && !failures.contains(*line),
            None => *line == id && failures.is_empty(),
        };
        // A case that was not exercised shows nothing.
        if self.verdict != Verdict::NotExercised && !self.reasons.contains("not-exercised") {
            self.fixed = known.iter().filter(is_gone).cloned().collect();
        }
    }

    fn failures(&self) -> impl Iterator<Item = String> {
        (self.reasons.iter()).map(|reason| format!("{}/{reason}", self.case.id))
    }

    fn details(&self) -> Vec<String> {
        let mut lines = vec![
            format!("Situation: {}", self.case.situation),
            format!("Evidence:  {}", printable(&self.evidence)),
            format!("Right:     {}", self.case.right_behaviour),
        ];
        lines.extend(
            self.excerpt
                .iter()
                .map(|entry| format!("  {}", line(entry))),
        );
        lines
    }

    fn report(&self) -> report::Case {
        report::Case {
            name: self.case.id.to_owned(),
            class: "exam".to_owned(),
            verdict: match self.is_known {
                true => Verdict::NotExercised,
                false => self.verdict,
            },
            message: match self.is_known {
                true => format!("Known failure: {}", self.evidence),
                false => self.evidence.clone(),
            },
            details: vec![self.details().join("\n")],
            output: self.output.clone(),
            requirements: self.case.requirements.iter().map(|&id| id.into()).collect(),
            time: self.time,
            exchanges: self.exchanges.clone(),
            json: json!({
                "id": self.case.id,
                "verdict": self.verdict,
                "reasons": self.reasons,
                "known": self.is_known,
                "situation": self.case.situation,
                "evidence": self.evidence,
                "right_behaviour": self.case.right_behaviour,
                "requirements": self.case.requirements,
                "milliseconds": self.time.as_millis(),
                "journal": self.excerpt,
                "output": self.output,
            }),
            ..report::Case::default()
        }
    }
}

/// One line, or for a failure the evidence and the right behaviour. It is safe for a terminal.
impl fmt::Display for CaseResult {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_known {
            let reasons = Vec::from_iter(self.reasons.clone()).join(", ");
            return write!(
                f,
                "known failure  {:31}  {}",
                self.case.id,
                printable(&reasons)
            );
        }
        if self.verdict != Verdict::Failed {
            return write!(
                f,
                "{:13}  {:31}  {}",
                self.verdict,
                self.case.id,
                printable(&self.evidence)
            );
        }
        write!(f, "{:13}  {}", "FAILED", self.case.id)?;
        let output: Vec<_> = self
            .output
            .lines()
            .filter(|line| !line.trim().is_empty())
            .collect();
        let output = output[output.len().saturating_sub(OUTPUT_LINES)..]
            .iter()
            .map(|line| format!("  > {}", printable(line)));
        self.details()
            .into_iter()
            .chain(output)
            .try_for_each(|line| write!(f, "\n    {line}"))
    }
}
