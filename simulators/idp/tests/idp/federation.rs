//! Logging in with the GesundheitsID.

use mock_ti_protocol::jose::Jws;
use mock_ti_protocol::x509::Certificate;
use mock_ti_runtime::testing::{BASE_URL, request};
use serde_json::json;

use crate::client::{Answer, Changes, Client, PATIENT, claims, merged};
use crate::pairing::Phone;

const EXTAUTH: &str = "https://das-e-rezept-fuer-deutschland.de/extauth";

async fn app() -> Client {
    Client::new().await.named("eRezeptApp", EXTAUTH)
}

async fn kvnr(app: &Client) -> String {
    let sandbox = app.ti.load().await;
    sandbox
        .card(PATIENT)
        .unwrap()
        .profile
        .id_nummer()
        .to_owned()
}

async fn start(app: &Client, changes: Changes<'_>) -> Answer {
    let issuer = format!("{BASE_URL}/insurer");
    let mut all = changes.to_vec();
    if changes.iter().all(|(name, _)| *name != "idp_iss") {
        all.push(("idp_iss", Some(&issuer)));
    }
    app.get(&app.challenge_target(&all).replacen("/auth", "/fedauth", 1))
        .await
}

/// Opens the insurer's URL as a browser does, with more of a query.
async fn visit(app: &Client, started: &Answer, more: &str) -> Answer {
    let target = started.location().unwrap().strip_prefix(BASE_URL).unwrap();
    app.send(request("GET", &format!("{target}{more}"), &[], ""))
        .await
}

async fn approved(app: &Client, changes: Changes<'_>) -> [String; 2] {
    let user = format!("&user_id={}", kvnr(app).await);
    let back = visit(app, &start(app, changes).await, &user).await;
    assert!(back.location().unwrap().starts_with(EXTAUTH));
    assert_eq!(back.entry.findings, []);
    ["code", "state"].map(|name| back.redirected(name).unwrap())
}

async fn finish(app: &Client, [code, state]: [&str; 2]) -> Answer {
    app.post("/fedauth", &[("code", code), ("state", state)])
        .await
}

async fn access_token(app: &Client, redirect: &Answer) -> String {
    let tokens = app.redeem(&redirect.redirected("code").unwrap(), &[]).await;
    tokens.token("access_token")
}

#[tokio::test]
async fn the_list_is_signed_like_the_discovery_document_and_its_logo_is_served() {
    let app = app().await;
    let discovery = Jws::parse(app.get("/.well-known/openid-configuration").await.text()).unwrap();

    let answer = app.get("/directory/fed_idp_list").await;

    let list = Jws::parse(answer.text()).unwrap();
    let signer = Certificate::from_der(&discovery.certificate().unwrap()).unwrap();
    assert_eq!(
        (list.header(), list.verify(signer.public_key())),
        (discovery.header(), Ok(()))
    );
    let entry = &claims(answer.text())["fed_idp_list"][0];
    assert_eq!(entry["idp_iss"], format!("{BASE_URL}/insurer"));
    let logo = entry["idp_logo"]
        .as_str()
        .unwrap()
        .strip_prefix(BASE_URL)
        .unwrap();
    assert!(app.get(logo).await.response.body().starts_with(b"\x89PNG"));
}

#[tokio::test]
async fn the_token_has_no_given_or_family_name_and_sso_keeps_it_so() {
    let app = app().await;
    let [code, state] = approved(&app, &[]).await;

    let redirect = finish(&app, [&code, &state]).await;

    assert_eq!(redirect.redirected("state").unwrap(), "a state&more");
    let by_sso = app
        .sso(&redirect.redirected("ssotoken").unwrap(), &[])
        .await;
    let by_card = claims(
        &app.login(&*app.card(PATIENT).await, &[])
            .await
            .token("access_token"),
    );
    let differences = json!({"amr": ["mfa"], "given_name": "", "family_name": "",
        "organizationName": by_card["organizationIK"], "organizationIK": null, "jti": null});
    let expected = merged(by_card, &differences);
    for answer in [redirect, by_sso] {
        let mut token = app.verified(&access_token(&app, &answer).await);
        token.as_object_mut().unwrap().remove("jti");
        assert_eq!(token, expected);
    }
}

