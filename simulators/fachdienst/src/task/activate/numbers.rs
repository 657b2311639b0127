//! The numbers in a prescription that have check digits.

use mock_ti_admin_api::Finding;
use mock_ti_fhir::Element;
use mock_ti_fhir::erp::urls::{extension, system};
use mock_ti_protocol::ids;
use mock_ti_runtime::Answer;
use mock_ti_text::quote;

use super::bundle::Bundle;
use crate::refusal::{Handled, Refused};
use crate::task::kinds::{BUNDLE_INCOMPLETE, CHECK_DIGIT, citing};

pub(super) const INVALID_DOCTOR: &str = "Ungültige Arztnummer (LANR oder ZANR): \
    Die übergebene Arztnummer entspricht nicht den Prüfziffer-Validierungsregeln.";

/// A kind of number.
struct Number {
    name: &'static str,
    form: &'static str,
    length: usize,
    /// How many characters come before the check digit.
    stem: usize,
    is_valid: fn(&str) -> bool,
    check_digit: fn(&str) -> Option<u8>,
}

const PZN: Number = Number {
    name: "PZN",
    form: "eight digits, with leading zeros",
    length: 8,
    stem: 7,
    is_valid: ids::is_valid_pzn,
    check_digit: ids::pzn_check_digit,
};
const IK: Number = Number {
    name: "IK",
    form: "nine digits",
    length: 9,
    stem: 8,
    is_valid: ids::is_valid_ik,
    check_digit: ids::ik_check_digit,
};
const LANR: Number = Number {
    name: "LANR or ZANR",
    form: "nine digits",
    length: 9,
    stem: 6,
    is_valid: ids::is_valid_lanr,
    check_digit: ids::lanr_check_digit,
};
const KVNR: Number = Number {
    name: "KVNR",
    form: "a capital letter and nine digits",
    length: 10,
    stem: 9,
    is_valid: ids::is_valid_kvnr,
    check_digit: ids::kvnr_check_digit,
};

pub(super) fn check_pzns(bundle: &Bundle<'_>) -> Handled<()> {
    const TEXT: &str = "Ungültige PZN: Die übergebene Pharmazentralnummer entspricht nicht den \
        vorgeschriebenen Prüfziffer-Validierungsregeln.";
    for (resource, path, requirement) in [
        ("Medication", "code.coding", "A_23892"),
        (
            "Medication",
            "ingredient.itemCodeableConcept.coding",
            "A_24034",
        ),
        ("DeviceRequest", "codeCodeableConcept.coding", "A_25992"),
    ] {
        let codings = bundle
            .resource
            .entries(resource)
            .flat_map(|it| it.all(path));
        let flaw = PZN.first_flaw(values(codings, &[system::PZN], "code"));
        refuse(flaw, TEXT, &format!("{resource}.{path}"), requirement)?;
    }
    Ok(())
}

pub(super) fn check_iks(bundle: &Bundle<'_>) -> Handled<()> {
    const PATH: &str = "Coverage.payor.identifier";
    let text = |place: &str| {
        format!(
            "Ungültiges Institutionskennzeichen (IKNR): Das übergebene Institutionskennzeichen {place} \
             entspricht nicht den Prüfziffer-Validierungsregeln."
        )
    };
    let flaw = IK.first_flaw(values(bundle.payors(), &[system::IK], "value"));
    refuse(flaw, &text("im Versicherungsstatus"), PATH, "A_23888")?;
    let alternatives = bundle.payors().filter_map(|payor| {
        payor
            .extension(extension::ALTERNATIVE_IK)?
            .text("valueIdentifier.value")
    });
    let flaw = IK.first_flaw(alternatives);
    refuse(
        flaw,
        &text("des Kostenträgers"),
        &format!("{PATH}.extension"),
        "A_24030",
    )
}

/// Unless the check is `strict`, a wrong number is returned for a warning.
pub(super) fn check_doctors(bundle: &Bundle<'_>, strict: bool) -> Handled<Option<Finding>> {
    let practitioners = bundle.resource.entries("Practitioner");
    let identifiers = practitioners.flat_map(|practitioner| practitioner.all("identifier"));
    let flaw = LANR.first_flaw(values(identifiers, &[system::LANR, system::ZANR], "value"));
    match flaw.map(|flaw| citing(flaw.at("Practitioner.identifier"), "A_23891")) {
        Some(flaw) if strict => Err(Refused::new(400, INVALID_DOCTOR).because(flaw)),
        flaw => Ok(flaw),
    }
}

/// The patient's KVNR, unchecked.
pub(super) fn kvnr<'a>(bundle: &Bundle<'a>) -> Handled<&'a str> {
    let patient = bundle.resource.entry("Patient");
    patient.and_then(|it| it.identifier(system::KVNR)).ok_or_else(|| {
        let message = match patient.and_then(|patient| patient.text("identifier.system")) {
            Some(other) if other != system::KVNR => {
                format!("The patient's identifier has the system {}.", quote(other))
            }
            _ => "The bundle has no Patient with a KVNR.".to_owned(),
        };
        let fix = format!("Give the KVNR with the system `{}`, for the privately insured too.", system::KVNR);
        let finding = BUNDLE_INCOMPLETE.because(message).at("Patient.identifier").fix(fix);
        let text = "Als Identifier für den Patienten muss eine VersichertenID (KVNR) angegeben werden.";
        Refused::new(400, text).because(citing(finding, "A_23936-01"))
    })
}

pub(super) fn check_kvnr<'a>(bundle: &Bundle<'a>) -> Handled<&'a str> {
    const TEXT: &str = "Ungültige Versichertennummer (KVNR): Die übergebene Versichertennummer des \
        Patienten entspricht nicht den Prüfziffer-Validierungsregeln.";
    let kvnr = kvnr(bundle)?;
    refuse(
        KVNR.first_flaw([kvnr]),
        TEXT,
        "Patient.identifier",
        "A_23890-01",
    )?;
    Ok(kvnr)
}

impl Number {
    fn first_flaw<'a>(&self, numbers: impl IntoIterator<Item = &'a str>) -> Option<Finding> {
        let wrong = numbers
            .into_iter()
            .find(|number| !(self.is_valid)(number))?;
        let stem = wrong
            .get(..self.stem)
            .filter(|_| wrong.len() == self.length);
        let cause = match stem.and_then(self.check_digit) {
            Some(digit) => format!(
                "its first {} characters give the check digit {digit}",
                self.stem
            ),
            None => format!("it must be {}, and have a possible check digit", self.form),
        };
        Some(CHECK_DIGIT.because(format!(
            "The {} {} is invalid: {cause}.",
            self.name,
            quote(wrong)
        )))
    }
}

/// The `field` of those codings or identifiers that are of one of the `systems`.
fn values<'a>(
    elements: impl Iterator<Item = &'a Element>,
    systems: &[&str],
    field: &str,
) -> impl Iterator<Item = &'a str> {
    let has_system = |it: &&Element| it.text("system").is_some_and(|it| systems.contains(&it));
    elements
        .filter(has_system)
        .filter_map(move |it| it.text(field))
}

fn refuse(flaw: Option<Finding>, text: &str, path: &str, requirement: &str) -> Handled<()> {
    flaw.map_or(Ok(()), |flaw| {
        Err(Refused::new(400, text).because(citing(flaw.at(path), requirement)))
    })
}
