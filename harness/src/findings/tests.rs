use mock_ti_admin_api::{Finding, Severity};

use super::*;
use crate::known;

fn finding((id, severity, standing): (&str, Severity, Standing)) -> JudgedFinding {
    let example = Finding {
        id: id.to_owned(),
        severity,
        message: "It was <wrong>\x1b[2J.".to_owned(),
        fix: "Do it right.".to_owned(),
        field: None,
        requirements: vec!["A_20161-01".to_owned()],
        violations: Vec::new(),
        excuse: None,
    };
    let group = FindingCount {
        example,
        sandbox: "default".to_owned(),
        exchange: None,
        count: 2,
        provoked: standing == Standing::Provoked,
    };
    JudgedFinding { standing, group }
}

#[test]
fn no_exchange_fails_in_junit_and_mends_nothing() {
    let policy = Policy {
        known: known::read("vau-kdf-wrong"),
        ..Policy::default()
    };
    let judged = Judged {
        verdict: ServerVerdict::default(),
        policy,
    };

    assert!(judged.report().junit().contains(r#"failures="1""#));
    assert_eq!(judged.to_string(), "");
}

#[test]
fn every_format_sets_the_groups_apart() {
    let findings = [
        ("vau-kdf-wrong", Severity::Error, Standing::Failed),
        ("vau-routing-headers", Severity::Warning, Standing::Warning),
        ("vau-body-bom", Severity::Error, Standing::Known),
        ("erp-wrong-role", Severity::Error, Standing::Allowed),
        ("fault-fired", Severity::Error, Standing::Provoked),
    ];
    let judged = Judged {
        verdict: ServerVerdict {
            passed: false,
            exchanges: 9,
            findings: findings.map(finding).into(),
        },
        policy: Policy {
            allowed: known::read("erp-wrong-role vau-kdf-wrnog"),
            known: known::read("vau-body-bom idp-alg-es256"),
            deny_warnings: false,
        },
    };

    let report = judged.report();

    let (table, junit) = (report.requirements_table(), report.junit());
    insta::assert_snapshot!(format!("{judged}{}\n{table}\n{junit}", report.summary));
    let json: serde_json::Value = serde_json::from_str(&report.json()).unwrap();
    assert_eq!(json["findings"][4]["standing"], "provoked");
    assert_eq!(json["fixed"], json!(["idp-alg-es256"]));
    assert_eq!(judged.failures(), known::read("vau-body-bom vau-kdf-wrong"));
}
