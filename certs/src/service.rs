//! The certificates of the IDP, the Fachdienst, the Konnektor and the trust list.

use std::sync::Arc;

use der::asn1::Ia5String;
use der::oid::AssociatedOid;
use mock_ti_protocol::crypto::{EcPublicKey, PrivateKey};
use mock_ti_protocol::oid::{self, ObjectIdentifier};
use mock_ti_protocol::x509::{Admission, Identity};
use x509_cert::ext::pkix::name::GeneralName;
use x509_cert::ext::pkix::{KeyUsages, SubjectAltName};

use crate::profile::{CONSTANT, EXPIRED_ON, Profile, service_name};
use crate::{Authority, Pki};

/// A brainpoolP256r1 key of one of the services.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ServiceKey {
    /// Signs the discovery document (C.FD.SIG).
    IdpDiscovery,
    /// Signs challenges and tokens (C.FD.SIG).
    IdpSignature,
    /// What clients encrypt to for the IDP. Only the bare key is published.
    IdpEncryption,
    /// What clients encrypt to for the Fachdienst (C.FD.ENC).
    Vau,
    /// Signs receipts (C.FD.OSIG).
    FachdienstSignature,
    /// Signs the trust list.
    TslSigner,
    /// The Konnektor's own identity (C.AK.AUT).
    Konnektor,
}

/// A reason not to trust a service's certificate. The key stays the same, so the service still works
/// for a client that does not look.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Flaw {
    /// Its last day was [`EXPIRED_ON`].
    Expired,
    /// [`Authority::Foreign`] issued it.
    ForeignCa,
    /// It names the right CA as its issuer, but the key of [`Authority::Foreign`] signed it.
    Forged,
    /// Its Admission names another service.
    WrongRole,
}

/// Chooses one certificate of a service.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ServiceCertificate {
    /// Which key it is for.
    pub key: ServiceKey,
    /// How often that key has been replaced.
    pub generation: u32,
    /// The root that it chains to. The TSL signer stays under the first.
    pub root_generation: u32,
    /// What is wrong with it.
    pub flaw: Option<Flaw>,
    /// Takes another key, whose x starts with a zero byte. Otherwise x and y start with 01 to 7F, so
    /// that they have 32 bytes even for a client that writes them as signed numbers.
    pub leading_zero: bool,
}

impl ServiceKey {
    /// Every key.
    pub const ALL: [Self; 7] = [
        Self::IdpDiscovery,
        Self::IdpSignature,
        Self::IdpEncryption,
        Self::Vau,
        Self::FachdienstSignature,
        Self::TslSigner,
        Self::Konnektor,
    ];

    /// The key in words, to stand in a sentence.
    pub fn description(self) -> &'static str {
        match self {
            Self::IdpDiscovery => "the IDP's discovery key (puk_disc_sig)",
            Self::IdpSignature => "the IDP's signing key (puk_idp_sig)",
            Self::IdpEncryption => "the IDP's encryption key (puk_idp_enc)",
            Self::Vau => "the VAU's key",
            Self::FachdienstSignature => "the Fachdienst's signing key",
            Self::TslSigner => "the trust list's signing key",
            Self::Konnektor => "the Konnektor's own key",
        }
    }

    /// The start of its certificate's `CN`.
    pub fn name(self) -> &'static str {
        match self {
            Self::IdpDiscovery => "idp-discovery",
            Self::IdpSignature => "idp-sig",
            Self::IdpEncryption => "idp-enc",
            Self::Vau => "erezept-vau",
            Self::FachdienstSignature => "erezept",
            Self::TslSigner => "tsl-signer",
            Self::Konnektor => "konnektor",
        }
    }

    /// Key usage, certificate type and role.
    fn profile(self) -> (KeyUsages, ObjectIdentifier, Option<ObjectIdentifier>) {
        use KeyUsages::{DigitalSignature, KeyAgreement, NonRepudiation};
        match self {
            Self::IdpDiscovery | Self::IdpSignature => {
                (DigitalSignature, oid::FD_SIG, Some(oid::IDP))
            }
            Self::IdpEncryption => (KeyAgreement, oid::FD_ENC, Some(oid::IDP)),
            Self::Vau => (KeyAgreement, oid::FD_ENC, Some(oid::ERP_VAU)),
            Self::FachdienstSignature => (NonRepudiation, oid::FD_OSIG, Some(oid::EREZEPT)),
            Self::TslSigner => (NonRepudiation, oid::TSL_SIGNER, None),
            Self::Konnektor => (DigitalSignature, oid::AK_AUT, Some(oid::KONNEKTOR)),
        }
    }
}

