//! The bundle and its Composition.

use mock_ti_protocol::ids::Flow;
use mock_ti_protocol::time;
use uuid::Uuid;

use super::Prescription;
use crate::erp::urls::{extension, kbv, system};
use crate::types::{self, concept, identifier};
use crate::{Element, Version};

/// A prescription while it is written: the version that was chosen, and how its resources refer to each other.
pub(super) struct Document<'a> {
    pub says: &'a Prescription,
    version: String,
    /// One random UUID, from which each resource's id differs in its last byte.
    ids: Uuid,
}

/// The resources of a bundle.
#[derive(Clone, Copy)]
pub(super) enum Part {
    Bundle,
    Composition,
    Request,
    Medication,
    Patient,
    Practitioner,
    Organization,
    Coverage,
}

impl<'a> Document<'a> {
    pub fn new(says: &'a Prescription) -> Self {
        let newest = says.profile().newest(says.authored_on).version;
        Self {
            says,
            version: says.version.clone().unwrap_or_else(|| newest.to_string()),
            ids: Uuid::new_v4(),
        }
    }

    pub fn bundle(&self) -> Element {
        let prescribed = match self.is_diga() {
            true => vec![self.device_request()],
            false => vec![self.medication_request(), self.medication()],
        };
        let resources = [self.composition()].into_iter().chain(prescribed).chain([
            self.patient(),
            self.practitioner(),
            self.organization(),
            self.coverage(),
        ]);
        self.resource(Part::Bundle, "Bundle", "Bundle")
            .with(
                "identifier",
                identifier(system::PRESCRIPTION_ID, self.says.id),
            )
            .with("type", "document")
            .with("timestamp", self.start_of_day())
            .with_all("entry", resources.map(types::urn_entry))
    }

    pub fn is_diga(&self) -> bool {
        self.says.id.flow() == Flow::Diga
    }

    /// Version 1.4 changed the dosage, and began to demand `meta.versionId`.
    pub fn is_from_1_4(&self) -> bool {
        Version::parse(&self.version) >= Some(Version::new(1, 4))
    }

    /// A resource under the prescription's own profile of this name.
    pub fn resource(&self, part: Part, resource_type: &'static str, name: &str) -> Element {
        let family = if self.is_diga() { "EVDGA" } else { "ERP" };
        self.profiled(
            part,
            resource_type,
            &format!("{family}_{name}|{}", self.version),
        )
    }

    /// A resource under the profile that all of the KBV's forms share.
    pub fn shared_resource(&self, part: Part, resource_type: &'static str) -> Element {
        let version = if self.is_from_1_4() { "1.3" } else { "1.2" };
        self.profiled(
            part,
            resource_type,
            &format!("FOR_{resource_type}|{version}"),
        )
    }

    pub fn reference(&self, part: Part) -> Element {
        Element::new().with("reference", self.id(part).urn().to_string())
    }

    fn profiled(&self, part: Part, resource_type: &'static str, profile: &str) -> Element {
        let prefix = kbv!("StructureDefinition/KBV_PR_");
        Element::resource(resource_type)
            .with("id", self.id(part))
            .with("meta.versionId", self.is_from_1_4().then_some("1"))
            .with("meta.profile", format!("{prefix}{profile}"))
    }

    fn id(&self, part: Part) -> Uuid {
        Uuid::from_u128(self.ids.as_u128() ^ part as u128)
    }

    fn start_of_day(&self) -> String {
        let start = time::start_of_german_day(self.says.authored_on);
        let offset = time::berlin().to_offset(start);
        start.display_with_offset(offset).to_string()
    }

    fn composition(&self) -> Element {
        let (form, title, sections, coverage) = match self.is_diga() {
            true => (
                "e16D",
                "elektronische Verordnung digitaler Gesundheitsanwendungen",
                kbv!("CodeSystem/KBV_CS_EVDGA_Section_Type"),
                "HealthInsurance",
            ),
            false => (
                "e16A",
                "elektronische Arzneimittelverordnung",
                kbv!("CodeSystem/KBV_CS_ERP_Section_Type"),
                "Coverage",
            ),
        };
        let section = |code, part| {
            let section = Element::new().with("code", concept(sections, code));
            section.with("entry", self.reference(part))
        };
        let legal_basis = if self.says.discharge { "04" } else { "00" };
        let legal_basis = coded(
            extension::LEGAL_BASIS,
            "SFHIR_KBV_STATUSKENNZEICHEN",
            legal_basis,
        );
        let tariff = kbv!("StructureDefinition/KBV_EX_FOR_PKV_Tariff");
        let tariff = coded(tariff, "SFHIR_KBV_PKV_TARIFF", "01");
        // The KBV's approval number of the practice software. This one was never granted.
        let approval = identifier(
            kbv!("NamingSystem/KBV_NS_FOR_Pruefnummer"),
            "Y/400/2601/36/000",
        );
        let software = Element::new().with("type", "Device");
        self.resource(Part::Composition, "Composition", "Composition")
            .with("extension", legal_basis)
            .with(
                "extension",
                self.says.patient.insurer.private.then_some(tariff),
            )
            .with("status", "final")
            .with(
                "type",
                concept(kbv!("CodeSystem/KBV_CS_SFHIR_KBV_FORMULAR_ART"), form),
            )
            .with("subject", self.reference(Part::Patient))
            .with("date", self.start_of_day())
            .with(
                "author",
                self.reference(Part::Practitioner)
                    .with("type", "Practitioner"),
            )
            .with("author", software.with("identifier", approval))
            .with("title", title)
            .with("custodian", self.reference(Part::Organization))
            .with("section", section("Prescription", Part::Request))
            .with("section", section(coverage, Part::Coverage))
    }
}

/// An extension with a code of the system `KBV_CS_<code_system>`.
pub(super) fn coded(url: &str, code_system: &str, code: &str) -> Element {
    let system = format!("{}{code_system}", kbv!("CodeSystem/KBV_CS_"));
    types::extension(url, "valueCoding", types::coding(&system, code))
}

/// An extension with a boolean.
pub(super) fn flag(url: &str, value: bool) -> Element {
    types::extension(url, "valueBoolean", value)
}
