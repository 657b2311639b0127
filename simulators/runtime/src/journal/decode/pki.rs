//! The fields of certificates, OCSP messages and CMS signatures.

use mock_ti_admin_api::Field;
use mock_ti_protocol::cms::SignedData;
use mock_ti_protocol::crypto::sha256;
use mock_ti_protocol::ocsp::{self, Status};
use mock_ti_protocol::oid;
use mock_ti_protocol::x509::Certificate;

use super::{derived, field};

pub(super) fn certificate(der: &[u8]) -> Vec<Field> {
    let Ok(certificate) = Certificate::from_der(der) else {
        return Vec::new();
    };
    let mut fields = Vec::from_iter(certificate.common_name().map(|name| field("Holder", name)));
    fields.extend([
        field("Subject", certificate.subject()),
        field("Issuer", certificate.issuer()),
        field("Serial number", certificate.serial_decimal()),
        field("Valid from", certificate.not_before()),
        field("Valid until", certificate.not_after()),
    ]);
    if let Some(admission) = certificate.admission() {
        fields.extend(admission.profession_oids.iter().map(|&role| {
            let name = oid::role_name(role).map_or_else(String::new, |name| format!(" ({name})"));
            field("Role", format!("{role}{name}"))
        }));
        let number = admission.registration_number.as_ref();
        fields.extend(number.map(|number| field("Telematik-ID", number)));
    }
    let policies = certificate.policies().iter();
    fields.extend(policies.map(|policy| field("Policy", policy)));
    fields.extend(certificate.key_usage().map(|usages| {
        let names: Vec<_> = usages.0.into_iter().map(|it| format!("{it:?}")).collect();
        field("Key usage", names.join(", "))
    }));
    let key = certificate.public_key();
    fields.push(field("Key", key.type_name()));
    if let Some(point) = key.as_ec() {
        fields.push(field("Key X", hex::encode(point.x())));
        fields.push(field("Key Y", hex::encode(point.y())));
    }
    let fingerprint = hex::encode(certificate.fingerprint());
    fields.push(derived("SHA-256 fingerprint", fingerprint));
    fields
}

pub(super) fn ocsp(der: &[u8]) -> Vec<Field> {
    let nonce = |nonce: &[u8]| field("Nonce", hex::encode(nonce));
    if let Ok(request) = ocsp::Request::from_der(der) {
        let serials = request.cert_ids.iter().map(ocsp::CertId::serial_decimal);
        let serials = serials.map(|serial| field("Serial number", serial));
        return serials.chain(request.nonce.as_deref().map(nonce)).collect();
    }
    let response = match ocsp::Response::from_der(der) {
        Ok(response) => response,
        Err(error) => return vec![field("Status", error)],
    };
    let mut fields = Vec::new();
    for (id, status) in response.claimed_statuses() {
        fields.push(field("Serial number", id.serial_decimal()));
        fields.push(match status {
            Status::Good => field("Status", "good"),
            Status::Revoked { at } => field("Status", format!("revoked since {at}")),
            Status::Unknown => field("Status", "unknown"),
        });
    }
    fields.push(field("Produced at", response.produced_at()));
    fields.extend(response.nonce().map(nonce));
    let signer = response.signer().and_then(Certificate::common_name);
    fields.extend(signer.map(|name| field("Responder", name)));
    fields
}

pub(super) fn cms(bytes: &[u8]) -> Vec<Field> {
    let Ok(signed) = SignedData::parse(bytes) else {
        return Vec::new();
    };
    let mut fields = Vec::new();
    for signer in signed.signers() {
        let certificate = signed.certificate_of(signer).ok();
        let values = [
            ("Signer", certificate.and_then(|it| it.common_name())),
            (
                "Signing time",
                signer.signing_time().map(|it| it.to_string()),
            ),
            ("Algorithm", Some(signer.algorithm())),
            ("Short text", signer.short_text().map(str::to_owned)),
            ("Media type", signer.mime_type().map(str::to_owned)),
            ("Message digest", signer.message_digest().map(hex::encode)),
            ("Signature value", Some(hex::encode(signer.signature()))),
        ];
        let present = values.into_iter();
        fields.extend(present.filter_map(|(name, value)| Some(field(name, value?))));
    }
    match signed.content() {
        Some(content) => fields.extend([
            field("Content", format!("{} bytes", content.len())),
            derived("SHA-256 of the content", hex::encode(sha256(content))),
        ]),
        None => fields.push(field("Content", "detached")),
    }
    fields
}
