//! The order itself: a MedicationRequest, or for a DiGA a DeviceRequest.

use mock_ti_admin_api::{Accident, AccidentKind};
use mock_ti_protocol::ids::Flow;
use uuid::Uuid;

use super::Kind;
use super::document::{Document, Part, coded, flag};
use super::medication::quantity;
use crate::Element;
use crate::erp::dosage;
use crate::erp::urls::{extension, kbv, system};
use crate::types::{self, concept, identifier};

const DOSAGE_FLAG: &str = kbv!("StructureDefinition/KBV_EX_ERP_DosageFlag");
const EMERGENCY_FEE: &str = kbv!("StructureDefinition/KBV_EX_ERP_EmergencyServicesFee");
const CO_PAYMENT: &str = kbv!("StructureDefinition/KBV_EX_FOR_StatusCoPayment");
/// Whether the law on social compensation (Soziales Entschädigungsrecht) applies.
const COMPENSATION: &str = kbv!("StructureDefinition/KBV_EX_FOR_SER");

impl Document<'_> {
    pub fn device_request(&self) -> Element {
        let app = concept(system::PZN, &self.says.drug.pzn).with("text", &self.says.drug.name);
        self.request("DeviceRequest", "HealthAppRequest")
            .with("codeCodeableConcept", app)
    }

    pub fn medication_request(&self) -> Element {
        let says = self.says;
        let is_exempt = if says.patient.co_payment_exempt {
            "1"
        } else {
            "0"
        };
        let co_payment = coded(CO_PAYMENT, "FOR_StatusCoPayment", is_exempt);
        let mut request = self
            .request("MedicationRequest", "Prescription")
            .with(
                "extension",
                (!says.patient.insurer.private).then_some(co_payment),
            )
            .with("extension", flag(EMERGENCY_FEE, says.emergency_fee))
            .with("extension", self.multiple())
            .with("medicationReference", self.reference(Part::Medication))
            .with(
                "dispenseRequest.quantity",
                quantity(&says.packages.to_string(), "Packung"),
            )
            .with("note.text", says.note.as_ref())
            .with(
                "substitution.allowedBoolean",
                (says.kind != Kind::Ingredient).then_some(says.may_substitute),
            );
        if says.id.flow() == Flow::TRezept {
            request.push("extension", teratogenic());
            request.push(
                "dispenseRequest.expectedSupplyDuration",
                quantity("3", "Woche(n)"),
            );
        }
        self.add_dosage(&mut request);
        request
    }

    fn request(&self, resource_type: &'static str, profile: &str) -> Element {
        self.resource(Part::Request, resource_type, profile)
            .with("extension", flag(COMPENSATION, false))
            .with(
                "extension",
                self.says.accident.as_ref().map(|it| self.accident(it)),
            )
            .with("status", "active")
            .with("intent", "order")
            .with("subject", self.reference(Part::Patient))
            .with("authoredOn", self.says.authored_on)
            .with("requester", self.reference(Part::Practitioner))
            .with("insurance", self.reference(Part::Coverage))
    }

    fn accident(&self, accident: &Accident) -> Element {
        let kind = coded(
            "Unfallkennzeichen",
            "FOR_Ursache_Type",
            &(accident.kind as u8).to_string(),
        );
        let has_day = accident.kind != AccidentKind::OccupationalDisease;
        let day = accident.day.or(has_day.then_some(self.says.authored_on));
        let employer = accident.employer.as_ref();
        types::extension(
            kbv!("StructureDefinition/KBV_EX_FOR_Accident"),
            "extension",
            kind,
        )
        .with(
            "extension",
            employer.map(|name| types::extension("Unfallbetrieb", "valueString", name)),
        )
        .with(
            "extension",
            day.map(|day| types::extension("Unfalltag", "valueDate", day)),
        )
    }

    fn multiple(&self) -> Element {
        let marked = flag("Kennzeichen", self.says.multiple.is_some());
        let marked = types::extension(extension::MULTIPLE_PRESCRIPTION, "extension", marked);
        let Some(multiple) = &self.says.multiple else {
            return marked;
        };
        let number = Element::new()
            .with("numerator.value", multiple.part)
            .with("denominator.value", multiple.of);
        let period = Element::new()
            .with("start", multiple.start.unwrap_or(self.says.authored_on))
            .with("end", multiple.end);
        let id = multiple.id.unwrap_or_else(Uuid::new_v4).urn().to_string();
        marked
            .with(
                "extension",
                types::extension("Nummerierung", "valueRatio", number),
            )
            .with(
                "extension",
                types::extension("Zeitraum", "valuePeriod", period),
            )
            .with(
                "extension",
                types::extension("ID", "valueIdentifier", identifier("urn:ietf:rfc:3986", id)),
            )
    }

    fn add_dosage(&self, request: &mut Element) {
        let is_compounding = self.says.kind == Kind::Compounding;
        let usual = if is_compounding {
            "Zweimal täglich dünn auftragen"
        } else {
            "1-0-0-0"
        };
        let text = self.says.dosage.as_deref().unwrap_or(usual);
        let instructions = match (self.is_from_1_4(), is_compounding) {
            (false, true) => vec![Element::new().with("patientInstruction", text)],
            (false, false) => vec![
                Element::new()
                    .with("extension", flag(DOSAGE_FLAG, true))
                    .with("text", text),
            ],
            (true, _) => {
                four_doses(text).unwrap_or_else(|| vec![Element::new().with("text", text)])
            }
        };
        for instruction in instructions {
            request.push("dosageInstruction", instruction);
        }
        if self.is_from_1_4() {
            request.push("extension", flag(DOSAGE_FLAG, true));
            dosage::add_text(request);
        }
    }
}

/// The instructions for a scheme such as `1-0-0,5-0`, if `text` is one.
fn four_doses(text: &str) -> Option<Vec<Element>> {
    let text = text.replace(',', ".");
    let doses: Vec<f32> = text
        .split('-')
        .map(|dose| dose.parse().ok())
        .collect::<Option<_>>()?;
    let doses = <[f32; 4]>::try_from(doses).ok()?;
    let times = ["MORN", "NOON", "EVE", "NIGHT"].into_iter().zip(doses);
    let taken = times.filter(|(_, dose)| *dose > 0.0);
    let instructions: Vec<_> = taken
        .map(|(when, dose)| daily(when, &dose.to_string()))
        .collect();
    (!instructions.is_empty()).then_some(instructions)
}

fn daily(when: &str, pieces: &str) -> Element {
    let dose = quantity(pieces, "Stück")
        .with("system", kbv!("CodeSystem/KBV_CS_SFHIR_BMP_DOSIEREINHEIT"))
        .with("code", "1");
    Element::new()
        .with("timing.repeat.frequency", 1)
        .with("timing.repeat.period", 1)
        .with("timing.repeat.periodUnit", "d")
        .with("timing.repeat.when", when)
        .with("doseAndRate.doseQuantity", dose)
}

/// The doctor's declarations on a T-Rezept.
fn teratogenic() -> Element {
    let declarations = [
        flag("Off-Label", false),
        flag("GebaerfaehigeFrau", false),
        flag("EinhaltungSicherheitsmassnahmen", true),
        flag("AushaendigungInformationsmaterialien", true),
        flag("ErklaerungSachkenntnis", true),
    ];
    Element::new()
        .with("url", kbv!("StructureDefinition/KBV_EX_ERP_Teratogenic"))
        .with_all("extension", declarations)
}
