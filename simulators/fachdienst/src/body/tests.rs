use std::time::Duration;

use insta::assert_snapshot;
use jiff::Timestamp;
use jiff::civil::{Date, date};
use mock_ti_admin_api::{Config, Severity};
use mock_ti_certs::ServiceKey;
use mock_ti_fhir::erp::urls::{extension, system};
use mock_ti_fhir::erp::{Dispense, Prescription, billing, dosage, requests};
use mock_ti_fhir::types;
use mock_ti_protocol::cms::{SignOptions, SignedData};
use mock_ti_protocol::crypto::sha256;
use mock_ti_protocol::encoding::base64;
use mock_ti_protocol::ids::Flow;
use mock_ti_protocol::inner_http::Request;
use mock_ti_runtime::Validator;
use mock_ti_runtime::testing::TestSandbox;
use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRunner};
use serde_json::json;

use super::*;
use crate::testing::ready::{Ready, TODAY, both_views, number_of, ready, wire};
use crate::testing::{Answer, PATIENT, PHARMACY, PRACTICE, Ti};

const XML: &str = "application/fhir+xml";

async fn consent(ti: &Ti) -> Element {
    billing::consent(&number_of(ti, PATIENT).await, TODAY)
}

async fn post_bytes(ti: &Ti, content_type: &str, body: impl Into<Vec<u8>>) -> Answer {
    let request = Request::new("POST", "/Consent").with_body(content_type, body);
    ti.send(PATIENT, request).await
}

/// An accepted prescription, and the target and body of its `$close`.
async fn closable(ti: &Ti, handed_over: Date) -> (String, Element) {
    let Ready { id, secret, .. } =
        ready(ti, json!({"patient": PATIENT, "status": "in-progress"})).await;
    let (kvnr, pharmacy) = (number_of(ti, PATIENT).await, number_of(ti, PHARMACY).await);
    let body = Dispense::new(id, &kvnr, &pharmacy, handed_over).close_input();
    (format!("/Task/{id}/$close?secret={secret}"), body)
}

fn replaced(resource: &Element, old: &str, new: &str) -> Element {
    Element::from_xml(resource.to_xml().replace(old, new).as_bytes()).unwrap()
}

#[tokio::test]
async fn media_type_and_base_structure_are_checked() {
    let ti = Ti::new().await;
    let (xml, json) = (consent(&ti).await.to_xml(), consent(&ti).await.to_json());
    let mut untyped = Request::new("POST", "/Consent").with_body(XML, xml.clone());
    untyped.headers.remove("Content-Type");
    let mut refusals = both_views(&ti, ti.send(PATIENT, untyped).await).await;
    for (content_type, body) in [
        ("application/fhir+xml; charset=ISO-8859-1", xml.clone()),
        ("text/xml", xml.clone()),
        (XML, String::new()),
        (XML, json.clone()),
        (XML, xml.replace("</Consent>", "")),
        (XML, xml.replace("<status", "\n<state")),
        ("application/json", json.replace("\"active\"", "true")),
        ("application/json", json.replace('}', "")),
    ] {
        refusals += &both_views(&ti, post_bytes(&ti, content_type, body).await).await;
    }
    assert_snapshot!(refusals);
    post_bytes(&ti, "Application/XML ;Charset=UTF-8", xml)
        .await
        .expect(201);
}

#[tokio::test]
async fn what_stands_in_place_of_a_resource_is_named() {
    let ti = Ti::new().await;
    let xml = consent(&ti).await.to_xml();
    let signer = ti.load().await.service_key(ServiceKey::IdpSignature);
    let cms = SignedData::sign(
        &signer,
        xml.as_bytes(),
        Timestamp::UNIX_EPOCH,
        SignOptions::default(),
    )
    .to_der();
    let mut refusals = String::new();
    for body in [
        base64(&xml).into(),
        base64(&cms).into(),
        cms,
        sha256(b"bundle").into(),
        base64("text").into_bytes(),
    ] {
        refusals += &both_views(&ti, post_bytes(&ti, XML, body).await).await;
    }
    assert_snapshot!(refusals);
}