impl Flaw {
    /// Every flaw.
    pub const ALL: [Self; 4] = [
        Self::Expired,
        Self::ForeignCa,
        Self::Forged,
        Self::WrongRole,
    ];

    /// Its name as a variant of the fault `service-certificate-bad`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Expired => "expired",
            Self::ForeignCa => "foreign-ca",
            Self::Forged => "forged",
            Self::WrongRole => "wrong-role",
        }
    }
}

impl ServiceCertificate {
    /// The certificate that a new sandbox shows.
    pub fn new(key: ServiceKey) -> Self {
        Self {
            key,
            generation: 0,
            root_generation: 0,
            flaw: None,
            leading_zero: false,
        }
    }

    /// Who issues it.
    pub fn issuer(self) -> Authority {
        match (self.flaw, self.key) {
            (Some(Flaw::ForeignCa), _) => Authority::Foreign,
            (_, ServiceKey::TslSigner) => Authority::Tsl,
            _ => Authority::Component(self.root_generation),
        }
    }

    fn key_label(self) -> String {
        let zero = if self.leading_zero { "/zero" } else { "" };
        format!("service/{}/{}{zero}", self.key.name(), self.generation)
    }

    fn label(self) -> String {
        let flaw = self.flaw.map_or("", Flaw::as_str);
        format!("{}/{}/{flaw}", self.key_label(), self.issuer().short_name())
    }

    fn takes(self, key: &EcPublicKey) -> bool {
        match (key.x(), key.y()) {
            ([0, 0x01..0x80, ..], _) => self.leading_zero,
            ([0x01..0x80, ..], [0x01..0x80, ..]) => !self.leading_zero,
            _ => false,
        }
    }

    fn profile(self) -> der::Result<Profile> {
        let (usage, kind, role) = self.key.profile();
        let subject = service_name(&format!("{} TEST-ONLY", self.key.name()))?;
        let mut profile = match self.key {
            ServiceKey::TslSigner => Profile::end_entity(subject, usage, &[kind]),
            _ => Profile::end_entity(subject, usage, &[oid::GEMATIK_POLICY, kind]),
        }?;
        if self.key == ServiceKey::TslSigner {
            profile.add_extended_usage(&[oid::TSL_SIGNING])?;
        }
        if self.key == ServiceKey::Konnektor {
            profile.add_extended_usage(&[oid::SERVER_AUTH, oid::CLIENT_AUTH])?;
            let host = GeneralName::DnsName(Ia5String::new("konnektor.konlan")?);
            profile.add(SubjectAltName::OID, &SubjectAltName(vec![host]))?;
        }
        let role = match (self.flaw, role) {
            (Some(Flaw::WrongRole), Some(oid::EREZEPT)) => Some(oid::IDP),
            (Some(Flaw::WrongRole), _) => Some(oid::EREZEPT),
            _ => role,
        };
        if let Some(role) = role {
            profile.push(Admission::of_role(role, None).to_extension(None)?);
        }
        if self.flaw == Some(Flaw::Expired) {
            profile.expire_on(EXPIRED_ON);
        }
        Ok(profile)
    }
}

impl Pki {
    /// A service's certificate and key.
    pub fn service(&self, wanted: ServiceCertificate) -> Arc<Identity> {
        self.identity(wanted.label(), |serial| {
            let label = wanted.key_label();
            let key = (0_u64..)
                .map(|attempt| self.seed.brainpool(&format!("{label}/{attempt}")))
                .find(|key| wanted.takes(key.public_key()))
                .expect("one key in a few hundred is taken");
            let mut issuer = self.authority(wanted.issuer());
            if wanted.flaw == Some(Flaw::Forged) {
                Arc::make_mut(&mut issuer).key = self.authority(Authority::Foreign).key.clone();
            }
            let profile = wanted.profile().expect(CONSTANT);
            let minted = profile.mint(serial, PrivateKey::Ec(key), Some(&issuer));
            minted.expect(CONSTANT)
        })
    }

    /// The serial number of [`Self::service`], without minting anything.
    pub fn service_serial(&self, wanted: ServiceCertificate) -> u64 {
        self.seed.serial(&wanted.label())
    }
}
