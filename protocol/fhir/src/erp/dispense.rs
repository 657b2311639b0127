//! The bodies of `$dispense` and `$close`.

use jiff::civil::Date;
use mock_ti_protocol::ids::{Flow, PrescriptionId};
use uuid::Uuid;

use super::urls::{extension, system};
use super::{Drug, Profile};
use crate::Element;
use crate::types::{self, concept, identifier, parameter};

/// What a pharmacy handed over, or in flow 162 which app an insurer unlocked.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dispense {
    pub id: PrescriptionId,
    /// The patient's.
    pub kvnr: String,
    /// The pharmacy's or insurer's.
    pub telematik_id: String,
    /// This day selects the profile version.
    pub handed_over: Date,
    /// Each gives one `rxDispensation`.
    pub drugs: Vec<Drug>,
    /// The code that unlocks a DiGA.
    pub redeem_code: String,
}

impl Dispense {
    /// The dispense of the product that our template for this flow prescribes.
    pub fn new(id: PrescriptionId, kvnr: &str, telematik_id: &str, handed_over: Date) -> Self {
        Self {
            id,
            kvnr: kvnr.into(),
            telematik_id: telematik_id.into(),
            handed_over,
            drugs: vec![Drug::for_flow(id.flow())],
            redeem_code: format!("TEST{:012}", id.serial()),
        }
    }

    /// The body of `$close`.
    pub fn close_input(&self) -> Element {
        self.parameters(Profile::CLOSE_INPUT)
    }

    /// The body of `$dispense`.
    pub fn dispense_input(&self) -> Element {
        self.parameters(Profile::DISPENSE_INPUT)
    }

    fn parameters(&self, profile: Profile) -> Element {
        let dispensations = self.drugs.iter().map(|drug| match self.id.flow() {
            Flow::Diga => dispensation(self.app(drug), None),
            _ => self.medicine(drug),
        });
        let parameters = profile.resource(self.handed_over);
        parameters.with_all("parameter", dispensations)
    }

    fn medicine(&self, drug: &Drug) -> Element {
        let id = Uuid::new_v4();
        let medication = Profile::MEDICATION
            .resource(self.handed_over)
            .with("id", id)
            .with(
                "code",
                concept(system::PZN, &drug.pzn).with("text", &drug.name),
            )
            .with("batch.lotNumber", "TEST-0001");
        let dispense = self.dispense(Profile::MEDICATION_DISPENSE);
        let dispense = dispense.with("medicationReference.reference", format!("Medication/{id}"));
        dispensation(dispense, Some(medication))
    }

    fn app(&self, drug: &Drug) -> Element {
        let code = types::extension(extension::REDEEM_CODE, "valueString", &self.redeem_code);
        self.dispense(Profile::DIGA_DISPENSE)
            .with("extension", code)
            .with(
                "medicationReference.identifier",
                identifier(system::PZN, &drug.pzn),
            )
            .with("medicationReference.display", &drug.name)
    }

    fn dispense(&self, profile: Profile) -> Element {
        profile
            .resource(self.handed_over)
            .with("id", Uuid::new_v4())
            .with("identifier", identifier(system::PRESCRIPTION_ID, self.id))
            .with("status", "completed")
            .with("subject.identifier", identifier(system::KVNR, &self.kvnr))
            .with(
                "performer.actor.identifier",
                identifier(system::TELEMATIK_ID, &self.telematik_id),
            )
            .with("whenHandedOver", self.handed_over)
    }
}

/// One parameter `rxDispensation`.
pub(super) fn dispensation(dispense: Element, medication: Option<Element>) -> Element {
    let dispense = parameter("medicationDispense", "resource", dispense);
    let medication = medication.map(|it| parameter("medication", "resource", it));
    parameter("rxDispensation", "part", dispense).with("part", medication)
}
