//! The report of a run of scenarios.

use mock_ti_admin_api::{Entry, EntryDetail};
use mock_ti_client::scenario::{Report as Played, Verdict as Ending};
use mock_ti_client::{Admin, Result};

use crate::journal;
use crate::report::{Case, Layout, Report, Requirement, Verdict};

/// Scenarios that passed have layers for so many exchanges in all, which keeps the file small enough to attach.
const MAX_PASSED_DETAILS: usize = 300;

/// What came of the scenarios, without their exchanges.
pub fn report(played: &[Played]) -> Report {
    let requirements = Requirement::gather(played.iter().flat_map(|it| {
        let verdict = match it.verdict {
            Ending::Failed => Verdict::Failed,
            Ending::Passed if it.unchecked == 0 => Verdict::Passed,
            _ => Verdict::NotExercised,
        };
        let ids = it.scenario.requirements().iter();
        ids.map(move |id| (id.as_str(), verdict, it.scenario.file()))
    }));
    let count = |is: fn(&Ending) -> bool| played.iter().filter(|it| is(&it.verdict)).count();
    let passed = count(|it| *it == Ending::Passed);
    let skipped = count(|it| matches!(it, Ending::Skipped(_)));
    let failed = count(|it| *it == Ending::Failed);
    let mut summary = format!("{passed} passed, {failed} failed");
    for (count, word) in [
        (skipped, "skipped"),
        (count(|it| *it == Ending::Invalid), "invalid"),
        (count(|it| *it == Ending::Broken), "could not run"),
    ] {
        summary.extend((count > 0).then(|| format!(", {count} {word}")));
    }
    Report {
        layout: Layout {
            suite: "scenarios",
            title: "Scenarios",
            cases: "scenarios",
            notice: Some(("requirements", "This list is no gematik approval."))
                .filter(|_| !requirements.is_empty()),
            id_width: 13,
        },
        passed: passed > 0 && passed + skipped == played.len(),
        summary,
        cases: played.iter().map(case).collect(),
        requirements,
        ..Report::default()
    }
}

fn case(played: &Played) -> Case {
    let (scenario, remark) = (&played.scenario, played.remark().unwrap_or_default());
    let (verdict, message, output) = match played.verdict {
        Ending::Passed => (Verdict::Passed, String::new(), remark),
        Ending::Failed => (Verdict::Failed, String::new(), remark),
        Ending::Skipped(_) => (Verdict::NotExercised, remark, String::new()),
        _ => (Verdict::Broken, String::new(), remark),
    };
    Case {
        name: scenario.name().to_owned(),
        class: scenario.file().to_owned(),
        file: Some(scenario.file().to_owned()),
        verdict,
        message,
        problems: played.problems.clone(),
        output,
        requirements: scenario.requirements().to_vec(),
        time: played.time,
        ..Case::default()
    }
}

/// Adds the exchanges. Their layers are read through `server`, from the sandboxes that were kept.
pub async fn add_exchanges(
    report: &mut Report,
    played: &[Played],
    server: Option<&Admin>,
) -> Result<()> {
    let mut budget = MAX_PASSED_DETAILS;
    for (case, played) in report.cases.iter_mut().zip(played) {
        let steps = played.steps.iter();
        let entries: Vec<Entry> = steps.flat_map(|step| step.entries.clone()).collect();
        // A scenario ends where it fails, so its last exchanges matter most.
        let mut wanted: Vec<Entry> = entries.iter().rev().cloned().collect();
        if case.verdict <= Verdict::Passed {
            wanted.truncate(budget);
            budget -= wanted.len();
        }
        let mut details = match server.zip(played.sandbox.as_ref()) {
            Some((server, sandbox)) => journal::details(&server.of(sandbox), &wanted).await?,
            None => Vec::new(),
        };
        case.exchanges.extend(entries.into_iter().map(|entry| {
            let layers = details.pop_if(|detail| detail.entry.seq == entry.seq);
            layers.unwrap_or(EntryDetail {
                entry,
                layers: Vec::new(),
            })
        }));
    }
    Ok(())
}
