//! Registering a device, and logging in with it.

use std::fmt::Write;
use std::sync::Arc;

use mock_ti_admin_api::{Excuse, Fault, FaultId, KeyType};
use mock_ti_certs::Purpose;
use mock_ti_protocol::crypto::{EcPrivateKey, EcSignature, P256PrivateKey, PrivateKey, sha256};
use mock_ti_protocol::encoding::{base64, base64url};
use mock_ti_protocol::jose::{self, Jws, SigningInput};
use mock_ti_protocol::x509::Identity;
use mock_ti_runtime::sql;
use serde_json::{Value, json};

use crate::client::{Answer, Client, PATIENT, PRACTICE, claims, merged};

const PAIRING_SCOPE: &[(&str, Option<&str>)] = &[("scope", Some("pairing openid"))];

/// A phone whose messages a test can change. Each member of `changes` replaces members of the part that it names.
#[derive(Clone)]
pub struct Phone {
    app: Client,
    egk: Arc<Identity>,
    key: PrivateKey,
    id: String,
    changes: Value,
    sign: fn(&SigningInput, &PrivateKey) -> String,
}

impl Phone {
    pub async fn of(app: &Client, card: &str) -> Self {
        Self {
            app: app.clone(),
            egk: app.card(card).await,
            key: PrivateKey::P256(P256PrivateKey::derive(b"phone")),
            id: base64url([0xfb; 32]),
            changes: json!({}),
            sign: SigningInput::sign,
        }
    }

    async fn new() -> Self {
        Self::of(&Client::new().await.app(), PATIENT).await
    }

    async fn paired() -> Self {
        let phone = Self::new().await;
        assert_eq!(phone.register().await.status(), 200);
        phone
    }

    fn with(&self, changes: Value) -> Self {
        Self {
            changes,
            ..self.clone()
        }
    }

    fn part(&self, name: &str, usual: Value) -> Value {
        merged(usual, self.changes.get(name).unwrap_or(&json!({})))
    }

    fn encrypt(&self, part: &str, header: Value, plaintext: &[u8]) -> String {
        jose::encrypt_to(
            &self.app.encryption_key,
            &self.part(part, header),
            plaintext,
        )
    }

    fn device(&self) -> Value {
        let device_type = json!({"device_type_data_version": "1.0", "manufacturer": "Maker", "product": "P1",
            "model": "M", "os": "Android", "os_version": "15"});
        let device_type = self.part("type", device_type);
        self.part("device", json!({"device_information_data_version": "1.0", "name": "Änne's \0 phone", "device_type": device_type}))
    }

    async fn token(&self) -> String {
        self.app
            .login(&self.egk, PAIRING_SCOPE)
            .await
            .token("access_token")
    }

    async fn send(&self, line: (&str, &str), authorization: &str, body: &str) -> Answer {
        let mut request = self.app.request(line.0, line.1, body);
        request
            .headers
            .insert("authorization", authorization.parse().unwrap());
        self.app.send(request).await
    }

    pub async fn call(&self, line: (&str, &str), token: &str, body: &str) -> Answer {
        let header = json!({"cty": "NJWT", "exp": claims(token)["exp"]});
        let bearer = self.encrypt("bearer", header, &jose::nest(token));
        self.send(line, &format!("Bearer {bearer}"), body).await
    }

    async fn list(&self) -> Value {
        let answer = self
            .call(("GET", "/pairings"), &self.token().await, "")
            .await;
        answer.json()["pairing_entries"].take()
    }

    async fn delete(&self, id: &str) -> Answer {
        self.call(
            ("DELETE", &format!("/pairings/{id}")),
            &self.token().await,
            "",
        )
        .await
    }

    async fn register(&self) -> Answer {
        self.register_with(&self.token().await).await
    }

