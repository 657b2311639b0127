//! What the TI's certificates have in common, and the fields in which they differ.

use der::asn1::{Ia5String, Null};
use der::flagset::FlagSet;
use der::oid::AssociatedOid;
use der::{Encode, asn1::ObjectIdentifier as Oid};
use jiff::Timestamp;
use jiff::civil::{Date, date};
use mock_ti_protocol::crypto::PrivateKey;
use mock_ti_protocol::x509::{self, Draft, Identity, extension};
use mock_ti_protocol::{oid, time};
use x509_cert::ext::Extension;
use x509_cert::ext::pkix::certpolicy::PolicyInformation;
use x509_cert::ext::pkix::name::GeneralName;
use x509_cert::ext::pkix::{
    AccessDescription, AuthorityInfoAccessSyntax, BasicConstraints, CertificatePolicies,
    ExtendedKeyUsage, KeyUsage, KeyUsages,
};
use x509_cert::name::Name;

/// The responder that every certificate names. A name under `.test` belongs to nobody.
pub const OCSP_URL: &str = "http://ocsp.mock-ti.test/ocsp";

/// The last day of the certificates that are expired on purpose.
pub const EXPIRED_ON: Date = date(2020, 6, 30);

/// 2020-01-01T00:00:00Z.
const VALID_FROM: Timestamp = Timestamp::constant(1_577_836_800, 0);
/// 2059-12-31T23:59:59Z.
const END_ENTITY_UNTIL: Timestamp = Timestamp::constant(2_840_140_799, 0);
/// 2069-12-31T23:59:59Z.
const AUTHORITY_UNTIL: Timestamp = Timestamp::constant(3_155_759_999, 0);

const ACCESS_OCSP: Oid = Oid::new_unwrap("1.3.6.1.5.5.7.48.1");
const OCSP_NO_CHECK: Oid = Oid::new_unwrap("1.3.6.1.5.5.7.48.1.5");

/// The reason that minting cannot fail where no user's text goes in.
pub(crate) const CONSTANT: &str = "the profile is made of constants that can be encoded";

pub(crate) struct Profile {
    subject: Name,
    not_after: Timestamp,
    extensions: Vec<Extension>,
}

impl Profile {
    pub(crate) fn authority(
        subject: Name,
        path_length: Option<u8>,
        usage: FlagSet<KeyUsages>,
        policies: &[Oid],
    ) -> der::Result<Self> {
        let constraints = BasicConstraints {
            ca: true,
            path_len_constraint: path_length,
        };
        Self::new(subject, AUTHORITY_UNTIL, constraints, usage, policies)
    }

    pub(crate) fn end_entity(
        subject: Name,
        usage: impl Into<FlagSet<KeyUsages>>,
        policies: &[Oid],
    ) -> der::Result<Self> {
        let constraints = BasicConstraints {
            ca: false,
            path_len_constraint: None,
        };
        let usage = usage.into();
        Self::new(subject, END_ENTITY_UNTIL, constraints, usage, policies)
    }

    /// It lasts as long as its CA, so that the CA's answers can be verified to the end.
    pub(crate) fn ocsp_signer(subject: Name) -> der::Result<Self> {
        let mut profile =
            Self::end_entity(subject, KeyUsages::NonRepudiation, &[oid::GEMATIK_POLICY])?;
        profile.not_after = AUTHORITY_UNTIL;
        profile.add_extended_usage(&[oid::OCSP_SIGNING])?;
        profile.add(OCSP_NO_CHECK, &Null)?;
        Ok(profile)
    }

    pub(crate) fn add(&mut self, id: Oid, value: &impl Encode) -> der::Result<()> {
        self.push(extension(id, value)?);
        Ok(())
    }

    pub(crate) fn push(&mut self, extension: Extension) {
        self.extensions.push(extension);
    }

    pub(crate) fn add_extended_usage(&mut self, usages: &[Oid]) -> der::Result<()> {
        self.add(ExtendedKeyUsage::OID, &ExtendedKeyUsage(usages.to_vec()))
    }

    /// Ends the validity with the last second of a German day.
    pub(crate) fn expire_on(&mut self, last_day: Date) {
        let end = last_day.tomorrow().map(time::start_of_german_day);
        let last = end.and_then(|end| Timestamp::from_second(end.as_second() - 1));
        self.not_after = last.unwrap_or(Timestamp::MAX);
    }

    /// Self-signed if there is no issuer.
    pub(crate) fn mint(
        self,
        serial: u64,
        key: PrivateKey,
        issuer: Option<&Identity>,
    ) -> Result<Identity, x509::Error> {
        let draft = Draft {
            serial,
            subject: self.subject,
            public_key: key.public_key(),
            not_before: VALID_FROM.min(self.not_after),
            not_after: self.not_after,
            extensions: self.extensions,
        };
        let certificate = match issuer {
            Some(issuer) => draft.issued_by(issuer),
            None => draft.self_signed(&key),
        }?;
        Ok(Identity { certificate, key })
    }

    fn new(
        subject: Name,
        not_after: Timestamp,
        constraints: BasicConstraints,
        usage: FlagSet<KeyUsages>,
        policies: &[Oid],
    ) -> der::Result<Self> {
        let policies = policies.iter().map(|&policy| PolicyInformation {
            policy_identifier: policy,
            policy_qualifiers: None,
        });
        let responder = AccessDescription {
            access_method: ACCESS_OCSP,
            access_location: GeneralName::UniformResourceIdentifier(Ia5String::new(OCSP_URL)?),
        };
        let extensions = vec![
            extension(BasicConstraints::OID, &constraints)?,
            extension(KeyUsage::OID, &KeyUsage(usage))?,
            extension(CertificatePolicies::OID, &policies.collect::<Vec<_>>())?,
            extension(AuthorityInfoAccessSyntax::OID, &vec![responder])?,
        ];
        Ok(Self {
            subject,
            not_after,
            extensions,
        })
    }
}

/// `C`, `O` and `CN`, as services and signers have them.
pub(crate) fn service_name(common_name: &str) -> der::Result<Name> {
    x509::name([
        [(oid::COUNTRY, "DE")],
        [(oid::ORGANIZATION, "mock-ti TEST-ONLY - NOT-VALID")],
        [(oid::COMMON_NAME, common_name)],
    ])
}