#[tokio::test]
async fn a_token_for_pairing_lists_devices_but_registers_none() {
    let app = app().await;
    let [code, state] = approved(&app, &[("scope", Some("pairing openid"))]).await;
    let token = access_token(&app, &finish(&app, [&code, &state]).await).await;
    let phone = Phone::of(&app, PATIENT).await;

    assert_eq!(
        phone.call(("GET", "/pairings"), &token, "").await.status(),
        200
    );
    (phone.register_with(&token).await).refused("403 4001 idp-pairing-needs-card", "`mfa`");
}

#[tokio::test]
async fn the_first_request_is_refused_like_one_for_a_challenge() {
    let app = app().await;
    for (change, verdict, text) in [
        (
            ("client_id", None),
            "400 1002 idp-parameter-missing",
            "client_id",
        ),
        (
            ("redirect_uri", Some("nowhere")),
            "400 1020 idp-parameter-invalid",
            "redirect_uri",
        ),
        (
            ("response_type", Some("token")),
            "302 2005 idp-parameter-invalid",
            "response_type",
        ),
        (("idp_iss", None), "302 -1 idp-parameter-missing", "idp_iss"),
        (
            ("idp_iss", Some("https://insurer.test")),
            "302 -1 idp-insurer-unknown",
            "idp_iss",
        ),
    ] {
        let answer = start(&app, &[change]).await;
        answer.refused(verdict, text);
        let on_the_wire = answer
            .redirected("gematik_error_text")
            .unwrap_or_else(|| answer.text().to_owned());
        assert!(on_the_wire.contains(text), "{on_the_wire}");
    }
}

#[tokio::test]
async fn a_wrong_code_or_state_does_not_use_the_login_up_but_the_right_one_does() {
    let app = app().await;
    let [code, state] = approved(&app, &[]).await;
    let [other_code, _] = approved(&app, &[]).await;
    let unknown = "400 5010 idp-federation-session-unknown";

    (finish(&app, [&other_code, &state]).await)
        .refused("400 5020 idp-federation-code-wrong", "differ");
    (finish(&app, [&code, "a state&more"]).await).refused(unknown, "which the app chose");
    (finish(&app, [&code, "\0"]).await).refused(unknown, "belongs to none");
    assert_eq!(finish(&app, [&code, &state]).await.status(), 302);
    (finish(&app, [&code, &state]).await)
        .refused("400 5010 idp-federation-session-used", "complete");
}

#[tokio::test]
async fn a_login_lasts_ten_minutes() {
    let app = app().await;
    let [early, late] = [approved(&app, &[]).await, approved(&app, &[]).await];

    app.ti.advance("10m").await;
    assert_eq!(finish(&app, [&early[0], &early[1]]).await.status(), 302);
    app.ti.advance("1s").await;
    (finish(&app, [&late[0], &late[1]]).await)
        .refused("400 5010 idp-federation-session-expired", "600 s");
}

#[tokio::test]
async fn a_sandbox_keeps_its_latest_thousand_logins() {
    let app = app().await;
    let [dropped, kept] = [approved(&app, &[]).await, approved(&app, &[]).await];
    let skip = mock_ti_runtime::sql!("UPDATE idp_serials SET serial = 1000");
    app.ti.load().await.store().execute(skip).await.unwrap();

    start(&app, &[]).await;

    assert_eq!(finish(&app, [&dropped[0], &dropped[1]]).await.status(), 400);
    assert_eq!(finish(&app, [&kept[0], &kept[1]]).await.status(), 302);
}

#[tokio::test]
async fn the_insurer_offers_the_patients_as_text_and_refuses_others() {
    let app = app().await;
    let rename = |state: &mut mock_ti_runtime::State| {
        "<b>Änne</b>".clone_into(&mut state.card_mut(PATIENT).unwrap().profile.name);
    };
    app.ti.update(rename).await;
    let started = start(&app, &[]).await;

    let page = visit(&app, &started, "").await;

    assert_eq!(page.text().matches("<button").count(), 3);
    assert!(page.text().contains("&lt;b&gt;Änne&lt;/b&gt;"));
    for (more, id, detail) in [
        (
            "&user_id=egk-gkv",
            "idp-insurer-patient-unknown",
            &*kvnr(&app).await,
        ),
        ("0", "idp-federation-session-unknown", "`request_uri`"),
        ("&request_uri=x", "idp-parameter-repeated", "2 times"),
    ] {
        let answer = visit(&app, &started, more).await;
        assert_eq!(
            (answer.status(), &answer.json()["error"]),
            (400, &json!("invalid_request"))
        );
        assert!(
            answer.finding().id == id && answer.finding().message.contains(detail),
            "{:?}",
            answer.finding()
        );
    }
}
