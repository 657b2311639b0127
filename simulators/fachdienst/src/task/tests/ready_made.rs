//! Prescriptions from the admin API.

use mock_ti_admin_api::PrescriptionStatus::{Completed, Ready};
use mock_ti_admin_api::{MedicationKind, NewCard};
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

#[tokio::test]
async fn the_template_has_what_the_cards_say_and_can_be_activated() {
    let ti = Ti::new().await;
    let town = |mut address: serde_json::Value| {
        (address["postal_code"], address["city"]) = (json!("50667"), json!("Köln"));
        address
    };
    for (address, lines) in [
        (json!({"post_box": "1207"}), &["1207"][..]),
        (
            json!({"street": "Ring", "addition": "2. OG"}),
            &["Ring", "2. OG"],
        ),
    ] {
        let cover = json!({
            "kind": "family", "end": "2027-12-31", "region": 2, "dmp": 3, "special_group": 4, "co_payment_exempt": true,
            "billing_insurer": {"name": "Abrechnung Nord", "ik": "109500969"},
        });
        let cards = json!([
            {"id": "egk-gkv", "title": "Dr.", "name_addition": "Gräfin", "name_prefix": "von", "address": town(address), "cover": cover},
            {"id": "hba-arzt", "lanr": "838382202", "title": ""},
            {"id": "smcb-praxis", "bsnr": "031234567"},
        ]);
        for card in serde_json::from_value::<Vec<NewCard>>(cards).unwrap() {
            ti.update(|state| assert!(state.put_card(&card).is_ok()))
                .await;
        }

        let mut bundle = signed_bundle(&ti, &ti.made(&wish(Flow::Gkv, Ready)).await).await;

        let said = |resource, path| bundle.entry(resource).unwrap().text(path);
        assert_eq!(said("Patient", "name.family"), Some("Gräfin von Müßig"));
        assert_eq!(said("Patient", "name.prefix"), Some("Dr."));
        assert_eq!(said("Practitioner", "name.prefix"), None);
        assert_eq!(said("Practitioner", "identifier.value"), Some("838382202"));
        assert_eq!(said("Organization", "identifier.value"), Some("031234567"));
        assert_eq!(said("Coverage", "period.end"), Some("2027-12-31"));
        assert_eq!(
            said("Coverage", "payor.identifier.value"),
            Some("109500969")
        );
        let xml = bundle.to_xml();
        for (system, code) in [
            ("PERSONENGRUPPE", "04"),
            ("DMP", "03"),
            ("WOP", "02"),
            ("VERSICHERTENSTATUS", "3"),
            ("StatusCoPayment", "1"),
        ] {
            assert!(
                xml.contains(&format!(r#"{system}"/><code value="{code}"/>"#)),
                "{system}"
            );
        }
        for line in lines {
            assert!(xml.contains(&format!(r#"<line value="{line}">"#)), "{line}");
        }
        let draft = ti.made(&wish(Flow::Gkv, PrescriptionStatus::Draft)).await;
        bundle.set("identifier.value", draft.id);
        ti.activate(&draft, &bundle).await.expect(200);
    }
}

/// They are signed in batches and on several threads.
#[tokio::test]
async fn a_long_config_keeps_its_order_and_its_first_error_is_located() {
    let ti = Ti::new().await;
    let stocked = async |wanted: &[NewPrescription]| {
        let draft = (ti.runtime).draft_reset(&ti.load().await, &Default::default());
        let mut draft = draft.unwrap();
        crate::stock(&mut draft, wanted).await?;
        draft.commit().await
    };
    let codes: Vec<_> = (0..40).map(|n| Some(format!("{n:064x}"))).collect();
    let wish = |code: &Option<String>| NewPrescription {
        patient: PATIENT.to_owned(),
        access_code: code.clone(),
        ..NewPrescription::default()
    };
    let mut wanted: Vec<_> = codes.iter().map(wish).collect();

    let sandbox = stocked(&wanted).await.unwrap();

    let newest_first = crate::prescriptions(&sandbox, 100).await.unwrap();
    let stored = newest_first.into_iter().rev().map(|it| it.access_code);
    assert_eq!(stored.collect::<Vec<_>>(), codes);

    for index in [35, 38] {
        wanted[index].patient = "nobody".to_owned();
    }
    let error = stocked(&wanted).await.unwrap_err().to_string();
    assert!(error.starts_with("prescriptions[35]"), "{error}");
}
