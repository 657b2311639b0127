//! Prescriptions from the admin API.

use mock_ti_admin_api::MedicationKind;
use mock_ti_admin_api::PrescriptionStatus::{Completed, Ready};
use serde_json::json;

use super::*;

/// The bundle in the signature that a pharmacy gets.
async fn signed_bundle(ti: &Ti, rx: &Rx) -> Element {
    let card = if rx.id.flow() == Flow::Diga {
        INSURER
    } else {
        PHARMACY
    };
    let accepted = ti.accept(card, rx).await.expect(200);
    let cms = SignedData::parse(&accepted.entry("Binary").unwrap().bytes("data").unwrap()).unwrap();
    assert!(cms.verify(None).is_ok());
    Element::from_xml(cms.content().unwrap()).unwrap()
}

#[tokio::test]
async fn every_flow_and_kind_is_one_that_activate_takes_too() {
    use MedicationKind::{Compounding, FreeText, Ingredient};
    let ti = Ti::new().await;
    let kinds = [Ingredient, Compounding, FreeText].map(|kind| (Flow::Gkv, Some(kind)));
    for (flow, kind) in Flow::ALL.map(|flow| (flow, None)).into_iter().chain(kinds) {
        let rx = ti
            .made(&NewPrescription {
                kind,
                ..wish(flow, Ready)
            })
            .await;
        let mut bundle = signed_bundle(&ti, &rx).await;
        let draft = ti.made(&wish(flow, PrescriptionStatus::Draft)).await;
        bundle.set("identifier.value", draft.id);
        ti.activate(&draft, &bundle).await.expect(200);
    }
}

#[tokio::test]
async fn the_flow_follows_the_patient_or_the_users_own_bundle() {
    let ti = Ti::new().await;
    let private = NewPrescription {
        patient: "egk-pkv".into(),
        ..NewPrescription::default()
    };
    assert_eq!(ti.made(&private).await.id.flow(), Flow::Pkv);

    let mut own = Prescription::new(
        PrescriptionId::new(Flow::Diga, 1).unwrap(),
        jiff::civil::date(2025, 11, 1),
    );
    own.drug.name = "Eigene App".into();
    let bundle = Some(own.bundle().to_json());
    let rx = ti.made(&NewPrescription { bundle, ..private }).await;

    let signed = signed_bundle(&ti, &rx).await;
    assert_eq!(
        signed.text("identifier.value"),
        Some(rx.id.to_string().as_str())
    );
    let request = signed.entry("DeviceRequest").unwrap();
    assert_eq!(request.text("authoredOn"), Some("2027-01-05"));
    assert_eq!(request.text("codeCodeableConcept.text"), Some("Eigene App"));
    assert_eq!(
        texts(signed.entry("Patient").unwrap(), "identifier.value"),
        ti.id_of("egk-pkv").await
    );
}

#[tokio::test]
async fn under_legacy_an_old_bundle_is_signed_with_its_retired_systems() {
    const RETIRED: &str = "http://fhir.de/NamingSystem/gkv/kvid-10";
    let ti = Ti::new().await;
    ti.update(|state| state.settings.legacy = true).await;
    let current = ti.template(&ti.rx(Ready).await).await.bundle().to_xml();
    let bundle = Some(
        current
            .replace("|1.4", "|1.0.2")
            .replace(system::KVNR, RETIRED),
    );

    let rx = ti
        .made(&NewPrescription {
            bundle,
            ..wish(Flow::Gkv, Ready)
        })
        .await;

    let signed = signed_bundle(&ti, &rx).await;
    assert_eq!(
        texts(signed.entry("Patient").unwrap(), "identifier.system"),
        RETIRED
    );
}

#[tokio::test]
async fn a_completed_one_has_its_receipt_and_its_history() {
    let ti = Ti::new().await;
    let mut wanted = wish(Flow::Gkv, Completed);
    wanted.id = Some("160.000.000.000.001.54".into());
    wanted.access_code = Some("AC".repeat(32));
    let rx = ti.made(&wanted).await;
    let newer = ti.rx(Ready).await;
    let sandbox = ti.load().await;

    let mut shown = crate::prescription(&sandbox, &rx.id.to_string())
        .await
        .unwrap()
        .unwrap();
    assert_eq!(shown.secret.take(), Some(rx.secret.clone()));
    insta::assert_snapshot!(serde_json::to_string_pretty(&shown).unwrap());
    assert_eq!(
        entry_types(&ti.get(PHARMACY, &rx.by_secret("")).await.expect(200)),
        ["Task", "Bundle"]
    );
    let listed = crate::prescriptions(&sandbox, 1).await.unwrap();
    assert_eq!(
        listed.into_iter().map(|it| it.id).collect::<Vec<_>>(),
        [newer.id.to_string()]
    );

    let again = crate::prescribe(&sandbox, &wanted).await.unwrap_err();
    assert_eq!(
        again.to_string(),
        "The sandbox already has the prescription 160.000.000.000.001.54."
    );
}

#[tokio::test]
async fn a_bad_request_names_its_key_and_stores_nothing() {
    let sandbox = Ti::new().await.load().await;
    let mut outdated =
        Prescription::new(PrescriptionId::new(Flow::Gkv, 1).unwrap(), sandbox.today());
    outdated.version = Some("1.3".into());
    let mut errors = String::new();
    for mut request in [
        json!({"patient": "egk-gvk"}),
        json!({"patient": "hba-arzt"}),
        json!({"doctor": "hba-apotheker"}),
        json!({"practice": "smcb-apotheke"}),
        json!({"pharmacy": "smcb-apotheke", "flow": 162, "status": "in-progress"}),
        json!({"flow": 161}),
        json!({"id": "160.000.000.000.000.01"}),
        json!({"id": "160.000.000.000.001.54", "flow": 200}),
        json!({"access_code": "secret"}),
        json!({"signed_on": "9999-12-31"}),
        json!({"flow": 162, "discharge": true}),
        json!({"multiple": {"part": 3, "of": 2}}),
        json!({"bundle": "<Bundel/>"}),
        json!({"bundle": outdated.bundle().to_xml(), "signed_on": "2027-01-15"}),
    ] {
        request
            .as_object_mut()
            .unwrap()
            .entry("patient")
            .or_insert(PATIENT.into());
        let wanted = serde_json::from_value(request).unwrap();
        errors += &format!(
            "{}\n",
            crate::prescribe(&sandbox, &wanted).await.unwrap_err()
        );
    }
    insta::assert_snapshot!(errors);
    assert_eq!(crate::prescriptions(&sandbox, 1).await.unwrap(), []);
}
