//! What a client may have sent, or had signed, in place of a resource.

use mock_ti_fhir::Element;
use mock_ti_protocol::cms::SignedData;
use mock_ti_protocol::encoding::from_base64;

const INTO_PARAMETERS: &str =
    "Put the CMS, in base64, into the Binary of the parameter `ePrescription` of a Parameters.";

/// What the bytes are, if that can be proven, and the fix.
pub(super) fn identify(bytes: &[u8]) -> Option<(&'static str, &'static str)> {
    let decoded = from_base64(bytes).unwrap_or_default();
    if Element::parse(&decoded).is_ok() {
        let fix = "Pass the resource's own bytes. A SOAP library puts them into base64 by itself.";
        Some(("a resource in base64", fix))
    } else if SignedData::parse(bytes).is_ok() {
        Some(("a CMS signature", INTO_PARAMETERS))
    } else if SignedData::parse(&decoded).is_ok() {
        Some(("a CMS signature in base64", INTO_PARAMETERS))
    } else if bytes.len() == 32 && str::from_utf8(bytes).is_err() {
        let fix = "Pass the resource itself. Unlike ExternalAuthenticate, SignDocument hashes what it gets.";
        Some(("32 bytes that are no text, as a SHA-256 hash is", fix))
    } else {
        None
    }
}
