use mock_ti_admin_api::{Fault, FaultId};
use mock_ti_protocol::inner_http::Request;
use mock_ti_protocol::vau::{self, ReturnAddress};

use crate::routes::ROUTES;
use crate::testing::{Answer, PATIENT, PHARMACY, PRACTICE, Ti};

const TASK: &str = "160.000.000.000.001.54";

#[tokio::test]
async fn each_route_admits_exactly_its_roles() {
    let ti = Ti::new().await;
    let mut table = String::new();
    for route in ROUTES {
        table += &format!("{:6} {:29}", route.method, route.path);
        for (letter, card) in [
            ("P", PATIENT),
            ("D", PRACTICE),
            ("A", PHARMACY),
            ("K", "smcb-kasse"),
            ("H", "hba-arzt"),
        ] {
            let answer = ti
                .send(
                    card,
                    Request::new(route.method, route.path.replace("{id}", TASK)),
                )
                .await;
            assert_eq!(answer.entry.operation, route.operation.as_str());
            match answer
                .entry
                .findings
                .first()
                .map(|finding| finding.id.as_str())
            {
                Some("erp-wrong-role") => table += " -",
                Some("erp-eu-off") => table += &format!(" {}", answer.status),
                _ => table += &format!(" {letter}"),
            }
        }
        table.push('\n');
    }
    assert_eq!(ROUTES.len(), 39);
    insta::assert_snapshot!(table);
}

#[tokio::test]
async fn a_wrong_role_is_traced_to_its_card() {
    let answer = Ti::new()
        .await
        .post(PHARMACY, "/Task/%24create/", None)
        .await;

    assert_eq!(
        answer.refusal(),
        (
            403,
            "endpoint is forbidden for professionOID 1.2.276.0.76.4.54".into()
        )
    );
    assert_eq!(answer.finding().requirements, ["A_19390", "A_19018"]);
    insta::assert_snapshot!(answer.finding().message, @"The card `smcb-apotheke` has the role `1.2.276.0.76.4.54` and so is a pharmacy, but `$create` is for a practice or hospital.");
    insta::assert_snapshot!(format!(
        "{:?}\n{}",
        answer.headers,
        String::from_utf8_lossy(&answer.body)
    ));
}

#[tokio::test]
async fn who_may_accept_depends_on_the_flow() {
    let ti = Ti::new().await;
    let diga =
        mock_ti_protocol::ids::PrescriptionId::new(mock_ti_protocol::ids::Flow::Diga, 1).unwrap();

    let by_pharmacy = ti
        .post(PHARMACY, &format!("/Task/{diga}/$accept"), None)
        .await;
    let by_insurer = ti
        .post("smcb-kasse", &format!("/Task/{diga}/$accept"), None)
        .await;

    assert_eq!(
        (by_pharmacy.status, by_pharmacy.finding().id.as_str()),
        (403, "erp-wrong-role")
    );
    assert_ne!(by_insurer.status, 403);
}

#[tokio::test]
async fn a_malformed_task_id_is_404_except_on_accept() {
    let ti = Ti::new().await;

    let read = ti.get(PATIENT, "/Task/160.000.000.000.000.01").await;
    let accept = ti
        .post(PHARMACY, "/Task/160.000.000.000.000.01/$accept", None)
        .await;

    assert_eq!(
        read.refusal(),
        (
            404,
            "Failed to parse prescription ID from URL parameter".into()
        )
    );
    assert_eq!(accept.status, 403);
    assert!(
        accept
            .finding()
            .message
            .starts_with(&read.finding().message)
    );
    assert_eq!(read.finding().id, "erp-task-id-malformed");
}

#[tokio::test]
async fn routing_comes_before_the_token_checks() {
    let ti = Ti::new().await;
    let token = ti.token(PATIENT).await;
    ti.advance("1h").await;

    let answer = ti.send_with(&token, Request::new("GET", "/task")).await;

    assert_eq!(answer.refusal(), (405, "no matching handler found.".into()));
}

#[tokio::test]
async fn the_format_follows_the_query_then_accept_then_the_role() {
    let ti = Ti::new().await;
    for (card, query, accept, status, format) in [
        (PATIENT, "", "", 200, "json"),
        (PRACTICE, "", "", 200, "xml"),
        (
            PATIENT,
            "",
            "application/fhir+xml; charset=utf-8",
            200,
            "xml",
        ),
        (PRACTICE, "?_format=fhir%2Bjson", "*/*", 200, "json"),
        (
            PRACTICE,
            "?_format=fhir+json",
            "application/fhir+json",
            406,
            "xml",
        ),
        (PATIENT, "", "*/*", 406, "json"),
        (PATIENT, "", "application/json", 406, "json"),
    ] {
        let answer = ti
            .send(
                card,
                Request::new("GET", format!("/Device{query}")).with_header("Accept", accept),
            )
            .await;

        let content_type = format!("application/fhir+{format};charset=utf-8");
        assert_eq!(
            (answer.status, answer.headers.get("Content-Type")),
            (status, Some(content_type.as_str())),
            "{query} {accept}"
        );
    }
    let answer = ti.get(PATIENT, "/Device?_format=fhir+json").await;
    assert_eq!(
        answer.refusal().1,
        "Requested format 'fhir json' cannot be provided"
    );
}

