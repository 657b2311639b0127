mod edit;
mod explanations;
mod invariants;
mod packages;

use jiff::civil::{Date, date};
use mock_ti_fhir::Element;
use mock_ti_fhir::erp::{
    Dispense, Kind as Drug, Message, MessageKind, Multiple, Prescription, Profile, billing,
    payload, requests,
};
use mock_ti_protocol::ids::{Flow, PrescriptionId};

use crate::{Expected, Issue, Kind, Options, ReferenceDay, Rules, dosage_text, validate};

const DAY: Date = date(2027, 3, 1);
/// Workflow 1.5 and KBV 1.3 are the newest versions on this day.
const EARLY: Date = date(2026, 3, 2);
const KVNR: &str = "X234567891";

fn id(flow: Flow) -> PrescriptionId {
    PrescriptionId::new(flow, 1).unwrap()
}

fn prescription(flow: Flow, day: Date, change: impl FnOnce(&mut Prescription)) -> Element {
    let mut prescription = Prescription::new(id(flow), day);
    change(&mut prescription);
    prescription.bundle()
}

fn multiple(prescription: &mut Prescription) {
    prescription.multiple = Some(Multiple {
        part: 1,
        of: 2,
        start: None,
        end: None,
        id: None,
    });
}

fn message(kind: MessageKind, day: Date) -> Element {
    let (access_code, payload) = (
        Some("c0de".into()),
        Some(payload::text_v3("Grüße").to_string()),
    );
    Message {
        kind,
        id: id(Flow::Pkv),
        access_code,
        sender: "3-1".into(),
        recipient: KVNR.into(),
        payload,
    }
    .communication(day)
}

fn eu_access() -> mock_ti_fhir::erp::requests::eu::Access {
    let (country, code) = ("BE".into(), "ABC123".into());
    mock_ti_fhir::erp::requests::eu::Access { country, code }
}

/// A valid resource from our templates, by a short name.
fn sample(name: &str) -> Element {
    let (name, day) = name
        .strip_suffix("-old")
        .map_or((name, DAY), |name| (name, EARLY));
    let dispense = |flow| Dispense::new(id(flow), KVNR, "3-1", day).close_input();
    match name {
        "pzn" => prescription(Flow::Gkv, day, |_| ()),
        "ingredient" => prescription(Flow::Gkv, day, |it| it.kind = Drug::Ingredient),
        "compounding" => prescription(Flow::Gkv, day, |it| it.kind = Drug::Compounding),
        "multiple" => prescription(Flow::Gkv, day, multiple),
        "t-rezept" => prescription(Flow::TRezept, day, |_| ()),
        "diga" => prescription(Flow::Diga, day, |_| ()),
        "close" => dispense(Flow::Gkv),
        "diga-close" => dispense(Flow::Diga),
        "order" => message(MessageKind::DispenseRequest, day),
        "consent" => billing::consent(KVNR, day),
        "patch" => billing::marking_patch(&[("subsidy", true)], day),
        "bill" => billing::Bill::new(id(Flow::Pkv), day).bundle(),
        "eu-grant" => eu_access().grant(day),
        "eu-list" => eu_access().prescriptions(KVNR, &[], day),
        "create" => requests::create(Flow::Gkv),
        other => panic!("no sample {other}"),
    }
}

/// The issues of `resource` under the profile that it claims, on its own reference day.
fn issues_by(rules: &Rules, resource: &Element, today: Date) -> Vec<Issue> {
    let profile = Profile::of(resource);
    let expected = match &profile {
        Some(profile) => Expected::Profiles(std::slice::from_ref(profile)),
        None => Expected::Type(resource.resource_type().unwrap()),
    };
    validate(
        resource,
        ReferenceDay::of(resource, today),
        Options { rules, expected },
    )
}

fn issues(resource: &Element) -> Vec<Issue> {
    issues_by(&Rules::default(), resource, DAY)
}