    pub async fn register_with(&self, token: &str) -> Answer {
        let certificate = &self.egk.certificate;
        let data = json!({
            "pairing_data_version": "1.0",
            "se_subject_public_key_info": base64url(self.key.public_key().to_spki_der()),
            "key_identifier": self.id,
            "product": "P1",
            "serialnumber": certificate.serial_decimal(),
            "issuer": base64url(certificate.issuer_der()),
            "not_after": certificate.not_after().as_second(),
            "auth_cert_subject_public_key_info": base64url(certificate.public_key().to_spki_der()),
        });
        let header = self.part("jws", json!({"alg": "BP256R1", "typ": "JWT"}));
        let signed = (self.sign)(
            &SigningInput::of_claims(&header, &self.part("pairing", data)),
            &self.egk.key,
        );
        let data = json!({"registration_data_version": "1.0", "signed_pairing_data": signed,
            "auth_cert": base64url(certificate.der()), "device_information": self.device()});
        let data = self.part("data", data).to_string();
        let encrypted = self.encrypt("jwe", json!({"cty": "JSON", "typ": "JWT"}), data.as_bytes());
        self.call(
            ("POST", "/pairings"),
            token,
            &format!("encrypted_registration_data={encrypted}"),
        )
        .await
    }

    async fn log_in(&self) -> Answer {
        self.answer(&self.app.challenge(&[]).await).await
    }

    async fn answer(&self, challenge: &str) -> Answer {
        let data = json!({"authentication_data_version": "1.0", "challenge_token": challenge,
            "auth_cert": base64url(self.egk.certificate.der()), "key_identifier": self.id,
            "device_information": self.device(), "amr": ["mfa", "hwk", "kba"]});
        let header = self.part("jws", json!({"alg": "ES256", "typ": "JWT"}));
        let signed = (self.sign)(
            &SigningInput::of_claims(&header, &self.part("data", data)),
            &self.key,
        );
        let header = json!({"cty": "NJWT", "typ": "JWT", "exp": claims(challenge)["exp"]});
        let encrypted = self.encrypt("jwe", header, &jose::nest(&signed));
        let form = [("encrypted_signed_authentication_data", &*encrypted)];
        self.app.post("/auth/alternative", &form).await
    }
}

fn in_der(input: &SigningInput, key: &PrivateKey) -> String {
    let raw = Jws::parse(&input.sign(key)).unwrap();
    input.with_signature(&EcSignature::from_raw(raw.signature()).unwrap().to_der())
}

fn hashed_twice(input: &SigningInput, key: &PrivateKey) -> String {
    let PrivateKey::P256(key) = key else {
        unreachable!()
    };
    input.with_signature(&key.sign_hash(&sha256(&input.hash())).to_raw())
}

/// Notes a refusal for a snapshot. Values that differ from run to run are left out.
fn note(report: &mut String, case: &Value, answer: &Answer) {
    let finding = answer.finding();
    let is_long = |word: &str| word.len() > 60;
    let words = finding
        .message
        .split(' ')
        .map(|word| if is_long(word) { "[long]" } else { word });
    let (message, field) = (
        Vec::from_iter(words).join(" "),
        finding.field.as_deref().unwrap(),
    );
    let case: String = case.to_string().chars().take(70).collect();
    writeln!(
        report,
        "{case}\n    {} at {field}\n    {message}",
        answer.verdict()
    )
    .unwrap();
}

#[tokio::test]
async fn a_paired_device_gets_the_claims_of_the_egk_and_its_own_amr() {
    let phone = Phone::paired().await;
    let app = &phone.app;

    let redirect = phone.log_in().await;
    let by_sso = app
        .sso(&redirect.redirected("ssotoken").unwrap(), &[])
        .await;

    assert_eq!(redirect.redirected("state").unwrap(), "a state&more");
    assert_eq!(redirect.entry.card.as_deref(), Some(PATIENT));
    let by_card = claims(&app.login(&phone.egk, &[]).await.token("access_token"));
    for answer in [redirect, by_sso] {
        let tokens = app.redeem(&answer.redirected("code").unwrap(), &[]).await;
        let token = app.verified(&tokens.token("access_token"));
        assert_eq!(token["amr"], json!(["mfa", "hwk", "kba"]));
        let own = json!({"amr": null, "jti": null});
        assert_eq!(merged(token, &own), merged(by_card.clone(), &own));
    }
}

