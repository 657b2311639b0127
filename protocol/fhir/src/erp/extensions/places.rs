//! The extensions that each kind of input may have, by element.

use crate::erp::Profile;
use crate::erp::urls::{dav, extension, gematik, kbv};

/// Elements, each with the URLs of its extensions.
pub(super) type Places = &'static [(&'static str, &'static [&'static str])];

#[rustfmt::skip]
pub(super) const BY_PROFILE: [(&[Profile], Places); 5] = [
    (&[Profile::KBV_BUNDLE, Profile::EVDGA_BUNDLE], PRESCRIPTION),
    (&[Profile::CLOSE_INPUT, Profile::DISPENSE_INPUT], DISPENSE),
    (&[Profile::DISPENSE_REQUEST, Profile::REPLY, Profile::REPRESENTATIVE, Profile::DIGA_MESSAGE], MESSAGE),
    (&[Profile::CHARGE_ITEM, Profile::DAV_BUNDLE], BILLING),
    (&[Profile::CONSENT, Profile::CHARGE_ITEM_PATCH, Profile::CHANGE_REQUEST, Profile::CHANGE_REPLY], &[]),
];

macro_rules! hl7 {
    ($name:literal) => {
        concat!("http://hl7.org/fhir/StructureDefinition/", $name)
    };
}

macro_rules! german {
    ($name:literal) => {
        concat!("http://fhir.de/StructureDefinition/", $name)
    };
}

macro_rules! epa {
    ($name:literal) => {
        concat!(
            "https://gematik.de/fhir/epa-medication/StructureDefinition/",
            $name
        )
    };
}

const ADDRESS: &[&str] = &[hl7!("iso21090-ADXP-precinct")];
const ADDRESS_LINE: &[&str] = &[
    hl7!("iso21090-ADXP-streetName"),
    hl7!("iso21090-ADXP-houseNumber"),
    hl7!("iso21090-ADXP-additionalLocator"),
    hl7!("iso21090-ADXP-postBox"),
];
const FAMILY_NAME: &[&str] = &[
    hl7!("humanname-own-name"),
    hl7!("humanname-own-prefix"),
    german!("humanname-namenszusatz"),
];
const NAME_PREFIX: &[&str] = &[hl7!("iso21090-EN-qualifier")];
const GENDER: &[&str] = &[german!("gender-amtlich-de")];
const COMMENT: &[&str] = &[kbv!("StructureDefinition/KBV_EX_Base_Additional_Comment")];

#[rustfmt::skip]
const PRESCRIPTION: Places = &[
    ("Composition", &[extension::LEGAL_BASIS, kbv!("StructureDefinition/KBV_EX_FOR_PKV_Tariff")]),
    ("Coverage", &[
        german!("gkv/besondere-personengruppe"),
        german!("gkv/dmp-kennzeichen"),
        german!("gkv/versichertenart"),
        german!("gkv/wop"),
    ]),
    ("Coverage.payor.identifier", &[extension::ALTERNATIVE_IK]),
    ("DeviceRequest", &[kbv!("StructureDefinition/KBV_EX_FOR_Accident"), kbv!("StructureDefinition/KBV_EX_FOR_SER")]),
    ("Medication", &[
        extension::MEDICATION_CATEGORY,
        extension::PACKAGE_SIZE,
        kbv!("StructureDefinition/KBV_EX_Base_Medication_Type"),
        kbv!("StructureDefinition/KBV_EX_ERP_Medication_CompoundingInstruction"),
        kbv!("StructureDefinition/KBV_EX_ERP_Medication_Packaging"),
        kbv!("StructureDefinition/KBV_EX_ERP_Medication_Vaccine"),
    ]),
    ("Medication.amount.numerator", &[kbv!("StructureDefinition/KBV_EX_ERP_Medication_PackagingSize")]),
    ("Medication.ingredient", &[kbv!("StructureDefinition/KBV_EX_ERP_Medication_Ingredient_Form")]),
    ("Medication.ingredient.strength", &[kbv!("StructureDefinition/KBV_EX_ERP_Medication_Ingredient_Amount")]),
    ("MedicationRequest", &[
        extension::DOSAGE_META,
        extension::MULTIPLE_PRESCRIPTION,
        "http://hl7.org/fhir/5.0/StructureDefinition/extension-MedicationRequest.renderedDosageInstruction",
        kbv!("StructureDefinition/KBV_EX_ERP_DosageFlag"),
        kbv!("StructureDefinition/KBV_EX_ERP_EmergencyServicesFee"),
        kbv!("StructureDefinition/KBV_EX_ERP_Narcotic"),
        kbv!("StructureDefinition/KBV_EX_ERP_Patient_ID"),
        kbv!("StructureDefinition/KBV_EX_ERP_Prescriber_ID"),
        kbv!("StructureDefinition/KBV_EX_ERP_Teratogenic"),
        kbv!("StructureDefinition/KBV_EX_FOR_Accident"),
        kbv!("StructureDefinition/KBV_EX_FOR_SER"),
        kbv!("StructureDefinition/KBV_EX_FOR_StatusCoPayment"),
    ]),
    ("MedicationRequest.dosageInstruction", &[kbv!("StructureDefinition/KBV_EX_ERP_DosageFlag")]),
    ("Organization", COMMENT),
    ("Organization.address", ADDRESS),
    ("Organization.address.line", ADDRESS_LINE),
    ("Patient.address", ADDRESS),
    ("Patient.address.line", ADDRESS_LINE),
    ("Patient.gender", GENDER),
    ("Patient.name.family", FAMILY_NAME),
    ("Patient.name.prefix", NAME_PREFIX),
    ("Practitioner", COMMENT),
    ("Practitioner.address", ADDRESS),
    ("Practitioner.address.line", ADDRESS_LINE),
    ("Practitioner.gender", GENDER),
    ("Practitioner.name.family", FAMILY_NAME),
    ("Practitioner.name.prefix", NAME_PREFIX),
];

