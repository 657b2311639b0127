//! Published bundles, signatures and dispenses in the workflow.

use std::fs;
use std::process::Command;

use jiff::civil::Date;
use mock_ti_admin_api::{KeyType, NewPrescription, Prescription, PrescriptionStatus};
use mock_ti_certs::Purpose;
use mock_ti_fachdienst::{SIMULATOR, prescribe};
use mock_ti_fhir::Element;
use mock_ti_fhir::erp::urls::{extension, system};
use mock_ti_fhir::erp::{Dispense, requests};
use mock_ti_protocol::cms::{SignOptions, SignedData};
use mock_ti_protocol::x509::Certificate;
use mock_ti_runtime::testing::TestSandbox;

use crate::{post, shared};

const OLD_ALGORITHM: &str =
    "400 Validation of rendered dosage-instructions: The algorithm version 1.0.0 is unknown";
const NEW_ALGORITHM: (&str, &str) = ("\"1.0.0\"", "\"1.0.1\"");

/// A bundle, its flow, the answer to it, and the replacement that mends it.
type Case = (
    &'static str,
    u16,
    &'static str,
    Option<(&'static str, &'static str)>,
);

const BUNDLES: [Case; 17] = [
    ("kbv13-pzn", 160, "200", None),
    ("kbv13-wirkstoff", 160, "200", None),
    ("kbv13-discharge", 160, "200", None),
    ("kbv13-pkv-200", 200, "200", None),
    ("kbv13-rezeptur-169", 169, "200", None),
    ("kbv14-pzn", 160, "200", None),
    ("kbv14-wirkstoff", 160, "200", None),
    ("kbv14-freitext", 160, "200", None),
    ("kbv14-mvo-1of4", 160, "200", None),
    ("kbv14-mvo-4of4-open-end", 160, "200", None),
    (
        "kbv14-pzn-structured-dosage",
        160,
        OLD_ALGORITHM,
        Some(NEW_ALGORITHM),
    ),
    ("kbv14-rezeptur", 160, OLD_ALGORITHM, Some(NEW_ALGORITHM)),
    ("kbv14-discharge", 160, OLD_ALGORITHM, Some(NEW_ALGORITHM)),
    ("kbv14-btm-refused", 160, "400 BTM nicht zulässig", None),
    (
        "kbv14-t-rezept",
        160,
        "400 Für diesen Workflowtypen sind nur Arzneimittelverordnungen zulässig",
        None,
    ),
    ("kbv14-t-rezept", 166, "200", None),
    (
        "evdga12-diga",
        162,
        "400 Ungültige Versichertennummer (KVNR)",
        Some(("X234567890", "X234567891")),
    ),
];

#[tokio::test]
async fn every_published_bundle_activates_or_is_refused_for_its_known_flaw() {
    let ti = TestSandbox::new(SIMULATOR.migrations).await;
    for file in fs::read_dir(shared("bundles")).unwrap() {
        let path = file.unwrap().path();
        assert!(
            BUNDLES
                .iter()
                .any(|case| path.file_stem().unwrap() == case.0),
            "{path:?}"
        );
    }
    for (name, flow, expected, mend) in BUNDLES {
        let draft = made(&ti, flow, PrescriptionStatus::Draft).await;
        let xml = rewritten(name, &draft.id, ti.load().await.today());
        let answer = activate(&ti, &draft, &sign(&ti, &xml).await).await;
        assert!(answer.starts_with(expected), "{name}: {answer}");
        if let Some((flaw, cure)) = mend {
            let mended = sign(&ti, &xml.replace(flaw, cure)).await;
            assert_eq!(
                activate(&ti, &draft, &mended).await,
                "200",
                "{name}, mended"
            );
        }
    }
}

#[tokio::test]
async fn an_altered_dosage_text_is_refused() {
    let ti = TestSandbox::new(SIMULATOR.migrations).await;
    let draft = made(&ti, 160, PrescriptionStatus::Draft).await;
    let xml = rewritten(
        "kbv14-pzn-structured-dosage",
        &draft.id,
        ti.load().await.today(),
    )
    .replace(NEW_ALGORITHM.0, NEW_ALGORITHM.1)
    .replace("<valueMarkdown value=\"", "<valueMarkdown value=\"2 x ");
    let answer = activate(&ti, &draft, &sign(&ti, &xml).await).await;
    assert!(answer.contains("valueMarkdown does not match"), "{answer}");
}

#[tokio::test]
async fn real_konnektors_signatures_are_read_and_fail_only_for_their_foreign_ca() {
    let ti = TestSandbox::new(SIMULATOR.migrations).await;
    let draft = made(&ti, 160, PrescriptionStatus::Draft).await;
    let mut answers = Vec::new();
    for file in fs::read_dir(shared("qes")).unwrap() {
        answers.push(activate(&ti, &draft, &fs::read(file.unwrap().path()).unwrap()).await);
    }
    assert_eq!(answers, ["400 Issuer is unknown."; 45]);
}

