//! JUnit XML, the test report that every CI system reads.

use std::time::Duration;

use mock_ti_protocol::xml::Writer;
use mock_ti_text::printable;

use super::{Case, Report, Verdict};

impl Report {
    /// An XML document. Any text is safe in it.
    pub fn junit(&self) -> String {
        let cases = || self.checks.iter().chain(&self.cases);
        let count = |verdict| cases().filter(|it| it.verdict == verdict).count();
        let totals = [
            ("tests", cases().count().to_string()),
            ("failures", count(Verdict::Failed).to_string()),
            ("errors", count(Verdict::Broken).to_string()),
            ("skipped", count(Verdict::NotExercised).to_string()),
            ("time", seconds(cases().map(|it| it.time).sum())),
        ];
        let attributes = |name| {
            let totals = totals.iter().map(|(key, value)| (*key, value.as_str()));
            Vec::from_iter([("name", name)].into_iter().chain(totals))
        };
        let mut xml = Writer::document();
        xml.element_with("testsuites", &attributes("mock-ti"), |xml| {
            xml.raw("\n");
            xml.element_with("testsuite", &attributes(self.layout.suite), |xml| {
                write_properties(xml, self.layout.notice.as_slice());
                cases().for_each(|case| write_case(xml.raw("\n"), case));
            });
        });
        xml.finish() + "\n"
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
        let requirements = case.requirements.iter().map(|id| ("requirement", &**id));
        write_properties(xml, &Vec::from_iter(requirements));
        let mut verdict = |element, details: &str| {
            xml.leaf_with(element, &[("message", &printable(case.message()))], details);
        };
        match case.verdict {
            Verdict::Passed => {}
            Verdict::Failed => verdict("failure", &case.blocks().join("\n\n")),
            Verdict::Broken => verdict("error", &case.blocks().join("\n\n")),
            Verdict::NotExercised => verdict("skipped", ""),
        }
        if !case.output.is_empty() {
            xml.leaf("system-out", &case.output);
        }
    });
}

fn write_properties(xml: &mut Writer, properties: &[(&str, &str)]) {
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
    use crate::report::Layout;

    #[test]
    fn verdicts_are_counted_and_hostile_text_stays_text() {
        use Verdict::*;
        let case = |verdict| Case {
            name: "</testcase>".to_owned(),
            class: "login".to_owned(),
            time: Duration::from_millis(250),
            verdict,
            message: "<b>\"\x1b".to_owned(),
            details: vec!["]]>\n&\0".to_owned()],
            ..Case::default()
        };
        let report = Report {
            layout: Layout {
                suite: "scenarios",
                notice: Some(("url", "http://a?b&c")),
                ..Layout::default()
            },
            cases: [Passed, Failed, Broken, NotExercised].map(case).into(),
            ..Report::default()
        };

        let report = report.junit();

        mock_ti_protocol::xml::parse(report.as_bytes()).unwrap();
        insta::assert_snapshot!(report);
    }
}
