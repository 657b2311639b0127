use std::fs;

use mock_ti_server::MockTi;
use serde_json::json;

use crate::wire::{call, repository_file};

#[tokio::test]
async fn an_admin_body_is_held_to_its_number_of_values_whatever_its_strings_hold() {
    let ti = MockTi::start().await.unwrap();
    let hosts = |count| json!({"event_hosts": vec![r#"\",[{"#; count]}).to_string();

    let at_the_limit = call(&ti, "POST /_admin/clock", &hosts(99_999)).await;
    let past_it = call(&ti, "POST /_admin/clock", &hosts(100_000)).await;

    assert!(at_the_limit.problem().1.contains("unknown field"));
    let detail = "The body has more than the limit of 100000 JSON values.";
    assert_eq!(past_it.problem(), (413, detail.into()));
}

#[tokio::test]
async fn a_sandbox_with_too_many_or_repeated_prescriptions_is_not_made() {
    let ti = MockTi::start().await.unwrap();
    let wish = json!({"patient": "egk-gkv", "id": "160.000.000.000.001.54"});

    for (count, detail) in [
        (
            1001,
            "prescriptions: It has 1001 items, past the limit of 1000.",
        ),
        (
            2,
            "prescriptions[1]: The sandbox already has the prescription 160.000.000.000.001.54.",
        ),
    ] {
        let new = json!({"name": "mine", "config": {"prescriptions": vec![&wish; count]}});
        let refused = call(&ti, "POST /_admin/sandboxes", &new.to_string()).await;

        assert_eq!(refused.problem(), (400, detail.into()));
        assert_eq!(call(&ti, "GET /s/mine/_admin/info", "").await.status, 404);
    }
}

/// Each row names its constant as ``[`NAME`](../../file)``.
#[test]
fn the_table_of_limits_agrees_with_the_constants() {
    let page = fs::read_to_string(repository_file("docs/reference/limits.md")).unwrap();
    let (table, _) = page.split_once("\n## ").unwrap();
    let rows: Vec<_> = table.lines().filter(|line| line.contains("| [`")).collect();
    assert!(rows.len() > 30);

    for row in rows {
        let stated = row.split('|').nth(2).unwrap().trim();
        let (name, file) = between(row, "| [`", ") |").split_once("`](../../").unwrap();
        let source = fs::read_to_string(repository_file(file)).unwrap();

        let (number, unit) = stated.split_once(' ').unwrap_or((stated, ""));
        let factor = match unit {
            "KiB" => 1 << 10,
            "MiB" => 1 << 20,
            _ => 1,
        };
        let stated = number.replace(',', "").parse::<u64>().unwrap() * factor;
        assert_eq!(stated, constant(&source, name), "{row}");
    }
}

/// The value of a constant that is a product, a shift or a number of seconds.
fn constant(source: &str, name: &str) -> u64 {
    let declaration = between(source, &format!("const {name}:"), ";");
    let (_, expression) = declaration.split_once('=').unwrap();
    let operand = |text: &str| {
        let text = text.trim().trim_start_matches("Duration::from_secs(");
        let number = text.trim_end_matches(')').replace('_', "").parse();
        number.unwrap_or_else(|_| constant(source, text))
    };
    match expression.split_once("<<") {
        Some((number, bits)) => operand(number) << operand(bits),
        None => expression.split('*').map(operand).product(),
    }
}

fn between<'a>(text: &'a str, start: &str, end: &str) -> &'a str {
    let (_, rest) = text
        .split_once(start)
        .unwrap_or_else(|| panic!("no {start}"));
    rest.split_once(end).unwrap().0
}
