//! Making signatures as the Konnektors and the Fachdienst do.

use der::oid::ObjectIdentifier as Oid;
use jiff::Timestamp;
use jiff::tz::Offset;

use super::algorithm::{self, Algorithm};
use super::ber::{self, definite, sequence, tag};
use super::signer::{self, attribute};
use super::{DATA, SignedData, SignerInfo};
use crate::crypto::sha256;
use crate::x509::Identity;

const ALGORITHM_PROTECTION: Oid = Oid::new_unwrap("1.2.840.113549.1.9.52");

/// What a signature says beside the attributes that CAdES-BES demands.
///
/// Fill in with `SignOptions { detached: true, ..SignOptions::default() }`.
#[derive(Debug, Clone, Copy, Default)]
pub struct SignOptions<'a> {
    /// Leaves the document out.
    pub detached: bool,
    /// The document's description, for the contentHints attribute.
    pub short_text: Option<&'a str>,
    /// The document's media type, for the mimeType attribute.
    pub mime_type: Option<&'a str>,
}

impl SignedData {
    /// Signs `content` with SHA-256, and ECDSA or RSASSA-PSS as the key demands.
    pub fn sign(
        signer: &Identity,
        content: &[u8],
        signing_time: Timestamp,
        options: SignOptions<'_>,
    ) -> Self {
        let utf8 = |text: &str| definite(tag::UTF8_STRING, &[text.as_bytes()]);
        let mut attributes = vec![attribute(signer::CONTENT_TYPE, &ber::oid(DATA))];
        if let Some(text) = options.short_text.filter(|text| !text.is_empty()) {
            let hints = sequence(&[&utf8(text), &ber::oid(DATA)]);
            attributes.push(attribute(signer::CONTENT_HINTS, &hints));
        }
        if let Some(mime_type) = options.mime_type {
            attributes.push(attribute(signer::MIME_TYPE, &utf8(mime_type)));
        }
        Self {
            digest_algorithms: definite(tag::SET, &[&Algorithm::sha_256().to_der()]),
            content_type: DATA,
            content: (!options.detached).then(|| content.to_vec()),
            certificates: vec![signer.certificate.der().to_vec()],
            ocsp_responses: Vec::new(),
            other_revocation_info: Vec::new(),
            signers: vec![signer_info(signer, content, signing_time, attributes)],
        }
    }

    /// Signs every signature in turn (RFC 5652, section 11.4) and includes `by`'s certificate.
    pub fn countersign(&mut self, by: &Identity, signing_time: Timestamp) {
        for signer in &mut self.signers {
            let counter = signer_info(by, &signer.signature, signing_time, Vec::new());
            let counter = attribute(signer::COUNTERSIGNATURE, &counter.to_der());
            signer.unsigned_attributes.push(counter);
        }
        let certificate = by.certificate.der().to_vec();
        if !self.certificates.contains(&certificate) {
            self.certificates.push(certificate);
        }
    }
}

fn signer_info(
    identity: &Identity,
    content: &[u8],
    signing_time: Timestamp,
    mut attributes: Vec<Vec<u8>>,
) -> SignerInfo {
    let octets = |bytes: &[u8]| definite(tag::OCTET_STRING, &[bytes]);
    let certificate = identity.certificate.der();
    let (issuer, serial) = signer::issuer_and_serial(certificate)
        .expect("a parsed certificate has an issuer and a serial number");
    let (digest_algorithm, signature_algorithm) =
        (Algorithm::sha_256(), Algorithm::for_key(&identity.key));

    let directory_name = sequence(&[&definite(tag::CONTEXT_4, &[issuer])]);
    let certificate_id = sequence(&[
        &octets(&sha256(certificate)),
        &sequence(&[&directory_name, serial]),
    ]);
    let algorithms = sequence(&[
        &digest_algorithm.to_der(),
        &signature_algorithm.tagged(tag::CONTEXT_1),
    ]);
    attributes.extend([
        attribute(signer::SIGNING_TIME, &time(signing_time)),
        attribute(signer::MESSAGE_DIGEST, &octets(&sha256(content))),
        attribute(ALGORITHM_PROTECTION, &algorithms),
        attribute(
            signer::SIGNING_CERTIFICATE_V2,
            &sequence(&[&sequence(&[&certificate_id])]),
        ),
    ]);
    attributes.sort();

    let mut info = SignerInfo {
        id: sequence(&[issuer, serial]),
        digest_algorithm,
        signed_attributes: attributes,
        signature_algorithm,
        signature: Vec::new(),
        unsigned_attributes: Vec::new(),
    };
    info.signature = algorithm::sign(&identity.key, &info.signed_bytes());
    info
}

/// RFC 5652, section 11.3: UTCTime for the years that it can express.
fn time(instant: Timestamp) -> Vec<u8> {
    let time = Offset::UTC.to_datetime(instant);
    let (tag, year) = match time.year() {
        year @ 1950..=2049 => (tag::UTC_TIME, format!("{:02}", year % 100)),
        year => (tag::GENERALIZED_TIME, format!("{year:04}")),
    };
    let text = format!("{year}{}", time.strftime("%m%d%H%M%SZ"));
    definite(tag, &[text.as_bytes()])
}
