//! The report for programs.

use serde_json::{Value, json};

use super::{Case, Report};

impl Report {
    /// A JSON document.
    pub fn json(&self) -> String {
        let cases = self.layout.cases;
        let mut document = json!({"passed": self.passed});
        for (name, value) in self.facts.as_object().into_iter().flatten() {
            document[name] = value.clone();
        }
        document[cases] = self.cases.iter().map(case).collect();
        if let Some((_, notice)) = self.layout.notice {
            let requirements = self.requirements.iter();
            document["requirements"] = requirements
                .map(|it| json!({"id": it.id, "verdict": it.verdict, cases: it.sources}))
                .collect();
            document["notice"] = notice.into();
        }
        format!("{document:#}\n")
    }
}

fn case(case: &Case) -> Value {
    if !case.json.is_null() {
        return case.json.clone();
    }
    let problems = case.problems.iter().map(|problem| {
        let span = problem.span();
        json!({
            "message": problem.title(),
            "line": span.map(|span| span.line),
            "column": span.map(|span| span.column),
            "text": problem.to_string(),
        })
    });
    json!({
        "name": case.name,
        "file": case.file,
        "verdict": case.verdict,
        "message": case.message(),
        "problems": problems.collect::<Value>(),
        "requirements": case.requirements,
        "milliseconds": case.time.as_millis(),
        "output": case.output,
    })
}
