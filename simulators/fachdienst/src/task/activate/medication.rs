//! What may be prescribed in which flow.

use mock_ti_fhir::erp::urls::extension;
use mock_ti_protocol::ids::Flow;
use mock_ti_runtime::Answer;
use mock_ti_text::quote;

use super::bundle::Bundle;
use super::multiple::Multiple;
use crate::body::required;
use crate::refusal::{Handled, Refused};
use crate::task::kinds::{BUNDLE_WRONG_FLOW, citing};

const CATEGORY: &str = "Medication.extension:Arzneimittelkategorie";

/// The most characters of a medication's name that a Task keeps.
const MAX_NAME_LENGTH: usize = 200;

pub(super) fn check_t_rezept(bundle: &Bundle<'_>, multiple: &Multiple<'_>) -> Handled<()> {
    let (text, message, fix) = match bundle.flow {
        Flow::TRezept if !bundle.is_kbv_1_4() => (
            "T-Rezept Workflow 166 not allowed before KBV-1.4",
            format!(
                "The bundle's profile is {}.",
                quote(bundle.resource.profile().unwrap_or_default())
            ),
            "Write a T-Rezept in the KBV's version 1.4.",
        ),
        Flow::TRezept if multiple.is_flagged => (
            "T-Rezept cannot be MVO",
            "The T-Rezept is marked as a multiple prescription.".to_owned(),
            "Write each T-Rezept as a single prescription.",
        ),
        _ => return Ok(()),
    };
    Err(Refused::new(400, text).because(BUNDLE_WRONG_FLOW.because(message).fix(fix)))
}

pub(super) fn check_category(bundle: &Bundle<'_>) -> Handled<()> {
    let medication = bundle.resource.entry("Medication");
    let category = medication.and_then(|it| {
        it.extension(extension::MEDICATION_CATEGORY)?
            .text("valueCoding.code")
    });
    let category = required(category, CATEGORY)?;
    let (text, requirement) = match (category, bundle.flow) {
        ("01", _) => ("BTM nicht zulässig", "A_22231-01"),
        ("02", Flow::TRezept) => return Ok(()),
        (_, Flow::TRezept) => (
            "Für diesen Workflowtypen sind nur T-Rezept Verordnungen zulässig",
            "A_27813",
        ),
        ("00", _) => return Ok(()),
        _ => (
            "Für diesen Workflowtypen sind nur Arzneimittelverordnungen zulässig",
            "A_25642",
        ),
    };
    let message = format!(
        "The medication's category is {} and the flow {}.",
        quote(category),
        bundle.flow
    );
    let fix = match category {
        "00" => {
            "Flow 166 is only for the category `02`. Create the Task in the flow for the patient's insurance."
        }
        "01" => "No flow takes a narcotic. Prescribe it on the paper form.",
        "02" => "Create the Task for a T-Rezept in flow 166.",
        _ => "Use the category `00`, or `02` for a T-Rezept in flow 166.",
    };
    let finding = BUNDLE_WRONG_FLOW.because(message).at(CATEGORY).fix(fix);
    Err(Refused::new(400, text).because(citing(finding, requirement)))
}

/// The product's name, else its ingredients.
pub(super) fn name(bundle: &Bundle<'_>) -> Option<String> {
    let name = match bundle.resource.entry("Medication") {
        None => bundle.request.text("codeCodeableConcept.text")?.to_owned(),
        Some(medication) => medication.text("code.text").map_or_else(
            || {
                let ingredients = medication.all("ingredient.itemCodeableConcept.text");
                let names: Vec<_> = ingredients.filter_map(|it| it.value()).collect();
                names.join(", ")
            },
            str::to_owned,
        ),
    };
    (!name.is_empty()).then(|| name.chars().take(MAX_NAME_LENGTH).collect())
}

/// Whether the Medication has the profile of a product with a PZN.
pub(super) fn is_product(bundle: &Bundle<'_>) -> bool {
    let profile = bundle
        .resource
        .entry("Medication")
        .and_then(|it| it.profile());
    profile.is_some_and(|it| it.contains("/KBV_PR_ERP_Medication_PZN"))
}
