//! The TLS root and its certificates. As in the real world they stand apart from the TI's PKI, and
//! use no brainpool key, which most TLS stacks refuse.

use std::sync::Arc;

use der::Decode;
use mock_ti_protocol::crypto::{PrivateKey, sha1, sha256};
use mock_ti_protocol::x509::{Certificate, Identity};
use mock_ti_text::quote;
use rcgen::{
    BasicConstraints, CertificateParams, DistinguishedName, DnType, ExtendedKeyUsagePurpose, IsCa,
    Issuer, KeyIdMethod, KeyUsagePurpose, PublicKeyData, SignatureAlgorithm, SigningKey,
    date_time_ymd,
};
use x509_cert::spki::SubjectPublicKeyInfoOwned;

use crate::Pki;
use crate::profile::CONSTANT;

const ROOT_KEY: &str = "tls/root";
pub(crate) const SERVER_KEY: &str = "tls/server";
pub(crate) const CLIENT_KEY: &str = "tls/client";

const MAX_HOST_NAME_BYTES: usize = 253;
const MAX_HOST_NAMES: usize = 64;
const MAX_COMMON_NAME_CHARS: usize = 64;

/// The kinds of key that a TLS server can have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TlsKeyType {
    /// ECDSA on P-256.
    P256,
    /// RSA with 2048 bits.
    Rsa,
}

/// Why there can be no server certificate for a list of names.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum InvalidHostName {
    /// There are none, or too many.
    #[error("A certificate takes 1 to {MAX_HOST_NAMES} host names, not {0}.")]
    Count(usize),
    /// One cannot stand in a certificate.
    #[error("{} is no host name of 1 to {MAX_HOST_NAME_BYTES} ASCII characters.", quote(.0))]
    Name(String),
}

impl Pki {
    /// The root of all TLS certificates, on P-256.
    pub fn tls_root(&self) -> Certificate {
        let root = self.tls_identities.get(ROOT_KEY.to_owned(), |_| {
            let (params, key) = self.tls_root_parts();
            let certificate = params.self_signed(&key).expect(CONSTANT);
            key.with(&certificate)
        });
        root.certificate.clone()
    }

    /// A server certificate for DNS names and IP addresses. All of one key type share their key.
    pub fn tls_server_identity(
        &self,
        names: &[impl AsRef<str>],
        key_type: TlsKeyType,
    ) -> Result<Arc<Identity>, InvalidHostName> {
        let names: Vec<&str> = names.iter().map(AsRef::as_ref).collect();
        if !(1..=MAX_HOST_NAMES).contains(&names.len()) {
            return Err(InvalidHostName::Count(names.len()));
        }
        if let Some(&name) = names.iter().find(|name| !is_host_name(name)) {
            return Err(InvalidHostName::Name(name.to_owned()));
        }
        let label = format!("{SERVER_KEY}/{key_type:?}/{}", names.join(" "));
        Ok(self.tls_identities.get(label, |label| {
            let key = match key_type {
                TlsKeyType::P256 => self.tls_seed.p256(SERVER_KEY),
                TlsKeyType::Rsa => self.tls_seed.rsa(SERVER_KEY),
            };
            self.tls_leaf(label, &names, key, ExtendedKeyUsagePurpose::ServerAuth)
        }))
    }

    /// A certificate with which the client system `name` shows itself to the Konnektor. All of them
    /// share one RSA key.
    pub fn tls_client_identity(&self, name: &str) -> Arc<Identity> {
        let label = format!("{CLIENT_KEY}/{name}");
        self.tls_identities.get(label, |label| {
            let key = self.tls_seed.rsa(CLIENT_KEY);
            self.tls_leaf(label, &[name], key, ExtendedKeyUsagePurpose::ClientAuth)
        })
    }