#[tokio::test]
async fn pairings_belong_to_one_patient_and_are_listed_in_their_order() {
    let first = Phone::paired().await;
    let second = Phone {
        id: base64url([1; 32]),
        ..first.with(json!({"device": {"name": "second"}}))
    };
    let other = Phone::of(&first.app, "egk-pkv").await;
    let entry = second.register().await.json();

    let list = first.list().await;
    assert_eq!(
        (&list[0]["name"], &list[1]),
        (&json!("Änne's \0 phone"), &entry)
    );
    assert_eq!(other.list().await, json!([]));
    (first.register().await).refused("409 4004 idp-pairing-exists", "already");
    (other.delete(&first.id).await).refused("400 4000 idp-pairing-unknown", "It is registered for");
    (other.log_in().await).refused("400 2000 idp-pairing-unknown", "It is registered for");
    (first.delete("AAAA").await).refused("400 4000 idp-pairing-data-invalid", "has 3 bytes");
    (first.delete("").await).refused("405 1500 idp-route-unknown", "does not name");

    assert_eq!(first.delete(&first.id).await.status(), 204);
    assert_eq!(first.list().await, json!([entry]));
    (first.log_in().await).refused("400 2000 idp-pairing-unknown", "or it was deleted");
    let same_id = Phone {
        id: second.id,
        ..other
    };
    assert_eq!(same_id.register().await.status(), 200);
}

#[tokio::test]
async fn each_wrong_part_of_a_registration_is_located_and_nothing_is_stored() {
    let phone = Phone::new().await;
    let certificate = async |card, key| {
        phone
            .app
            .identity(card, Purpose::Aut, key)
            .await
            .certificate
            .der()
            .to_vec()
    };
    let brainpool = PrivateKey::Ec(EcPrivateKey::derive(b"phone")).public_key();
    let spki = phone.key.public_key().to_spki_der();
    let compressed = [&[0x30, 0x39], &spki[2..23], &[3, 0x22, 0, 2], &spki[27..59]].concat();
    let mut report = String::new();
    for case in [
        json!({"bearer": {"cty": "JWT"}}),
        json!({"bearer": {"exp": null}}),
        json!({"jwe": {"cty": "NJWT"}}),
        json!({"jwe": {"typ": null}}),
        json!({"data": {"registration_data_version": "1.1"}}),
        json!({"data": {"signed_pairing_data": "a.b"}}),
        json!({"data": {"device_information": "{}"}}),
        json!({"data": {"auth_cert": base64(phone.egk.certificate.der())}}),
        json!({"data": {"auth_cert": "AAAA"}}),
        json!({"data": {"auth_cert": base64url(certificate(PRACTICE, KeyType::Ecc).await)}}),
        json!({"data": {"auth_cert": base64url(certificate("egk-pkv", KeyType::Ecc).await)}}),
        json!({"device": {"name": null}}),
        json!({"device": {"device_information_data_version": 1.0}}),
        json!({"type": {"device_type_data_version": null}}),
        json!({"type": {"os_version": ""}}),
        json!({"jws": {"alg": "ES256"}}),
        json!({"jws": {"typ": null}}),
        json!({"pairing": {"pairing_data_version": null}}),
        json!({"pairing": {"key_identifier": base64url([1; 16])}}),
        json!({"pairing": {"key_identifier": base64([1; 32])}}),
        json!({"pairing": {"product": "P2"}}),
        json!({"pairing": {"serialnumber": "1"}}),
        json!({"pairing": {"not_after": "2030"}}),
        json!({"pairing": {"issuer": "AAAA"}}),
        json!({"pairing": {"auth_cert_subject_public_key_info": null}}),
        json!({"pairing": {"se_subject_public_key_info": base64url(brainpool.to_spki_der())}}),
        json!({"pairing": {"se_subject_public_key_info": base64url(compressed)}}),
    ] {
        note(
            &mut report,
            &case,
            &phone.with(case.clone()).register().await,
        );
    }
    let in_der = Phone {
        sign: in_der,
        ..phone.clone()
    };
    note(&mut report, &json!("DER"), &in_der.register().await);

    insta::assert_snapshot!(report);
    assert_eq!(phone.list().await, json!([]));
}

