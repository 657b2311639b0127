//! Patient, doctor, practice and insurance.

use super::document::{Document, Part, coded};
use crate::Element;
use crate::erp::urls::{kbv, system};
use crate::types::{concept, extension, identifier};

const HL7_IDENTIFIER_TYPES: &str = "http://terminology.hl7.org/CodeSystem/v2-0203";
const GERMAN_IDENTIFIER_TYPES: &str = "http://fhir.de/CodeSystem/identifier-type-de-basis";
const OWN_NAME: &str = "http://hl7.org/fhir/StructureDefinition/humanname-own-name";
const NAME_QUALIFIER: &str = "http://hl7.org/fhir/StructureDefinition/iso21090-EN-qualifier";

impl Document<'_> {
    pub fn patient(&self) -> Element {
        let patient = &self.says.patient;
        let kvnr = identifier(system::KVNR, &patient.kvnr);
        self.shared_resource(Part::Patient, "Patient")
            .with(
                "identifier",
                kvnr.with("type", concept(GERMAN_IDENTIFIER_TYPES, "KVZ10")),
            )
            .with("name", name(&patient.given_name, &patient.family_name))
            .with("birthDate", patient.birth_date)
            .with("address", patient.address.element("both"))
    }

    pub fn practitioner(&self) -> Element {
        let doctor = &self.says.practitioner;
        let lanr = identifier(system::LANR, &doctor.lanr);
        let academic = extension(NAME_QUALIFIER, "valueCode", "AC");
        let title = doctor.title.as_ref();
        let title = title.map(|title| Element::from(title).with("extension", academic));
        let physician = concept(kbv!("CodeSystem/KBV_CS_FOR_Qualification_Type"), "00");
        let occupation = kbv!("CodeSystem/KBV_CS_FOR_Berufsbezeichnung");
        let occupation =
            concept(occupation, "Berufsbezeichnung").with("text", "FÄ/FA für Allgemeinmedizin");
        let qualifications = [physician, occupation].map(|code| Element::new().with("code", code));
        self.shared_resource(Part::Practitioner, "Practitioner")
            .with(
                "identifier",
                lanr.with("type", concept(HL7_IDENTIFIER_TYPES, "LANR")),
            )
            .with(
                "name",
                name(&doctor.given_name, &doctor.family_name).with("prefix", title),
            )
            .with_all("qualification", qualifications)
    }

    pub fn organization(&self) -> Element {
        let practice = &self.says.practice;
        let bsnr = identifier(system::BSNR, &practice.bsnr);
        self.shared_resource(Part::Organization, "Organization")
            .with(
                "identifier",
                bsnr.with("type", concept(HL7_IDENTIFIER_TYPES, "BSNR")),
            )
            .with("name", &practice.name)
            .with("telecom.system", "phone")
            .with("telecom.value", &practice.phone)
            .with("address", practice.address.element("both"))
    }

    pub fn coverage(&self) -> Element {
        let insurer = &self.says.patient.insurer;
        let status = |name, code_system, code| {
            let url = format!("http://fhir.de/StructureDefinition/gkv/{name}");
            coded(&url, code_system, code)
        };
        let region = (!insurer.private).then(|| status("wop", "SFHIR_ITA_WOP", "38"));
        let kind = if insurer.private { "PKV" } else { "GKV" };
        self.shared_resource(Part::Coverage, "Coverage")
            .with(
                "extension",
                status("besondere-personengruppe", "SFHIR_KBV_PERSONENGRUPPE", "00"),
            )
            .with(
                "extension",
                status("dmp-kennzeichen", "SFHIR_KBV_DMP", "00"),
            )
            .with("extension", region)
            .with(
                "extension",
                status("versichertenart", "SFHIR_KBV_VERSICHERTENSTATUS", "1"),
            )
            .with("status", "active")
            .with("type", concept(system::INSURANCE_TYPE, kind))
            .with("beneficiary", self.reference(Part::Patient))
            .with("payor.identifier", identifier(system::IK, &insurer.ik))
            .with("payor.display", &insurer.name)
    }
}

fn name(given: &str, family: &str) -> Element {
    let own_name = extension(OWN_NAME, "valueString", family);
    Element::new()
        .with("use", "official")
        .with("family", Element::from(family).with("extension", own_name))
        .with("given", given)
}
