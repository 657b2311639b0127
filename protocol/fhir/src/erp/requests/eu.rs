//! The bodies of redeeming in another EU country: the patient's, and those of the contact point (NCPeH).

use jiff::civil::Date;
use mock_ti_protocol::ids::PrescriptionId;
use uuid::Uuid;

use crate::Element;
use crate::erp::dispense::dispensation;
use crate::erp::urls::system;
use crate::erp::{Drug, Profile, billing};
use crate::types::{coding, concept, identifier, parameter};

/// The category of the Consent.
pub const EU_CONSENT: &str = "EUDISPCONS";
/// The parameter of `PATCH /Task/<id>`.
pub const MARK: &str = "eu-isRedeemableByPatientAuthorization";
/// The Task's extension that says whether its kind of prescription can be redeemed abroad.
pub const BY_PROPERTIES: &str =
    "https://gematik.de/fhir/erp/StructureDefinition/GEM_ERP_EX_EU_IS_REDEEMABLE_BY_PROPERTIES";
/// The Task's extension that says whether the patient has marked it.
pub const BY_PATIENT: &str = "https://gematik.de/fhir/erp/StructureDefinition/GEM_ERP_EX_EU_IS_REDEEMABLE_BY_PATIENT_AUTHORIZATION";

const CONSENT_TYPE: &str = "https://gematik.de/fhir/erp-eu/CodeSystem/GEM_ERPEU_CS_ConsentType";
const REQUEST_TYPE: &str = "https://gematik.de/fhir/erp-eu/CodeSystem/GEM_ERPEU_CS_RequestType";
const ACCESS_CODE: &str = "https://gematik.de/fhir/erp/NamingSystem/GEM_ERP_NS_EU_AccessCode";
const COUNTRY: &str = "urn:iso:std:iso:3166";
const OCCUPATION: &str = "urn:oid:2.16.840.1.113883.2.9.6.2.7";
const FACILITY: &str = "https://gematik.de/fhir/directory/CodeSystem/OrganizationProfessionOID";

const PHARMACIST: &str = "Noor Voorbeeld";
const PHARMACY: &str = "Testapotheek De Linde";

/// What a patient allows, and what a pharmacy abroad must show.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Access {
    /// Two letters, such as `BE`.
    pub country: String,
    /// Six letters or digits, which the patient chooses.
    pub code: String,
}

/// The body of `POST /Consent`.
pub fn consent(kvnr: &str, today: Date) -> Element {
    let category = coding(CONSENT_TYPE, EU_CONSENT).with(
        "display",
        "Consent for redeeming e-prescriptions in EU countries",
    );
    let mut consent = billing::consent(kvnr, today);
    consent.set("meta.profile", Profile::EU_CONSENT.canonical(today));
    consent.set("category.coding", category);
    consent
}

/// The body of `PATCH /Task/<id>`.
pub fn mark(is_redeemable: bool, today: Date) -> Element {
    let mark = parameter(MARK, "valueBoolean", is_redeemable);
    Profile::EU_MARK.resource(today).with("parameter", mark)
}

impl Access {
    /// Reads it from Parameters, or from their parameter `requestData`.
    pub fn of(holder: &Element) -> Option<Self> {
        let text = |name, path| Some(holder.parameter(name)?.text(path)?.to_owned());
        Some(Self {
            country: text("countryCode", "valueCoding.code")?,
            code: text("accessCode", "valueIdentifier.value")?,
        })
    }

    /// The parameters `countryCode` and `accessCode`.
    pub fn parameters(&self) -> [Element; 2] {
        [
            parameter("countryCode", "valueCoding", coding(COUNTRY, &self.country)),
            parameter(
                "accessCode",
                "valueIdentifier",
                identifier(ACCESS_CODE, &self.code),
            ),
        ]
    }

    /// The body of `$grant-eu-access-permission`.
    pub fn grant(&self, today: Date) -> Element {
        Profile::EU_GRANT
            .resource(today)
            .with_all("parameter", self.parameters())
    }

    /// The body of `$get-eu-prescriptions`. It asks for the list, or takes the `wanted` prescriptions.
    pub fn prescriptions(&self, kvnr: &str, wanted: &[PrescriptionId], today: Date) -> Element {
        let kind = match wanted {
            [] => "e-prescriptions-list",
            _ => "e-prescriptions-retrieval",
        };
        let id = |&id| {
            parameter(
                "prescription-id",
                "valueIdentifier",
                identifier(system::PRESCRIPTION_ID, id),
            )
        };
        let data = self
            .request_data(kvnr)
            .with(
                "part",
                parameter("requesttype", "valueCoding", coding(REQUEST_TYPE, kind)),
            )
            .with_all("part", wanted.iter().map(id));
        Profile::EU_GET_INPUT
            .resource(today)
            .with("parameter", data)
    }

    /// The body of `$eu-close`, for the templates' product.
    pub fn close(&self, kvnr: &str, id: PrescriptionId, today: Date) -> Element {
        let new = |profile: Profile| profile.resource(today).with("id", Uuid::new_v4());
        let reference = |to: &Element| {
            [to.resource_type(), to.id()]
                .map(Option::unwrap_or_default)
                .join("/")
        };
        let drug = Drug::for_flow(id.flow());
        let medication = new(Profile::EU_MEDICATION).with(
            "code",
            concept(system::PZN, &drug.pzn).with("text", &drug.name),
        );
        let practitioner = new(Profile::EU_PRACTITIONER).with("name.text", PHARMACIST);
        let organization = new(Profile::EU_ORGANIZATION)
            .with("name", PHARMACY)
            .with("address.country", &self.country);
        let role = new(Profile::EU_PRACTITIONER_ROLE)
            .with("practitioner.reference", reference(&practitioner))
            .with("organization.reference", reference(&organization));
        let dispense = new(Profile::EU_DISPENSE)
            .with("identifier", identifier(system::PRESCRIPTION_ID, id))
            .with("status", "completed")
            .with("medicationReference.reference", reference(&medication))
            .with("subject.identifier", identifier(system::KVNR, kvnr))
            .with("performer.actor.reference", reference(&role))
            .with("whenHandedOver", today);
        let parameters = [
            dispensation(dispense, Some(medication)),
            self.request_data(kvnr),
            parameter("practitionerData", "resource", practitioner),
            parameter("organizationData", "resource", organization),
            parameter("practitionerRoleData", "resource", role),
        ];
        Profile::EU_CLOSE_INPUT
            .resource(today)
            .with_all("parameter", parameters)
    }

    fn request_data(&self, kvnr: &str) -> Element {
        let patient = parameter("kvnr", "valueIdentifier", identifier(system::KVNR, kvnr));
        let pharmacy = [
            parameter("practitionerName", "valueString", PHARMACIST),
            parameter(
                "practitionerRole",
                "valueCoding",
                coding(OCCUPATION, "2262"),
            ),
            parameter("pointOfCare", "valueString", PHARMACY),
            parameter(
                "healthcare-facility-type",
                "valueCoding",
                coding(FACILITY, "1.2.276.0.76.4.54"),
            ),
        ];
        parameter("requestData", "part", patient)
            .with_all("part", self.parameters())
            .with_all("part", pharmacy)
    }
}