#[tokio::test]
async fn each_wrong_part_of_a_login_is_located() {
    let phone = Phone::paired().await;
    let mut report = String::new();
    for case in [
        json!({"jwe": {"cty": "JSON"}}),
        json!({"jwe": {"typ": null}}),
        json!({"jwe": {"exp": null}}),
        json!({"jws": {"alg": "BP256R1"}}),
        json!({"jws": {"typ": null}}),
        json!({"data": {"authentication_data_version": null}}),
        json!({"data": {"challenge_token": "a"}}),
        json!({"data": {"key_identifier": base64url([1; 32])}}),
        json!({"data": {"amr": ["mfa", "sc", "pin"]}}),
        json!({"data": {"amr": "mfa"}}),
        json!({"data": {"amr": []}}),
        json!({"type": {"model": null}}),
    ] {
        note(&mut report, &case, &phone.with(case.clone()).log_in().await);
    }
    let key = PrivateKey::P256(P256PrivateKey::derive(b"other"));
    for (case, phone) in [
        (
            "DER",
            Phone {
                sign: in_der,
                ..phone.clone()
            },
        ),
        (
            "hashed twice",
            Phone {
                sign: hashed_twice,
                ..phone.clone()
            },
        ),
        (
            "another key",
            Phone {
                key,
                ..phone.clone()
            },
        ),
    ] {
        note(&mut report, &json!(case), &phone.log_in().await);
    }
    note(
        &mut report,
        &json!("no field"),
        &phone.app.post("/alt_response", &[]).await,
    );

    insta::assert_snapshot!(report);
    assert_eq!(phone.log_in().await.status(), 302);
}

#[tokio::test]
async fn only_the_patients_own_fresh_token_for_pairing_passes() {
    let phone = Phone::paired().await;
    let (app, list) = (&phone.app, ("GET", "/pairings"));
    let invalid = "403 4001 idp-pairing-token-invalid";
    let tokens = app.login(&phone.egk, PAIRING_SCOPE).await;
    let token = tokens.token("access_token");
    let for_fachdienst = app.login(&phone.egk, &[]).await.token("access_token");
    let by_device = phone.answer(&app.challenge(PAIRING_SCOPE).await).await;
    let by_device = app
        .redeem(&by_device.redirected("code").unwrap(), &[])
        .await
        .token("access_token");
    let of_other = Phone::of(app, "egk-pkv").await.token().await;
    let forged = Jws::parse(&token)
        .unwrap()
        .signing_input()
        .sign(&phone.egk.key);

    (app.get("/pairings").await).refused(invalid, "no header");
    (phone.send(list, &format!("Bearer {token}"), "").await).refused(invalid, "must be encrypted");
    (phone.call(list, &forged, "").await).refused(invalid, "does not verify");
    (phone.call(list, &tokens.token("id_token"), "").await).refused(invalid, "It is the ID token");
    (phone.call(list, &for_fachdienst, "").await).refused(invalid, "`openid e-rezept`");
    (phone.register_with(&by_device).await).refused("403 4001 idp-pairing-needs-card", "hwk");
    (phone.register_with(&of_other).await)
        .refused("403 4001 idp-pairing-other-patient", "belongs to");
    assert_eq!(phone.call(list, &by_device, "").await.status(), 200);
    app.ti.advance("301s").await;
    (phone.call(list, &token, "").await)
        .refused("403 4001 idp-pairing-token-expired", "expired at");
}