#[tokio::test]
async fn published_requests_create_dispense_and_close() {
    let ti = TestSandbox::new(SIMULATOR.migrations).await;
    let create = fs::read(shared("api-1.5/create.request.xml")).unwrap();
    assert_eq!(
        post(&ti, "smcb-praxis", "/Task/$create", &create).await.0,
        201
    );

    for (name, flow, card, operation, status) in [
        ("dispense", 160, "smcb-apotheke", "$dispense", 204),
        ("close", 160, "smcb-apotheke", "$close", 200),
        ("close-multiple", 160, "smcb-apotheke", "$close", 200),
        ("close-rezeptur", 160, "smcb-apotheke", "$close", 200),
        ("close-diga", 162, "smcb-kasse", "$close", 200),
    ] {
        for format in ["xml", "json"] {
            let task = made(&ti, flow, PrescriptionStatus::InProgress).await;
            let mut body =
                fs::read_to_string(shared(&format!("workflow-1.6/{name}.request.{format}")))
                    .unwrap();
            let parameters = Element::parse(body.as_bytes()).unwrap();
            for dispense in parameters
                .all("parameter.part.resource")
                .filter(|it| it.is("MedicationDispense"))
            {
                for (path, value) in [
                    ("identifier.value", task.id.as_str()),
                    ("subject.identifier.value", task.kvnr.as_deref().unwrap()),
                    (
                        "performer.actor.identifier.value",
                        task.owner.as_deref().unwrap(),
                    ),
                    ("whenHandedOver", "2027-01-05"),
                ] {
                    body = body.replace(dispense.text(path).unwrap(), value);
                }
            }
            let target = format!(
                "/Task/{}/{operation}?secret={}",
                task.id,
                task.secret.unwrap()
            );
            let answer = post(&ti, card, &target, body.as_bytes()).await;
            assert_eq!(answer.0, status, "{name}.{format}: {}", answer.1.to_json());
        }
    }
}

#[tokio::test]
async fn openssl_accepts_the_prescription_and_the_receipt_up_to_our_anchors() {
    let ti = TestSandbox::new(SIMULATOR.migrations).await;
    let (sandbox, task) = (
        ti.load().await,
        made(&ti, 160, PrescriptionStatus::Ready).await,
    );
    let folder = tempfile::tempdir().unwrap();
    let trusted = [sandbox.anchors(), sandbox.intermediates()].concat();
    fs::write(
        folder.path().join("cas.pem"),
        trusted.iter().map(Certificate::to_pem).collect::<String>(),
    )
    .unwrap();
    let verified = |cms: Vec<u8>| {
        fs::write(folder.path().join("signed.p7"), cms).unwrap();
        let arguments = "cms -verify -cades -binary -inform DER -in signed.p7 -CAfile cas.pem -purpose any -attime";
        let mut openssl = Command::new("openssl");
        openssl
            .current_dir(folder.path())
            .args(arguments.split(' '));
        let output = openssl
            .arg(sandbox.now().as_second().to_string())
            .output()
            .unwrap();
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        Element::from_xml(&output.stdout).unwrap()
    };

    let (_, accepted) = post(
        &ti,
        "smcb-apotheke",
        &format!("/{}", task.token.unwrap()),
        b"",
    )
    .await;
    let bundle = verified(accepted.entry("Binary").unwrap().bytes("data").unwrap());
    assert_eq!(
        bundle.identifier(system::PRESCRIPTION_ID),
        Some(task.id.as_str())
    );

    let held = accepted.entry("Task").unwrap();
    let (kvnr, owner) = (
        task.kvnr.unwrap(),
        held.text("owner.identifier.value").unwrap(),
    );
    let body = Dispense::new(task.id.parse().unwrap(), &kvnr, owner, sandbox.today()).close_input();
    let target = format!(
        "/Task/{}/$close?secret={}",
        task.id,
        held.identifier(system::SECRET).unwrap()
    );
    let (_, mut receipt) = post(&ti, "smcb-apotheke", &target, body.to_xml().as_bytes()).await;
    let signature = receipt.remove("signature")[0].bytes("data").unwrap();
    assert_eq!(verified(signature), receipt);
}

async fn made(ti: &TestSandbox, flow: u16, status: PrescriptionStatus) -> Prescription {
    let wanted = NewPrescription {
        patient: "egk-gkv".into(),
        flow: Some(flow),
        status: Some(status),
        ..NewPrescription::default()
    };
    prescribe(&ti.load().await, &wanted).await.unwrap()
}

/// The file with another ID and other dates, and otherwise byte for byte as it was published.
fn rewritten(name: &str, id: &str, today: Date) -> String {
    let mut xml = fs::read_to_string(shared(&format!("bundles/{name}.xml"))).unwrap();
    let bundle = Element::from_xml(xml.as_bytes()).unwrap();
    let request = bundle
        .entry("MedicationRequest")
        .or(bundle.entry("DeviceRequest"))
        .unwrap();
    let authored_on = request.day("authoredOn").unwrap();
    let period = request
        .extension(extension::MULTIPLE_PRESCRIPTION)
        .and_then(|it| it.extension("Zeitraum"));
    let ends = ["valuePeriod.start", "valuePeriod.end"]
        .into_iter()
        .filter_map(|path| period?.day(path));
    for day in ends.chain([authored_on]) {
        xml = xml.replace(
            &format!("\"{day}\""),
            &format!("\"{}\"", day + (today - authored_on)),
        );
    }
    xml.replace(bundle.text("identifier.value").unwrap(), id)
}

async fn sign(ti: &TestSandbox, xml: &str) -> Vec<u8> {
    let sandbox = ti.load().await;
    let doctor = sandbox.card_identity(
        sandbox.card("hba-arzt").unwrap(),
        Purpose::Sig,
        KeyType::Rsa,
    );
    SignedData::sign(
        &doctor.unwrap(),
        xml.as_bytes(),
        sandbox.now(),
        SignOptions::default(),
    )
    .to_der()
}

/// The status, and the text of a refusal.
async fn activate(ti: &TestSandbox, draft: &Prescription, cms: &[u8]) -> String {
    let target = format!(
        "/Task/{}/$activate?ac={}",
        draft.id,
        draft.access_code.as_deref().unwrap()
    );
    let (status, answer) = post(
        ti,
        "smcb-praxis",
        &target,
        requests::activate(cms).to_xml().as_bytes(),
    )
    .await;
    let text = answer.text("issue.details.text").unwrap_or_default();
    format!("{status} {text}").trim_end().to_owned()
}
