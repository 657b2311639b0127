//! What `$activate` demands of the signed bundle.

use jiff::civil::date;
use mock_ti_admin_api::PrescriptionStatus::Draft;
use mock_ti_admin_api::ProfileViolations;
use mock_ti_fhir::erp::urls::extension;
use mock_ti_fhir::erp::{Multiple, dosage};
use mock_ti_fhir::types;

use super::*;

/// What is wrong, in which flow, and how to make such a bundle from the template.
type Case = (&'static str, Flow, fn(Prescription) -> Element);

/// Where the profile refuses a bundle first, a second row has the verdict of the Fachdienst's own rules.
async fn table(cases: &[Case]) -> String {
    let (ti, lenient, mut table) = (Ti::new().await, Ti::new().await, String::new());
    lenient
        .update(|it| it.settings.profile_violations = ProfileViolations::Warn)
        .await;
    for (case, flow, make) in cases {
        let rx = ti.made(&wish(*flow, Draft)).await;
        let answer = ti.activate(&rx, &make(ti.template(&rx).await)).await;
        table += &answer.row(case);
        assert_eq!(ti.status_of(&rx).await, Some(Draft));

        let rx = lenient.made(&wish(*flow, Draft)).await;
        let own = lenient
            .activate(&rx, &make(lenient.template(&rx).await))
            .await;
        if own.status == 200 {
            table += "  beyond the profile: accepted\n";
        } else if own.refusal() != answer.refusal() {
            table += &format!("  beyond the profile: {}\n", own.refusal().1);
        }
    }
    table
}

fn with(mut template: Prescription, change: impl Fn(&mut Prescription)) -> Element {
    change(&mut template);
    template.bundle()
}

fn edited(mut bundle: Element, entry: &str, change: impl Fn(&mut Element)) -> Element {
    change(bundle.entry_mut(entry).unwrap());
    bundle
}

/// The template of another flow, under this Task's ID.
fn as_in(flow: Flow, template: Prescription) -> Element {
    let id = PrescriptionId::new(flow, 1).unwrap();
    let mut bundle = Prescription::new(id, template.authored_on).bundle();
    bundle.set("identifier.value", template.id);
    bundle
}

fn coded(bundle: Element, entry: &str, url: &str, code: &str) -> Element {
    edited(bundle, entry, |it| {
        it.extension_mut(url).unwrap().set("valueCoding.code", code)
    })
}

fn with_alternative_ik(template: Prescription, ik: &str) -> Element {
    let alternative = types::extension(
        extension::ALTERNATIVE_IK,
        "valueIdentifier",
        types::identifier(system::IK, ik),
    );
    edited(template.bundle(), "Coverage", |it| {
        it.push("payor.identifier.extension", alternative.clone())
    })
}

fn part(template: Prescription, part: u8, of: u8) -> Element {
    let end = Some(date(2027, 6, 30));
    with(template, |it| {
        it.multiple = Some(Multiple {
            part,
            of,
            start: None,
            end,
            id: None,
        })
    })
}

/// Part 1 of 2, with another value at `path` of one of the extension's parts.
fn first_part(template: Prescription, name: &str, path: &'static str, value: &str) -> Element {
    edited(part(template, 1, 2), "MedicationRequest", |request| {
        let parts = request
            .extension_mut(extension::MULTIPLE_PRESCRIPTION)
            .unwrap();
        parts.extension_mut(name).unwrap().set(path, value);
    })
}

fn with_dosage(template: Prescription) -> Element {
    edited(template.bundle(), "MedicationRequest", |request| {
        request.set("dosageInstruction", Element::new().with("text", "1-0-1"));
        dosage::add_text(request);
    })
}

#[tokio::test]
async fn the_kind_of_bundle_and_its_numbers_are_checked() {
    insta::assert_snapshot!(
        table(&[
            ("a DiGA in flow 160", Flow::Gkv, |it| as_in(Flow::Diga, it)),
            ("a medication in flow 162", Flow::Diga, |it| as_in(
                Flow::Gkv,
                it
            )),
            ("no authoredOn", Flow::Gkv, |it| edited(
                it.bundle(),
                "MedicationRequest",
                |it| drop(it.remove("authoredOn"))
            )),
            ("a DiGA for an accident insurer", Flow::Diga, |it| {
                with_alternative_ik(it, "104212059")
            }),
            ("PZN", Flow::Gkv, |it| with(it, |it| it.drug.pzn =
                "06313729".into())),
            ("PZN of a DiGA", Flow::Diga, |it| with(it, |it| it
                .drug
                .pzn =
                "1234".into())),
            ("PZN of an ingredient", Flow::Gkv, |it| edited(
                it.bundle(),
                "Medication",
                |it| {
                    it.set(
                        "ingredient.itemCodeableConcept.coding",
                        types::coding(system::PZN, "06313729"),
                    );
                }
            )),
            ("no KVNR", Flow::Gkv, |it| edited(
                it.bundle(),
                "Patient",
                |it| it.set("identifier.system", "urn:other")
            )),
            ("IK", Flow::Gkv, |it| with(it, |it| it.patient.insurer.ik =
                "104212058".into())),
            ("alternative IK", Flow::Gkv, |it| with_alternative_ik(
                it,
                "104212058"
            )),
            ("dosage text", Flow::Gkv, |it| edited(
                with_dosage(it),
                "MedicationRequest",
                |it| it.set("dosageInstruction.text", "2-0-2")
            )),
            ("dosage algorithm", Flow::Gkv, |it| edited(
                with_dosage(it),
                "MedicationRequest",
                |it| {
                    let meta = it.extension_mut(extension::DOSAGE_META).unwrap();
                    meta.extension_mut("algorithmVersion")
                        .unwrap()
                        .set("valueString", "1.0.0");
                }
            )),
            ("T-Rezept in KBV 1.3", Flow::TRezept, |it| with(it, |it| {
                it.version = Some("1.3".into())
            })),
            ("multiple T-Rezept", Flow::TRezept, |it| part(it, 1, 2)),
            ("narcotic", Flow::Gkv, |it| coded(
                it.bundle(),
                "Medication",
                extension::MEDICATION_CATEGORY,
                "01"
            )),
            ("T-Rezept in flow 160", Flow::Gkv, |it| as_in(
                Flow::TRezept,
                it
            )),
            ("ordinary in flow 166", Flow::TRezept, |it| as_in(
                Flow::Gkv,
                it
            )),
            ("PKV in flow 169", Flow::GkvDirect, |it| as_in(
                Flow::Pkv,
                it
            )),
            ("GKV in flow 209", Flow::PkvDirect, |it| as_in(
                Flow::Gkv,
                it
            )),
            ("KVNR", Flow::Gkv, |it| with(it, |it| it.patient.kvnr =
                "X234567890".into())),
        ])
        .await
    );
}

#[tokio::test]
async fn a_second_entry_is_refused_where_only_one_is_read() {
    const TWIN: &str = "0c9e5f7a-41d2-4b6e-9a33-7be1d20f58c4";
    let ti = Ti::new().await;
    let rx = ti.rx(Draft).await;
    for kind in ["Composition", "Patient", "Coverage", "Medication"] {
        let mut bundle = ti.template(&rx).await.bundle();
        let mut twin = bundle.entry(kind).unwrap().clone();
        twin.set("id", TWIN);
        let entry = Element::new().with("fullUrl", format!("urn:uuid:{TWIN}"));
        bundle.push("entry", entry.with("resource", twin));
        let answer = ti.activate(&rx, &bundle).await;
        answer.is_refused(400, "FHIR-Validation error", "erp-bundle-incomplete");
        answer.says(kind);
    }
}

#[tokio::test]
async fn a_multiple_prescription_keeps_its_rules() {
    const START: &str = "valuePeriod.start";
    insta::assert_snapshot!(
        table(&[
            ("ID", Flow::Gkv, |it| first_part(
                it,
                "ID",
                "valueIdentifier.value",
                "24e2e10d-e962-4d1c-be4f-8760e690a5f0"
            )),
            ("start after end", Flow::Gkv, |it| first_part(
                it,
                "Zeitraum",
                START,
                "2027-07-01"
            )),
            ("1 of 5", Flow::Gkv, |it| part(it, 1, 5)),
            ("0 of 2", Flow::Gkv, |it| part(it, 0, 2)),
            ("1 of 1", Flow::Gkv, |it| part(it, 1, 1)),
            ("3 of 2", Flow::Gkv, |it| part(it, 3, 2)),
            ("replacement", Flow::Gkv, |it| coded(
                part(it, 1, 2),
                "Composition",
                extension::LEGAL_BASIS,
                "17"
            )),
            ("discharge", Flow::Gkv, |it| coded(
                part(it, 1, 2),
                "Composition",
                extension::LEGAL_BASIS,
                "14"
            )),
            ("no start", Flow::Gkv, |it| first_part(
                it, "Zeitraum", START, ""
            )),
            ("start before authoredOn", Flow::Gkv, |it| first_part(
                it,
                "Zeitraum",
                START,
                "2027-01-04"
            )),
            ("number without the flag", Flow::Gkv, |it| first_part(
                it,
                "Kennzeichen",
                "valueBoolean",
                "false"
            )),
            ("period without the flag", Flow::Gkv, |it| {
                edited(
                    first_part(it, "Kennzeichen", "valueBoolean", "false"),
                    "MedicationRequest",
                    |it| {
                        it.remove_if("extension.extension", |part| {
                            part.text("url") == Some("Nummerierung")
                        });
                    },
                )
            }),
        ])
        .await
    );
}

#[tokio::test]
async fn the_finding_tells_a_samples_id_from_another_tasks() {
    const MISMATCH: &str = "PrescriptionId mismatch between Task and QES-Bundle";
    let ti = Ti::new().await;
    let (rx, other, private) = (
        ti.rx(Draft).await,
        ti.rx(Draft).await,
        ti.made(&wish(Flow::Pkv, Draft)).await,
    );
    for (id, text, finding) in [
        (
            "160.000.000.000.000.01".to_owned(),
            "Error while extracting prescriptionId from QES-Bundle",
            "erp-bundle-wrong-id",
        ),
        (
            private.id.to_string(),
            "Flowtype mismatch between Task and QES-Bundle",
            "erp-bundle-wrong-id",
        ),
        (other.id.to_string(), MISMATCH, "erp-bundle-wrong-id"),
        (
            "160.000.000.000.001.54".to_owned(),
            MISMATCH,
            "erp-prescription-id-not-set",
        ),
    ] {
        let mut bundle = ti.template(&rx).await.bundle();
        bundle.set("identifier.value", id);
        ti.activate(&rx, &bundle)
            .await
            .is_refused(400, text, finding);
    }
}

#[tokio::test]
async fn authored_on_is_the_german_day_of_the_signature_and_not_today() {
    let ti = Ti::new().await;
    let rx = ti.rx(Draft).await;
    let on_the_fifth = ti.template(&rx).await.bundle();
    let signed_in_time = ti.qes(&on_the_fifth).await.to_der();
    ti.set_clock("2027-01-05T23:30:00Z").await;

    let answer = ti.activate(&rx, &on_the_fifth).await;

    let text = "Ausstellungsdatum und Signaturzeitpunkt weichen voneinander ab, müssen aber taggleich sein";
    answer.is_refused(400, text, "erp-authored-on-mismatch");
    answer.says("the day of the signature in the time zone UTC");
    assert_eq!(
        texts(&answer.expect(400), "issue.diagnostics"),
        "KBVBundle.signature.signingDay=2027-01-06 != \
         KBVBundle/EVDGABundle.MedicationRequest/DeviceRequest.authoredOn=2027-01-05"
    );
    let task = ti.upload(&rx, &signed_in_time).await.expect(200);
    assert_eq!(texts(&task, "extension.valueDate"), "2027-04-05 2027-02-02");
}

#[tokio::test]
async fn a_wrong_doctors_number_warns_unless_the_check_is_strict() {
    const TEXT: &str = "Ungültige Arztnummer (LANR oder ZANR): Die übergebene Arztnummer entspricht nicht den Prüfziffer-Validierungsregeln.";
    let ti = Ti::new().await;
    let activate = async || {
        let rx = ti.rx(Draft).await;
        let bundle = with(ti.template(&rx).await, |it| {
            it.practitioner.lanr = "838382302".into()
        });
        ti.activate(&rx, &bundle).await
    };

    let warned = activate().await;
    assert_eq!(warned.expect(252).text("status"), Some("ready"));
    assert_eq!(
        warned.headers.get("Warning"),
        Some(format!("252 erp-server \"{TEXT}\"").as_str())
    );
    assert!(!warned.entry.is_refusal());
    warned.says("its first 6 characters give the check digit 2");

    ti.update(|state| state.settings.strict_lanr = true).await;
    activate().await.is_refused(400, TEXT, "erp-check-digit");
}

#[tokio::test]
async fn the_dates_follow_the_flow_and_the_kind_of_prescription() {
    let ti = Ti::new().await;
    let cases: [Case; 6] = [
        ("2027-04-05 2027-04-05", Flow::Diga, |it| it.bundle()),
        ("2027-01-11 2027-01-11", Flow::TRezept, |it| it.bundle()),
        ("2027-04-05 2027-04-05", Flow::PkvDirect, |it| it.bundle()),
        ("2027-04-05 2027-01-07", Flow::Gkv, |it| {
            with(it, |it| it.discharge = true)
        }),
        ("2027-06-30 2027-06-30", Flow::Gkv, |it| part(it, 2, 4)),
        ("2028-01-05 2028-01-05", Flow::Pkv, |it| {
            first_part(it, "Zeitraum", "valuePeriod.end", "")
        }),
    ];
    for (dates, flow, make) in cases {
        let rx = ti.made(&wish(flow, Draft)).await;
        let task = ti
            .activate(&rx, &make(ti.template(&rx).await))
            .await
            .expect(200);
        assert_eq!(texts(&task, "extension.valueDate"), dates);
    }
}

#[tokio::test]
async fn an_undeclared_extension_is_refused_in_an_upload_and_in_a_ready_made_one() {
    let ti = Ti::new().await;
    let rx = ti.made(&wish(Flow::Gkv, Draft)).await;
    let own = types::extension("https://vendor.test/case", "valueString", "7");
    let bundle = edited(ti.template(&rx).await.bundle(), "Patient", |it| {
        it.push("extension", own.clone())
    });
    let cause = "does not declare the extension `case` on `Patient`.";

    let answer = ti.activate(&rx, &bundle).await;
    let text = "Unintendierte Verwendung von Extensions an unspezifizierter Stelle";
    answer.is_refused(400, text, "erp-extension-undeclared");
    answer.says(cause);

    let wanted = NewPrescription {
        bundle: Some(bundle.to_xml()),
        status: None,
        ..wish(Flow::Gkv, Draft)
    };
    let error = crate::prescribe(&ti.load().await, &wanted)
        .await
        .unwrap_err();
    assert!(error.to_string().contains(cause), "{error}");
}

#[tokio::test]
async fn a_profile_violation_is_located_and_a_setting_makes_it_a_warning() {
    let ti = Ti::new().await;
    let rx = ti.rx(Draft).await;
    let bundle = edited(ti.template(&rx).await.bundle(), "Coverage", |it| {
        it.set("status", "draft")
    });
    let refused = ti.activate(&rx, &bundle).await;
    refused.is_refused(400, "FHIR-Validation error", "erp-profile-violated");
    let [violation] = &refused.finding().violations[..] else {
        panic!("{:?}", refused.finding());
    };
    assert_eq!(
        (violation.rule.as_str(), violation.value.as_deref()),
        ("fixed", Some("draft"))
    );
    let column = violation.column.unwrap() as usize - 1;
    let rest: String = bundle.to_xml().chars().skip(column).collect();
    assert!(rest.starts_with(r#"<status value="draft""#), "{rest}");

    ti.update(|it| it.settings.profile_violations = ProfileViolations::Warn)
        .await;
    let warned = ti.activate(&rx, &bundle).await;
    assert_eq!(warned.status, 200);
    assert_eq!(
        warned.entry.findings[0].severity,
        mock_ti_admin_api::Severity::Warning
    );
    assert_eq!(
        warned.entry.findings[0].violations,
        refused.finding().violations
    );
}
