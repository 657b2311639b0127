//! What each kind of rule says, to the user and on the wire.

use std::fmt::Write;

use super::{edit, issues, sample};

/// A sample, and edits that break one thing in it.
#[rustfmt::skip]
const CASES: [(&str, &str); 33] = [
    ("pzn", "-Patient.birthDate"),
    ("pzn", "Patient.active=true"),
    ("pzn", "+Patient.name.given"),
    ("pzn", "-Medication.@KBV_EX_ERP_Medication_Category"),
    ("pzn", "+MedicationRequest.@KBV_EX_FOR_SER"),
    ("pzn", "-Bundle.entry[4]"),
    ("pzn", "-Coverage.type"),
    ("pzn", "Coverage.status=draft"),
    ("pzn", "Coverage.payor.display=Allgemeine Ortskrankenkasse für das ganze Rheinland"),
    ("pzn", "Medication.form.coding.code=tab"),
    ("pzn", "Medication.form.coding.code= TAB"),
    ("pzn", "Medication.form.coding.system=http://fhir.kbv.de/CodeSystem/KBV_CS_SFHIR_KBV_DARREICHUNGSFORM"),
    ("pzn", "Coverage.@versichertenart.valueCoding.code=7"),
    ("pzn", "Patient.identifier.system=http://fhir.de/sid/pkv/kvid-10"),
    ("pzn", "Organization.telecom.system=url"),
    ("pzn", "Patient.meta.profile=https://fhir.kbv.de/StructureDefinition/KBV_PR_FOR_Patient|1.2"),
    ("pzn", "Patient.meta.profile[1]=http://hl7.org/fhir/StructureDefinition/Patient"),
    ("pzn", "MedicationRequest.extension.url=https://fhir.kbv.de/StructureDefinition/KBV_EX_ERP_SER"),
    ("pzn", "Patient.@KBV_EX_FOR_SER.valueBoolean=true"),
    ("pzn", "-MedicationRequest.@KBV_EX_FOR_SER.valueBoolean ; MedicationRequest.@KBV_EX_FOR_SER.valueString=no"),
    ("pzn", "Composition.custodian.reference=Organization/1"),
    ("pzn", "Composition.subject.reference=^Practitioner"),
    ("pzn", "MedicationRequest.medicationReference.reference=Medication/1"),
    ("pzn", "Patient.address.line=Weg 1"),
    ("pzn", "Patient.birthDate=2027-03-02 ; -Organization.telecom"),
    ("close", "MedicationDispense.medicationReference.type=Patient"),
    ("close", "Medication.meta.source=urn:uuid:A"),
    ("close", "Medication.contained:Medication.id=a ; Medication.contained.code.text=Harnstoff"),
    ("close", "Medication.form.coding.system=http://terminology.hl7.org/CodeSystem/data-absent-reason ; Medication.form.coding.code=unkown"),
    ("close", "MedicationDispense.subject.identifier.type.text=KVNR"),
    ("close", "Parameters.parameter.name=rxDispense"),
    ("create", "Parameters.meta.@own.valueString=a"),
    ("create", "Parameters.meta.profile=https://gematik.de/fhir/erp/StructureDefinition/GEM_ERP_PR_PAR_CreateOperation_Input|1.4"),
];

#[test]
fn the_cause_is_explained_and_its_consequences_are_only_on_the_wire() {
    let mut text = String::new();
    for (name, edits) in CASES {
        let mut resource = sample(name);
        edit::apply(&mut resource, edits);
        writeln!(text, "{edits}").unwrap();
        for issue in issues(&resource) {
            if issue.is_consequence {
                writeln!(text, "  follows: {} at {}", issue.rule, issue.path).unwrap();
            } else {
                let value = issue.value.map(|it| format!(" = {it}")).unwrap_or_default();
                writeln!(
                    text,
                    "  {} at {}{value}\n    {}\n    Fix: {}",
                    issue.rule, issue.path, issue.message, issue.fix
                )
                .unwrap();
                writeln!(text, "    Wire: {}", issue.diagnostics.trim_end()).unwrap();
            }
        }
    }
    let is_id = |word: &str| word.len() == 36 && word.matches('-').count() == 4;
    let words = text.split(|it: char| !it.is_ascii_hexdigit() && it != '-');
    let ids: Vec<_> = words.filter(|it| is_id(it)).collect();
    let without_ids = ids
        .iter()
        .fold(text.clone(), |text, id| text.replace(id, ""));
    insta::assert_snapshot!(without_ids);
}

#[test]
fn an_empty_array_is_refused() {
    for member in ["contained", "note"] {
        let json = sample("close").to_json().replace(
            r#""status":"completed""#,
            &format!(r#""{member}":[],"status":"completed""#),
        );
        let found = issues(&mock_ti_fhir::Element::parse(json.as_bytes()).unwrap());
        let causes: Vec<_> = found.iter().filter(|it| !it.is_consequence).collect();
        assert_eq!(causes.len(), 1, "{causes:?}");
        assert!(json[causes[0].position..].starts_with("[]"));
    }
}
