//! How mock-ti checks a TLS peer, be it a client or an event sink.

use mock_ti_protocol::crypto::{EcSignature, sha256};
use mock_ti_protocol::x509::Certificate;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{
    WebPkiSupportedAlgorithms, verify_tls12_signature, verify_tls13_signature,
    verify_tls13_signature_with_raw_key,
};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::{CertificateError, DigitallySignedStruct, DistinguishedName, Error, SignatureScheme};

/// Checks only that the peer holds its certificate's key. A client's certificate is judged per request, and sinks
/// have self-made ones.
///
/// rustls is given the bare key where possible, since it refuses certificates of version 1 and those with a critical
/// extension that it does not know.
#[derive(Debug)]
pub struct AnyCertificate(pub WebPkiSupportedAlgorithms);

impl AnyCertificate {
    fn check_tls12(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let Ok(parsed) = Certificate::from_der(certificate) else {
            return verify_tls12_signature(message, certificate, signed, &self.0);
        };
        let is_valid = match parsed.public_key().as_ec() {
            // Real Konnektors hand out brainpool client certificates, a curve that rustls lacks.
            Some(key) => EcSignature::from_der(signed.signature())
                .is_some_and(|signature| key.verify_hash(&sha256(message), &signature)),
            None => self.verifies(&parsed, message, signed),
        };
        is_valid
            .then(HandshakeSignatureValid::assertion)
            .ok_or(CertificateError::BadSignature.into())
    }

    fn check_tls13(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let Ok(parsed) = Certificate::from_der(certificate) else {
            return verify_tls13_signature(message, certificate, signed, &self.0);
        };
        let key = parsed.public_key().to_spki_der().into();
        verify_tls13_signature_with_raw_key(message, &key, signed, &self.0)
    }

    /// In TLS 1.2 a scheme does not name the curve, so it stands for several algorithms.
    fn verifies(
        &self,
        signer: &Certificate,
        message: &[u8],
        signed: &DigitallySignedStruct,
    ) -> bool {
        let key = signer.parsed().tbs_certificate().subject_public_key_info();
        let key = key.subject_public_key.raw_bytes();
        self.0
            .mapping
            .iter()
            .filter(|(scheme, _)| *scheme == signed.scheme)
            .flat_map(|(_, algorithms)| *algorithms)
            .any(|algorithm| {
                algorithm
                    .verify_signature(key, message, signed.signature())
                    .is_ok()
            })
    }
}

impl ClientCertVerifier for AnyCertificate {
    /// The handshake precedes the path, which names the sandbox and so the access mode.
    fn client_auth_mandatory(&self) -> bool {
        false
    }

    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        &[]
    }

    fn verify_client_cert(
        &self,
        _: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: UnixTime,
    ) -> Result<ClientCertVerified, Error> {
        Ok(ClientCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.check_tls12(message, certificate, signed)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.check_tls13(message, certificate, signed)
    }

    /// ECDSA with SHA-256 comes first, since that is what a brainpool key is checked with.
    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        let mut schemes = self.0.supported_schemes();
        schemes.sort_by_key(|scheme| *scheme != SignatureScheme::ECDSA_NISTP256_SHA256);
        schemes
    }
}

impl ServerCertVerifier for AnyCertificate {
    fn verify_server_cert(
        &self,
        _: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.check_tls12(message, certificate, signed)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.check_tls13(message, certificate, signed)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.0.supported_schemes()
    }
}
