//! The Medication, in each of its four profiles.

use mock_ti_protocol::ids::Flow;

use super::document::{Document, Part, coded, flag};
use super::{Drug, Kind};
use crate::Element;
use crate::erp::urls::{extension, kbv, system};
use crate::types::{self, concept};

const MEDICATION_TYPES: &str = kbv!("CodeSystem/KBV_CS_ERP_Medication_Type");

/// What the template says of its default product beyond PZN and name.
struct Substance {
    name: &'static str,
    milligrams: u32,
    form_code: &'static str,
    form: &'static str,
    pieces: u32,
}

const SUMATRIPTAN: Substance = Substance {
    name: "Sumatriptan",
    milligrams: 100,
    form_code: "TAB",
    form: "Tabletten",
    pieces: 12,
};
const POMALIDOMID: Substance = Substance {
    name: "Pomalidomid",
    milligrams: 1,
    form_code: "HKP",
    form: "Hartkapseln",
    pieces: 21,
};

impl Document<'_> {
    pub fn medication(&self) -> Element {
        let (category, substance) = match self.says.id.flow() {
            Flow::TRezept => ("02", POMALIDOMID),
            _ => ("00", SUMATRIPTAN),
        };
        let base = |profile| {
            let vaccine = kbv!("StructureDefinition/KBV_EX_ERP_Medication_Vaccine");
            self.resource(Part::Medication, "Medication", profile)
                .with(
                    "extension",
                    coded(
                        extension::MEDICATION_CATEGORY,
                        "ERP_Medication_Category",
                        category,
                    ),
                )
                .with("extension", flag(vaccine, false))
        };
        let drug = &self.says.drug;
        let own_name =
            (drug.name != Drug::for_flow(self.says.id.flow()).name).then_some(drug.name.as_str());
        let (name, milligrams, pieces) = match &self.says.substance {
            Some(own) => (own.name.as_str(), own.milligrams, own.pieces),
            None => {
                let first_word = own_name.and_then(|name| name.split_whitespace().next());
                (
                    first_word.unwrap_or(substance.name),
                    substance.milligrams,
                    substance.pieces,
                )
            }
        };
        let pieces = pieces.to_string();
        let per_piece = ingredient(name, &milligrams.to_string(), "mg");
        let per_piece = per_piece.with("strength.denominator.unit", "Stück");
        match self.says.kind {
            Kind::Pzn => base("Medication_PZN")
                .with(
                    "extension",
                    snomed_type("763158003", "Medicinal product (product)"),
                )
                .with(
                    "code",
                    concept(system::PZN, &drug.pzn).with("text", &drug.name),
                )
                .with("form", concept(system::DOSAGE_FORM, substance.form_code))
                .with("amount", amount(&pieces, "Stück"))
                .with("ingredient", per_piece),
            Kind::Ingredient => base("Medication_Ingredient")
                .with("code", concept(MEDICATION_TYPES, "wirkstoff"))
                .with("form.text", substance.form)
                .with("amount", amount(&pieces, "Stück"))
                .with("ingredient", per_piece),
            Kind::Compounding => base("Medication_Compounding")
                .with(
                    "extension",
                    snomed_type("1208954007", "Extemporaneous preparation (product)"),
                )
                .with(
                    "code",
                    concept(MEDICATION_TYPES, "rezeptur").with("text", own_name),
                )
                .with("form.text", "Creme")
                .with("amount", amount("50", "g"))
                .with("ingredient", ingredient("Harnstoff", "2.50", "g"))
                .with("ingredient", filler("Basiscreme DAC", "ad 50 g")),
            Kind::FreeText => base("Medication_FreeText").with(
                "code",
                concept(MEDICATION_TYPES, "freitext").with("text", &drug.name),
            ),
        }
    }
}

pub(super) fn quantity(value: &str, unit: &str) -> Element {
    Element::new().with("value", value).with("unit", unit)
}

fn snomed_type(code: &str, display: &str) -> Element {
    let coding = types::coding("http://snomed.info/sct", code)
        .with(
            "version",
            "http://snomed.info/sct/11000274103/version/20240515",
        )
        .with("display", display);
    let url = kbv!("StructureDefinition/KBV_EX_Base_Medication_Type");
    types::extension(url, "valueCodeableConcept.coding", coding)
}

fn amount(size: &str, unit: &str) -> Element {
    let url = kbv!("StructureDefinition/KBV_EX_ERP_Medication_PackagingSize");
    Element::new()
        .with(
            "numerator.extension",
            types::extension(url, "valueString", size),
        )
        .with("numerator.unit", unit)
        .with("denominator.value", 1)
}

fn ingredient(name: &str, value: &str, unit: &str) -> Element {
    Element::new()
        .with("itemCodeableConcept.text", name)
        .with("strength.numerator", quantity(value, unit))
        .with("strength.denominator.value", 1)
}

/// An ingredient whose amount is given in words.
fn filler(name: &str, amount: &str) -> Element {
    let url = kbv!("StructureDefinition/KBV_EX_ERP_Medication_Ingredient_Amount");
    Element::new().with("itemCodeableConcept.text", name).with(
        "strength.extension",
        types::extension(url, "valueString", amount),
    )
}
