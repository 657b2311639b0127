//! The report: sums up what a TI found wrong with the requests of a test suite.

#[cfg(test)]
mod tests;

use std::fmt;

use mock_ti_admin_api::{Entry, Finding, FindingCount, FindingsReport, Severity};
use mock_ti_client::Admin;
use mock_ti_text::{did_you_mean, printable, quote};
use serde::Serialize;
use serde_json::json;

use crate::journal;
use crate::report::{Case, Layout, Report, Requirement, Verdict};

/// The most sandboxes whose exchanges an HTML report shows.
const MAX_SANDBOXES_SHOWN: usize = 50;

const NO_EXCHANGE: &str = "There was no exchange at all. Did the tests use this TI?";

/// Which findings fail a build.
#[derive(Clone, Debug, Default)]
pub struct Policy {
    allowed: Vec<String>,
    deny_warnings: bool,
}

/// Findings grouped by id and judged by a [`Policy`].
#[derive(Clone, Debug)]
pub struct Judged {
    exchanges: u64,
    groups: Vec<(Standing, FindingCount)>,
    /// Allowed ids that did not occur.
    unused: Vec<String>,
}

/// What a group of findings means for the build.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Standing {
    /// It fails the build.
    Failed,
    /// A warning, and warnings do not fail it.
    Warning,
    /// Its id is on the allow-list.
    Allowed,
    /// An armed fault caused these refusals.
    Provoked,
}

impl Policy {
    /// Lets findings with these ids pass, such as refusals that the tests ask for.
    #[must_use]
    pub fn allow(mut self, ids: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let ids = ids
            .into_iter()
            .map(|id| id.as_ref().trim().to_ascii_lowercase());
        self.allowed.extend(ids.filter(|id| !id.is_empty()));
        self
    }

    /// Like [`allow`](Self::allow), for the text of a file: ids between white space or commas, and comments after `#`.
    #[must_use]
    pub fn allow_listed(self, text: &str) -> Self {
        let lines = text
            .trim_start_matches('\u{feff}')
            .lines()
            .flat_map(|line| line.split('#').next());
        self.allow(lines.flat_map(|line| line.split([' ', '\t', ','])))
    }

    /// Lets warnings fail the build too.
    #[must_use]
    pub fn deny_warnings(mut self, deny: bool) -> Self {
        self.deny_warnings = deny;
        self
    }

    /// Judges the findings of a TI or sandbox.
    pub fn judge(&self, findings: FindingsReport) -> Judged {
        let occurred = |id: &String| {
            findings
                .findings
                .iter()
                .any(|group| group.example.id == *id)
        };
        let unused = self
            .allowed
            .iter()
            .filter(|id| !occurred(id))
            .cloned()
            .collect();
        let mut groups: Vec<_> = findings
            .findings
            .into_iter()
            .map(|group| (self.standing(&group), group))
            .collect();
        groups.sort_by_key(|(standing, _)| *standing);
        Judged {
            exchanges: findings.exchanges,
            groups,
            unused,
        }
    }

    fn standing(&self, group: &FindingCount) -> Standing {
        if group.provoked {
            Standing::Provoked
        } else if self.allowed.contains(&group.example.id) {
            Standing::Allowed
        } else if group.example.severity == Severity::Error || self.deny_warnings {
            Standing::Failed
        } else {
            Standing::Warning
        }
    }
}

impl Judged {
    /// Whether there were exchanges, and no finding that fails the build.
    pub fn is_passed(&self) -> bool {
        self.exchanges > 0 && self.count(Standing::Failed) == 0
    }

    /// The groups of findings, those that fail the build first.
    pub fn groups(&self) -> impl Iterator<Item = (Standing, &FindingCount)> {
        self.groups
            .iter()
            .map(|(standing, group)| (*standing, group))
    }

    /// The closing line.
    pub fn summary(&self) -> String {
        if self.exchanges == 0 {
            return NO_EXCHANGE.to_owned();
        }
        let [failed, warnings, allowed, provoked] = [
            Standing::Failed,
            Standing::Warning,
            Standing::Allowed,
            Standing::Provoked,
        ]
        .map(|standing| self.count(standing));
        format!(
            "Exchanges: {}. Findings: {failed} failing, {warnings} warning, {allowed} allowed, {provoked} caused by faults.",
            self.exchanges
        )
    }

