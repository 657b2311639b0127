//! The people and institutions that our templates name. The defaults are fictional, and their numbers pass the
//! check digits.

use jiff::civil::{Date, date};

use crate::{Element, types};

/// A German street address.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Address {
    pub street: String,
    pub house_number: String,
    pub postal_code: String,
    pub city: String,
}

/// The insured person.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Patient {
    pub kvnr: String,
    pub given_name: String,
    pub family_name: String,
    pub birth_date: Date,
    pub address: Address,
    pub insurer: Insurer,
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
            birth_date: date(1964, 8, 12),
            address: Address::in_cologne("Mühlengäßchen", "7"),
            insurer: Insurer {
                name: "Prüfkasse Süd".into(),
                ik: "109500969".into(),
                private: false,
            },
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
            postal_code: "50667".into(),
            city: "Köln".into(),
        }
    }

    /// The address with street and number apart, as the German base profiles want it. `kind` is `Address.type`.
    pub(super) fn element(&self, kind: &str) -> Element {
        let part = |name, value| {
            let url = format!("http://hl7.org/fhir/StructureDefinition/iso21090-ADXP-{name}");
            types::extension(&url, "valueString", value)
        };
        let line = Element::from(format!("{} {}", self.street, self.house_number))
            .with("extension", part("houseNumber", &self.house_number))
            .with("extension", part("streetName", &self.street));
        Element::new()
            .with("type", kind)
            .with("line", line)
            .with("city", &self.city)
            .with("postalCode", &self.postal_code)
            .with("country", "D")
    }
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
