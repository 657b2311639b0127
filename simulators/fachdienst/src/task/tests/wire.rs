//! Details in which production is stricter or stranger than FHIR and HTTP demand.

use jiff::civil::date;
use mock_ti_admin_api::PrescriptionStatus::{Completed, Draft, InProgress, Ready};
use mock_ti_protocol::inner_http::Request;

use super::*;
use crate::testing::ready::wire;

#[tokio::test]
async fn a_parameter_that_is_read_by_name_may_occur_once() {
    let ti = Ti::new().await;
    let (ready, held) = (ti.rx(Ready).await, ti.rx(InProgress).await);

    for (card, method, target) in [
        (
            PHARMACY,
            "POST",
            format!("{}&ac={}", ready.by_code("/$accept"), ready.code),
        ),
        (
            PHARMACY,
            "POST",
            format!("{}&secret={}", held.by_secret("/$reject"), held.secret),
        ),
        (PHARMACY, "POST", "/ChargeItem?task=1&task=1".to_owned()),
        (
            PHARMACY,
            "GET",
            "/Task?kvnr=X110990013&kvnr=X110990013".to_owned(),
        ),
        (
            PATIENT,
            "DELETE",
            "/Consent?category=CHARGCONS&category=CHARGCONS".to_owned(),
        ),
        (
            PATIENT,
            "GET",
            "/Task?_format=fhir%2Bjson&_format=fhir%2Bjson".to_owned(),
        ),
    ] {
        let answer = ti.send(card, Request::new(method, target)).await;
        answer.is_refused(
            400,
            "query parameter occurs more than once",
            "erp-parameter-repeated",
        );
    }
    assert_eq!(ti.status_of(&ready).await, Some(Ready));
    ti.get(PATIENT, "/Task?status=ready&status=ready")
        .await
        .expect(200);
}

#[tokio::test]
async fn the_content_type_is_read_strictly() {
    let ti = Ti::new().await;
    let mut rows = String::new();

    for content_type in [
        "Application/FHIR+XML ; Charset=UTF-8; fhirVersion=4.0",
        "application/xml;charset=",
        r#"application/fhir+xml; charset="UTF-8"; x=y"#,
        "application/fhir+xml; charset=utf8",
        "application/fhir+xml;",
        "text/XML; charset=utf-8",
    ] {
        let body = requests::create(Flow::Gkv).to_xml();
        let request = Request::new("POST", "/Task/$create").with_body(content_type, body);
        let answer = ti.send(PRACTICE, request).await;
        rows += &match answer.status {
            201 => format!("{content_type}\n  201\n"),
            _ => format!(
                "{content_type}\n  {}\n  {}\n",
                wire(&answer),
                answer.finding().fix
            ),
        };
    }

    insta::assert_snapshot!(rows);
}

#[tokio::test]
async fn a_flow_is_the_number_at_the_start_of_its_code() {
    let ti = Ti::new().await;
    let create = async |code: &str| {
        let mut body = requests::create(Flow::Gkv);
        body.get_mut("parameter.valueCoding")
            .unwrap()
            .set("code", code);
        ti.post(PRACTICE, "/Task/$create", Some(&body)).await
    };

    assert!(
        create("200.0")
            .await
            .expect(201)
            .id()
            .unwrap()
            .starts_with("200.")
    );
    assert_eq!(
        wire(&create("abc").await),
        "400 error getting workFlowType from parameters | stoi"
    );
}

#[tokio::test]
async fn authored_on_has_no_time() {
    let ti = Ti::new().await;
    let rx = ti.rx(Draft).await;
    let xml = ti.template(&rx).await.bundle().to_xml();
    let xml = xml.replace(
        r#"<authoredOn value="2027-01-05"#,
        r#"<authoredOn value="2027-01-05T10:00:00+01:00"#,
    );

    let answer = ti
        .activate(&rx, &Element::parse(xml.as_bytes()).unwrap())
        .await;

    assert_eq!(
        wire(&answer),
        "400 parsing / validation error | date does not match YYYY-MM-DD"
    );
}

#[tokio::test]
async fn links_repeat_a_search_in_its_normal_form() {
    let ti = Ti::new().await;
    let entity = format!(
        "/AuditEvent?entity={}|160.000.000.000.001.54",
        system::PRESCRIPTION_ID
    );

    for (target, expected) in [
        (
            "/Task?modified=2027-01&x=y&status=",
            "/Task?modified=eq2027-01&_sort=authored-on",
        ),
        (
            "/Task?expiry-date=ge2027-01-05",
            "/Task?expiry-date=2027-01-05&_sort=authored-on",
        ),
        (
            "/Task?_count=99&__offset=0&_sort=+status,,-modified",
            "/Task?_sort=status,-modified",
        ),
        (
            "/Task?kvnr=X&_count=2",
            "/Task?_sort=authored-on&_count=2&__offset=0",
        ),
        (
            "/Communication?received=NULL&sender=3-%C3%A4,3-b",
            "/Communication?received=eqNULL&sender=3-%c3%a4%2c3-b&_sort=sent",
        ),
        (
            "/Communication?sent=lt2027-01-05T12:34",
            "/Communication?sent=lt2027-01-05T11%3a34%3a00%2b00%3a00&_sort=sent",
        ),
        (
            "/AuditEvent?subtype=update,D",
            "/AuditEvent?subtype=U%2cD&_sort=date",
        ),
        (
            &entity,
            "/AuditEvent?entity=160.000.000.000.001.54&_sort=date",
        ),
        ("/Consent", "/Consent"),
    ] {
        let bundle = ti.get(PATIENT, target).await.expect(200);
        let own = bundle
            .find("link", "relation", "self")
            .unwrap()
            .text("url")
            .unwrap();
        assert!(own.ends_with(&format!(".de{expected}")), "{own}");
    }
}

#[tokio::test]
async fn the_dispenses_of_a_task_are_found_and_sorted_by_its_first() {
    let ti = Ti::new().await;
    let (other, rx) = (ti.rx(Completed).await, ti.rx(InProgress).await);
    let mut body = ti.handed_over(&rx).await.close_input();
    let mut earlier = ti.handed_over(&rx).await;
    earlier.handed_over = date(2027, 1, 4);
    let later = body.remove("parameter");
    let body = body
        .with("parameter", earlier.close_input().remove("parameter").pop())
        .with_all("parameter", later);
    ti.post(PHARMACY, &rx.by_secret("/$close"), Some(&body))
        .await
        .expect(200);
    let both = format!("{0} {0}-1", rx.id);

    for (query, expected) in [
        ("whenhandedover=2027-01-04", both.clone()),
        ("whenhandedover=2027-01-05", other.id.to_string()),
        ("_sort=-whenhandedover", format!("{} {both}", other.id)),
    ] {
        let found = ti
            .get(PATIENT, &format!("/MedicationDispense?{query}"))
            .await
            .expect(200);
        let ids: Vec<_> = found
            .entries("MedicationDispense")
            .filter_map(Element::id)
            .collect();
        assert_eq!(ids.join(" "), expected, "{query}");
    }
}
