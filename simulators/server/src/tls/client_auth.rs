//! Client certificates are asked for, never demanded: the handshake precedes the path, which names the sandbox.

use mock_ti_protocol::crypto::{EcSignature, sha256};
use mock_ti_protocol::x509::Certificate;
use rustls::client::danger::HandshakeSignatureValid;
use rustls::crypto::{WebPkiSupportedAlgorithms, verify_tls12_signature, verify_tls13_signature};
use rustls::pki_types::{CertificateDer, UnixTime};
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::{CertificateError, DigitallySignedStruct, DistinguishedName, Error, SignatureScheme};

/// Checks only that the client holds the certificate's key. The Konnektor judges the certificate, per request.
#[derive(Debug)]
pub(super) struct AnyCertificate(pub(super) WebPkiSupportedAlgorithms);

impl ClientCertVerifier for AnyCertificate {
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
        // Real Konnektors hand out brainpool client certificates, which rustls cannot read.
        let parsed = Certificate::from_der(certificate).ok();
        let Some(key) = parsed
            .as_ref()
            .and_then(|parsed| parsed.public_key().as_ec())
        else {
            return verify_tls12_signature(message, certificate, signed, &self.0);
        };
        match EcSignature::from_der(signed.signature()) {
            Some(signature) if key.verify_hash(&sha256(message), &signature) => {
                Ok(HandshakeSignatureValid::assertion())
            }
            _ => Err(CertificateError::BadSignature.into()),
        }
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls13_signature(message, certificate, signed, &self.0)
    }

    /// ECDSA with SHA-256 comes first, since that is what a brainpool key is checked with.
    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        let mut schemes = self.0.supported_schemes();
        schemes.sort_by_key(|scheme| *scheme != SignatureScheme::ECDSA_NISTP256_SHA256);
        schemes
    }
}
