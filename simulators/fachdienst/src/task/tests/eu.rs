use mock_ti_fhir::erp::requests::eu::{self, Access};
use mock_ti_fhir::{Element, Format};
use mock_ti_protocol::ids::PrescriptionId;
use mock_ti_protocol::inner_http::Request;
use serde_json::{Value, json};

use crate::testing::ready::{TODAY, both_views, number_of, ready};
use crate::testing::{Answer, PATIENT, Ti};

const NCPEH: &str = "smcb-ncpeh";
const OTHER_PATIENT: &str = "egk-gkv-2";
const GET: &str = "/$get-eu-prescriptions";

fn access(country: &str, code: &str) -> Access {
    let (country, code) = (country.to_owned(), code.to_owned());
    Access { country, code }
}

fn belgium() -> Access {
    access("BE", "ABC123")
}

/// Has the patient consent and let Belgium in. Gives the KVNR.
async fn travel(ti: &Ti, card: &str) -> String {
    ti.update(|state| state.settings.eu = true).await;
    let kvnr = number_of(ti, card).await;
    ti.post(card, "/Consent", Some(&eu::consent(&kvnr, TODAY)))
        .await
        .expect(201);
    ti.post(
        card,
        "/$grant-eu-access-permission",
        Some(&belgium().grant(TODAY)),
    )
    .await
    .expect(201);
    kvnr
}

async fn mark(ti: &Ti, card: &str, id: PrescriptionId, value: bool) -> Answer {
    let body = eu::mark(value, TODAY).to_json();
    let request = Request::new("PATCH", format!("/Task/{id}"));
    ti.send(card, request.with_body(Format::Json.media_type(), body))
        .await
}

async fn made(ti: &Ti, mut wish: Value) -> PrescriptionId {
    wish["patient"] = PATIENT.into();
    ready(ti, wish).await.id
}

async fn marked(ti: &Ti) -> PrescriptionId {
    let id = made(ti, json!({})).await;
    mark(ti, PATIENT, id, true).await.expect(200);
    id
}

async fn offered(
    ti: &Ti,
    query: &str,
    kvnr: &str,
    wanted: &[PrescriptionId],
) -> Vec<PrescriptionId> {
    let input = belgium().prescriptions(kvnr, wanted, TODAY);
    let found = ti
        .post(NCPEH, &format!("{GET}{query}"), Some(&input))
        .await
        .expect(200);
    let id = |bundle: &Element| bundle.text("identifier.value").unwrap().parse().unwrap();
    found.entries("Bundle").map(id).collect()
}

#[tokio::test]
async fn only_marked_tasks_are_offered_newest_first_and_a_taken_one_only_by_its_id() {
    let ti = Ti::new().await;
    let kvnr = travel(&ti, PATIENT).await;
    let (old, new, unmarked) = (marked(&ti).await, marked(&ti).await, marked(&ti).await);
    mark(&ti, PATIENT, unmarked, false).await.expect(200);

    assert_eq!(offered(&ti, "", &kvnr, &[]).await, [new, old]);
    assert_eq!(offered(&ti, "?_count=1", &kvnr, &[]).await, [new]);
    assert_eq!(offered(&ti, "", &kvnr, &[new, unmarked]).await, [new]);
    assert_eq!(offered(&ti, "", &kvnr, &[]).await, [old]);
    assert_eq!(offered(&ti, "", &kvnr, &[new]).await, [new]);
}

#[tokio::test]
async fn closing_stores_who_dispensed_and_every_step_is_logged() {
    let ti = Ti::new().await;
    let kvnr = travel(&ti, PATIENT).await;
    let id = marked(&ti).await;
    offered(&ti, "", &kvnr, &[id]).await;

    let input = belgium().close(&kvnr, id, TODAY);
    let closed = ti
        .post(NCPEH, &format!("/Task/{id}/$eu-close"), Some(&input))
        .await;

    assert_eq!((closed.status, closed.body.len()), (200, 0));
    let found = ti.get(PATIENT, "/MedicationDispense").await.expect(200);
    let urls: Vec<_> = found.all("entry.fullUrl").map(Element::value).collect();
    let reference = |resource, path| found.entry(resource).unwrap().text(path);
    let references = [
        reference("PractitionerRole", "practitioner.reference"),
        reference("MedicationDispense", "performer.actor.reference"),
        reference("PractitionerRole", "organization.reference"),
    ];
    assert_eq!(references, urls[2..]);
    for target in [
        "/$revoke-eu-access-permission",
        "/Consent?category=EUDISPCONS",
    ] {
        assert_eq!(
            ti.send(PATIENT, Request::new("DELETE", target))
                .await
                .status,
            204
        );
    }
    let log = ti.get(PATIENT, "/AuditEvent").await.expect(200);
    let lines = log.entries("AuditEvent").map(|event| {
        let paths = [
            "action",
            "entity.what.reference",
            "entity.what.identifier.value",
            "entity.description",
            "text.div",
        ];
        paths
            .map(|path| event.text(path).unwrap_or("-"))
            .join(" | ")
            + "\n"
    });
    insta::assert_snapshot!(lines.collect::<String>().replace(&id.to_string(), "<id>"));
}

#[tokio::test]
async fn each_refusal_is_explained() {
    let ti = Ti::new().await;
    let (kvnr, other) = (travel(&ti, PATIENT).await, travel(&ti, OTHER_PATIENT).await);
    let (taken, waiting) = (marked(&ti).await, made(&ti, json!({})).await);
    let (ingredient, direct) = (
        made(&ti, json!({"kind": "ingredient"})).await,
        made(&ti, json!({"flow": 169})).await,
    );
    offered(&ti, "", &kvnr, &[taken]).await;
    let get = async |query: &str, access: Access, kvnr: &str, wanted: &[PrescriptionId]| {
        let input = access.prescriptions(kvnr, wanted, TODAY);
        ti.post(NCPEH, &format!("{GET}{query}"), Some(&input)).await
    };
    let close = async |id, kvnr: &str, dispensed| {
        let input = belgium().close(kvnr, dispensed, TODAY);
        ti.post(NCPEH, &format!("/Task/{id}/$eu-close"), Some(&input))
            .await
    };

    let mut answers = vec![
        mark(&ti, OTHER_PATIENT, waiting, true).await,
        mark(&ti, PATIENT, taken, false).await,
        mark(&ti, PATIENT, ingredient, true).await,
        mark(&ti, PATIENT, direct, true).await,
        get("", belgium(), "P110990031", &[]).await,
        get("", access("NL", "ABC123"), &kvnr, &[]).await,
        get("", access("BE", "abc123"), &kvnr, &[]).await,
        get("?_count=-1", belgium(), &kvnr, &[]).await,
        get("", belgium(), &kvnr, &[]).await,
        get("", belgium(), &other, &[taken]).await,
        close(direct, &kvnr, direct).await,
        close(waiting, &kvnr, waiting).await,
        close(taken, &other, taken).await,
        close(taken, &kvnr, waiting).await,
    ];
    ti.advance("61m").await;
    answers.push(close(taken, &kvnr, taken).await);

    let mut views = String::new();
    for answer in answers {
        views += &both_views(&ti, answer).await;
    }
    for (id, name) in [
        (taken, "<taken>"),
        (waiting, "<waiting>"),
        (ingredient, "<ingredient>"),
        (direct, "<direct>"),
    ] {
        views = views.replace(&id.to_string(), name);
    }
    insta::assert_snapshot!(views);
}
