//! The references of findings, faults and operations in `docs/`, made from the code. `INSTA_UPDATE=always` rewrites them.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::path::Path;

use mock_ti_admin_api::{FaultId, FaultKind, Operation};
use mock_ti_runtime::{FindingKind, Simulator};

use crate::services::SIMULATORS;

const FINDINGS_INTRODUCTION: &str = "# Findings

<!-- Generated from the code; see CONTRIBUTING.md. -->

A finding explains one request: what was wrong, with the actual values, and how to fix it. It appears on the console, in the
[journal](admin-api.md#the-journal), in the [inspector](../guide/inspector.md) and in [`mock-ti report`](../guide/ci.md). It never changes the
answer on the wire.

An **error** comes with every refusal. A **warning** marks what production lets pass although its documentation forbids it,
or a wrong reaction to something that a test staged. [Another page](verdicts.md) says which findings fail a build.
A finding names a particular mistake only if mock-ti can prove it, for example if the tag verifies under a wrongly derived key. Otherwise it says which
step failed. Ids stay the same across releases; messages may improve. Requirement ids are gematik's, as its public sources give
them.
";

const FAULTS_INTRODUCTION: &str = "# Faults

<!-- Generated from the code; see CONTRIBUTING.md. -->

A fault makes one sandbox fail in a way that the real TI can fail. Arm it through the admin API, in the
[config](configuration.md), in a [scenario](scenarios.md) or in the [inspector](../guide/inspector.md); [`mock-ti exam`](../guide/exam.md) arms
them for you.

```sh
curl http://127.0.0.1:7080/_admin/faults -d '{\"fault\": \"accept-response-lost\", \"times\": 1}'
```

| Member | Meaning |
|---|---|
| `times` | How many requests it affects. Without `times`, it stays armed until `DELETE faults` removes it. |
| `operation` | Narrows it to one [operation](operations.md) among those where it fires. `VAU` means all operations inside the VAU. |
| `card` | Narrows it to requests of one card, by its id. |
| `variant` | Chooses among the variants below. The first is the default. |
| `status`, `delay_ms` | For the faults that mention them. Delays pass in real time. |

The journal lists under `faults` those that shaped an exchange, and `GET faults` says how often each has fired.
";

const OPERATIONS_INTRODUCTION: &str = "# Routes and operations

<!-- Generated from the code; see CONTRIBUTING.md. -->

This page lists everything that an E-Rezept client can ask of the real TI, and whether mock-ti serves it. A call to something that is
left out gets the finding `not-simulated`. *Operation* is the name in the journal, and the one that a [fault](faults.md) is
narrowed to. A Konnektor request is given by its namespace below `http://ws.gematik.de/conn/` and the element in the SOAP body.
A test sends every row and compares.

| Service | Request | Operation | State |
|---|---|---|---|
";

fn sections() -> Vec<(&'static str, Vec<&'static FindingKind>)> {
    let mut sections = vec![
        ("Any service", mock_ti_runtime::findings::FINDINGS.to_vec()),
        (
            "Reactions, faults and expectations",
            mock_ti_runtime::judge::findings::FINDINGS.to_vec(),
        ),
        ("HTTP and TLS", crate::findings::FINDINGS.to_vec()),
    ];
    sections
        .extend(in_page_order().map(|simulator| (simulator.title, simulator.findings.concat())));
    sections
}

fn in_page_order() -> impl Iterator<Item = &'static Simulator> {
    let mut simulators = SIMULATORS;
    simulators.sort_by_key(|simulator| simulator.service);
    simulators.into_iter()
}

fn cell(text: &str) -> String {
    text.replace('|', "\\|")
}

fn holds(name: &str, page: &str) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../../docs")
        .join(name);
    if std::env::var("INSTA_UPDATE").is_ok_and(|mode| mode == "always") {
        std::fs::write(&path, page).unwrap();
    }
    assert!(
        std::fs::read_to_string(path).unwrap() == page,
        "docs/{name} is stale: run the test with INSTA_UPDATE=always"
    );
}

#[test]
fn no_two_kinds_of_finding_share_an_id() {
    let mut ids = BTreeSet::new();
    for kind in sections().into_iter().flat_map(|(_, kinds)| kinds) {
        assert!(ids.insert(kind.id), "{} is declared twice", kind.id);
    }
}

#[test]
fn the_reference_of_findings_is_current() {
    let mut page = FINDINGS_INTRODUCTION.to_owned();
    for (title, mut kinds) in sections() {
        kinds.sort_by_key(|kind| kind.id);
        write!(
            page,
            "\n## {title}\n\n| Id | What is wrong | Fix | Requirements |\n|---|---|---|---|\n"
        )
        .unwrap();
        for kind in kinds {
            let (title, fix, requirements) = (
                cell(kind.title),
                cell(kind.fix),
                kind.requirements.join(", "),
            );
            writeln!(
                page,
                "| `{}` | {title}. | {fix} | {requirements} |",
                kind.id
            )
            .unwrap();
        }
    }
    holds("reference/findings.md", &page);
}

#[test]
fn the_reference_of_faults_is_current() {
    let mut page = FAULTS_INTRODUCTION.to_owned();
    for (kind, heading) in [
        (FaultKind::Requests, "Faults that affect single requests"),
        (
            FaultKind::Standing,
            "Conditions that last until they are removed",
        ),
        (FaultKind::Change, "Permanent changes"),
    ] {
        write!(page, "\n## {heading}\n\n| Id | What happens | What a client should do | Variants | Fires at |\n|---|---|---|---|---|\n").unwrap();
        for info in FaultId::ALL
            .iter()
            .map(|id| id.info())
            .filter(|info| info.kind == kind)
        {
            let variants: Vec<_> = info
                .variants
                .iter()
                .map(|variant| format!("`{variant}`"))
                .collect();
            let (effect, right) = (cell(info.effect), cell(info.right_behaviour));
            writeln!(
                page,
                "| `{}` | {effect} | {right} | {} | {} |",
                info.fault,
                variants.join(", "),
                match info.operations {
                    [] => "any operation".to_owned(),
                    sites => Operation::list(sites).replace(" or ", ", "),
                },
            )
            .unwrap();
        }
    }
    holds("reference/faults.md", &page);
}

#[test]
fn the_reference_of_operations_is_current() {
    let mut page = OPERATIONS_INTRODUCTION.to_owned();
    for simulator in in_page_order() {
        for route in (simulator.routes)() {
            let service = if route.is_in_vau {
                "In the VAU"
            } else {
                simulator.title
            };
            let operation = route
                .operation
                .map_or_else(String::new, |it| format!("`{it}`"));
            let state = if route.is_served {
                "served"
            } else {
                "left out"
            };
            let colon = if route.remark.is_empty() { "" } else { ": " };
            writeln!(
                page,
                "| {service} | `{}` | {operation} | {state}{colon}{} |",
                route.request, route.remark
            )
            .unwrap();
        }
    }
    holds("reference/operations.md", &page);
}

#[test]
fn the_judge_names_only_findings_that_exist() {
    for id in mock_ti_runtime::judge::named_findings() {
        assert_eq!(crate::services::check_finding(id), Ok(()));
    }
}
