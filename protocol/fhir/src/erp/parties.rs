//! The people and institutions that our templates name. The defaults are fictional, and their numbers pass the
//! check digits.

use jiff::civil::{Date, date};

use crate::{Element, types};

/// An address in Germany.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Address {
    pub street: String,
    pub house_number: String,
    /// The Anschriftenzusatz.
    pub addition: Option<String>,
    /// A patient's address, if there is no street.
    pub post_box: Option<String>,
    pub postal_code: String,
    pub city: String,
}

/// The insured person.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Patient {
    pub kvnr: String,
    pub given_name: String,
    pub family_name: String,
    /// An academic title, such as `Dr.`
    pub title: Option<String>,
    /// The Vorsatzwort, such as `von`.
    pub name_prefix: Option<String>,
    /// The Namenszusatz, such as `Gräfin`.
    pub name_addition: Option<String>,
    pub birth_date: Date,
    pub address: Address,
    pub insurer: Insurer,
    /// The Versichertenart: 1 for a member, 3 for a member's family, 5 for a pensioner.
    pub cover_kind: u8,
    /// The last day of the insurance.
    pub cover_end: Option<Date>,
    /// The WOP.
    pub region: u8,
    /// The code of the disease management programme.
    pub dmp: Option<u8>,
    /// The code of the BesonderePersonengruppe.
    pub special_group: Option<u8>,
    pub co_payment_exempt: bool,
}

/// Who pays.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Insurer {
    pub name: String,
    pub ik: String,
    /// PKV instead of GKV.
    pub private: bool,
}

/// The prescribing doctor.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Practitioner {
    pub lanr: String,
    /// An academic title, such as `Dr. med.`
    pub title: Option<String>,
    pub given_name: String,
    pub family_name: String,
}

/// The practice or hospital.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Practice {
    pub bsnr: String,
    pub name: String,
    pub phone: String,
    pub address: Address,
}

/// The pharmacy that bills a privately insured patient.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Pharmacy {
    pub ik: String,
    pub name: String,
    pub address: Address,
}

impl Default for Patient {
    fn default() -> Self {
        Self {
            kvnr: "X234567891".into(),
            given_name: "Jörg".into(),
            family_name: "Müßig".into(),
            title: None,
            name_prefix: None,
            name_addition: None,
            birth_date: date(1964, 8, 12),
            address: Address::in_cologne("Mühlengäßchen", "7"),
            insurer: Insurer {
                name: "Prüfkasse Süd".into(),
                ik: "109500969".into(),
                private: false,
            },
            cover_kind: 1,
            cover_end: None,
            region: 38,
            dmp: None,
            special_group: None,
            co_payment_exempt: false,
        }
    }
}

impl Default for Practitioner {
    fn default() -> Self {
        Self {
            lanr: "123456601".into(),
            title: Some("Dr. med.".into()),
            given_name: "Käthe".into(),
            family_name: "Größler".into(),
        }
    }
}

impl Default for Practice {
    fn default() -> Self {
        Self {
            bsnr: "271234500".into(),
            name: "Hausärztliche Praxis am Grüngürtel".into(),
            phone: "0221 4710123".into(),
            address: Address::in_cologne("Übungsstraße", "12"),
        }
    }
}

impl Default for Pharmacy {
    fn default() -> Self {
        Self {
            ik: "305312348".into(),
            name: "Löwenzahn-Apotheke".into(),
            address: Address::in_cologne("Übungsstraße", "14"),
        }
    }
}

impl Address {
    fn in_cologne(street: &str, house_number: &str) -> Self {
        Self {
            street: street.into(),
            house_number: house_number.into(),
            addition: None,
            post_box: None,
            postal_code: "50667".into(),
            city: "Köln".into(),
        }
    }

    /// The address with street and number apart, as the German base profiles want it. `kind` is `Address.type`.
    pub(super) fn element(&self, kind: &str) -> Element {
        let street = line(&[
            ("streetName", &self.street),
            ("houseNumber", &self.house_number),
        ]);
        let addition = self.addition.as_deref().unwrap_or_default();
        self.in_town(kind, [street, line(&[("additionalLocator", addition)])])
    }

    /// Like [`element`](Self::element), for someone who may have only a post office box.
    pub(super) fn of_patient(&self) -> Element {
        match self.post_box.as_ref().filter(|_| self.street.is_empty()) {
            Some(number) => self.in_town("postal", [line(&[("postBox", number)])]),
            None => self.element("both"),
        }
    }

    fn in_town(&self, kind: &str, lines: impl IntoIterator<Item = Option<Element>>) -> Element {
        Element::new()
            .with("type", kind)
            .with_all("line", lines.into_iter().flatten())
            .with("city", &self.city)
            .with("postalCode", &self.postal_code)
            .with("country", "D")
    }
}

/// A line of an address, with an extension for each part that is not empty.
fn line(parts: &[(&str, &str)]) -> Option<Element> {
    let parts = parts.iter().filter(|(_, value)| !value.is_empty());
    let text: Vec<_> = parts.clone().map(|(_, value)| *value).collect();
    let extensions = parts.rev().map(|&(name, value)| {
        let url = format!("http://hl7.org/fhir/StructureDefinition/iso21090-ADXP-{name}");
        types::extension(&url, "valueString", value)
    });
    (!text.is_empty()).then(|| Element::from(text.join(" ")).with_all("extension", extensions))
}

#[cfg(test)]
mod tests {
    use mock_ti_protocol::ids::{is_valid_ik, is_valid_kvnr, is_valid_lanr};

    use super::*;

    #[test]
    fn the_defaults_pass_their_check_digits() {
        let patient = Patient::default();
        assert!(is_valid_kvnr(&patient.kvnr) && is_valid_ik(&patient.insurer.ik));
        assert!(is_valid_lanr(&Practitioner::default().lanr));
        assert!(is_valid_ik(&Pharmacy::default().ik));
    }
}
