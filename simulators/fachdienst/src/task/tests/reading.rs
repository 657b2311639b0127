//! `GET /Task/{id}` and the patient's log.

use mock_ti_admin_api::PrescriptionStatus::{Cancelled, Completed, Draft, InProgress, Ready};
use mock_ti_protocol::inner_http::Request;
use mock_ti_protocol::jose::Jws;
use mock_ti_protocol::x509::Certificate;

use super::*;

/// The entries, and the parts of the Task that differ by view.
fn view(bundle: &Element) -> String {
    let task = bundle.entry("Task").unwrap();
    let parts = [
        ("code", task.identifier(system::ACCESS_CODE).is_some()),
        ("secret", task.identifier(system::SECRET).is_some()),
        ("owner", task.get("owner").is_some()),
    ];
    let shown: Vec<_> = parts
        .into_iter()
        .filter_map(|(name, is_shown)| is_shown.then_some(name))
        .collect();
    let (input, output) = (
        texts(task, "input.type.coding.code"),
        texts(task, "output.type.coding.code"),
    );
    format!(
        "{} {shown:?} in({input}) out({output})",
        entry_types(bundle).join("+")
    )
}

#[tokio::test]
async fn each_caller_has_their_view() {
    let ti = Ti::new().await;
    let (rx, held) = (ti.rx(Completed).await, ti.rx(InProgress).await);
    let direct = ti.made(&wish(Flow::GkvDirect, Ready)).await;
    for (card, target, expected) in [
        (PATIENT, "/Task".to_owned(), "Task+Task+Task [] in() out()"),
        (
            PATIENT,
            format!("/Task/{}", rx.id),
            r#"Task+Bundle ["code", "owner"] in(2) out()"#,
        ),
        (
            OTHER_PATIENT,
            rx.by_code(""),
            r#"Task+Bundle ["code", "owner"] in(2) out()"#,
        ),
        (
            PHARMACY,
            rx.by_secret(""),
            r#"Task+Bundle ["secret", "owner"] in() out(3)"#,
        ),
        (
            PHARMACY,
            held.by_secret(""),
            r#"Task ["secret", "owner"] in() out()"#,
        ),
        (
            PHARMACY,
            held.by_code(""),
            r#"Task+Binary ["secret", "owner"] in(1) out()"#,
        ),
        (
            PATIENT,
            format!("/Task/{}?_revinclude=AuditEvent:entity.what", direct.id),
            "Task+Bundle+AuditEvent [] in(2) out()",
        ),
    ] {
        assert_eq!(
            view(&ti.get(card, &target).await.expect(200)),
            expected,
            "{card} {target}"
        );
    }
}

#[tokio::test]
async fn reading_is_refused_in_productions_order() {
    let ti = Ti::new().await;
    let (ready, held, gone) = (
        ti.rx(Ready).await,
        ti.rx(InProgress).await,
        ti.rx(Cancelled).await,
    );
    let direct = ti.made(&wish(Flow::GkvDirect, Ready)).await;
    let unknown = "/Task/160.000.000.000.001.54";
    let mut table = String::new();
    for (case, card, target) in [
        ("unknown", PATIENT, unknown.to_owned()),
        ("draft", PATIENT, ti.rx(Draft).await.by_code("")),
        ("cancelled", PATIENT, gone.by_code("")),
        ("cancelled, by secret", PHARMACY, gone.by_secret("")),
        ("a stranger", OTHER_PATIENT, ready.guessed().by_code("")),
        (
            "a representative in flow 169",
            OTHER_PATIENT,
            direct.by_code(""),
        ),
        ("wrong secret", PHARMACY, held.guessed().by_secret("")),
        (
            "no credential, before the look-up",
            PHARMACY,
            unknown.to_owned(),
        ),
        ("wrong access code", PHARMACY, held.guessed().by_code("")),
        ("not accepted", PHARMACY, ready.by_code("")),
        ("accepted by another", OTHER_PHARMACY, held.by_code("")),
    ] {
        table += &ti.get(card, &target).await.row(case);
    }
    let mut claims = ti.claims(PATIENT).await;
    claims["idNummer"] = "X000000012".into();
    let request = Request::new("GET", ready.by_code(""));
    table += &ti
        .send_with(&ti.sign(&claims).await, request)
        .await
        .row("a verification identity");
    insta::assert_snapshot!(table);
}

#[tokio::test]
async fn the_patients_copy_bears_the_services_signature() {
    let ti = Ti::new().await;
    let rx = ti.rx(Draft).await;
    let bundle = ti.template(&rx).await.bundle();
    ti.activate(&rx, &bundle).await.expect(200);

    let answer = ti
        .get(PATIENT, &format!("/Task/{}", rx.id))
        .await
        .expect(200);

    let copy = answer.entry("Bundle").unwrap();
    assert!(copy.all("entry").eq(bundle.all("entry")));
    assert_eq!(
        copy.id(),
        answer
            .entry("Task")
            .unwrap()
            .text("input.valueReference.reference")
    );
    let compact = String::from_utf8(copy.bytes("signature.data").unwrap()).unwrap();
    let jws = Jws::parse_detached(&compact, copy.to_canonical_json().as_bytes()).unwrap();
    let signer = Certificate::from_der(&jws.certificate().unwrap()).unwrap();
    assert!(jws.verify(signer.public_key()).is_ok());
    assert_eq!(jws.alg(), Some("BP256R1"));
}

#[tokio::test]
async fn an_audit_event_is_its_patients_alone() {
    let ti = Ti::new().await;
    let mut wanted = wish(Flow::Gkv, Ready);
    wanted.id = Some("160.000.000.000.001.54".into());
    ti.made(&wanted).await;
    let log = ti.get(PATIENT, "/AuditEvent").await.expect(200);
    let target = format!(
        "/AuditEvent/{}",
        log.entry("AuditEvent").unwrap().id().unwrap()
    );

    let in_german = Request::new("GET", &target).with_header("Accept-Language", "de");
    let mut event = ti.send(PATIENT, in_german).await.expect(200);
    event.remove("id");
    insta::assert_snapshot!(event.to_xml().replace("><", ">\n<"));

    let finding = "erp-audit-event-unknown";
    ti.get(OTHER_PATIENT, &target)
        .await
        .is_refused(404, "No AuditEvent found for id", finding);
    ti.get(PATIENT, "/AuditEvent/1").await.is_refused(
        400,
        "Invalid format of AuditEvent id",
        finding,
    );
}

#[tokio::test]
async fn an_included_audit_event_is_named_by_its_uuid() {
    let ti = Ti::new().await;
    let rx = ti.rx(PrescriptionStatus::Ready).await;
    let target = format!("/Task/{}?_revinclude=AuditEvent:entity.what", rx.id);
    let bundle = ti.get(PATIENT, &target).await.expect(200);
    let entry = bundle.all("entry").last().unwrap();
    let id = bundle.entry("AuditEvent").unwrap().id().unwrap();
    assert_eq!(texts(entry, "fullUrl"), format!("urn:uuid:{id}"));
}
