//! `mock-ti report`: the server's verdict on the requests of a test suite.

#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::fmt;

use mock_ti_admin_api::{
    FindingCount, JudgedFinding, Standing, Verdict as ServerVerdict, VerdictQuery,
};
use mock_ti_client::{Admin, Result};
use mock_ti_text::{did_you_mean, printable, quote};
use serde_json::json;

use crate::journal::unless_gone;
use crate::report::{Case, Layout, Report, Requirement, Verdict};

const NO_EXCHANGE: &str = "No client sent a request. Did the tests use this TI? Admin actions and scenarios do not count.";

/// Which findings may pass. Ids are in lower case.
#[derive(Clone, Debug, Default)]
pub struct Policy {
    /// Findings that the tests cause on purpose.
    pub allowed: BTreeSet<String>,
    /// Mistakes that are yet to be fixed.
    pub known: BTreeSet<String>,
    /// Lets warnings fail too.
    pub deny_warnings: bool,
}

/// A verdict, and the policy behind it. `Display` lists the findings, and is safe for a terminal.
#[derive(Clone, Debug)]
pub struct Judged {
    pub verdict: ServerVerdict,
    policy: Policy,
}

impl Policy {
    /// Asks for the verdict on a sandbox or a whole server.
    pub async fn judge(self, admin: &Admin) -> Result<Judged> {
        let list = |ids: &BTreeSet<String>| Vec::from_iter(ids.clone()).join(",");
        let query = VerdictQuery {
            allow: list(&self.allowed),
            known: list(&self.known),
            deny_warnings: self.deny_warnings,
        };
        let verdict = admin.verdict(&query).await?;
        Ok(Judged {
            verdict,
            policy: self,
        })
    }
}

impl Judged {
    /// The ids that fail the build, or would if they were not known.
    pub fn failures(&self) -> BTreeSet<String> {
        let failing = self.ids(Standing::Failed).chain(self.ids(Standing::Known));
        failing.map(str::to_owned).collect()
    }

    /// The result for any format: one case per group of findings. Those that do not fail are skipped.
    pub fn report(&self) -> Report {
        let ServerVerdict {
            passed,
            exchanges,
            findings,
        } = &self.verdict;
        let any_exchange = Case {
            name: "any-exchange".to_owned(),
            class: "report".to_owned(),
            verdict: match exchanges {
                0 => Verdict::Failed,
                _ => Verdict::Passed,
            },
            message: NO_EXCHANGE.to_owned(),
            ..Case::default()
        };
        // Findings can show only that a requirement is not met.
        let mistakes = findings.iter().filter(|it| it.standing <= Standing::Known);
        let requirements = Requirement::gather(mistakes.flat_map(|it| {
            let example = &it.group.example;
            let ids = example.requirements.iter();
            ids.map(|id| (id.as_str(), Verdict::Failed, example.id.as_str()))
        }));
        let mut facts = json!({"exchanges": exchanges});
        if !self.policy.known.is_empty() {
            facts["fixed"] = self.fixed().into();
        }
        Report {
            layout: Layout::of_gate("report", "mock-ti report", "findings"),
            passed: *passed,
            summary: self.summary(),
            cases: findings.iter().map(case).collect(),
            checks: vec![any_exchange],
            requirements,
            facts,
        }
    }

    /// The report for a page: the whole text, then each mistake with the exchange behind it.
    pub async fn with_evidence(&self, admin: &Admin) -> Result<Report> {
        let mut cases = vec![Case {
            name: "All findings".to_owned(),
            verdict: match self.verdict.passed {
                true => Verdict::Passed,
                false => Verdict::Failed,
            },
            message: format!("{self}{}", self.summary()),
            ..Case::default()
        }];
        let findings = self.verdict.findings.iter();
        for finding in findings.filter(|it| it.standing <= Standing::Known) {
            let mut case = case(finding);
            if let Some(id) = &finding.group.exchange {
                case.exchanges
                    .extend(unless_gone(admin.finding_exchange(id).await)?);
            }
            cases.push(case);
        }
        Ok(Report {
            cases,
            ..self.report()
        })
    }

    fn summary(&self) -> String {
        let exchanges = self.verdict.exchanges;
        if exchanges == 0 {
            return NO_EXCHANGE.to_owned();
        }
        let count = |standing| self.verdict.with(standing).map(|it| it.count).sum::<u64>();
        let known = match count(Standing::Known) {
            0 => String::new(),
            count => format!("{count} known, "),
        };
        format!(
            "Exchanges: {exchanges}. Findings: {} failing, {known}{} warning, {} allowed, {} staged by the tests.",
            count(Standing::Failed),
            count(Standing::Warning),
            count(Standing::Allowed) + count(Standing::Expected),
            count(Standing::Provoked),
        )
    }

    /// Without any traffic, nothing shows that a failure is gone.
    fn fixed(&self) -> Vec<String> {
        let still_there = self
            .verdict
            .findings
            .iter()
            .filter(|it| it.standing <= Standing::Allowed);
        let mut fixed = self.policy.known.clone();
        still_there.for_each(|it| _ = fixed.remove(&it.group.example.id));
        fixed
            .into_iter()
            .filter(|_| self.verdict.exchanges > 0)
            .collect()
    }

    fn ids(&self, standing: Standing) -> impl Iterator<Item = &str> + Clone {
        self.verdict.with(standing).map(|it| it.example.id.as_str())
    }
}

impl fmt::Display for Judged {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let findings = &self.verdict.findings;
        for finding @ JudgedFinding { standing, group } in findings {
            let id = printable(&group.example.id);
            writeln!(f, "{:8}  {} × {id}", label(finding), group.count)?;
            for line in details(group)
                .iter()
                .filter(|_| *standing <= Standing::Warning)
            {
                writeln!(f, "    {}", printable(line))?;
            }
        }
        let is_unused = |id: &&String| findings.iter().all(|it| it.group.example.id != **id);
        for id in self.policy.allowed.iter().filter(is_unused) {
            let hint = did_you_mean(id, self.ids(Standing::Failed));
            let (id, hint) = (quote(id), printable(&hint));
            writeln!(f, "note      {id} is allowed, but did not occur.{hint}")?;
        }
        let mut fixed = self.fixed().into_iter();
        fixed.try_for_each(|id| {
            writeln!(
                f,
                "fixed     {} is a known failure, but did not occur.",
                quote(&id)
            )
        })
    }
}

fn case(finding @ JudgedFinding { standing, group }: &JudgedFinding) -> Case {
    let FindingCount {
        example,
        sandbox,
        count,
        ..
    } = group;
    Case {
        name: example.id.clone(),
        class: format!("report.{}", label(finding)),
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
}

fn label(finding: &JudgedFinding) -> &'static str {
    match finding.standing {
        Standing::Failed | Standing::Warning => finding.group.example.severity.as_str(),
        Standing::Known => "known",
        Standing::Allowed => "allowed",
        Standing::Expected => "expected",
        Standing::Provoked => "provoked",
    }
}

fn details(group: &FindingCount) -> [String; 2] {
    [
        format!("In sandbox {}: {}", group.sandbox, group.example.message),
        format!("Fix: {}", group.example.fix),
    ]
}