    /// The result for any format: one case per group. Those that pass the policy are skipped.
    pub fn report(&self) -> Report {
        let case = |(standing, group): (Standing, &FindingCount)| {
            let FindingCount {
                example,
                sandbox,
                count,
                ..
            } = group;
            Case {
                name: example.id.clone(),
                class: format!("report.{}", label(standing, group)),
                verdict: match standing {
                    Standing::Failed => Verdict::Failed,
                    _ => Verdict::NotExercised,
                },
                message: format!("{count} × {}", example.message),
                details: vec![details(group).join("\n")],
                requirements: example.requirements.clone(),
                json: json!({"id": example.id, "standing": standing, "count": count, "sandbox": sandbox, "example": example}),
                ..Case::default()
            }
        };
        let any_exchange = Case {
            name: "any-exchange".to_owned(),
            class: "report".to_owned(),
            verdict: verdict(self.exchanges > 0),
            message: NO_EXCHANGE.to_owned(),
            ..Case::default()
        };
        // Findings can show only that a requirement is not met.
        let broken = self
            .groups()
            .filter(|&(standing, _)| standing <= Standing::Warning);
        let requirements =
            Requirement::gather(broken.flat_map(|(_, FindingCount { example, .. })| {
                let ids = example.requirements.iter();
                ids.map(|id| (id.as_str(), Verdict::Failed, example.id.as_str()))
            }));
        Report {
            layout: Layout::of_gate("report", "mock-ti report", "findings"),
            passed: self.is_passed(),
            summary: self.summary(),
            cases: self.groups().map(case).collect(),
            checks: vec![any_exchange],
            requirements,
            facts: json!({"exchanges": self.exchanges}),
        }
    }

    /// The result by sandbox, with the exchanges behind the findings that fail or warn.
    /// `admin` is where the findings came from. Those of a deleted sandbox appear only in the counts.
    pub async fn by_sandbox(&self, admin: &Admin) -> mock_ti_client::Result<Report> {
        let mut cases = vec![Case {
            name: "All findings".to_owned(),
            verdict: verdict(self.is_passed()),
            message: format!("{self}{}", self.summary()),
            ..Case::default()
        }];
        let sandboxes = match journal::unless_gone(admin.info().await)? {
            Some(info) if info.sandbox == "default" => admin
                .sandboxes()
                .await?
                .into_iter()
                .map(|it| (admin.of(&it), it.id))
                .collect(),
            Some(info) => vec![(admin.clone(), info.sandbox)],
            None => Vec::new(),
        };
        for (admin, name) in sandboxes {
            let mut entries = journal::unless_gone(journal::whole(&admin).await)?
                .unwrap_or_default()
                .entries;
            entries.retain(|entry| self.worst(entry) <= Standing::Warning);
            if !entries.is_empty() {
                let verdict = verdict(
                    entries
                        .iter()
                        .all(|entry| self.worst(entry) != Standing::Failed),
                );
                cases.push(Case {
                    name,
                    verdict,
                    exchanges: journal::details(&admin, &entries).await?,
                    ..Case::default()
                });
            }
            if cases.len() > MAX_SANDBOXES_SHOWN {
                break;
            }
        }
        Ok(Report {
            cases,
            ..self.report()
        })
    }

    /// The gravest standing among the entry's findings.
    fn worst(&self, entry: &Entry) -> Standing {
        let counts =
            |finding: &&Finding| finding.severity == Severity::Warning || !entry.is_provoked();
        let groups = entry.findings.iter().filter(counts).flat_map(|finding| {
            self.groups()
                .filter(|(_, group)| group.example.id == finding.id)
        });
        groups
            .map(|(standing, _)| standing)
            .min()
            .unwrap_or(Standing::Allowed)
    }

    fn count(&self, wanted: Standing) -> u64 {
        self.groups()
            .filter(|&(standing, _)| standing == wanted)
            .map(|(_, group)| group.count)
            .sum()
    }
}

/// The groups, without the summary. It is safe for a terminal.
impl fmt::Display for Judged {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (standing, group) in self.groups() {
            writeln!(
                f,
                "{:8}  {} × {}",
                label(standing, group),
                group.count,
                printable(&group.example.id)
            )?;
            if standing <= Standing::Warning {
                details(group)
                    .iter()
                    .try_for_each(|line| writeln!(f, "    {}", printable(line)))?;
            }
        }
        for id in &self.unused {
            let failing = self
                .groups()
                .filter(|&(standing, _)| standing == Standing::Failed);
            let hint = did_you_mean(id, failing.map(|(_, group)| group.example.id.as_str()));
            writeln!(
                f,
                "{:8}  {} is allowed, but did not occur.{}",
                "note",
                quote(id),
                printable(&hint)
            )?;
        }
        Ok(())
    }
}

fn verdict(is_passed: bool) -> Verdict {
    match is_passed {
        true => Verdict::Passed,
        false => Verdict::Failed,
    }
}

fn label(standing: Standing, group: &FindingCount) -> &'static str {
    match standing {
        Standing::Failed | Standing::Warning => group.example.severity.as_str(),
        Standing::Allowed => "allowed",
        Standing::Provoked => "provoked",
    }
}

fn details(
    FindingCount {
        example, sandbox, ..
    }: &FindingCount,
) -> [String; 2] {
    [
        format!("In sandbox {sandbox}: {}", example.message),
        format!("Fix: {}", example.fix),
    ]
}