#[tokio::test]
async fn a_pairing_ends_with_the_german_day_on_which_it_is_six_months_old() {
    let phone = Phone::new().await;
    phone.app.ti.set_clock("2027-08-31T00:30:00+02:00").await;
    phone.register().await;

    phone.app.ti.set_clock("2028-02-29T23:59:59+01:00").await;
    let challenge = phone.app.challenge(&[]).await;
    assert_eq!(phone.answer(&challenge).await.status(), 302);
    phone.app.ti.advance("1s").await;
    (phone.answer(&challenge).await).refused(
        "400 2000 idp-pairing-expired",
        "2028-02-29 was its last day",
    );
    phone.app.ti.advance("3m").await;
    (phone.answer(&challenge).await).refused("400 2000 idp-challenge-expired", "181 s old");
}

#[tokio::test]
async fn a_new_egk_needs_a_new_pairing() {
    let phone = Phone::paired().await;
    let replace = |state: &mut mock_ti_runtime::State| {
        "80276883110000099999".clone_into(&mut state.card_mut(PATIENT).unwrap().profile.iccsn);
    };
    phone.app.ti.update(replace).await;

    let with_new_card = Phone::of(&phone.app, PATIENT).await;

    (with_new_card.log_in().await).refused("400 2000 idp-pairing-other-card", "Another card");
    (phone.log_in().await).refused("400 2000 idp-certificate-refused", "unknown");
}

#[tokio::test]
async fn faults_end_in_the_errors_of_pairing() {
    for (fault, at_registration, finding) in [
        (FaultId::DeviceBlocked, "400 4002", "fault-fired"),
        (FaultId::OcspResponderDown, "403 4001", "fault-fired"),
        (FaultId::CardRevoked, "403 4001", "idp-certificate-refused"),
    ] {
        let phone = Phone::paired().await;
        let (token, other) = (phone.token().await, Phone::of(&phone.app, "egk-pkv").await);
        phone.app.ti.arm(Fault::new(fault).for_card(PATIENT)).await;

        assert_eq!(
            phone.register_with(&token).await.verdict(),
            format!("{at_registration} {finding}")
        );
        assert_eq!(
            phone.log_in().await.verdict(),
            format!("400 2000 {finding}")
        );
        assert_eq!(other.register().await.status(), 200);
    }
}

#[tokio::test]
async fn a_sandbox_holds_a_thousand_pairings_until_it_is_reset() {
    let phone = Phone::new().await;
    let sandbox = phone.app.ti.load().await;
    let fill = sql!(
        "INSERT INTO idp_pairings WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 999)
         SELECT $1, 'X000000000', i, 0, '{}' FROM n",
        sandbox.id(),
    );
    sandbox.store().execute(fill).await.unwrap();
    let next = Phone {
        id: base64url([1; 32]),
        ..phone.clone()
    };

    assert_eq!(phone.register().await.status(), 200);
    (next.register().await).refused("403 4001 idp-pairing-limit", "1000");
    phone.app.ti.reset().await;
    assert_eq!(next.list().await, json!([]));
    assert_eq!(next.register().await.status(), 200);
}

#[tokio::test]
async fn the_judge_excuses_a_blocked_or_outlived_device_twice() {
    let (blocked, outlived) = (Phone::paired().await, Phone::paired().await);
    blocked.app.ti.arm(Fault::new(FaultId::DeviceBlocked)).await;
    outlived.app.ti.advance("200d").await;

    for phone in [blocked, outlived] {
        for attempt in 1..=3 {
            let answer = phone.log_in().await;
            assert_eq!(answer.finding().excuse, Some(Excuse::Staged));
            assert_eq!(
                answer.entry.has_finding("reaction-refusal-ignored"),
                attempt == 3
            );
        }
    }
}

#[tokio::test]
async fn the_judge_excuses_a_second_registration_only_after_a_lost_answer() {
    let phone = Phone::new().await;
    let lost = Fault::new(FaultId::ConnectionDroppedAfter).on("register-pairing");
    phone.app.ti.arm(lost.times(1)).await;

    assert!(phone.register().await.entry.dropped);

    assert_eq!(
        phone.register().await.finding().excuse,
        Some(Excuse::Staged)
    );
    assert_eq!(phone.register().await.finding().excuse, None);
}
