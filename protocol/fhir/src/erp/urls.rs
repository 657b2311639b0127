//! The URLs of identifier systems, code systems and extensions. Those of profiles are in [`Profile`](super::Profile).

/// A URL under the base of the workflow's definitions.
macro_rules! gematik {
    ($path:literal) => {
        concat!("https://gematik.de/fhir/erp/", $path)
    };
}

/// A URL under the base of the definitions for private billing.
macro_rules! charge {
    ($path:literal) => {
        concat!("https://gematik.de/fhir/erpchrg/", $path)
    };
}

/// A URL under the base of the KBV's definitions.
macro_rules! eu {
    ($path:literal) => {
        concat!("https://gematik.de/fhir/erp-eu/", $path)
    };
}

macro_rules! kbv {
    ($path:literal) => {
        concat!("https://fhir.kbv.de/", $path)
    };
}

/// A URL under the base of the pharmacists' association's definitions.
macro_rules! dav {
    ($path:literal) => {
        concat!("http://fhir.abda.de/eRezeptAbgabedaten/", $path)
    };
}

pub(super) use {charge, dav, eu, gematik, kbv};

/// Systems of identifiers and codes, named after what they hold.
#[rustfmt::skip]
pub mod system {
    pub const PRESCRIPTION_ID: &str = gematik!("NamingSystem/GEM_ERP_NS_PrescriptionId");
    pub const ACCESS_CODE: &str = gematik!("NamingSystem/GEM_ERP_NS_AccessCode");
    pub const SECRET: &str = gematik!("NamingSystem/GEM_ERP_NS_Secret");
    /// Also for the privately insured.
    pub const KVNR: &str = "http://fhir.de/sid/gkv/kvid-10";
    pub const TELEMATIK_ID: &str = "https://gematik.de/fhir/sid/telematik-id";
    pub const IK: &str = "http://fhir.de/sid/arge-ik/iknr";
    pub const LANR: &str = kbv!("NamingSystem/KBV_NS_Base_ANR");
    pub const ZANR: &str = "http://fhir.de/sid/kzbv/zahnarztnummer";
    pub const BSNR: &str = kbv!("NamingSystem/KBV_NS_Base_BSNR");
    pub const PZN: &str = "http://fhir.de/CodeSystem/ifa/pzn";
    pub const FLOW_TYPE: &str = gematik!("CodeSystem/GEM_ERP_CS_FlowType");
    pub const DOCUMENT_TYPE: &str = gematik!("CodeSystem/GEM_ERP_CS_DocumentType");
    pub const ORGANIZATION_TYPE: &str = gematik!("CodeSystem/GEM_ERP_CS_OrganizationType");
    pub const CONSENT_TYPE: &str = charge!("CodeSystem/GEM_ERPCHRG_CS_ConsentType");
    /// `GKV`, `PKV` and the other kinds of `Coverage.type`.
    pub const INSURANCE_TYPE: &str = "http://fhir.de/CodeSystem/versicherungsart-de-basis";
    pub const DOSAGE_FORM: &str = kbv!("CodeSystem/KBV_CS_SFHIR_KBV_DARREICHUNGSFORM");
    pub const DATA_ABSENT_REASON: &str = "http://terminology.hl7.org/CodeSystem/data-absent-reason";
    /// The system of `Signature.type`.
    pub const SIGNATURE_TYPE: &str = "urn:iso-astm:E1762-95:2013";
}

/// Extensions, named after what they hold.
#[rustfmt::skip]
pub mod extension {
    pub const PRESCRIPTION_TYPE: &str = gematik!("StructureDefinition/GEM_ERP_EX_PrescriptionType");
    pub const EXPIRY_DATE: &str = gematik!("StructureDefinition/GEM_ERP_EX_ExpiryDate");
    pub const ACCEPT_DATE: &str = gematik!("StructureDefinition/GEM_ERP_EX_AcceptDate");
    pub const LAST_MEDICATION_DISPENSE: &str = gematik!("StructureDefinition/GEM_ERP_EX_LastMedicationDispense");
    pub const BENEFICIARY: &str = gematik!("StructureDefinition/GEM_ERP_EX_Beneficiary");
    pub const REDEEM_CODE: &str = gematik!("StructureDefinition/GEM_ERP_EX_RedeemCode");
    pub const MARKING_FLAG: &str = charge!("StructureDefinition/GEM_ERPCHRG_EX_MarkingFlag");
    pub const LEGAL_BASIS: &str = kbv!("StructureDefinition/KBV_EX_FOR_Legal_basis");
    pub const ALTERNATIVE_IK: &str = kbv!("StructureDefinition/KBV_EX_FOR_Alternative_IK");
    pub const MEDICATION_CATEGORY: &str = kbv!("StructureDefinition/KBV_EX_ERP_Medication_Category");
    pub const MULTIPLE_PRESCRIPTION: &str = kbv!("StructureDefinition/KBV_EX_ERP_Multiple_Prescription");
    pub const PACKAGE_SIZE: &str = "http://fhir.de/StructureDefinition/normgroesse";
    pub const DOSAGE_META: &str = "http://ig.fhir.de/igs/medication/StructureDefinition/GeneratedDosageInstructionsMeta";
}

/// The media type of a CMS signature, in a Binary or a Signature.
pub const PKCS7: &str = "application/pkcs7-mime";