    fn tls_root_parts(&self) -> (CertificateParams, Key) {
        let key = Key::new(self.tls_seed.p256(ROOT_KEY));
        // Roots of different seeds get different names, so that one store can hold several.
        let tag = hex::encode_upper(&sha1(&key.public)[..4]);
        let name = format!("mock-ti TLS Root {tag} TEST-ONLY");
        let mut params = self.tls_params(ROOT_KEY, &name, &key);
        params.not_after = date_time_ymd(2070, 1, 1);
        params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
        params.key_usages = vec![KeyUsagePurpose::KeyCertSign, KeyUsagePurpose::CrlSign];
        (params, key)
    }

    fn tls_leaf(
        &self,
        label: &str,
        names: &[&str],
        key: PrivateKey,
        usage: ExtendedKeyUsagePurpose,
    ) -> Arc<Identity> {
        let key = Key::new(key);
        let first = names.first().copied().unwrap_or_default();
        let common_name: String = first.chars().take(MAX_COMMON_NAME_CHARS).collect();
        let mut params = self.tls_params(label, &common_name, &key);
        if usage == ExtendedKeyUsagePurpose::ServerAuth {
            let names: Vec<_> = names.iter().map(|&name| name.to_owned()).collect();
            let named = CertificateParams::new(names).expect("the names are ASCII");
            params.subject_alt_names = named.subject_alt_names;
        }
        params.not_after = date_time_ymd(2060, 1, 1);
        params.is_ca = IsCa::ExplicitNoCa;
        params.use_authority_key_identifier_extension = true;
        params.extended_key_usages = vec![usage];
        params.key_usages = vec![KeyUsagePurpose::DigitalSignature];
        if key.private.as_rsa().is_some() {
            params.key_usages.push(KeyUsagePurpose::KeyEncipherment);
        }
        let (root, root_key) = self.tls_root_parts();
        let certificate = params.signed_by(&key, &Issuer::new(root, root_key));
        key.with(&certificate.expect("any text can be a common name"))
    }

    fn tls_params(&self, label: &str, common_name: &str, key: &Key) -> CertificateParams {
        let mut subject = DistinguishedName::new();
        subject.push(DnType::OrganizationName, "mock-ti TEST-ONLY - NOT-VALID");
        subject.push(DnType::CommonName, common_name);
        let mut params = CertificateParams::default();
        params.distinguished_name = subject;
        params.serial_number = Some(self.tls_seed.serial(label).into());
        params.not_before = date_time_ymd(2020, 1, 1);
        params.key_identifier_method = KeyIdMethod::PreSpecified(sha1(&key.public).to_vec());
        params
    }
}

fn is_host_name(name: &str) -> bool {
    (1..=MAX_HOST_NAME_BYTES).contains(&name.len()) && name.bytes().all(|it| it.is_ascii_graphic())
}

/// Our keys in rcgen's terms. Its own would sign with randomness.
struct Key {
    private: PrivateKey,
    public: Vec<u8>,
}

impl Key {
    fn new(private: PrivateKey) -> Self {
        let info = private.public_key().to_spki_der();
        let info = SubjectPublicKeyInfoOwned::from_der(&info).expect("we encoded it ourselves");
        let public = info.subject_public_key.raw_bytes().to_vec();
        Self { private, public }
    }

    fn with(self, certificate: &rcgen::Certificate) -> Arc<Identity> {
        Arc::new(Identity {
            certificate: Certificate::from_der(certificate.der()).expect("rcgen writes valid DER"),
            key: self.private,
        })
    }
}

impl PublicKeyData for Key {
    fn der_bytes(&self) -> &[u8] {
        &self.public
    }

    fn algorithm(&self) -> &'static SignatureAlgorithm {
        match self.private {
            PrivateKey::Rsa(_) => &rcgen::PKCS_RSA_SHA256,
            _ => &rcgen::PKCS_ECDSA_P256_SHA256,
        }
    }
}

impl SigningKey for Key {
    fn sign(&self, message: &[u8]) -> Result<Vec<u8>, rcgen::Error> {
        match &self.private {
            PrivateKey::P256(key) => Ok(key.sign_hash(&sha256(message)).to_der()),
            // Only the root signs.
            _ => Err(rcgen::Error::UnsupportedSignatureAlgorithm),
        }
    }
}