#[test]
fn every_template_is_valid_in_every_version() {
    for day in [EARLY, DAY] {
        let mut all = Vec::new();
        for flow in Flow::ALL
            .into_iter()
            .filter(|flow| *flow != Flow::TRezept || day == DAY)
        {
            for kind in [
                Drug::Pzn,
                Drug::Ingredient,
                Drug::Compounding,
                Drug::FreeText,
            ] {
                all.push(prescription(flow, day, |it| it.kind = kind));
            }
            all.push(prescription(flow, day, |it| it.discharge = true));
            all.extend((flow != Flow::TRezept).then(|| prescription(flow, day, multiple)));
            all.extend([
                requests::create(flow),
                Dispense::new(id(flow), KVNR, "3-1", day).close_input(),
            ]);
        }
        all.extend(MessageKind::ALL.map(|kind| message(kind, day)));
        all.extend([
            requests::activate(b"cms"),
            requests::subscription("3-1"),
            Dispense::new(id(Flow::Gkv), KVNR, "3-1", day).dispense_input(),
            billing::consent(KVNR, day),
            billing::Bill::new(id(Flow::Pkv), day).bundle(),
            billing::charge_item(id(Flow::Pkv), KVNR, "3-1", b"cms", day),
            billing::marking_patch(&[("subsidy", true)], day),
        ]);
        for resource in all {
            let found = [
                issues_by(&Rules::default(), &resource, day),
                dosage_text(&resource).into_iter().collect(),
            ];
            assert_eq!(found, [[], []], "{:?} on {day}", resource.profile());
        }
    }
}

#[test]
fn a_version_gets_a_warning_in_its_last_90_days() {
    let kinds = |day| {
        let bundle = prescription(Flow::Gkv, day, |it| it.version = Some("1.3".into()));
        issues(&bundle).iter().map(|it| it.kind).collect::<Vec<_>>()
    };
    assert_eq!(kinds(date(2026, 10, 16)), []);
    assert_eq!(kinds(date(2026, 10, 17)), [Kind::ProfileEnding]);
    assert_eq!(kinds(date(2027, 1, 14)), [Kind::ProfileEnding]);
    assert_eq!(kinds(date(2027, 1, 15)), [Kind::ProfileOutdated]);
}

#[test]
fn rules_and_codes_begin_on_their_day() {
    let is_valid = |day, version: &str, edits| {
        let mut bundle = prescription(Flow::Gkv, day, |it| it.version = Some(version.into()));
        edit::apply(&mut bundle, edits);
        issues(&bundle)
            .iter()
            .all(|it| it.kind == Kind::ProfileEnding)
    };
    let negative = "MedicationRequest.dosageInstruction.doseAndRate.doseQuantity.value=-1";
    assert!(
        is_valid(date(2027, 2, 9), "1.4", negative)
            && !is_valid(date(2027, 2, 10), "1.4", negative)
    );
    let form = "Medication.form.coding.code=SUF";
    assert!(!is_valid(date(2026, 6, 30), "1.3", form) && is_valid(date(2026, 7, 1), "1.3", form));
}

#[test]
fn outside_prescriptions_undeclared_extensions_pass_until_april_2026() {
    let count = |day| {
        let mut body = Dispense::new(id(Flow::Gkv), KVNR, "3-1", day).close_input();
        edit::apply(&mut body, "Medication.code.@own.valueString=x");
        issues(&body).len()
    };
    assert_eq!([date(2026, 3, 31), date(2026, 4, 1)].map(count), [0, 1]);
    let mut bundle = sample("pzn-old");
    edit::apply(&mut bundle, "Medication.code.@own.valueString=x");
    assert_eq!(issues(&bundle)[0].kind, Kind::UndeclaredExtension);
}

#[test]
fn issues_are_bounded_and_causes_are_kept() {
    let mut body = sample("close");
    let mut broken = body.remove("parameter").remove(0);
    edit::apply_at(&mut broken, "part.resource.status=on-hold");
    body = body.with_all("parameter", vec![broken; 3 * crate::MAX_ISSUES]);
    let found = issues(&body);
    assert_eq!(found.len(), crate::MAX_ISSUES);
    assert!(found.iter().all(|it| !it.is_consequence));
}
