//! Whether the dosage text is the one that the structured dosage gives.

use mock_ti_fhir::Element;
use mock_ti_fhir::erp::dosage::{self, ALGORITHM_VERSION, Flaw, LANGUAGE};
use mock_ti_fhir::erp::urls::extension::DOSAGE_META;
use mock_ti_runtime::Answer;
use mock_ti_text::quote;

use super::dispense::version;
use super::findings::DOSAGE_TEXT_WRONG;
use crate::refusal::{Handled, Refused};

/// Checks the MedicationRequest of a bundle in KBV 1.4. Older versions have no generated text.
pub(crate) fn check_prescribed_dosage(bundle: &Element) -> Handled<()> {
    let request = bundle.entry("MedicationRequest");
    let request = request.filter(|_| version(bundle) >= Some("1.4"));
    request.map_or(Ok(()), check)
}

pub(super) fn check(resource: &Element) -> Handled<()> {
    let Err(flaw) = dosage::check(resource) else {
        return Ok(());
    };
    let of = resource.resource_type().unwrap_or_default();
    let (text, diagnostics, message) = match flaw {
        Flaw::NoText(url) => (
            format!("Missing {of}.{of}_renderedDosageInstruction extension."),
            String::new(),
            format!(
                "There is a `dosageInstruction`, but no extension `{url}`. It should say {}.",
                quote(&dosage::render(resource))
            ),
        ),
        Flaw::NoInstruction => (
            format!("Missing {of}.dosageInstruction."),
            String::new(),
            "There is a dosage text, but no `dosageInstruction` that it renders.".to_owned(),
        ),
        Flaw::NoMeta => (
            // Production words the two differently.
            match of {
                "MedicationDispense" => {
                    format!("{of}.Missing GeneratedDosageInstructionsMeta extension.")
                }
                _ => format!("Missing {of}.GeneratedDosageInstructionsMeta extension."),
            },
            String::new(),
            format!("There is a dosage text, but no extension `{DOSAGE_META}`."),
        ),
        Flaw::Version(found) => (
            format!("The algorithm version {found} is unknown"),
            format!("known versions are: {ALGORITHM_VERSION}"),
            format!(
                "`algorithmVersion` is {}, but the Fachdienst knows only `{ALGORITHM_VERSION}`.",
                quote(&found)
            ),
        ),
        Flaw::Language(found) => (
            format!("The language {found} is unknown"),
            format!("known languages are: {LANGUAGE}"),
            format!(
                "The text's `language` is {}, but the Fachdienst knows only `{LANGUAGE}`.",
                quote(&found)
            ),
        ),
        Flaw::NoValue { url, expected } => (
            format!("valueMarkdown is missing in extension {url}"),
            expected.clone(),
            format!(
                "The extension for the dosage text has no `valueMarkdown`. It should say {}.",
                quote(&expected)
            ),
        ),
        Flaw::Text {
            url,
            found,
            expected,
        } => {
            let same = found
                .chars()
                .zip(expected.chars())
                .take_while(|(a, b)| a == b);
            let position = same.count() + 1;
            (
                format!("valueMarkdown does not match the expected string in extension {url}"),
                format!("expected: {expected}"),
                format!(
                    "The dosage text is {}, but the `dosageInstruction` gives {}. They differ from character {position} on.",
                    quote(&found),
                    quote(&expected)
                ),
            )
        }
    };
    let finding = DOSAGE_TEXT_WRONG
        .because(message)
        .at(format!("{of}.extension"));
    let text = format!("Validation of rendered dosage-instructions: {text}");
    Err(Refused::new(400, text)
        .with_diagnostics(diagnostics)
        .because(finding))
}
