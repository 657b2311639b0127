//! Parameters, order, pages and links.

use jiff::civil::date;
use mock_ti_admin_api::PrescriptionStatus::{Cancelled, Completed, Ready};
use mock_ti_runtime::sql;

use super::*;

/// Tasks of three days, the middle one cancelled last.
async fn three_days() -> (Ti, Vec<String>) {
    let (ti, mut ids) = (Ti::new().await, Vec::new());
    for (day, status) in [(2, Ready), (3, Cancelled), (4, Ready)] {
        let signed_on = Some(date(2027, 1, day));
        let rx = ti
            .made(&NewPrescription {
                signed_on,
                ..wish(Flow::Gkv, status)
            })
            .await;
        ids.push(rx.id.to_string());
    }
    (ti, ids)
}

fn links(bundle: &Element) -> Vec<String> {
    let link = |link: &Element| {
        let (_, query) = link.text("url").unwrap().split_once('?').unwrap();
        format!("{} {query}", texts(link, "relation"))
    };
    bundle.all("link").map(link).collect()
}

/// Follows the `next` links, and returns the ids of every page.
async fn pages(ti: &Ti, first: &str) -> Vec<Vec<String>> {
    let (mut pages, mut target) = (Vec::new(), Some(first.to_owned()));
    while let Some(current) = target {
        let bundle = ti.get(PATIENT, &current).await.expect(200);
        pages.push(
            bundle
                .all("entry")
                .map(|it| texts(it, "resource.id"))
                .collect(),
        );
        let next = bundle
            .find("link", "relation", "next")
            .map(|it| texts(it, "url"));
        target = next.map(|url| url.split_once(".de").unwrap().1.to_owned());
    }
    pages
}

#[tokio::test]
async fn parameters_narrow_and_order_the_result() {
    let (ti, ids) = three_days().await;
    for (query, expected) in [
        ("", "012"),
        ("_sort=-authored-on", "210"),
        ("_sort=modified", "021"),
        ("_sort=status,-expiry-date", "120"),
        ("_sort=+modified&colour=red&status=", "021"),
        ("status=ready", "02"),
        ("status=draft,cancelled", "1"),
        ("authored-on=2027-01-03", "1"),
        ("authored-on=ne2027-01-03", "02"),
        ("authored-on=gt2027-01-03", "2"),
        ("authored-on=ge2027-01-03&authored-on=lt2027-01-04", "1"),
        ("authored-on=le2027-01-03", "01"),
        ("authored-on=sa2027-01-03T11:59:59%2B01:00", "12"),
        ("authored-on=eb2027-01-03T11:00:00Z", "0"),
        (
            "authored-on=2027-01-02,2027-01-04&status=ready&modified=2027-01",
            "02",
        ),
        ("expiry-date=le2027-04-03&accept-date=gt2027-01-30", "1"),
        ("expiry-date=NULL", ""),
        ("expiry-date=neNULL", "012"),
    ] {
        let bundle = ti.get(PATIENT, &format!("/Task?{query}")).await.expect(200);
        let position = |task: &Element| {
            ids.iter()
                .position(|id| task.id() == Some(id))
                .unwrap()
                .to_string()
        };
        assert_eq!(
            bundle.entries("Task").map(position).collect::<String>(),
            expected,
            "{query}"
        );
        assert_eq!(texts(&bundle, "total"), expected.len().to_string());
    }
}

#[tokio::test]
async fn an_ignored_parameter_leaves_a_note() {
    let answer = Ti::new().await.get(PATIENT, "/Task?_offset=1").await;
    assert_eq!(
        answer.entry.notes,
        [
            "Task has no parameter `_offset`; it is ignored, as in production. Did you mean `__offset`?"
        ]
    );
    assert_eq!(
        links(&answer.expect(200)),
        [
            "self _sort=authored-on",
            "first _sort=authored-on&_count=50&__offset=0"
        ]
    );
}

#[tokio::test]
async fn links_repeat_the_search_and_the_total_counts_every_page() {
    let (ti, _) = three_days().await;
    let search = "modified=gt2020-01-01T00:00:00%2B01:00&_sort=-modified&_count=1";
    let bundle = ti
        .get(PATIENT, &format!("/Task?{search}&__offset=1"))
        .await
        .expect(200);
    let expected = [
        ("self", 1),
        ("first", 0),
        ("prev", 0),
        ("next", 2),
        ("last", 2),
    ];
    let search = "modified=gt2019-12-31T23%3a00%3a00%2b00%3a00&_sort=-modified&_count=1";
    assert_eq!(
        links(&bundle),
        expected.map(|(relation, offset)| format!("{relation} {search}&__offset={offset}"))
    );
    for (query, total) in [
        ("_count=1", "3"),
        ("__offset=7", "3"),
        ("_count=1&status=ready", "2"),
    ] {
        let bundle = ti.get(PATIENT, &format!("/Task?{query}")).await.expect(200);
        assert_eq!(texts(&bundle, "total"), total, "{query}");
    }
}