#[tokio::test]
async fn the_service_describes_itself_in_valid_fhir() {
    let ti = Ti::new().await;

    let (device, metadata) = (
        ti.get(PRACTICE, "/Device").await,
        ti.get("hba-arzt", "/metadata").await,
    );

    assert_eq!(device.entry.findings, []);
    insta::assert_snapshot!(format!(
        "{}\n{}",
        device.expect(200).to_json(),
        metadata.expect(200).to_json()
    ));
    ti.set_clock("2026-06-30").await;
    assert!(
        ti.get(PRACTICE, "/Device")
            .await
            .expect(200)
            .profile()
            .unwrap()
            .ends_with("|1.5")
    );
}

#[tokio::test]
async fn the_pseudonym_is_personal_and_lasts_a_day() {
    let ti = Ti::new().await;
    let call = async |card, pseudonym: &str| {
        let (token, address) = (ti.token(card).await, ReturnAddress::random());
        let request =
            Request::new("GET", "/Device").with_header("Authorization", format!("Bearer {token}"));
        let body = vau::encrypt(
            &ti.vau_key().await,
            &address.plaintext(&token, &request.to_bytes()),
        );
        let delivery = ti
            .outer("POST", &format!("/VAU/{pseudonym}"), &[], body)
            .await;
        let next = delivery
            .response
            .as_ref()
            .unwrap()
            .headers()
            .get("Userpseudonym");
        (
            next.map(|next| next.to_str().unwrap().to_owned()),
            Answer::open(delivery, &address),
        )
    };

    let first = call(PATIENT, "0").await.0.unwrap();
    let others = call(PRACTICE, "0").await.0.unwrap();

    assert_eq!(first.len(), 65);
    assert_ne!(first, others);
    assert_eq!(call(PATIENT, &others).await.0.as_ref(), Some(&first));
    let (none, malformed) = call(PATIENT, "null").await;
    assert_eq!(
        (
            none,
            malformed.status,
            malformed.headers.get("Content-Type")
        ),
        (None, 500, None)
    );
    assert_eq!(malformed.finding().id, "vau-pseudonym-malformed");
    ti.advance("24h").await;
    assert_ne!(call(PATIENT, &first).await.0.unwrap(), first);
}

#[tokio::test]
async fn who_exceeds_the_rate_limit_is_blocked_until_that_token_expires() {
    let ti = Ti::new().await;
    let status = async |card| ti.get(card, "/Device").await.status;
    ti.update(|state| state.settings.rate_limit = Some(2)).await;

    assert_eq!([status(PATIENT).await, status(PATIENT).await], [200, 200]);
    ti.advance("1s").await;
    assert_eq!(
        [
            status(PATIENT).await,
            status(PATIENT).await,
            status(PRACTICE).await
        ],
        [200, 200, 200]
    );
    let third = ti.get(PATIENT, "/Device").await;

    assert_eq!(
        third.refusal(),
        (
            429,
            "Token with given sub used too often within certain timespan.".into()
        )
    );
    assert_eq!(third.finding().id, "erp-rate-limit-exceeded");
    ti.advance("300s").await;
    assert_eq!(status(PATIENT).await, 429);
    ti.advance("1s").await;
    assert_eq!(status(PATIENT).await, 200);
}

#[tokio::test]
async fn faults_inside_the_vau_give_productions_answers() {
    let ti = Ti::new().await;
    for (fault, status, text) in [
        (
            FaultId::RateLimited,
            429,
            "Token with given sub used too often within certain timespan.",
        ),
        (FaultId::ValidTokenRefused, 401, "JWT has invalid signature"),
    ] {
        ti.arm(Fault::new(fault).times(1)).await;

        let hit = ti.get(PATIENT, "/Device").await;

        assert_eq!(
            (hit.refusal(), &hit.entry.faults[..]),
            ((status, text.into()), &[fault][..])
        );
        assert_eq!(ti.get(PATIENT, "/Device").await.status, 200);
    }
}

#[tokio::test]
async fn a_refusal_is_never_the_answer_that_gets_lost() {
    let ti = Ti::new().await;
    ti.arm(Fault::new(FaultId::AcceptResponseLost).times(1))
        .await;

    let answer = ti
        .post(PHARMACY, &format!("/Task/{TASK}/$accept?ac=0"), None)
        .await;

    assert!(answer.entry.is_refusal() && !answer.entry.dropped);
}
