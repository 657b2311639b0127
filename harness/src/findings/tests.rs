use super::*;

fn findings(groups: &[(&str, Severity, bool)]) -> FindingsReport {
    let group = |&(id, severity, provoked): &(&str, Severity, bool)| FindingCount {
        example: Finding {
            id: id.to_owned(),
            severity,
            message: "It was <wrong>\x1b[2J.".to_owned(),
            fix: "Do it right.".to_owned(),
            field: None,
            requirements: vec!["A_20161-01".to_owned()],
        },
        sandbox: "default".to_owned(),
        exchange: None,
        count: 2,
        provoked,
    };
    FindingsReport {
        exchanges: 9,
        findings: groups.iter().map(group).collect(),
    }
}

#[test]
fn only_errors_that_are_neither_provoked_nor_allowed_fail() {
    let passes = |policy: &Policy, severity, provoked| {
        policy
            .judge(findings(&[("vau-kdf-wrong", severity, provoked)]))
            .is_passed()
    };
    let (default, strict) = (Policy::default(), Policy::default().deny_warnings(true));
    let allowing = Policy::default().allow_listed("\u{feff}VAU-KDF-wrong # on purpose\r\n");
    let commented = Policy::default().allow_listed("# vau-kdf-wrong");

    assert!(!passes(&default, Severity::Error, false));
    assert!(passes(&default, Severity::Error, true));
    assert!(passes(&default, Severity::Warning, false));
    assert!(!passes(&strict, Severity::Warning, false));
    assert!(passes(&allowing, Severity::Error, false));
    assert!(!passes(&commented, Severity::Error, false));
}

#[test]
fn no_exchange_is_no_success() {
    let report = Policy::default().judge(FindingsReport::default());

    assert!(!report.is_passed());
    assert!(report.report().junit().contains(r#"failures="1""#));
}

#[test]
fn every_format_sets_the_groups_apart() {
    let report = Policy::default()
        .allow(["erp-wrong-role", "vau-kdf-wrnog"])
        .judge(findings(&[
            ("erp-wrong-role", Severity::Error, false),
            ("fault-fired", Severity::Error, true),
            ("vau-kdf-wrong", Severity::Error, false),
            ("vau-routing-headers", Severity::Warning, false),
        ]));

    insta::assert_snapshot!(format!(
        "{report}{}\n{}\n{}",
        report.summary(),
        report.report().requirements_table(),
        report.report().junit()
    ));
    let json: serde_json::Value = serde_json::from_str(&report.report().json()).unwrap();
    assert_eq!(
        (&json["passed"], &json["findings"][3]["standing"]),
        (&json!(false), &json!("provoked"))
    );
}
