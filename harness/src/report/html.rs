//! The report in the inspector's view.

use mock_ti_inspector as page;

use super::{Case, Report, Verdict};

impl Report {
    /// One HTML file that loads nothing.
    pub fn html(&self) -> String {
        let title = self.layout.title.to_owned();
        let runs = self.cases.iter().map(run).collect();
        page::Report { title, runs }.to_html()
    }
}

fn run(case: &Case) -> page::Run {
    let mut messages = case.blocks();
    if messages.is_empty() {
        messages.push(case.message.clone());
    }
    messages.push(case.output.clone());
    messages.retain(|text| !text.is_empty());
    page::Run {
        name: case.name.clone(),
        verdict: match case.verdict {
            Verdict::NotExercised => page::Verdict::Skipped,
            Verdict::Passed => page::Verdict::Passed,
            Verdict::Broken | Verdict::Failed => page::Verdict::Failed,
        },
        messages,
        entries: case.exchanges.clone(),
    }
}
