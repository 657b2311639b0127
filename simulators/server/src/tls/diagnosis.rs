//! Why a handshake failed.

use std::io;

use mock_ti_admin_api::Finding;
use mock_ti_text::quote;
use rustls::{AlertDescription, CertificateError, Error, PeerIncompatible};

use super::{ServerKey, Wish};
use crate::connection::TIME_LIMIT;
use crate::findings::{TLS_CERTIFICATE_REFUSED, TLS_HANDSHAKE_FAILED};

const FOR_CLIENT_KEYS: &str = "Give the client a certificate with an RSA key of 2048 bits or more, or with a key on P-256, P-384, brainpoolP256r1 or brainpoolP384r1.";
const FOR_BRAINPOOL: &str = "Let the client offer TLS 1.2 with an ECDHE-ECDSA suite, SHA-256 and the curve brainpoolP256r1, or set `konnektor_tls_key` to `auto`.";

/// `wish` is what the server meant to show, once the client's hello has been read.
pub(super) fn explain(error: &io::Error, wish: Option<&Wish>) -> Finding {
    let failed = |message: String, fix: &str| TLS_HANDSHAKE_FAILED.because(message).fix(fix);
    let cause = error
        .get_ref()
        .and_then(|inner| inner.downcast_ref::<Error>());
    if error.kind() == io::ErrorKind::TimedOut {
        let message = format!(
            "The client did not finish the handshake within the limit of {} seconds.",
            TIME_LIMIT.as_secs()
        );
        return failed(
            message,
            "Finish the handshake at once. A PIN dialog or a breakpoint in the client may delay it.",
        );
    }
    if let Some(Error::PeerIncompatible(reason)) = cause {
        return incompatible(reason, wish);
    }
    let Some(wish) = wish else {
        return TLS_HANDSHAKE_FAILED
            .because(format!("The client's hello could not be read: {error}."));
    };
    let (shown, trust) = match wish.key {
        ServerKey::Brainpool => (
            "the Konnektor's brainpool certificate for `konnektor.konlan`".to_owned(),
            "Have the client trust `/_admin/trust/roots.pem` and expect the name `konnektor.konlan`, or pin the certificate.",
        ),
        ServerKey::Issued(_) => (
            format!("our certificate for {}", quote(&wish.names.join(", "))),
            TLS_CERTIFICATE_REFUSED.fix,
        ),
    };
    match cause {
        Some(Error::AlertReceived(alert)) => {
            let message = format!("The client answered {shown} with the alert {alert:?}.");
            match alert {
                AlertDescription::CertificateExpired => TLS_CERTIFICATE_REFUSED.because(message).fix("Check the client's clock: the certificate is valid from 2020 to 2060."),
                AlertDescription::UnknownCA | AlertDescription::BadCertificate | AlertDescription::CertificateUnknown | AlertDescription::UnsupportedCertificate => {
                    TLS_CERTIFICATE_REFUSED.because(message).fix(trust)
                }
                _ => failed(message, &format!("The client's own log has its reason. If that is the certificate: {trust}")),
            }
        }
        Some(Error::InvalidCertificate(CertificateError::BadSignature)) => failed(
            "The client's signature in the handshake does not verify under the key of its certificate.".to_owned(),
            "Give the client the private key that belongs to its certificate.",
        ),
        Some(Error::InvalidCertificate(CertificateError::BadEncoding)) => failed(
            "The server cannot read the client's certificate.".to_owned(),
            "Give the client a well-formed X.509 certificate, such as one that `mock-ti export` writes.",
        ),
        Some(Error::InvalidCertificate(_)) => failed(
            "The server refused the client's certificate, because it cannot check signatures of that kind of key.".to_owned(),
            FOR_CLIENT_KEYS,
        ),
        Some(Error::NoApplicationProtocol) => failed("The client's ALPN list lacks `http/1.1`.".to_owned(), "Let the client speak HTTP/1.1."),
        Some(other) => TLS_HANDSHAKE_FAILED.because(format!("The server ended the handshake: {other}.")),
        None => failed(
            format!("The client closed the connection without an alert, after the server had sent {shown}: {error}."),
            &format!("Many clients do that when they refuse a certificate. {trust}"),
        ),
    }
}

fn incompatible(reason: &PeerIncompatible, wish: Option<&Wish>) -> Finding {
    let (lack, fix) = match reason {
        _ if wish.is_some_and(|wish| wish.key == ServerKey::Brainpool) => (
            "nothing that fits the Konnektor's brainpool certificate".to_owned(),
            FOR_BRAINPOOL,
        ),
        PeerIncompatible::NoKxGroupsInCommon => (
            "no curve that the server has".to_owned(),
            "Let the client offer P-256, P-384 or X25519, or in TLS 1.2 brainpoolP256r1 or brainpoolP384r1.",
        ),
        PeerIncompatible::NoCipherSuitesInCommon => (
            "no cipher suite that the server has".to_owned(),
            "Let the client offer ECDHE with AES-GCM. Real Konnektors also have AES-CBC, which mock-ti lacks.",
        ),
        PeerIncompatible::Tls12NotOffered
        | PeerIncompatible::Tls12NotOfferedOrEnabled
        | PeerIncompatible::SignatureAlgorithmsExtensionRequired => (
            "no complete hello of TLS 1.2 or 1.3".to_owned(),
            "Let the client speak TLS 1.2, and name its signature algorithms.",
        ),
        _ => (
            format!("nothing that the server speaks ({reason:?})"),
            TLS_HANDSHAKE_FAILED.fix,
        ),
    };
    TLS_HANDSHAKE_FAILED
        .because(format!("The client offers {lack}."))
        .fix(fix)
}
