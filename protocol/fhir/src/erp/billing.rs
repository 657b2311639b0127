//! What patient and pharmacy send for private billing.

use jiff::civil::Date;
use mock_ti_protocol::ids::PrescriptionId;
use mock_ti_protocol::time;
use uuid::Uuid;

use super::urls::{PKCS7, dav, system};
use super::{Drug, Pharmacy, Profile};
use crate::Element;
use crate::types::{self, binary, coding, concept, extension, identifier, parameter};

/// The category of the consent to storing ChargeItems.
pub const CHARGE_CONSENT: &str = "CHARGCONS";

/// The marks that a patient can set on a ChargeItem: where it has been handed in.
pub const MARKS: [&str; 3] = ["insuranceProvider", "subsidy", "taxOffice"];

/// A pharmacy's bill for one product.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Bill {
    pub id: PrescriptionId,
    /// This day selects the profile version.
    pub handed_over: Date,
    pub pharmacy: Pharmacy,
    pub drug: Drug,
    /// The price with VAT.
    pub cents: u32,
}

/// The body of `POST /Consent`.
pub fn consent(kvnr: &str, today: Date) -> Element {
    let scope = coding(
        "http://terminology.hl7.org/CodeSystem/consentscope",
        "patient-privacy",
    );
    let category = coding(system::CONSENT_TYPE, CHARGE_CONSENT);
    Profile::CONSENT
        .resource(today)
        .with("status", "active")
        .with("scope.coding", scope.with("display", "Privacy Consent"))
        .with(
            "category.coding",
            category.with("display", "Consent for saving electronic charge item"),
        )
        .with("patient.identifier", identifier(system::KVNR, kvnr))
        .with(
            "policyRule",
            concept("http://terminology.hl7.org/CodeSystem/v3-ActCode", "OPTIN"),
        )
}

/// The body of `POST /ChargeItem`. `cms` is the signed XML of a [`Bill::bundle`].
pub fn charge_item(
    id: PrescriptionId,
    kvnr: &str,
    telematik_id: &str,
    cms: &[u8],
    today: Date,
) -> Element {
    let item = Profile::CHARGE_ITEM
        .resource(today)
        .with("identifier", identifier(system::PRESCRIPTION_ID, id))
        .with("status", "billable")
        .with(
            "code",
            concept(system::DATA_ABSENT_REASON, "not-applicable"),
        )
        .with("subject.identifier", identifier(system::KVNR, kvnr))
        .with(
            "enterer.identifier",
            identifier(system::TELEMATIK_ID, telematik_id),
        );
    with_dispense_data(item, cms)
}

/// The body of `PUT /ChargeItem/{id}`: the ChargeItem as it was read, with `cms` in place of its dispense data.
pub fn with_dispense_data(mut item: Element, cms: &[u8]) -> Element {
    let earlier = [Some("Binary"), Some(Profile::DAV_BUNDLE.url())];
    item.remove_if("supportingInformation", |it| {
        earlier.contains(&it.text("display"))
    });
    item.set("contained", binary(PKCS7, cms).with("id", "Abgabedaten"));
    let reference = Element::new().with("reference", "#Abgabedaten");
    item.with("supportingInformation", reference.with("display", "Binary"))
}

/// The body of `PATCH /ChargeItem/{id}`. The names are among [`MARKS`].
pub fn marking_patch(marks: &[(&str, bool)], today: Date) -> Element {
    let parts = marks
        .iter()
        .map(|(name, set)| parameter(name, "valueBoolean", *set));
    let marking = Element::new()
        .with("name", "markingFlag")
        .with_all("part", parts);
    Profile::CHARGE_ITEM_PATCH
        .resource(today)
        .with("parameter", marking)
}

impl Bill {
    /// The default pharmacy's bill for the product that our templates prescribe.
    pub fn new(id: PrescriptionId, handed_over: Date) -> Self {
        Self {
            id,
            handed_over,
            pharmacy: Pharmacy::default(),
            drug: Drug::for_flow(id.flow()),
            cents: 2490,
        }
    }

