//! The report: sums up what a TI found wrong with the requests of a test suite.

#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::fmt;

use mock_ti_admin_api::{Entry, Finding, FindingCount, FindingsReport, Severity};
use mock_ti_client::{Admin, junit};
use mock_ti_inspector as page;
use mock_ti_text::{did_you_mean, printable, quote};
use serde::Serialize;
use serde_json::json;

use crate::journal;
use crate::requirements::{self, NO_APPROVAL};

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
pub struct Report {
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
    pub fn judge(&self, findings: FindingsReport) -> Report {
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
        Report {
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

impl Report {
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

    /// gematik's requirements that the findings bear on, as a table. Findings can show only that one is not met.
    pub fn requirements_table(&self) -> String {
        requirements::table(
            self.requirements()
                .into_iter()
                .map(|(id, findings)| (id, "failed".to_owned(), findings)),
        )
    }

    /// The report as a JSON document.
    pub fn json(&self) -> String {
        let findings = self.groups().map(|(standing, FindingCount { example, sandbox, count, .. })| {
            json!({"id": example.id, "standing": standing, "count": count, "sandbox": sandbox, "example": example})
        });
        let requirements = self
            .requirements()
            .into_iter()
            .map(|(id, findings)| json!({"id": id, "verdict": "failed", "findings": findings}));
        let document = json!({
            "passed": self.is_passed(),
            "exchanges": self.exchanges,
            "findings": findings.collect::<Vec<_>>(),
            "requirements": requirements.collect::<Vec<_>>(),
            "notice": NO_APPROVAL,
        });
        format!("{document:#}\n")
    }

    /// The report as JUnit XML: one case for there being exchanges, and one per group. Those that pass the policy are skipped.
    pub fn junit(&self) -> String {
        let case = |name: &str, class: &str, verdict| junit::Case {
            name: name.to_owned(),
            class: class.to_owned(),
            verdict,
            ..junit::Case::default()
        };
        let any_exchange = match self.exchanges {
            0 => junit::Verdict::Failed {
                message: NO_EXCHANGE.to_owned(),
                details: String::new(),
            },
            _ => junit::Verdict::Passed,
        };
        let mut cases = vec![case("any-exchange", "report", any_exchange)];
        for (standing, group) in self.groups() {
            let message = format!("{} × {}", group.count, group.example.message);
            let verdict = match standing {
                Standing::Failed => junit::Verdict::Failed {
                    message,
                    details: details(group).join("\n"),
                },
                _ => junit::Verdict::Skipped { message },
            };
            let properties = requirements::properties(&group.example.requirements);
            cases.push(junit::Case {
                properties,
                ..case(
                    &group.example.id,
                    &format!("report.{}", label(standing, group)),
                    verdict,
                )
            });
        }
        let properties = vec![("notice".to_owned(), NO_APPROVAL.to_owned())];
        junit::document(&[junit::Suite {
            name: "report".to_owned(),
            properties,
            cases,
        }])
    }

    /// The report in the inspector's view, as one file, with the exchanges behind the findings that fail or warn.
    /// `admin` is where the findings came from. Those of a deleted sandbox appear only in the counts.
    pub async fn html(&self, admin: &Admin) -> mock_ti_client::Result<String> {
        let verdict = |passed| {
            if passed {
                page::Verdict::Passed
            } else {
                page::Verdict::Failed
            }
        };
        let messages = vec![format!("{self}{}", self.summary())];
        let mut runs = vec![page::Run {
            name: "All findings".to_owned(),
            verdict: verdict(self.is_passed()),
            messages,
            entries: Vec::new(),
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
                runs.push(page::Run {
                    name,
                    verdict,
                    messages: Vec::new(),
                    entries: journal::details(&admin, &entries).await?,
                });
            }
            if runs.len() > MAX_SANDBOXES_SHOWN {
                break;
            }
        }
        Ok(page::Report {
            title: "mock-ti report".to_owned(),
            runs,
        }
        .to_html())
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

    fn requirements(&self) -> BTreeMap<&str, Vec<&str>> {
        let mut requirements = BTreeMap::<_, Vec<_>>::new();
        for (_, group) in self
            .groups()
            .filter(|&(standing, _)| standing <= Standing::Warning)
        {
            for id in &group.example.requirements {
                requirements
                    .entry(id.as_str())
                    .or_default()
                    .push(group.example.id.as_str());
            }
        }
        requirements
    }
}

/// The groups, without the summary. It is safe for a terminal.
impl fmt::Display for Report {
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
