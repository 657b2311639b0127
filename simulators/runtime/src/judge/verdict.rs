//! From findings to counts, and from counts to the verdict.

use mock_ti_admin_api::{
    Excuse, Finding, FindingCount, FindingsReport, JudgedFinding, Severity, Standing, Verdict,
    VerdictQuery,
};

use crate::findings::NOT_SIMULATED;
use crate::journal::Tally;
use crate::{Failure, Runtime};

/// How one occurrence is counted. In the journal the severity says whether the request was refused; in the counts it
/// says whether the client did wrong.
pub(crate) fn tally(finding: &Finding) -> Tally {
    let severity = match finding.id.as_str() {
        id if id.starts_with("reaction-") => Severity::Error,
        id if id == NOT_SIMULATED.id => Severity::Warning,
        _ => finding.severity,
    };
    Tally {
        key: match finding.excuse {
            Some(Excuse::Expected) => format!("{} expected", finding.id),
            _ => finding.id.clone(),
        },
        example: Finding {
            severity,
            ..finding.clone()
        },
        provoked: finding.excuse.is_some(),
        by: 1,
    }
}

/// Sums up the counts that debts keep apart.
pub(crate) fn merged(counts: Vec<FindingCount>) -> Vec<FindingCount> {
    let kind = |it: &FindingCount| {
        let is_expected = it.example.excuse == Some(Excuse::Expected);
        (
            it.example.severity,
            it.example.id.clone(),
            it.provoked,
            is_expected,
        )
    };
    let mut merged = std::collections::BTreeMap::<_, FindingCount>::new();
    for mut count in counts {
        if let Some(known) = merged.remove(&kind(&count)) {
            let total = known.count + count.count;
            if known.exchange.is_some() || count.exchange.is_none() {
                count = known;
            }
            count.count = total;
        }
        merged.insert(kind(&count), count);
    }
    merged.into_values().collect()
}

impl Runtime {
    /// The verdict on the clients of one sandbox, or of all. `None` if no counts are kept under that name.
    pub async fn verdict(
        &self,
        sandbox: Option<&str>,
        query: &VerdictQuery,
    ) -> Result<Option<Verdict>, Failure> {
        Ok(self.findings(sandbox).await?.map(|it| verdict(it, query)))
    }
}

fn verdict(counts: FindingsReport, query: &VerdictQuery) -> Verdict {
    let judge = |group| JudgedFinding {
        standing: standing(&group, query),
        group,
    };
    let mut findings: Vec<_> = counts.findings.into_iter().map(judge).collect();
    findings.sort_by_key(|it| it.standing);
    Verdict {
        passed: counts.exchanges > 0 && findings.iter().all(|it| it.standing != Standing::Failed),
        exchanges: counts.exchanges,
        findings,
    }
}

fn standing(group: &FindingCount, query: &VerdictQuery) -> Standing {
    let Finding {
        id,
        severity,
        excuse,
        ..
    } = &group.example;
    let is_in = |ids: &str| ids.split(',').any(|it| it.trim().eq_ignore_ascii_case(id));
    match () {
        () if *excuse == Some(Excuse::Expected) => Standing::Expected,
        () if group.provoked => Standing::Provoked,
        () if is_in(&query.allow) => Standing::Allowed,
        () if *severity == Severity::Warning && !query.deny_warnings => Standing::Warning,
        () if is_in(&query.known) => Standing::Known,
        () => Standing::Failed,
    }
}
