use jiff::civil::date;
use mock_ti_protocol::ids::is_valid_pzn;

use super::*;
use crate::erp::dosage;
use crate::erp::urls::extension;

const KINDS: [Kind; 4] = [
    Kind::Pzn,
    Kind::Ingredient,
    Kind::Compounding,
    Kind::FreeText,
];

fn prescription(flow: Flow) -> Prescription {
    Prescription::new(PrescriptionId::new(flow, 1).unwrap(), date(2027, 1, 5))
}

fn profiles(bundle: &Element) -> Vec<&str> {
    let profiles = bundle.all("entry.resource").filter_map(Element::profile);
    profiles
        .filter_map(|url| url.split("KBV_PR_").nth(1))
        .collect()
}

fn references<'a>(element: &'a Element, found: &mut Vec<&'a str>) {
    found.extend(element.text("reference"));
    for (_, child) in element.children() {
        references(child, found);
    }
}

#[test]
fn every_template_is_valid_r4_and_refers_to_exactly_its_own_entries() {
    for (flow, kind) in Flow::ALL
        .into_iter()
        .flat_map(|flow| KINDS.map(|kind| (flow, kind)))
    {
        for authored_on in [date(2026, 1, 5), date(2027, 1, 5)] {
            let template = Prescription {
                kind,
                authored_on,
                ..prescription(flow)
            };
            let bundle = template.bundle();
            assert_eq!(
                Element::from_xml(bundle.to_xml().as_bytes()).as_ref(),
                Ok(&bundle)
            );
            assert!(is_valid_pzn(&template.drug.pzn));

            let mut referenced = Vec::new();
            references(&bundle, &mut referenced);
            referenced.sort_unstable();
            referenced.dedup();
            let mut entries: Vec<_> = bundle
                .all("entry.fullUrl")
                .skip(1)
                .filter_map(Element::value)
                .collect();
            entries.sort_unstable();
            assert_eq!(referenced, entries);
        }
    }
}

#[test]
fn the_version_follows_the_day_unless_it_is_named() {
    let mut template = prescription(Flow::Gkv);
    assert_eq!(
        profiles(&template.bundle())[2..4],
        ["ERP_Medication_PZN|1.4", "FOR_Patient|1.3"]
    );
    template.version = Some("1.3".into());
    assert_eq!(
        profiles(&template.bundle())[2..4],
        ["ERP_Medication_PZN|1.3", "FOR_Patient|1.2"]
    );
    (template.version, template.authored_on) = (None, date(2026, 6, 30));
    assert_eq!(profiles(&template.bundle())[0], "ERP_Composition|1.3");
}

#[test]
fn the_flow_selects_form_category_and_insurance() {
    let diga = prescription(Flow::Diga).bundle();
    assert_eq!(
        profiles(&diga)[1..3],
        ["EVDGA_HealthAppRequest|1.2", "FOR_Patient|1.2"]
    );

    let t_rezept = prescription(Flow::TRezept).bundle();
    let category = t_rezept
        .entry("Medication")
        .unwrap()
        .extension(extension::MEDICATION_CATEGORY);
    assert_eq!(category.unwrap().text("valueCoding.code"), Some("02"));

    let private = prescription(Flow::PkvDirect).bundle();
    assert_eq!(
        private.entry("Coverage").unwrap().text("type.coding.code"),
        Some("PKV")
    );
}

#[test]
fn version_1_4_carries_its_rendered_dosage() {
    let bundle = prescription(Flow::Gkv).bundle();
    let request = bundle.entry("MedicationRequest").unwrap();
    assert_eq!(dosage::render(request), "1-0-0-0 Stück");
    assert_eq!(dosage::check(request), Ok(()));
}
