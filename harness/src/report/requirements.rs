//! gematik's requirement ids in reports.

use std::collections::BTreeMap;

use mock_ti_text::printable;

use super::{Report, Verdict};

/// One of gematik's requirements, and what the cases show about it.
#[derive(Clone, Debug)]
pub struct Requirement {
    pub id: String,
    pub verdict: Verdict,
    /// The names of the cases behind the verdict.
    pub sources: Vec<String>,
}

impl Requirement {
    /// Sums up rows of requirement id, verdict and source by id.
    pub(crate) fn gather<'a>(rows: impl Iterator<Item = (&'a str, Verdict, &'a str)>) -> Vec<Self> {
        let mut by_id = BTreeMap::new();
        for (id, verdict, source) in rows {
            let requirement = by_id.entry(id).or_insert_with(|| Self {
                id: id.to_owned(),
                verdict,
                sources: Vec::new(),
            });
            requirement.verdict = requirement.verdict.max(verdict);
            requirement.sources.push(source.to_owned());
        }
        by_id.into_values().collect()
    }
}

impl Report {
    /// The requirements as a table for a terminal.
    pub fn requirements_table(&self) -> String {
        let Some((_, notice)) = self.layout.notice else {
            return "No scenario names a requirement.".to_owned();
        };
        let line = |it: &Requirement| {
            let (id, width) = (printable(&it.id), self.layout.id_width);
            let sources = it.sources.join(", ");
            format!("{id:width$}  {:13}  {}\n", it.verdict, printable(&sources))
        };
        self.requirements.iter().map(line).collect::<String>() + notice
    }
}