#[tokio::test]
async fn pages_of_a_frozen_clock_keep_the_order_of_creation() {
    let (ti, mut ids) = (Ti::new().await, Vec::new());
    for _ in 0..52 {
        ids.push(ti.rx(Ready).await.id.to_string());
    }
    assert_eq!(
        pages(&ti, "/Task?_count=999").await,
        [&ids[..50], &ids[50..]]
    );

    let log = pages(&ti, "/AuditEvent?_count=26").await;
    assert_eq!(log.iter().map(Vec::len).collect::<Vec<_>>(), [26, 26, 0]);
    let mut backwards = pages(&ti, "/AuditEvent?_sort=-date&_count=20")
        .await
        .concat();
    backwards.reverse();
    assert_eq!(backwards, log.concat());
    assert_eq!(
        pages(&ti, "/AuditEvent?_sort=subtype&_count=30")
            .await
            .concat(),
        log.concat()
    );
}

#[tokio::test]
async fn the_log_and_the_dispenses_have_their_own_parameters() {
    let ti = Ti::new().await;
    let first = format!("{}|{}", system::PRESCRIPTION_ID, ti.rx(Completed).await.id);
    ti.advance("1d").await;
    ti.rx(Completed).await;
    ti.rx(Cancelled).await;
    for (target, entries) in [
        (format!("/AuditEvent?entity={first}"), 3),
        ("/AuditEvent?subtype=delete".to_owned(), 1),
        ("/AuditEvent?date=ge2027-01-06".to_owned(), 5),
        (format!("/MedicationDispense?identifier={first}"), 2),
        (
            "/MedicationDispense?whenhandedover=2027-01-06&whenprepared=NULL".to_owned(),
            2,
        ),
        (
            format!("/MedicationDispense?performer={}", ti.id_of(PHARMACY).await),
            4,
        ),
        (
            "/MedicationDispense?performer=' OR 1=1 --".replace(' ', "%20"),
            0,
        ),
    ] {
        let bundle = ti.get(PATIENT, &target).await.expect(200);
        assert_eq!(
            (bundle.all("entry").count(), bundle.text("total")),
            (entries, Some("0")),
            "{target}"
        );
    }
    assert_eq!(
        ti.log().await.pop().unwrap(),
        "downloaded a medication dispense list."
    );
}

#[tokio::test]
async fn unreadable_values_are_refused_and_explained() {
    let (ti, mut table) = (Ti::new().await, String::new());
    let too_many = format!("/Task?status={}", ["ready"; 201].join(","));
    for target in [
        "/Task?status=redy",
        "/Task?status=ready,",
        "/Communication?sender=3-1,,3-2",
        "/Task?modified=05.01.2027",
        "/Task?modified=ge2027-01-05T10:00:00+01:00",
        "/Task?modified=ge2027-01-05T10:00:00.000Z",
        "/Task?modified=gtNULL",
        "/Task?&status=ready",
        "/Task?status=ready&=1",
        "/Task?_count=0",
        "/Task?_count=ten",
        "/Task?_count=1x",
        "/Task?__offset=-1",
        "/Task?__offset=99999999999",
        "/AuditEvent?entity=160.000.000.000.001.54",
        "/AuditEvent?_id=gt1",
        "/AuditEvent?_id=gt00000000-0000-0000-0000-000000000000&__offset=0",
        &too_many,
    ] {
        let answer = ti.get(PATIENT, target).await;
        table += &format!(
            "{}    {}\n",
            answer.row(&format!("{target:.70}")),
            answer.finding().message
        );
    }
    insta::assert_snapshot!(table);
    for target in [
        "/Task?",
        "/Task?status=ready&",
        "/Task?expiry-date=le9999-12-31",
    ] {
        ti.get(PATIENT, target).await.expect(200);
    }
}

#[tokio::test]
async fn the_usual_lists_come_from_an_index_in_their_order() {
    let sandbox = Ti::new().await.load().await;
    for (table, rest) in [
        ("tasks", "ORDER BY authored_on ASC NULLS LAST, sequence ASC"),
        ("tasks", "ORDER BY modified DESC NULLS FIRST, sequence DESC"),
        (
            "tasks",
            "AND status = 'ready' ORDER BY authored_on ASC NULLS LAST, sequence ASC",
        ),
        ("audit_events", "ORDER BY id DESC NULLS FIRST, id DESC"),
    ] {
        let query = format!(
            "EXPLAIN QUERY PLAN SELECT * FROM {table} WHERE sandbox = 'a' AND kvnr = 'b' {rest} LIMIT 50"
        );
        let plan = sandbox.store().query(sql!(query)).await.unwrap();
        let steps: Vec<String> = plan
            .iter()
            .map(|step| step.get("detail").unwrap())
            .collect();
        assert!(
            steps.len() == 1 && steps[0].contains("sandbox=? AND kvnr=?"),
            "{rest}: {steps:?}"
        );
    }
}
