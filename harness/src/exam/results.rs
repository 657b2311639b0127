//! The verdicts of an exam, as text, JSON, JUnit and HTML.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use mock_ti_admin_api::{Entry, EntryDetail};
use mock_ti_client::junit;
use mock_ti_inspector as page;
use mock_ti_text::printable;
use serde::Serialize;
use serde_json::json;

use super::Case;
use super::judge::Judgement;
use super::run::{Run, line};
use crate::requirements::{self, NO_APPROVAL};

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
    /// The journal from the disturbance on, or its end if there was none.
    pub excerpt: Vec<Entry>,
    /// The end of what the client printed.
    pub output: String,
    /// The base URL of the sandbox, if it was kept.
    pub sandbox: Option<String>,
    pub time: Duration,
    pub(super) exchanges: Vec<EntryDetail>,
}

/// How a case or a requirement fared. Where they differ, the greatest counts for a requirement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    /// The job cannot meet the case, or the wire cannot show the reaction.
    NotExercised,
    Passed,
    Failed,
}

impl Results {
    /// Whether no case failed and, if disturbances were asked for, at least one of them was exercised.
    pub fn is_passed(&self) -> bool {
        let is_exercised = |result: &CaseResult| result.verdict != Verdict::NotExercised;
        self.count(Verdict::Failed) == 0
            && (self.cases.len() == 1 || self.cases.iter().skip(1).any(is_exercised))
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
        let vacuous = if failed == 0 && !self.is_passed() {
            "The job met none of the disturbances, so the exam is not passed.\n"
        } else {
            ""
        };
        format!(
            "{vacuous}{} of {} cases exercised: {passed} passed, {failed} failed.",
            passed + failed,
            self.cases.len()
        )
    }

    /// gematik's requirements that the cases bear on, as a table.
    pub fn requirements_table(&self) -> String {
        requirements::table(
            self.requirements()
                .into_iter()
                .map(|(id, (verdict, cases))| (id, verdict.to_string(), cases)),
        )
    }

    /// The whole result as a JSON document.
    pub fn json(&self) -> String {
        let cases = self.cases.iter().map(|result| {
            json!({
                "id": result.case.id,
                "verdict": result.verdict,
                "situation": result.case.situation,
                "evidence": result.evidence,
                "right_behaviour": result.case.right_behaviour,
                "requirements": result.case.requirements,
                "milliseconds": result.time.as_millis(),
                "journal": result.excerpt,
                "output": result.output,
            })
        });
        let requirements = self.requirements().into_iter();
        let requirements = requirements
            .map(|(id, (verdict, cases))| json!({"id": id, "verdict": verdict, "cases": cases}));
        let document = json!({
            "passed": self.is_passed(),
            "exercised": self.cases.len() - self.count(Verdict::NotExercised),
            "cases": cases.collect::<Vec<_>>(),
            "requirements": requirements.collect::<Vec<_>>(),
            "notice": NO_APPROVAL,
        });
        format!("{document:#}\n")
    }

    /// The result as JUnit XML, where a case that was not exercised is skipped.
    pub fn junit(&self) -> String {
        let mut cases: Vec<_> = self.cases.iter().map(CaseResult::junit).collect();
        if !self.is_passed() && self.count(Verdict::Failed) == 0 {
            let message = "The job met none of the disturbances.".to_owned();
            let verdict = junit::Verdict::Failed {
                message,
                details: String::new(),
            };
            cases.push(junit::Case {
                name: "any-case-exercised".to_owned(),
                class: "exam".to_owned(),
                verdict,
                ..junit::Case::default()
            });
        }
        let properties = vec![("notice".to_owned(), NO_APPROVAL.to_owned())];
        junit::document(&[junit::Suite {
            name: "exam".to_owned(),
            properties,
            cases,
        }])
    }

    /// The result in the inspector's view, as one file. It has the exchanges if the exam was
    /// [`with_layers`](super::Exam::with_layers).
    pub fn html(&self) -> String {
        let run = |result: &CaseResult| page::Run {
            name: result.case.id.to_owned(),
            verdict: match result.verdict {
                Verdict::NotExercised => page::Verdict::Skipped,
                Verdict::Passed => page::Verdict::Passed,
                Verdict::Failed => page::Verdict::Failed,
            },
            messages: [result.details().join("\n"), result.output.clone()]
                .into_iter()
                .filter(|text| !text.is_empty())
                .collect(),
            entries: result.exchanges.clone(),
        };
        page::Report {
            title: "mock-ti exam".to_owned(),
            runs: self.cases.iter().map(run).collect(),
        }
        .to_html()
    }

    fn count(&self, verdict: Verdict) -> usize {
        self.cases
            .iter()
            .filter(|result| result.verdict == verdict)
            .count()
    }

    fn requirements(&self) -> BTreeMap<&'static str, (Verdict, Vec<&'static str>)> {
        let mut requirements = BTreeMap::new();
        for result in &self.cases {
            for &id in result.case.requirements {
                let (verdict, cases) = requirements
                    .entry(id)
                    .or_insert((Verdict::NotExercised, Vec::new()));
                if result.verdict > *verdict {
                    *verdict = result.verdict;
                    cases.clear();
                }
                if result.verdict == *verdict {
                    cases.push(result.case.id);
                }
            }
        }
        requirements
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

    fn junit(&self) -> junit::Case {
        let message = self.evidence.clone();
        junit::Case {
            name: self.case.id.to_owned(),
            class: "exam".to_owned(),
            time: self.time,
            properties: requirements::properties(self.case.requirements),
            output: self.output.clone(),
            verdict: match self.verdict {
                Verdict::Passed => junit::Verdict::Passed,
                Verdict::Failed => junit::Verdict::Failed {
                    message,
                    details: self.details().join("\n"),
                },
                Verdict::NotExercised => junit::Verdict::Skipped { message },
            },
            ..junit::Case::default()
        }
    }
}

/// One line, or for a failure the evidence and the right behaviour. It is safe for a terminal.
impl fmt::Display for CaseResult {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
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

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::NotExercised => "not exercised",
            Self::Passed => "passed",
            Self::Failed => "failed",
        })
    }
}
