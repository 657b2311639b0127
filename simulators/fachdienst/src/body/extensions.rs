//! Whether every extension stands where its profile declares it.

use jiff::civil::Date;
use mock_ti_fhir::Element;
use mock_ti_fhir::erp::extensions::{Undeclared, first_undeclared};
use mock_ti_runtime::Answer;
use mock_ti_text::{did_you_mean, quote};

use super::findings::EXTENSION_UNDECLARED;
use crate::refusal::{Handled, Refused};

/// Checks a resource whose profile has passed for this reference day.
pub(super) fn check_extensions(resource: &Element, day: Date) -> Handled<()> {
    let Some(found) = first_undeclared(resource, day) else {
        return Ok(());
    };
    let message = format!(
        "The profile does not declare the extension {} on `{}`.{}",
        quote(name_of(found.url)),
        found.place,
        hint(&found)
    );
    let text = "Unintendierte Verwendung von Extensions an unspezifizierter Stelle";
    let diagnostics = format!(
        "{}: error: element doesn't belong to any slice.; ",
        found.path
    );
    let finding = EXTENSION_UNDECLARED.because(message).at(found.path);
    Err(Refused::new(400, text)
        .with_diagnostics(diagnostics)
        .because(finding))
}

fn hint(found: &Undeclared<'_>) -> String {
    let (name, declared) = (name_of(found.url), found.declared.iter());
    if !found.belongs_at.is_empty() {
        format!(" It belongs on `{}`.", found.belongs_at.join("` or `"))
    } else if let Some(url) = declared.clone().find(|url| name_of(url) == name) {
        format!(" Its name is right, but the whole URL is `{url}`.")
    } else {
        did_you_mean(name, declared.map(|url| name_of(url)))
    }
}

fn name_of(url: &str) -> &str {
    url.trim_end_matches('/').rsplit('/').next().unwrap_or(url)
}
