//! The order itself: a MedicationRequest, or for a DiGA a DeviceRequest.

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
            .with("extension", flag(EMERGENCY_FEE, false))
            .with("extension", self.multiple())
            .with("medicationReference", self.reference(Part::Medication))
            .with("dispenseRequest.quantity", quantity("1", "Packung"))
            .with(
                "substitution.allowedBoolean",
                (says.kind != Kind::Ingredient).then_some(true),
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
            .with("status", "active")
            .with("intent", "order")
            .with("subject", self.reference(Part::Patient))
            .with("authoredOn", self.says.authored_on)
            .with("requester", self.reference(Part::Practitioner))
            .with("insurance", self.reference(Part::Coverage))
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
        const DIRECTIONS: &str = "Zweimal täglich dünn auftragen";
        let instruction = match (self.is_from_1_4(), self.says.kind) {
            (false, Kind::Compounding) => Element::new().with("patientInstruction", DIRECTIONS),
            (false, _) => Element::new()
                .with("extension", flag(DOSAGE_FLAG, true))
                .with("text", "1-0-0-0"),
            (true, Kind::Compounding) => Element::new().with("text", DIRECTIONS),
            (true, _) => one_each_morning(),
        };
        request.push("dosageInstruction", instruction);
        if self.is_from_1_4() {
            request.push("extension", flag(DOSAGE_FLAG, true));
            dosage::add_text(request);
        }
    }
}

fn one_each_morning() -> Element {
    let dose = quantity("1", "Stück")
        .with("system", kbv!("CodeSystem/KBV_CS_SFHIR_BMP_DOSIEREINHEIT"))
        .with("code", "1");
    Element::new()
        .with("timing.repeat.frequency", 1)
        .with("timing.repeat.period", 1)
        .with("timing.repeat.periodUnit", "d")
        .with("timing.repeat.when", "MORN")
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
