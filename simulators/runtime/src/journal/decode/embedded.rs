//! What a layer carries inside it: base64 certificates and signatures, and a signature's document.

use mock_ti_admin_api::LayerKind;
use mock_ti_protocol::cms::SignedData;
use mock_ti_protocol::encoding::from_base64;
use mock_ti_protocol::ocsp;
use mock_ti_protocol::x509::Certificate;

use super::web;
use crate::Layer;

/// The base64 of a DER sequence with a long or an indefinite length starts like this.
const SEQUENCE: &[u8] = b"MI";
const FHIR_NAMESPACE: &str = "http://hl7.org/fhir";

/// The layers inside a layer. Documents are searched lazily, so taking few costs little.
pub(super) fn layers(kind: LayerKind, bytes: &[u8]) -> Box<dyn Iterator<Item = Layer> + '_> {
    match kind {
        LayerKind::Fhir | LayerKind::Soap | LayerKind::Json => Box::new(in_document(bytes)),
        LayerKind::Jws => Box::new(in_jws_header(bytes).into_iter()),
        LayerKind::Cms => Box::new(in_cms(bytes).into_iter()),
        _ => Box::new(std::iter::empty()),
    }
}

/// Element text, attribute values and JSON strings all end at one of a few marks.
fn in_document(document: &[u8]) -> impl Iterator<Item = Layer> {
    let values = document.split(|byte| b"<>\"'".contains(byte));
    let sequences = values.filter(|value| value.trim_ascii_start().starts_with(SEQUENCE));
    sequences.filter_map(|value| recognise(&from_base64(value).ok()?))
}

fn recognise(der: &[u8]) -> Option<Layer> {
    let (kind, title) = if Certificate::from_der(der).is_ok() {
        (LayerKind::Certificate, "Certificate")
    } else if SignedData::parse(der).is_ok() {
        (LayerKind::Cms, "CMS")
    } else {
        ocsp::Response::from_der(der).ok()?;
        (LayerKind::Ocsp, "OCSP response")
    };
    Some(Layer::new(kind, title, der))
}

fn in_jws_header(compact: &[u8]) -> Option<Layer> {
    let header = web::object(str::from_utf8(compact).ok()?.split('.').next()?)?;
    let der = from_base64(header.get("x5c")?.get(0)?.as_str()?).ok()?;
    Some(signer_certificate(&der))
}

fn in_cms(bytes: &[u8]) -> Vec<Layer> {
    let Ok(signed) = SignedData::parse(bytes) else {
        return Vec::new();
    };
    let document = signed.content().map(|content| {
        let is_fhir = str::from_utf8(content).is_ok_and(|text| text.contains(FHIR_NAMESPACE));
        let kind = if is_fhir {
            LayerKind::Fhir
        } else {
            LayerKind::Bytes
        };
        Layer::new(kind, "Signed document", content)
    });
    let signers = signed.signers().iter();
    let certificates = signers.filter_map(|signer| signed.certificate_of(signer).ok());
    let statuses = signed.ocsp_responses().iter();
    (document.into_iter())
        .chain(certificates.map(|certificate| signer_certificate(certificate.der())))
        .chain(statuses.map(|der| Layer::new(LayerKind::Ocsp, "Signer's status", der)))
        .collect()
}

fn signer_certificate(der: &[u8]) -> Layer {
    Layer::new(LayerKind::Certificate, "Signer's certificate", der)
}
