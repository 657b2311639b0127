//! Holding what a step did against what it expected.

use mock_ti_admin_api::{Entry, Finding, Severity};
use mock_ti_text::Diagnostic;
use mock_ti_text::yaml::{Node, Source};

use super::expect::{Expectation, Test, show};
use super::facts::Facts;
use super::file::Step;
use super::stage::{Acted, Stage};

/// The keys with which a step says that it need not succeed.
const OUTCOME_KEYS: [&str; 6] = ["status", "outer-status", "error", "code", "pin", "result"];

/// The keys whose values come from the journal.
pub(super) const JOURNAL_KEYS: [&str; 2] = ["finding", "operation"];

/// A step that has been carried out.
pub(super) struct Case<'a> {
    pub source: &'a Source,
    pub step: &'a Step,
    pub facts: &'a Facts,
    pub entries: &'a [Entry],
}

impl Case<'_> {
    /// Everything that is not as expected. Without a journal, what only it could tell is left out.
    pub fn problems(&self, stage: &Stage) -> Acted<Vec<Diagnostic>> {
        let verb = self.step.verb();
        if let Some(fault) = self.facts.first("unfired") {
            return Ok(vec![
                self.at_verb(format!("the fault `{fault}` never fired")),
            ]);
        }
        if self.failed() && !self.may_fail(stage) {
            return Ok(vec![
                self.explained(self.at_verb(format!("`{verb}` failed")), ""),
            ]);
        }
        let mut problems = Vec::new();
        for Expectation { key, test, span } in &self.step.expectations {
            if stage.admin.is_none() && JOURNAL_KEYS.contains(&key.as_str()) {
                continue;
            }
            let (test, actual) = (test.try_map(|text| stage.fill(text))?, self.facts.get(key));
            // Elsewhere, no value at all may come of a wrong path, and must not pass.
            let is_spared = matches!((key.as_str(), &test), ("finding" | "notice", Test::Not(_)))
                && actual.is_empty();
            if !is_spared && !test.holds(&actual) {
                let problem = self
                    .source
                    .error(*span, format!("`{key}` is not as expected"));
                let problem = problem
                    .note("expected", test.wanted())
                    .note("actual", show(&actual));
                problems.push(if problems.is_empty() {
                    self.explained(problem, key)
                } else {
                    problem
                });
            }
        }
        if problems.is_empty() {
            problems.extend(self.unexpected_findings().map(|finding| {
                let title = format!("`{verb}` left the finding `{}`", finding.id);
                self.at_verb(title)
                    .note("finding", &finding.message)
                    .note("fix", &finding.fix)
            }));
        }
        Ok(problems)
    }

    /// Whether the step allows for a failure: by naming its outcome, or the error finding that explains it.
    pub fn may_fail(&self, stage: &Stage) -> bool {
        let names_outcome = |it: &Expectation| OUTCOME_KEYS.contains(&it.key.as_str());
        let unverifiable = stage.admin.is_none() && self.named_findings().next().is_some();
        self.step.expectations.iter().any(names_outcome)
            || unverifiable
            || errors(self.entries.last()).any(|finding| self.names(finding))
    }

    fn failed(&self) -> bool {
        self.facts.first("error").is_some()
    }

    /// A step that expects to fail and names no finding accepts those of its last exchange. It and a
    /// recovering step also accept those that a fault provoked.
    fn unexpected_findings(&self) -> impl Iterator<Item = &Finding> {
        let is_general = self.failed() && self.named_findings().next().is_none();
        let judged = self.entries.len().saturating_sub(usize::from(is_general));
        let entries = self.entries[..judged].iter();
        let entries = entries.filter(move |entry| {
            entry.faults.is_empty() || !(is_general || self.step.manner.recover)
        });
        errors(entries).filter(|finding| !self.names(finding))
    }

    fn named_findings(&self) -> impl Iterator<Item = &Test> {
        let about_findings = self
            .step
            .expectations
            .iter()
            .filter(|it| it.key == "finding");
        let tests = about_findings.map(|it| &it.test);
        tests.filter(|test| matches!(test, Test::Is(_) | Test::Contains(_) | Test::StartsWith(_)))
    }

    fn names(&self, finding: &Finding) -> bool {
        self.named_findings()
            .any(|test| test.holds(std::slice::from_ref(&finding.id)))
    }

    /// Adds what came back, but for `shown`, and what the journal says about it.
    fn explained(&self, mut problem: Diagnostic, shown: &str) -> Diagnostic {
        for key in ["error", "status", "code", "text", "diagnostics"] {
            let values = self.facts.get(key);
            let is_obvious = key == "error" && values == ["refused"];
            if self.failed() && key != shown && !values.is_empty() && !is_obvious {
                problem = problem.note(key, show(&values));
            }
        }
        errors(self.entries.last()).fold(problem, |problem, finding| {
            problem
                .note(&finding.id, &finding.message)
                .note("fix", &finding.fix)
        })
    }

    fn at_verb(&self, title: String) -> Diagnostic {
        self.source.error(self.step.place.0.span, title)
    }
}

fn errors<'a>(entries: impl IntoIterator<Item = &'a Entry>) -> impl Iterator<Item = &'a Finding> {
    let findings = entries.into_iter().flat_map(|entry| &entry.findings);
    findings.filter(|finding| finding.severity == Severity::Error)
}

/// The scalar below `node` that is `text`, or else the first that contains it.
pub(super) fn locate<'a>(node: &'a Node, text: &str) -> Option<&'a Node> {
    fn find<'a>(node: &'a Node, fits: &dyn Fn(&str) -> bool) -> Option<&'a Node> {
        if node.text().is_some_and(fits) {
            return Some(node);
        }
        let entries = node.entries().iter().flat_map(|(key, value)| [value, key]);
        entries
            .chain(node.items())
            .find_map(|child| find(child, fits))
    }
    let found = find(node, &|it| it == text).or_else(|| find(node, &|it| it.contains(text)));
    found.filter(|_| !text.is_empty())
}
