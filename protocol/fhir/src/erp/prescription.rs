//! Our own prescription bundles, after the KBV's profiles.

mod cards;
mod document;
mod medication;
mod options;
mod people;
mod request;

use jiff::civil::Date;
use mock_ti_admin_api::{Accident, Insurance, Substance};
use mock_ti_protocol::ids::{Flow, PrescriptionId};
use uuid::Uuid;

use super::urls::system;
use super::{Patient, Practice, Practitioner, Profile};
use crate::Element;

/// What a prescription says. Start from [`Prescription::new`] and change fields. Nothing is checked, so that a test
/// can make one that the Fachdienst refuses.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Prescription {
    /// Its flow selects the form: 162 gives an EVDGA bundle, 166 a T-Rezept.
    pub id: PrescriptionId,
    /// The German day on which it will be signed.
    pub authored_on: Date,
    /// The version of the KBV's profiles, such as `1.3`. The default is the newest that is valid on `authored_on`.
    pub version: Option<String>,
    pub patient: Patient,
    pub practitioner: Practitioner,
    pub practice: Practice,
    /// How the medication is described. A DiGA always has a PZN.
    pub kind: Kind,
    /// The product of a [`Kind::Pzn`] or a DiGA. Its name is also the text of a [`Kind::FreeText`].
    pub drug: Drug,
    /// Makes it one part of a multiple prescription.
    pub multiple: Option<Multiple>,
    /// Makes it a hospital's discharge prescription.
    pub discharge: bool,
    /// The default is that of the template's product, under the name of `drug` if that was changed.
    pub substance: Option<Substance>,
    /// Four doses such as `1-0-0.5-0`, or any text.
    pub dosage: Option<String>,
    pub packages: u32,
    /// For the pharmacy.
    pub note: Option<String>,
    /// Who pays, if not the patient's insurer.
    pub insurance: Option<Insurance>,
    pub accident: Option<Accident>,
    /// The insurer pays the fee for the emergency service (noctu).
    pub emergency_fee: bool,
    /// The pharmacy may hand out another product (aut idem).
    pub may_substitute: bool,
}

/// The ways in which a medication can be prescribed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// A product, by its Pharmazentralnummer.
    Pzn,
    /// An active ingredient, with strength and form (Wirkstoffverordnung).
    Ingredient,
    /// A preparation that the pharmacy makes (Rezeptur).
    Compounding,
    FreeText,
}

/// A product that is prescribed or dispensed.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Drug {
    pub pzn: String,
    pub name: String,
}

/// One part of a multiple prescription (Mehrfachverordnung).
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Multiple {
    /// Which part this is, from 1.
    pub part: u8,
    /// How many parts there are.
    pub of: u8,
    /// The first day on which it can be redeemed. The default is `authored_on`.
    pub start: Option<Date>,
    /// The last such day.
    pub end: Option<Date>,
    /// What the parts share. The default is a new UUID.
    pub id: Option<Uuid>,
}

impl Prescription {
    /// A PZN prescription among the default parties, with an insurance and a product that fit the flow.
    pub fn new(id: PrescriptionId, authored_on: Date) -> Self {
        let mut patient = Patient::default();
        patient.insurer.private = id.flow().is_private();
        Self {
            id,
            authored_on,
            version: None,
            patient,
            practitioner: Practitioner::default(),
            practice: Practice::default(),
            kind: Kind::Pzn,
            drug: Drug::for_flow(id.flow()),
            multiple: None,
            discharge: false,
            substance: None,
            dosage: None,
            packages: 1,
            note: None,
            insurance: None,
            accident: None,
            emergency_fee: false,
            may_substitute: true,
        }
    }

    /// The bundle, with new random resource ids. Its XML is what the doctor signs.
    pub fn bundle(&self) -> Element {
        document::Document::new(self).bundle()
    }

    fn profile(&self) -> Profile {
        match self.id.flow() {
            Flow::Diga => Profile::EVDGA_BUNDLE,
            _ => Profile::KBV_BUNDLE,
        }
    }
}

impl Drug {
    /// The product that a bundle prescribes, if it names one.
    pub fn prescribed_in(bundle: &Element) -> Option<Self> {
        let medication = bundle.entry("Medication").and_then(|it| it.get("code"));
        let concept =
            medication.or_else(|| bundle.entry("DeviceRequest")?.get("codeCodeableConcept"))?;
        Some(Self {
            pzn: concept
                .find("coding", "system", system::PZN)?
                .text("code")?
                .to_owned(),
            name: concept.text("text")?.to_owned(),
        })
    }

    /// Takes the values that are given.
    pub fn rename(&mut self, pzn: Option<&String>, name: Option<&String>) {
        self.pzn = pzn.unwrap_or(&self.pzn).clone();
        self.name = name.unwrap_or(&self.name).clone();
    }

    /// A product that may be prescribed in this flow. The PZNs are real, so that a pharmacy's database finds them.
    pub fn for_flow(flow: Flow) -> Self {
        let (pzn, name) = match flow {
            Flow::Diga => ("19205615", "Vantis KHK und Herzinfarkt 001"),
            Flow::TRezept => ("19201712", "Pomalidomid Accord 1 mg Hartkapseln, 21 Stück"),
            _ => (
                "06313728",
                "Sumatriptan-1A Pharma 100 mg Tabletten, 12 Stück",
            ),
        };
        Self {
            pzn: pzn.into(),
            name: name.into(),
        }
    }
}

#[cfg(test)]
mod tests;
