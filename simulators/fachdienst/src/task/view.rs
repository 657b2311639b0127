//! A Task as FHIR. Each caller sees another part of it.

use jiff::Timestamp;
use mock_ti_fhir::erp::requests::eu;
use mock_ti_fhir::erp::urls::{PKCS7, extension, system};
use mock_ti_fhir::erp::{Profile, prescription_type};
use mock_ti_fhir::{Element, types};
use mock_ti_protocol::ids::{DocumentKind, Flow, PrescriptionId};
use mock_ti_protocol::time::german_day;
use mock_ti_runtime::Sandbox;

use crate::call::Call;
use crate::search;
use crate::store::{Status, Task};

/// What a Task shows beyond what every caller sees.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct View {
    pub access_code: bool,
    pub secret: bool,
    /// The owner, and when it last dispensed.
    pub owner: bool,
    /// The documents that `input` and `output` refer to.
    pub documents: &'static [DocumentKind],
}

impl View {
    pub(super) const ACCESS_CODE: Self = Self {
        access_code: true,
        secret: false,
        owner: false,
        documents: &[],
    };

    pub(super) fn of(self, task: &Task, sandbox: &Sandbox) -> Element {
        let optional = |url, path, value: Element| {
            (!value.is_empty()).then(|| types::extension(url, path, value))
        };
        let identifier = |system, shown: bool, value: Option<String>| {
            let value = value.filter(|_| shown)?;
            Some(types::identifier(system, value).with("use", "official"))
        };
        let (flow, today) = (task.id.flow(), sandbox.today());
        let last_dispensed = task.last_dispensed.filter(|_| self.owner);
        let last_dispensed = last_dispensed.map(types::whole_seconds);
        let extensions = [
            Some(prescription_type(flow, today)),
            optional(extension::EXPIRY_DATE, "valueDate", task.expiry_date.into()),
            optional(extension::ACCEPT_DATE, "valueDate", task.accept_date.into()),
            optional(
                extension::LAST_MEDICATION_DISPENSE,
                "valueInstant",
                last_dispensed.into(),
            ),
        ];
        let abroad = [
            (eu::BY_PROPERTIES, task.is_eu_redeemable),
            (eu::BY_PATIENT, task.is_eu_marked),
        ];
        let abroad = (abroad.into_iter())
            .filter(|_| sandbox.settings().eu && task.status != Status::Draft)
            .map(|(url, flag)| types::extension(url, "valueBoolean", flag));
        let identifiers = [
            identifier(system::PRESCRIPTION_ID, true, Some(task.id.to_string())),
            identifier(
                system::ACCESS_CODE,
                self.access_code,
                task.access_code.clone(),
            ),
            identifier(system::SECRET, self.secret, task.secret.clone()),
        ];
        let kvnr = task.kvnr.as_ref();
        let owner = task.owner.as_ref().filter(|_| self.owner);
        let mut resource = Profile::TASK
            .resource(today)
            .with("id", task.id)
            .with_all("extension", extensions)
            .with_all("extension", abroad)
            .with_all("identifier", identifiers)
            .with("status", task.status.as_str())
            .with("intent", "order")
            .with(
                "for.identifier",
                kvnr.map(|id| types::identifier(system::KVNR, id)),
            )
            .with("authoredOn", task.authored_on)
            .with("lastModified", task.modified)
            .with("performerType", performer_type(flow))
            .with(
                "owner.identifier",
                owner.map(|id| types::identifier(system::TELEMATIK_ID, id)),
            );
        for &kind in self.documents {
            let reference = Element::new()
                .with(
                    "type.coding",
                    types::coding(system::DOCUMENT_TYPE, kind as u8),
                )
                .with("valueReference.reference", task.id.document_uuid(kind));
            match kind {
                DocumentKind::Receipt => resource.push("output", reference),
                _ => resource.push("input", reference),
            }
        }
        resource
    }

    /// A `collection` that starts with the Task. `operation` ends its `self` link.
    pub(super) fn collection(self, call: &Call<'_>, task: &Task, operation: &str) -> Element {
        let url = format!("{}/Task/{}", call.base, task.id);
        search::bundle(call, "collection")
            .with("link", search::link("self", format!("{url}{operation}")))
            .with(
                "entry",
                types::entry(url, self.of(task, &call.exchange.sandbox)),
            )
    }
}

/// The entry of one of a Task's documents.
pub(crate) fn document(id: PrescriptionId, kind: DocumentKind, resource: Element) -> Element {
    types::entry(id.document_uuid(kind).urn().to_string(), resource)
}

/// The entry of the Binary that holds the signed prescription.
pub(super) fn signed_prescription(id: PrescriptionId, cms: &[u8], now: Timestamp) -> Element {
    let kind = DocumentKind::SignedPrescription;
    let binary = types::binary(PKCS7, cms)
        .with("id", id.document_uuid(kind))
        .with("meta.versionId", "1")
        .with("meta.profile", Profile::BINARY.canonical(german_day(now)));
    document(id, kind, binary)
}

/// The `signature` of a bundle. `purpose` is the last arc of its type.
pub(crate) fn signature(purpose: u8, now: Timestamp, who: String) -> Element {
    let code = format!("1.2.840.10065.1.12.1.{purpose}");
    Element::new()
        .with("type", types::coding(system::SIGNATURE_TYPE, code))
        .with("when", now)
        .with("who.reference", who)
}

fn performer_type(flow: Flow) -> Element {
    let (oid, display) = match flow {
        Flow::Diga => ("urn:oid:1.2.276.0.76.4.59", "Kostenträger"),
        _ => ("urn:oid:1.2.276.0.76.4.54", "Öffentliche Apotheke"),
    };
    let coding = types::coding(system::ORGANIZATION_TYPE, oid).with("display", display);
    Element::new().with("coding", coding).with("text", display)
}