    /// The dispense data as a DAV-PKV bundle, with new random resource ids.
    pub fn bundle(&self) -> Element {
        let [bundle, composition, pharmacy, dispense, invoice] = [(); 5].map(|()| Uuid::new_v4());
        let urn = |id: Uuid| id.urn().to_string();
        let issued = types::whole_seconds(time::start_of_german_day(self.handed_over));
        let section = |title: &str, id| {
            Element::new()
                .with("title", title)
                .with("entry.reference", urn(id))
        };
        let prescription = identifier(system::PRESCRIPTION_ID, self.id);

        let composition = self
            .resource("Composition", "AbgabedatenComposition", composition)
            .with("status", "final")
            .with(
                "type",
                concept(
                    dav!("CodeSystem/DAV-CS-ERP-CompositionTypes"),
                    "ERezeptAbgabedaten",
                ),
            )
            .with("date", issued.clone())
            .with("author.reference", urn(pharmacy))
            .with("title", "ERezeptAbgabedaten")
            .with("section", section("Abgabeinformationen", dispense))
            .with("section", section("Apotheke", pharmacy));
        let lines = dav!("StructureDefinition/DAV-EX-ERP-Abrechnungszeilen");
        let billing = dav!("StructureDefinition/DAV-PKV-EX-ERP-AbrechnungsTyp");
        let standard = concept(dav!("CodeSystem/DAV-PKV-CS-ERP-AbrechnungsTyp"), "1");
        let dispense = self
            .resource("MedicationDispense", "Abgabeinformationen", dispense)
            .with(
                "extension",
                extension(lines, "valueReference.reference", urn(invoice)),
            )
            .with(
                "extension",
                extension(billing, "valueCodeableConcept", standard),
            )
            .with("status", "completed")
            .with(
                "medicationCodeableConcept",
                concept(system::DATA_ABSENT_REASON, "not-applicable"),
            )
            .with("performer.actor.reference", urn(pharmacy))
            .with("authorizingPrescription.identifier", prescription.clone())
            .with(
                "type",
                concept(
                    dav!("CodeSystem/DAV-CS-ERP-MedicationDispenseTyp"),
                    "Abgabeinformationen",
                ),
            )
            .with("whenHandedOver", self.handed_over);
        let pharmacy = self
            .resource("Organization", "Apotheke", pharmacy)
            .with("identifier", identifier(system::IK, &self.pharmacy.ik))
            .with("name", &self.pharmacy.name)
            .with("address", self.pharmacy.address.element("physical"));

        let resources = [composition, pharmacy, dispense, self.invoice(invoice)];
        self.resource("Bundle", "AbgabedatenBundle", bundle)
            .with("identifier", prescription)
            .with("type", "document")
            .with("timestamp", issued)
            .with_all("entry", resources.map(types::urn_entry))
    }

    fn invoice(&self, id: Uuid) -> Element {
        let category = concept(
            dav!("CodeSystem/DAV-PKV-CS-ERP-KostenVersicherterKategorie"),
            "0",
        );
        let own_share = Element::new()
            .with(
                "url",
                dav!("StructureDefinition/DAV-EX-ERP-KostenVersicherter"),
            )
            .with(
                "extension",
                extension("Kategorie", "valueCodeableConcept", category),
            )
            .with(
                "extension",
                extension("Kostenbetrag", "valueMoney", euros(0)),
            );
        let price = Element::new()
            .with(
                "extension",
                extension(
                    dav!("StructureDefinition/DAV-EX-ERP-MwStSatz"),
                    "valueDecimal",
                    "19.00",
                ),
            )
            .with("extension", own_share)
            .with("type", "informational")
            .with("factor", 1)
            .with("amount", euros(self.cents));
        let product = concept(system::PZN, &self.drug.pzn).with("text", &self.drug.name);
        let co_payment = extension(
            dav!("StructureDefinition/DAV-EX-ERP-Gesamtzuzahlung"),
            "valueMoney",
            euros(0),
        );
        self.resource("Invoice", "Abrechnungszeilen", id)
            .with("status", "issued")
            .with(
                "type",
                concept(
                    dav!("CodeSystem/DAV-CS-ERP-InvoiceTyp"),
                    "Abrechnungszeilen",
                ),
            )
            .with("lineItem.sequence", 1)
            .with("lineItem.chargeItemCodeableConcept", product)
            .with("lineItem.priceComponent", price)
            .with(
                "totalGross",
                euros(self.cents).with("extension", co_payment),
            )
    }

    fn resource(&self, resource_type: &'static str, profile: &str, id: Uuid) -> Element {
        let prefix = dav!("StructureDefinition/DAV-PKV-PR-ERP-");
        let version = Profile::DAV_BUNDLE.newest(self.handed_over).version;
        let resource = Element::resource(resource_type).with("id", id);
        resource.with("meta.profile", format!("{prefix}{profile}|{version}"))
    }
}

fn euros(cents: u32) -> Element {
    let value = format!("{}.{:02}", cents / 100, cents % 100);
    Element::new().with("value", value).with("currency", "EUR")
}
