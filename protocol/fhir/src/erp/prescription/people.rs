//! Patient, doctor, practice and insurance.

use mock_ti_admin_api::InsuranceKind;

use super::document::{Document, Part, coded};
use crate::Element;
use crate::erp::urls::{kbv, system};
use crate::types::{concept, extension, identifier};

const HL7_IDENTIFIER_TYPES: &str = "http://terminology.hl7.org/CodeSystem/v2-0203";
const GERMAN_IDENTIFIER_TYPES: &str = "http://fhir.de/CodeSystem/identifier-type-de-basis";
/// Fictional, with a valid check digit.
const ACCIDENT_INSURER_IK: &str = "129999994";
const OWN_NAME: &str = "http://hl7.org/fhir/StructureDefinition/humanname-own-name";
const OWN_PREFIX: &str = "http://hl7.org/fhir/StructureDefinition/humanname-own-prefix";
const NAME_ADDITION: &str = "http://fhir.de/StructureDefinition/humanname-namenszusatz";
const NAME_QUALIFIER: &str = "http://hl7.org/fhir/StructureDefinition/iso21090-EN-qualifier";

impl Document<'_> {
    pub fn patient(&self) -> Element {
        let patient = &self.says.patient;
        let kvnr = identifier(system::KVNR, &patient.kvnr);
        let family = [
            (NAME_ADDITION, patient.name_addition.as_deref()),
            (OWN_PREFIX, patient.name_prefix.as_deref()),
            (OWN_NAME, Some(patient.family_name.as_str())),
        ];
        self.shared_resource(Part::Patient, "Patient")
            .with(
                "identifier",
                kvnr.with("type", concept(GERMAN_IDENTIFIER_TYPES, "KVZ10")),
            )
            .with(
                "name",
                name(patient.title.as_deref(), &patient.given_name, &family),
            )
            .with("birthDate", patient.birth_date)
            .with("address", patient.address.of_patient())
    }

    pub fn practitioner(&self) -> Element {
        let doctor = &self.says.practitioner;
        let lanr = identifier(system::LANR, &doctor.lanr);
        let family = [(OWN_NAME, Some(doctor.family_name.as_str()))];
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
                name(doctor.title.as_deref(), &doctor.given_name, &family),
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
        let (patient, insurer) = (&self.says.patient, &self.says.patient.insurer);
        let two_digits = |code: Option<u8>| format!("{:02}", code.unwrap_or(0));
        let status = |name, code_system, code: String| {
            let url = format!("http://fhir.de/StructureDefinition/gkv/{name}");
            coded(&url, code_system, &code)
        };
        let region = (!insurer.private)
            .then(|| status("wop", "SFHIR_ITA_WOP", two_digits(Some(patient.region))));
        let other = self.says.insurance.as_ref();
        let kind = match other.map(|it| it.kind) {
            Some(InsuranceKind::Bg) => concept(system::INSURANCE_TYPE, "BG"),
            Some(InsuranceKind::Uk) => concept(kbv!("CodeSystem/KBV_CS_FOR_Payor_Type_KBV"), "UK"),
            Some(InsuranceKind::Sel) => concept(system::INSURANCE_TYPE, "SEL"),
            _ => concept(
                system::INSURANCE_TYPE,
                if insurer.private { "PKV" } else { "GKV" },
            ),
        };
        let other_ik = other.and_then(|it| it.ik.as_deref());
        let payer = match other.map(|it| it.kind) {
            // The health insurer's IK stays, and the accident insurer's stands beside it.
            Some(InsuranceKind::Bg | InsuranceKind::Uk) => {
                let url = kbv!("StructureDefinition/KBV_EX_FOR_Alternative_IK");
                let own = identifier(system::IK, other_ik.unwrap_or(ACCIDENT_INSURER_IK));
                identifier(system::IK, &insurer.ik)
                    .with("extension", extension(url, "valueIdentifier", own))
            }
            _ => identifier(system::IK, other_ik.unwrap_or(&insurer.ik)),
        };
        let payer_name = other.and_then(|it| it.name.as_ref());
        self.shared_resource(Part::Coverage, "Coverage")
            .with(
                "extension",
                status(
                    "besondere-personengruppe",
                    "SFHIR_KBV_PERSONENGRUPPE",
                    two_digits(patient.special_group),
                ),
            )
            .with(
                "extension",
                status("dmp-kennzeichen", "SFHIR_KBV_DMP", two_digits(patient.dmp)),
            )
            .with("extension", region)
            .with(
                "extension",
                status(
                    "versichertenart",
                    "SFHIR_KBV_VERSICHERTENSTATUS",
                    patient.cover_kind.to_string(),
                ),
            )
            .with("status", "active")
            .with("type", kind)
            .with("beneficiary", self.reference(Part::Patient))
            .with("period.end", patient.cover_end)
            .with("payor.identifier", payer)
            .with("payor.display", payer_name.unwrap_or(&insurer.name))
    }
}

/// `family` has the parts of the family name in their order, each with the URL of its extension.
fn name(title: Option<&str>, given: &str, family: &[(&str, Option<&str>)]) -> Element {
    let parts = family.iter().filter_map(|&(url, part)| Some((url, part?)));
    let text: Vec<_> = parts.clone().map(|(_, part)| part).collect();
    let extensions = parts.map(|(url, part)| extension(url, "valueString", part));
    let academic = extension(NAME_QUALIFIER, "valueCode", "AC");
    Element::new()
        .with("use", "official")
        .with(
            "family",
            Element::from(text.join(" ")).with_all("extension", extensions),
        )
        .with("given", given)
        .with(
            "prefix",
            title.map(|title| Element::from(title).with("extension", academic)),
        )
}