#[tokio::test]
async fn the_profile_must_be_one_allowed_and_valid() {
    let ti = Ti::new().await;
    let good = consent(&ti).await;
    let mut bare = good.clone();
    bare.remove("meta");
    let other_type = Element::resource("Patient").with("meta.profile", good.profile());
    let mut refusals = String::new();
    for body in [
        bare,
        good.clone().with("meta.profile", "urn:another"),
        replaced(&good, "PR_Consent", "PR_Consend"),
        replaced(
            &good,
            "https://gematik.de/fhir/erpchrg/S",
            "http://gematik.de/fhir/erpchrg/S",
        ),
        replaced(&good, "|1.1", ""),
        replaced(&good, "|1.1", "|1.1.0"),
        replaced(&good, "|1.1", "|1.0"),
        other_type,
    ] {
        refusals += &both_views(&ti, ti.post(PATIENT, "/Consent", Some(&body)).await).await;
    }
    refusals += &both_views(&ti, ti.post(PRACTICE, "/Task/$create", Some(&good)).await).await;
    ti.set_clock("2025-09-30").await;
    refusals += &both_views(&ti, ti.post(PATIENT, "/Consent", Some(&good)).await).await;
    assert_snapshot!(refusals);
}

#[tokio::test]
async fn a_dispense_is_judged_for_its_hand_over_and_in_one_version() {
    let ti = Ti::new().await;
    let (target, in_time) = closable(&ti, date(2026, 6, 30)).await;
    let bare = in_time.get("parameter.part.resource").unwrap().clone();
    let mut refusals = String::new();
    for body in [
        replaced(&in_time, "2026-06-30", "2026-10-01"),
        replaced(&in_time, "|1.5", "|1.6"),
        replaced(&in_time, "Medication|1.5", "Medication|1.6"),
        replaced(&in_time, "PR_Medication|", "PR_Task|"),
        replaced(&bare, "|1.5", "|1.2"),
        bare,
    ] {
        refusals += &both_views(&ti, ti.post(PHARMACY, &target, Some(&body)).await).await;
    }
    assert_snapshot!(refusals);
    ti.post(
        PHARMACY,
        &target,
        Some(&replaced(&in_time, "2026-06-30", "2026-09-30")),
    )
    .await
    .expect(200);
}

#[tokio::test]
async fn legacy_lets_old_forms_versions_and_systems_pass_with_warnings() {
    let ti = Ti::new().await;
    ti.update(|state| state.settings.legacy = true).await;
    let warnings = |answer: &Answer| -> Vec<String> {
        let findings = answer.entry.findings.iter();
        assert!(findings.clone().all(|it| it.severity == Severity::Warning));
        findings.map(|it| it.id.clone()).collect()
    };

    let create = requests::create(Flow::Gkv);
    let create = replaced(
        &create,
        system::FLOW_TYPE,
        "https://gematik.de/fhir/CodeSystem/Flowtype",
    );
    let created = ti.post(PRACTICE, "/Task/$create", Some(&create)).await;
    assert_eq!(
        (created.status, warnings(&created)),
        (201, vec!["erp-system-retired".to_owned()])
    );

    let (target, body) = closable(&ti, TODAY).await;
    let closed = ti
        .post(PHARMACY, &target, Some(&replaced(&body, "|1.6", "|1.4")))
        .await;
    assert_eq!(
        (closed.status, warnings(&closed)),
        (200, vec!["erp-profile-outdated".to_owned()])
    );

    let (target, body) = closable(&ti, TODAY).await;
    let body = replaced(&body, "|1.6", "|1.2");
    let [dispense, medication] =
        [0, 1].map(|at| body.all("parameter.part.resource").nth(at).unwrap().clone());
    let closed = ti
        .post(
            PHARMACY,
            &target,
            Some(&dispense.with("contained", medication)),
        )
        .await;
    assert_eq!(
        (closed.status, warnings(&closed)),
        (200, vec!["erp-profile-outdated".to_owned()])
    );
}

