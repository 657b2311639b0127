//! JUnit XML, the test report that every CI system reads.

use std::time::Duration;

use mock_ti_protocol::xml::Writer;
use mock_ti_text::printable;

/// Test cases that belong together.
#[derive(Debug, Clone, Default)]
pub struct Suite {
    pub name: String,
    /// Facts about the whole run, as names and values.
    pub properties: Vec<(String, String)>,
    pub cases: Vec<Case>,
}

/// One thing that was tested.
#[derive(Debug, Clone, Default)]
pub struct Case {
    pub name: String,
    /// The group under which CI systems list the case.
    pub class: String,
    /// The file that defines the case.
    pub file: Option<String>,
    pub time: Duration,
    pub properties: Vec<(String, String)>,
    pub verdict: Verdict,
    /// Further text, shown whatever the verdict.
    pub output: String,
}

/// How a case ended. A `message` is one line; `details` may have many.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub enum Verdict {
    #[default]
    Passed,
    /// An expectation did not hold.
    Failed {
        message: String,
        details: String,
    },
    /// The case could not be carried out.
    Broken {
        message: String,
        details: String,
    },
    Skipped {
        message: String,
    },
}

/// The report as an XML document. Any text is safe in it.
pub fn document(suites: &[Suite]) -> String {
    let mut xml = Writer::document();
    let all = Totals::of(suites.iter().flat_map(|suite| &suite.cases));
    xml.element_with("testsuites", &all.attributes("mock-ti"), |xml| {
        for suite in suites {
            let totals = Totals::of(suite.cases.iter());
            xml.raw("\n");
            xml.element_with("testsuite", &totals.attributes(&suite.name), |xml| {
                write_properties(xml, &suite.properties);
                for case in &suite.cases {
                    write_case(xml.raw("\n"), case);
                }
            });
        }
    });
    xml.finish() + "\n"
}

/// Counts and time, as attribute values.
struct Totals([String; 5]);

impl Totals {
    fn of<'a>(cases: impl Iterator<Item = &'a Case> + Clone) -> Self {
        let count = |counts: fn(&Verdict) -> bool| {
            let counted = cases.clone().filter(|case| counts(&case.verdict));
            counted.count().to_string()
        };
        Self([
            count(|_| true),
            count(|verdict| matches!(verdict, Verdict::Failed { .. })),
            count(|verdict| matches!(verdict, Verdict::Broken { .. })),
            count(|verdict| matches!(verdict, Verdict::Skipped { .. })),
            seconds(cases.clone().map(|case| case.time).sum()),
        ])
    }

    fn attributes<'a>(&'a self, name: &'a str) -> Vec<(&'a str, &'a str)> {
        let keys = ["name", "tests", "failures", "errors", "skipped", "time"];
        let values = [name].into_iter().chain(self.0.iter().map(String::as_str));
        keys.into_iter().zip(values).collect()
    }
}

fn write_case(xml: &mut Writer, case: &Case) {
    let (name, time) = (printable(&case.name), seconds(case.time));
    let mut attributes = vec![
        ("name", &*name),
        ("classname", &case.class),
        ("time", &time),
    ];
    attributes.extend(case.file.as_deref().map(|file| ("file", file)));
    xml.element_with("testcase", &attributes, |xml| {
        write_properties(xml, &case.properties);
        let mut verdict = |element, message: &str, details: &str| {
            xml.leaf_with(element, &[("message", &printable(message))], details);
        };
        match &case.verdict {
            Verdict::Passed => {}
            Verdict::Failed { message, details } => verdict("failure", message, details),
            Verdict::Broken { message, details } => verdict("error", message, details),
            Verdict::Skipped { message } => verdict("skipped", message, ""),
        }
        if !case.output.is_empty() {
            xml.leaf("system-out", &case.output);
        }
    });
}

fn write_properties(xml: &mut Writer, properties: &[(String, String)]) {
    if !properties.is_empty() {
        xml.element("properties", |xml| {
            for (name, value) in properties {
                xml.empty("property", &[("name", name), ("value", value)]);
            }
        });
    }
}

fn seconds(time: Duration) -> String {
    format!("{:.3}", time.as_secs_f64())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn verdicts_are_counted_and_hostile_text_stays_text() {
        let (message, details) = ("<b>\"\x1b".to_owned(), "]]>\n&\0".to_owned());
        let verdicts = [
            Verdict::Passed,
            Verdict::Failed {
                message: message.clone(),
                details: details.clone(),
            },
            Verdict::Broken {
                message: message.clone(),
                details,
            },
            Verdict::Skipped { message },
        ];
        let case = |verdict| Case {
            name: "</testcase>".to_owned(),
            class: "login".to_owned(),
            time: Duration::from_millis(250),
            verdict,
            ..Case::default()
        };

        let report = document(&[Suite {
            name: "scenarios".to_owned(),
            properties: vec![("url".to_owned(), "http://a?b&c".to_owned())],
            cases: verdicts.map(case).into(),
        }]);

        mock_ti_protocol::xml::parse(report.as_bytes()).unwrap();
        insta::assert_snapshot!(report);
    }
}
