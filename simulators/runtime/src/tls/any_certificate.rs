//! How mock-ti checks a TLS peer, be it a client or an event sink.

use mock_ti_protocol::crypto::{Brainpool, HashAlgorithm};
use mock_ti_protocol::x509::TlsCertificate;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{WebPkiSupportedAlgorithms, verify_tls13_signature_with_raw_key};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::{CertificateError, DigitallySignedStruct, DistinguishedName, Error, SignatureScheme};

/// Checks only that the peer holds its certificate's key. A client's certificate is judged per request, and sinks
/// have self-made ones.
///
/// rustls is given the bare key, since it refuses certificates of version 1 and those with a critical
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
        let (signer, signature) = (read(certificate)?, signed.signature());
        let key_info = signer.key_info();
        let hash = match signed.scheme {
            SignatureScheme::ECDSA_NISTP256_SHA256 => Some(HashAlgorithm::Sha256),
            SignatureScheme::ECDSA_NISTP384_SHA384 => Some(HashAlgorithm::Sha384),
            SignatureScheme::ECDSA_NISTP521_SHA512 => Some(HashAlgorithm::Sha512),
            _ => None,
        };
        let on_brainpool =
            hash.and_then(|hash| Brainpool::verify(&key_info, &hash.digest(message), signature));
        // In TLS 1.2 a scheme does not name the curve, so it stands for several algorithms.
        let by_rustls = || {
            let of_scheme = self
                .0
                .mapping
                .iter()
                .filter(|(scheme, _)| *scheme == signed.scheme);
            let algorithm =
                of_scheme
                    .flat_map(|(_, algorithms)| *algorithms)
                    .find(|algorithm| {
                        let id = algorithm.public_key_alg_id();
                        key_info.windows(id.len()).any(|part| part == &*id)
                    })?;
            Some(
                algorithm
                    .verify_signature(signer.bare_key(), message, signature)
                    .is_ok(),
            )
        };
        match on_brainpool.or_else(by_rustls) {
            Some(true) => Ok(HandshakeSignatureValid::assertion()),
            Some(false) => Err(CertificateError::BadSignature.into()),
            None => Err(CertificateError::ApplicationVerificationFailure.into()),
        }
    }

    fn check_tls13(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls13_signature_with_raw_key(
            message,
            &read(certificate)?.key_info().into(),
            signed,
            &self.0,
        )
    }
}

fn read(certificate: &CertificateDer<'_>) -> Result<TlsCertificate, CertificateError> {
    TlsCertificate::from_der(certificate).map_err(|_| CertificateError::BadEncoding)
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

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.0.supported_schemes()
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