#[rustfmt::skip]
const DISPENSE: Places = &[
    ("Medication", &[
        extension::PACKAGE_SIZE,
        epa!("drug-category-extension"),
        epa!("epa-medication-type-extension"),
        epa!("medication-formulation-packaging-extension"),
        epa!("medication-id-vaccine-extension"),
        epa!("medication-manufacturing-instructions-extension"),
        epa!("rx-prescription-process-identifier-extension"),
    ]),
    ("Medication.amount.numerator", &[
        epa!("medication-packaging-size-extension"),
        epa!("medication-total-quantity-formulation-extension"),
    ]),
    ("Medication.ingredient", &[epa!("medication-ingredient-darreichungsform-extension")]),
    ("Medication.ingredient.strength", &[epa!("medication-ingredient-amount-extension")]),
    ("MedicationDispense", &[
        extension::DOSAGE_META,
        extension::REDEEM_CODE,
        "http://hl7.org/fhir/5.0/StructureDefinition/extension-MedicationDispense.renderedDosageInstruction",
        epa!("rx-prescription-process-identifier-extension"),
        gematik!("StructureDefinition/GEM_ERP_EX_DeepLink"),
    ]),
];

#[rustfmt::skip]
const MESSAGE: Places = &[
    ("Communication", &[extension::PRESCRIPTION_TYPE]),
    ("Communication.payload", &[
        gematik!("StructureDefinition/GEM_ERP_EX_AvailabilityState"),
        gematik!("StructureDefinition/GEM_ERP_EX_SupplyOptionsType"),
    ]),
];

#[rustfmt::skip]
const BILLING: Places = &[
    ("ChargeItem", &[extension::MARKING_FLAG]),
    ("Invoice", &[dav!("StructureDefinition/DAV-EX-ERP-Zaehler")]),
    ("Invoice.lineItem", &[dav!("StructureDefinition/DAV-EX-ERP-Zusatzattribute")]),
    ("Invoice.lineItem.priceComponent", &[
        dav!("StructureDefinition/DAV-EX-ERP-KostenVersicherter"),
        dav!("StructureDefinition/DAV-EX-ERP-MwStSatz"),
        dav!("StructureDefinition/DAV-EX-ERP-ZusatzdatenFaktorkennzeichen"),
        dav!("StructureDefinition/DAV-EX-ERP-ZusatzdatenPreiskennzeichen"),
    ]),
    ("Invoice.totalGross", &[dav!("StructureDefinition/DAV-EX-ERP-Gesamtzuzahlung")]),
    ("MedicationDispense", &[
        dav!("StructureDefinition/DAV-EX-ERP-Abrechnungszeilen"),
        dav!("StructureDefinition/DAV-EX-ERP-Vertragskennzeichen"),
        dav!("StructureDefinition/DAV-EX-ERP-Zaehler"),
        dav!("StructureDefinition/DAV-EX-ERP-ZusatzdatenEinheit"),
        dav!("StructureDefinition/DAV-EX-ERP-ZusatzdatenHerstellung"),
        dav!("StructureDefinition/DAV-PKV-EX-ERP-AbrechnungsTyp"),
    ]),
    ("MedicationDispense.substitution", &[dav!("StructureDefinition/DAV-EX-ERP-Rezeptaenderung")]),
    ("Organization", &[dav!("StructureDefinition/DAV-PKV-EX-ERP-Bankverbindung")]),
    ("Organization.address", ADDRESS),
    ("Organization.address.line", ADDRESS_LINE),
];
