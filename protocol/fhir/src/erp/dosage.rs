//! The dosage in words, which KBV 1.4 and MedicationDispense 1.6 carry beside the structured one.

mod render;

pub use render::render;

use super::urls::extension::DOSAGE_META;
use crate::Element;
use crate::error::excerpt;
use crate::types::extension;

/// The one version of the algorithm that the Fachdienst knows.
pub const ALGORITHM_VERSION: &str = "1.0.1";

/// The one language that it renders.
pub const LANGUAGE: &str = "de-DE";

/// Why the Fachdienst does not take a resource's dosage text.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Flaw {
    /// There is a `dosageInstruction`, but not the extension with this URL for its text.
    NoText(String),
    /// There is a text, but no `dosageInstruction`.
    NoInstruction,
    /// The extension that names algorithm and language is missing.
    NoMeta,
    /// The algorithm's version is not [`ALGORITHM_VERSION`].
    Version(String),
    /// The language is not [`LANGUAGE`].
    Language(String),
    /// The extension at `url` has no `valueMarkdown`.
    NoValue { url: String, expected: String },
    /// The extension at `url` says something else than the algorithm.
    Text {
        url: String,
        found: String,
        expected: String,
    },
}

/// Checks the text of a MedicationRequest or MedicationDispense against its `dosageInstruction`, if it has one.
pub fn check(resource: &Element) -> Result<(), Flaw> {
    let url = text_url(resource);
    let text = match (resource.extension(&url), resource.get("dosageInstruction")) {
        (None, None) => return Ok(()),
        (None, Some(_)) => return Err(Flaw::NoText(url)),
        (Some(_), None) => return Err(Flaw::NoInstruction),
        (Some(text), Some(_)) => text,
    };
    let meta = resource.extension(DOSAGE_META).ok_or(Flaw::NoMeta)?;
    let part = |name, path| {
        meta.extension(name)
            .and_then(|it| it.text(path))
            .unwrap_or_default()
    };
    let (version, language) = (
        part("algorithmVersion", "valueString"),
        part("language", "valueCode"),
    );
    if version != ALGORITHM_VERSION {
        return Err(Flaw::Version(excerpt(version)));
    }
    if language != LANGUAGE {
        return Err(Flaw::Language(excerpt(language)));
    }
    let expected = render(resource);
    let Some(found) = text.text("valueMarkdown") else {
        return Err(Flaw::NoValue { url, expected });
    };
    if found != expected {
        return Err(Flaw::Text {
            url,
            found: found.to_owned(),
            expected,
        });
    }
    Ok(())
}

/// Gives a MedicationRequest or MedicationDispense the two extensions that [`check`] wants, in place of any it has.
pub fn add_text(resource: &mut Element) {
    let url = text_url(resource);
    resource.remove_if("extension", |it| {
        [Some(url.as_str()), Some(DOSAGE_META)].contains(&it.text("url"))
    });
    if resource.get("dosageInstruction").is_some() {
        let version = extension("algorithmVersion", "valueString", ALGORITHM_VERSION);
        let meta = extension(DOSAGE_META, "extension", version);
        resource.push(
            "extension",
            extension(&url, "valueMarkdown", render(resource)),
        );
        resource.push(
            "extension",
            meta.with("extension", extension("language", "valueCode", LANGUAGE)),
        );
    }
}

fn text_url(resource: &Element) -> String {
    let resource_type = resource.resource_type().unwrap_or_default();
    format!(
        "http://hl7.org/fhir/5.0/StructureDefinition/extension-{resource_type}.renderedDosageInstruction"
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_flaw_is_told_apart_and_mended() {
        let bare = Element::resource("MedicationDispense").with("dosageInstruction.text", "Abends");
        let mut good = bare.clone();
        add_text(&mut good);
        let url = text_url(&good);
        let changed = |path, value: &str| {
            let mut resource = good.clone();
            resource.get_mut(path).unwrap().set_value(value);
            resource
        };
        let without = |condition: fn(&Element) -> bool, path| {
            let mut resource = good.clone();
            resource.remove_if(path, condition);
            resource
        };
        let (found, expected) = ("Morgens".to_owned(), "Abends".to_owned());
        for (mut resource, flaw) in [
            (bare, Flaw::NoText(url.clone())),
            (
                without(|it| it.text("text").is_some(), "dosageInstruction"),
                Flaw::NoInstruction,
            ),
            (
                without(|it| it.get("extension").is_some(), "extension"),
                Flaw::NoMeta,
            ),
            (
                changed("extension.extension.valueString", "1.0.0"),
                Flaw::Version("1.0.0".into()),
            ),
            (
                changed("extension.extension.valueCode", "en"),
                Flaw::Language("en".into()),
            ),
            (
                changed("extension.valueMarkdown", "Morgens"),
                Flaw::Text {
                    url,
                    found,
                    expected,
                },
            ),
        ] {
            assert_eq!(check(&resource), Err(flaw));
            add_text(&mut resource);
            assert_eq!(check(&resource), Ok(()));
        }
    }
}
