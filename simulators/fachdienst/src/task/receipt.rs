//! The receipt, by which a pharmacy proves to the insurer that it served the prescription.

use mock_ti_certs::ServiceKey;
use mock_ti_fhir::erp::Profile;
use mock_ti_fhir::erp::urls::{PKCS7, extension, system};
use mock_ti_fhir::{Element, types};
use mock_ti_protocol::cms::{SignOptions, SignedData};
use mock_ti_protocol::encoding::base64;
use mock_ti_protocol::ids::DocumentKind;
use mock_ti_runtime::Sandbox;
use uuid::Uuid;

use super::view;
use crate::device;
use crate::search::link;
use crate::store::Task;

/// The signed receipt for a Task that is still `in-progress`.
pub(super) fn issue(sandbox: &Sandbox, base: &str, task: &Task, beneficiary: &str) -> Element {
    let (now, today) = (sandbox.now(), sandbox.today());
    let [composition_id, device_id, digest_id] = [(); 3].map(|()| Uuid::new_v4());
    let urn = |id: Uuid| id.urn().to_string();

    let beneficiary = types::identifier(system::TELEMATIK_ID, beneficiary);
    let beneficiary = types::extension(extension::BENEFICIARY, "valueIdentifier", beneficiary);
    let kind = types::coding(system::DOCUMENT_TYPE, DocumentKind::Receipt as u8);
    let composition = Profile::COMPOSITION
        .resource(today)
        .with("id", composition_id)
        .with("extension", beneficiary)
        .with("status", "final")
        .with("type.coding", kind.with("display", "Receipt"))
        .with("date", now)
        .with("author.reference", urn(device_id))
        .with("title", "Quittung")
        .with("event.period.start", task.status_since)
        .with("event.period.end", now)
        .with("section.entry.reference", urn(digest_id));
    let digest = task.digest.as_deref().unwrap_or_default();
    let digest = types::binary("application/octet-stream", digest)
        .with("id", digest_id)
        .with("meta.versionId", "1")
        .with("meta.profile", Profile::DIGEST.canonical(today));

    let receipt = Profile::RECEIPT
        .resource(today)
        .with("id", task.id.document_uuid(DocumentKind::Receipt))
        .with(
            "identifier",
            types::identifier(system::PRESCRIPTION_ID, task.id),
        )
        .with("type", "document")
        .with("timestamp", now)
        .with(
            "link",
            link("self", format!("{base}/Task/{}/$close/", task.id)),
        )
        .with("entry", types::entry(urn(composition_id), composition))
        .with(
            "entry",
            types::entry(urn(device_id), device::resource(today)),
        )
        .with("entry", types::entry(urn(digest_id), digest));
    let cms = sign_as_service(sandbox, receipt.to_xml().as_bytes());
    let signature = view::signature(1, now, urn(device_id))
        .with("sigFormat", PKCS7)
        .with("data", base64(cms));
    receipt.with("signature", signature)
}

/// An enveloping CAdES-BES by the service's signing key, with its certificate's status embedded.
pub(crate) fn sign_as_service(sandbox: &Sandbox, document: &[u8]) -> Vec<u8> {
    let signer = sandbox.service_key(ServiceKey::FachdienstSignature);
    let mut signed = SignedData::sign(&signer, document, sandbox.now(), SignOptions::default());
    if let Some(response) = sandbox.ocsp_response(&signer.certificate) {
        signed.set_ocsp_response(response);
    }
    signed.to_der()
}
