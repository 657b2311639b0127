//! Issuing certificates. The same draft and issuer always give the same bytes.

use der::asn1::{Any, BitString, ObjectIdentifier, OctetString};
use der::oid::AssociatedOid;
use der::{Decode, Encode, Sequence};
use jiff::Timestamp;
use x509_cert::Version;
use x509_cert::ext::Extension;
use x509_cert::ext::pkix::{
    AuthorityKeyIdentifier, BasicConstraints, KeyUsage, SubjectKeyIdentifier,
};
use x509_cert::name::Name;
use x509_cert::serial_number::SerialNumber;
use x509_cert::spki::{AlgorithmIdentifierOwned, SubjectPublicKeyInfoOwned};
use x509_cert::time::Validity;

use super::{Certificate, Error, Identity, date_time, signature};
use crate::crypto::{PrivateKey, PublicKey, sha1};

/// A certificate that has yet to be signed.
#[derive(Clone, Debug)]
pub struct Draft {
    /// The serial number.
    pub serial: u64,
    /// The subject; see [`name`](super::name()).
    pub subject: Name,
    /// The subject's key.
    pub public_key: PublicKey,
    /// The first second of validity.
    pub not_before: Timestamp,
    /// The last second of validity.
    pub not_after: Timestamp,
    /// All extensions but the two key identifiers, which signing puts before them.
    pub extensions: Vec<Extension>,
}

/// An extension that is critical if it is key usage or basic constraints. Clients of the TI refuse
/// any other choice.
pub fn extension(id: ObjectIdentifier, value: &impl Encode) -> der::Result<Extension> {
    Ok(Extension {
        extn_id: id,
        critical: [KeyUsage::OID, BasicConstraints::OID].contains(&id),
        extn_value: OctetString::new(value.to_der()?)?,
    })
}

impl Draft {
    /// The certificate as `issuer` signs it.
    pub fn issued_by(self, issuer: &Identity) -> Result<Certificate, Error> {
        let name = issuer.certificate.tbs().subject().clone();
        self.sign(name, issuer.certificate.key_id(), &issuer.key)
    }

    /// The certificate as its own `key` signs it.
    pub fn self_signed(self, key: &PrivateKey) -> Result<Certificate, Error> {
        let name = self.subject.clone();
        self.sign(name, None, key)
    }

    fn sign(
        self,
        issuer: Name,
        issuer_key_id: Option<SubjectKeyIdentifier>,
        key: &PrivateKey,
    ) -> Result<Certificate, Error> {
        let public_key = SubjectPublicKeyInfoOwned::from_der(&self.public_key.to_spki_der())?;
        let key_id = OctetString::new(sha1(public_key.subject_public_key.raw_bytes()))?;
        let mut extensions = vec![extension(SubjectKeyIdentifier::OID, &key_id)?];
        if let Some(SubjectKeyIdentifier(key_id)) = issuer_key_id {
            let authority = AuthorityKeyIdentifier {
                key_identifier: Some(key_id),
                ..Default::default()
            };
            extensions.push(extension(AuthorityKeyIdentifier::OID, &authority)?);
        }
        extensions.extend(self.extensions);
        let (from, until) = (date_time(self.not_before), date_time(self.not_after));
        let content = ToBeSigned {
            version: Version::V3,
            serial: self.serial.into(),
            algorithm: signature::algorithm(key),
            issuer,
            validity: Validity::new(from.into(), until.into()),
            subject: self.subject,
            public_key,
            extensions,
        }
        .to_der()?;
        let signed = Signed {
            content: Any::from_der(&content)?,
            algorithm: signature::algorithm(key),
            signature: signature::sign(key, &content)?,
        };
        Certificate::from_der(&signed.to_der()?)
    }
}

/// The builder of `x509-cert` is generic over the key type, and its `TbsCertificate` has no other
/// constructor.
#[derive(Sequence)]
struct ToBeSigned {
    #[asn1(context_specific = "0")]
    version: Version,
    serial: SerialNumber,
    algorithm: AlgorithmIdentifierOwned,
    issuer: Name,
    validity: Validity,
    subject: Name,
    public_key: SubjectPublicKeyInfoOwned,
    #[asn1(context_specific = "3")]
    extensions: Vec<Extension>,
}

#[derive(Sequence)]
struct Signed {
    content: Any,
    algorithm: AlgorithmIdentifierOwned,
    signature: BitString,
}
