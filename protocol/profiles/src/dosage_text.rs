//! Whether the dosage text is the one that the structured dosage gives.

use mock_ti_fhir::erp::Profile;
use mock_ti_fhir::erp::dosage::{self, ALGORITHM_VERSION, Flaw, LANGUAGE};
use mock_ti_fhir::erp::urls::extension::DOSAGE_META;
use mock_ti_fhir::{Element, Version};
use mock_ti_text::quote;

use crate::{Issue, Kind};

/// The first flaw in the dosage texts of a KBV bundle from 1.4 on, or of a dispense or its Parameters from 1.6 on.
///
/// Production checks this after the profile and the check digits.
pub fn dosage_text(resource: &Element) -> Option<Issue> {
    let (first, path) = match resource.is("Bundle") {
        true => (Version::new(1, 4), "entry.resource"),
        false => (Version::new(1, 6), "parameter.part.resource"),
    };
    let has_dosage = |it: &&Element| it.is("MedicationRequest") || it.is("MedicationDispense");
    let mut dosed = resource
        .all(path)
        .chain([resource])
        .filter(has_dosage)
        .filter(|_| Profile::version_of(resource) >= Some(first));
    dosed.find_map(|it| Some(issue(it, dosage::check(it).err()?)))
}

fn issue(resource: &Element, flaw: Flaw) -> Issue {
    let of = resource.resource_type().unwrap_or_default();
    let rendered = || {
        format!(
            "Add it, with the text {}.",
            quote(&dosage::render(resource))
        )
    };
    let meta = |part| {
        resource
            .extension(DOSAGE_META)
            .and_then(|it| it.extension(part))
    };
    let (element, text, diagnostics, message, fix) = match flaw {
        Flaw::NoText(url) => (
            resource.get("dosageInstruction"),
            format!("Missing {of}.{of}_renderedDosageInstruction extension."),
            String::new(),
            format!("There is a `dosageInstruction`, but no extension `{url}`."),
            rendered(),
        ),
        Flaw::NoInstruction => (
            None,
            format!("Missing {of}.dosageInstruction."),
            String::new(),
            "There is a dosage text, but no `dosageInstruction` that it renders.".to_owned(),
            "Add the `dosageInstruction`, or leave out the two extensions for the text.".to_owned(),
        ),
        Flaw::NoMeta => (
            None,
            // Production words the two differently.
            match of {
                "MedicationDispense" => {
                    format!("{of}.Missing GeneratedDosageInstructionsMeta extension.")
                }
                _ => format!("Missing {of}.GeneratedDosageInstructionsMeta extension."),
            },
            String::new(),
            format!("There is a dosage text, but no extension `{DOSAGE_META}`."),
            format!(
                "Add it, with the `algorithmVersion` `{ALGORITHM_VERSION}` and the `language` `{LANGUAGE}`."
            ),
        ),
        Flaw::Version(found) => (
            meta("algorithmVersion"),
            format!("The algorithm version {found} is unknown"),
            format!("known versions are: {ALGORITHM_VERSION}"),
            format!(
                "`algorithmVersion` is {}, but the Fachdienst knows only `{ALGORITHM_VERSION}`.",
                quote(&found)
            ),
            format!(
                "Render the text with version {ALGORITHM_VERSION} of HL7 Germany's dgMP algorithm, and name that version."
            ),
        ),
        Flaw::Language(found) => (
            meta("language"),
            format!("The language {found} is unknown"),
            format!("known languages are: {LANGUAGE}"),
            format!(
                "The text's `language` is {}, but the Fachdienst knows only `{LANGUAGE}`.",
                quote(&found)
            ),
            format!("Render the text in German, and name the language `{LANGUAGE}`."),
        ),
        Flaw::NoValue { url, expected } => (
            resource.extension(&url),
            format!("valueMarkdown is missing in extension {url}"),
            expected,
            "The extension for the dosage text has no `valueMarkdown`.".to_owned(),
            rendered(),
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
            (
                resource.extension(&url).and_then(|it| it.get("valueMarkdown")),
                format!("valueMarkdown does not match the expected string in extension {url}"),
                format!("expected: {expected}"),
                format!(
                    "The dosage text is {}, but the `dosageInstruction` gives {}. They differ from character {} on.",
                    quote(&found),
                    quote(&expected),
                    same.count() + 1
                ),
                "Send the text that the `dosageInstruction` gives. Where the Fachdienst's text differs from that of the \
                 dgMP reference script, as in `stündlich`, the Fachdienst's counts."
                    .to_owned(),
            )
        }
    };
    Issue {
        text: Some(format!(
            "Validation of rendered dosage-instructions: {text}"
        )),
        diagnostics,
        ..Issue::new(
            Kind::DosageText,
            "dosage-text",
            format!("{of}.extension"),
            element.unwrap_or(resource),
            message,
            fix,
        )
    }
}