#[tokio::test]
async fn a_dispense_s_dosage_text_must_be_the_rendered_one() {
    let ti = Ti::new().await;
    let (target, mut bare) = closable(&ti, TODAY).await;
    let prescribed = Prescription::new("160.000.000.000.001.54".parse().unwrap(), TODAY).bundle();
    let instruction = prescribed
        .entry("MedicationRequest")
        .unwrap()
        .get("dosageInstruction");
    bare.get_mut("parameter.part.resource")
        .unwrap()
        .push("dosageInstruction", instruction.cloned());
    let mut good = bare.clone();
    dosage::add_text(good.get_mut("parameter.part.resource").unwrap());
    let mut textual = good.clone();
    textual.remove("parameter.part.resource.dosageInstruction");
    let mut unlabelled = good.clone();
    unlabelled.remove_if("parameter.part.resource.extension", |it| {
        it.text("url") == Some(extension::DOSAGE_META)
    });
    let mut refusals = String::new();
    for body in [
        bare,
        textual,
        unlabelled,
        replaced(&good, "valueMarkdown", "valueString"),
        replaced(&good, "1.0.1", "1.0.0"),
        replaced(&good, "de-DE", "de"),
        replaced(&good, "1-0-0-0", "1-0-1-0"),
    ] {
        refusals += &both_views(&ti, ti.post(PHARMACY, &target, Some(&body)).await).await;
    }
    assert_snapshot!(refusals);
    ti.post(PHARMACY, &target, Some(&good)).await.expect(200);
}

#[tokio::test]
async fn an_extension_must_stand_where_the_profile_declares_it() {
    let ti = Ti::new().await;
    let (target, good) = closable(&ti, TODAY).await;
    let extended = |path, url: &str| {
        let mut body = good.clone();
        let medication = body.all_mut("parameter.part.resource").pop().unwrap();
        medication.push(path, types::extension(url, "valueCode", "N1"));
        body
    };
    let mut refusals = String::new();
    for body in [
        extended("extension", extension::MEDICATION_CATEGORY),
        extended("code.extension", extension::PACKAGE_SIZE),
        extended(
            "extension",
            &extension::PACKAGE_SIZE.replace("http:", "https:"),
        ),
        extended("extension", &extension::PACKAGE_SIZE.replace("oe", "o")),
    ] {
        refusals += &both_views(&ti, ti.post(PHARMACY, &target, Some(&body)).await).await;
    }
    let own = types::extension("https://vendor.test/build", "valueString", "7");
    let body = consent(&ti).await.with("extension", own);
    refusals += &both_views(&ti, ti.post(PATIENT, "/Consent", Some(&body)).await).await;
    assert_snapshot!(refusals);
    let body = extended("extension", extension::PACKAGE_SIZE);
    ti.post(PHARMACY, &target, Some(&body)).await.expect(200);
}

#[tokio::test]
async fn a_uuid_in_upper_case_is_refused_where_it_stands() {
    let ti = Ti::new().await;
    let (target, mut body) = closable(&ti, TODAY).await;
    let medication = body.all_mut("parameter.part.resource").pop().unwrap();
    medication.set(
        "meta.source",
        "urn:uuid:0C9E5F7A-41D2-4B6E-9A33-7BE1D20F58C4",
    );
    let answer = ti.post(PHARMACY, &target, Some(&body)).await;
    assert_eq!(
        wire(&answer),
        "400 FHIR-Validation error | Parameters.parameter[0].part[1].resource{Medication}.meta.source: \
         error: value is not a valid lower-case urn:uuid.; "
    );
    assert_eq!(answer.finding().id, "erp-uuid-malformed");
}

#[test]
fn every_id_that_a_violation_can_get_is_in_the_reference() {
    let known: Vec<_> = crate::SIMULATOR
        .findings
        .iter()
        .copied()
        .flatten()
        .map(|it| it.id)
        .collect();
    for (.., id) in violations::OWN_IDS {
        assert!(known.contains(&id), "{id}");
    }
}

#[test]
fn only_a_known_old_version_is_called_outdated() {
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let ti = runtime.block_on(Ti::new());
    let valid = runtime.block_on(consent(&ti)).to_xml().into_bytes();
    let version_end = String::from_utf8_lossy(&valid).find("|1.1").unwrap() + 3;
    let config = ProptestConfig {
        cases: 64,
        rng_seed: RngSeed::Fixed(5),
        failure_persistence: None,
        ..ProptestConfig::default()
    };
    let corruptions = (version_end - 60..version_end + 60, 0x20..0x7f_u8);
    let outcome = TestRunner::new(config).run(&corruptions, |(position, byte)| {
        let mut body = valid.clone();
        body[position] = byte;
        let answer = runtime.block_on(post_bytes(&ti, XML, body));
        let is_called_outdated = answer
            .entry
            .findings
            .iter()
            .any(|it| it.id == "erp-profile-outdated");
        prop_assert!(answer.status < 500);
        prop_assert_eq!(is_called_outdated, (position, byte) == (version_end, b'0'));
        Ok(())
    });
    outcome.unwrap();
}

