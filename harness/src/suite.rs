//! The HTML report of a run of scenarios.

use mock_ti_admin_api::{Entry, EntryDetail};
use mock_ti_client::scenario::{Report, Verdict};
use mock_ti_client::{Admin, Result};
use mock_ti_inspector as inspector;

use crate::journal;

/// Scenarios that passed have layers for so many exchanges in all, which keeps the file small enough to attach.
const MAX_PASSED_DETAILS: usize = 300;

/// The reports as one HTML file. The layers are read through `server`, from the sandboxes that were kept.
pub async fn html(reports: &[Report], server: Option<&Admin>) -> Result<String> {
    let mut runs = Vec::new();
    let mut budget = MAX_PASSED_DETAILS;
    for report in reports {
        let steps = report.steps.iter();
        let entries: Vec<Entry> = steps.flat_map(|step| step.entries.clone()).collect();
        let (verdict, reason) = match &report.verdict {
            Verdict::Passed => (inspector::Verdict::Passed, None),
            Verdict::Skipped(reason) => (inspector::Verdict::Skipped, Some(reason.clone())),
            _ => (inspector::Verdict::Failed, None),
        };
        // A scenario ends where it fails, so its last exchanges matter most.
        let mut wanted: Vec<Entry> = entries.iter().rev().cloned().collect();
        if verdict != inspector::Verdict::Failed {
            wanted.truncate(budget);
            budget -= wanted.len();
        }
        let mut details = match server.zip(report.sandbox.as_ref()) {
            Some((server, sandbox)) => journal::details(&server.of(sandbox), &wanted).await?,
            None => Vec::new(),
        };
        let entries = entries.into_iter().map(|entry| {
            let layers = details.pop_if(|detail| detail.entry.seq == entry.seq);
            layers.unwrap_or(EntryDetail {
                entry,
                layers: Vec::new(),
            })
        });
        let problems = report.problems.iter().map(ToString::to_string);
        runs.push(inspector::Run {
            name: report.scenario.name().to_owned(),
            verdict,
            messages: problems.chain(reason).collect(),
            entries: entries.collect(),
        });
    }
    let title = "Scenarios".to_owned();
    Ok(inspector::Report { title, runs }.to_html())
}