async fn with_validator(program: &str, arguments: &[&str], time_limit: Duration) -> Ti {
    let validator = Validator {
        program: program.to_owned(),
        arguments: arguments.iter().map(|it| it.to_string()).collect(),
        time_limit,
    };
    Ti(TestSandbox::with(
        crate::SIMULATOR.migrations,
        Config::default(),
        Some(validator),
    )
    .await)
}

#[tokio::test]
async fn a_missing_validator_is_no_verdict_and_is_not_asked_without_a_profile() {
    let ti = with_validator("no-such-validator", &[], Duration::from_secs(60)).await;
    let answer = ti
        .post(PATIENT, "/Consent", Some(&consent(&ti).await))
        .await;
    assert_eq!(wire(&answer), "500 Internal server error.");
    assert_eq!(answer.finding().id, "validator-failed");
    ti.post(
        PRACTICE,
        "/Task/$create",
        Some(&requests::create(Flow::Gkv)),
    )
    .await
    .expect(201);
}

#[cfg(unix)]
#[tokio::test]
async fn the_validator_s_refusal_is_told_from_its_failure() {
    let mut outcomes = String::new();
    for (script, limit) in [
        (
            "grep -q '<Consent' \"$0\" && test \"${0##*.}\" = xml",
            60_000,
        ),
        ("echo 'Consent.scope: too small'; exit 1", 60_000),
        (
            "echo 'Loading'; echo '=====  Valid: false ====='; echo '1 ERROR Consent.scope'",
            60_000,
        ),
        (
            "echo 'ERROR An error occurred during validation: no such module'",
            60_000,
        ),
        (
            "echo 'Error: Unable to access jarfile v.jar' >&2; exit 1",
            60_000,
        ),
        (
            "echo 'Error occurred during initialization of VM'; exit 1",
            60_000,
        ),
        (
            "echo 'TypeError: x'; echo 'Node.js v22.1.0'; exit 1",
            60_000,
        ),
        ("printf 'with\\a\\bcontrols'; exit 1", 60_000),
        ("exit 2", 60_000),
        ("kill -KILL $$", 60_000),
        ("sleep 600; true", 20),
    ] {
        let ti = with_validator("sh", &["-c", script], Duration::from_millis(limit)).await;
        let answer = ti
            .post(PATIENT, "/Consent", Some(&consent(&ti).await))
            .await;
        let stored = ti
            .get(PATIENT, "/Consent")
            .await
            .expect(200)
            .entry("Consent")
            .is_some();
        assert_eq!(stored, answer.status == 201);
        outcomes += &if stored {
            "201\n".to_owned()
        } else {
            both_views(&ti, answer).await
        };
    }
    assert_snapshot!(outcomes);
}

#[cfg(unix)]
#[tokio::test]
async fn what_the_validator_started_ends_with_the_server() {
    let folder = tempfile::tempdir().unwrap();
    let pipe = folder.path().join("pipe");
    let made = std::process::Command::new("mkfifo").arg(&pipe).status();
    assert!(made.unwrap().success());
    let script = "(sleep 30; echo survived) > \"$0\" & wait";
    let arguments = ["-c", script, pipe.to_str().unwrap()];
    let ti = with_validator("sh", &arguments, Duration::from_secs(60)).await;
    let body = consent(&ti).await;
    // The pipe opens once the validator's child runs, and then the request is dropped.
    let opened = tokio::select! {
        answer = ti.post(PATIENT, "/Consent", Some(&body)) => panic!("{}", answer.status),
        opened = tokio::task::spawn_blocking(|| std::fs::File::open(pipe)) => opened,
    };
    assert_eq!(
        std::io::read_to_string(opened.unwrap().unwrap()).unwrap(),
        ""
    );
}
