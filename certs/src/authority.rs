//! The roots and CAs, with their OCSP signers and cross certificates.

use std::sync::Arc;

use mock_ti_admin_api::KeyType;
use mock_ti_protocol::oid::{self, ObjectIdentifier};
use mock_ti_protocol::x509::{self, Certificate, Identity};
use x509_cert::ext::pkix::KeyUsages;

use crate::Pki;
use crate::profile::{CONSTANT, Profile, service_name};

/// The number in the first generation's names, far from those of gematik's CAs. RSA twins and the
/// foreign CA have the one below.
const FIRST_NUMBER: u64 = 99;
const SIG_G_CONFORM: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.3.36.8.1.1");

/// A root or CA of the test PKI.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Authority {
    /// The root of a generation. Generation 0 is the anchor that users set up.
    Root(u32),
    /// The CA of the services, under the root of the same generation.
    Component(u32),
    /// The CA of institutions' cards.
    SmcB(KeyType),
    /// The CA of an HBA's AUT and ENC certificates.
    Hba(KeyType),
    /// The CA of an HBA's QES certificate. As in the TI, it is self-signed.
    Qualified(KeyType),
    /// The CA of insured persons' cards.
    Egk(KeyType),
    /// The CA of the trust list's signer.
    Tsl,
    /// Named like a component CA, but self-signed and in no trust store.
    Foreign,
}

impl Authority {
    /// All that are trusted once the root has reached `root_generation`, each after its issuer.
    pub fn trusted(root_generation: u32) -> impl Iterator<Item = Self> {
        let of_services =
            (0..=root_generation).flat_map(|it| [Self::Root(it), Self::Component(it)]);
        let of_cards = [Self::SmcB, Self::Hba, Self::Qualified, Self::Egk]
            .into_iter()
            .flat_map(|authority| [KeyType::Ecc, KeyType::Rsa].map(authority));
        of_services.chain(of_cards).chain([Self::Tsl])
    }

    /// Who signed its certificate, unless it did so itself.
    pub fn issuer(self) -> Option<Self> {
        match self {
            Self::Root(_) | Self::Qualified(_) | Self::Foreign => None,
            Self::Component(generation) => Some(Self::Root(generation)),
            Self::SmcB(_) | Self::Hba(_) | Self::Egk(_) | Self::Tsl => Some(Self::Root(0)),
        }
    }

    /// Its `CN`, such as `GEM.KOMP-CA99 MOCK-TI TEST-ONLY`. The patient apps drop a CA whose name
    /// does not start like gematik's.
    pub fn common_name(self) -> String {
        format!("GEM.{} MOCK-TI TEST-ONLY", self.short_name())
    }

    /// The telling part of its name, such as `KOMP-CA99`.
    pub fn short_name(self) -> String {
        let number = match self {
            Self::Root(generation) | Self::Component(generation) => {
                FIRST_NUMBER + u64::from(generation)
            }
            _ if self == Self::Foreign || self.key_type() == KeyType::Rsa => FIRST_NUMBER - 1,
            _ => FIRST_NUMBER,
        };
        format!("{}{number}", self.names().0)
    }

    pub(crate) fn key_type(self) -> KeyType {
        match self {
            Self::SmcB(it) | Self::Hba(it) | Self::Qualified(it) | Self::Egk(it) => it,
            Self::Root(_) | Self::Component(_) | Self::Tsl | Self::Foreign => KeyType::Ecc,
        }
    }

    pub(crate) fn label(self) -> String {
        format!("ca/{}", self.short_name())
    }

    /// The start of the `CN` and of the `OU`.
    fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Root(_) => ("RCA", "Zentrale Root-CA"),
            Self::Component(_) | Self::Foreign => ("KOMP-CA", "Komponenten-CA"),
            Self::SmcB(_) => ("SMCB-CA", "Institution des Gesundheitswesens-CA"),
            Self::Hba(_) => ("HBA-CA", "Heilberufsausweis-CA"),
            Self::Qualified(_) => ("HBA-qCA", "Qualifizierter VDA"),
            Self::Egk(_) => ("EGK-CA", "Elektronische Gesundheitskarte-CA"),
            Self::Tsl => ("TSL-CA", "TSL-Signer-CA"),
        }
    }

    fn profile(self) -> der::Result<Profile> {
        let unit = format!("{} der Telematikinfrastruktur", self.names().1);
        let subject = x509::name([
            [(oid::COUNTRY, "DE")],
            [(oid::ORGANIZATION, "mock-ti NOT-VALID")],
            [(oid::ORGANIZATIONAL_UNIT, &unit)],
            [(oid::COMMON_NAME, &self.common_name())],
        ])?;
        let usual = KeyUsages::KeyCertSign | KeyUsages::CRLSign;
        match self {
            Self::Root(_) => Profile::authority(subject, None, usual, &[oid::GEMATIK_POLICY]),
            Self::Hba(_) => Profile::authority(subject, Some(0), usual, &[oid::HBA_POLICY]),
            Self::Qualified(_) => {
                let policies = [SIG_G_CONFORM, oid::HBA_POLICY];
                Profile::authority(subject, Some(0), KeyUsages::KeyCertSign.into(), &policies)
            }
            _ => Profile::authority(subject, Some(0), usual, &[oid::GEMATIK_POLICY]),
        }
    }
}

impl Pki {
    /// A root or CA.
    pub fn authority(&self, authority: Authority) -> Arc<Identity> {
        self.identity(authority.label(), |serial| {
            let key = self.seed.key(&authority.label(), authority.key_type());
            let issuer = authority.issuer().map(|issuer| self.authority(issuer));
            let profile = authority.profile().expect(CONSTANT);
            let minted = profile.mint(serial, key, issuer.as_deref());
            minted.expect(CONSTANT)
        })
    }

    /// The self-signed anchors up to `root_generation`: the roots and the qualified CAs.
    pub fn anchors(&self, root_generation: u32) -> Vec<Certificate> {
        self.trusted_where(root_generation, |it| it.issuer().is_none())
    }

    /// The CAs under the roots up to `root_generation`.
    pub fn intermediates(&self, root_generation: u32) -> Vec<Certificate> {
        self.trusted_where(root_generation, |it| it.issuer().is_some())
    }

    /// The signer to which `authority` has delegated its OCSP responses. Its key is always ECC.
    pub fn ocsp_signer(&self, authority: Authority) -> Arc<Identity> {
        let label = format!("ocsp/{}", authority.short_name());
        self.identity(label.clone(), |serial| {
            let name = format!("{} OCSP-Signer MOCK-TI TEST-ONLY", authority.short_name());
            let profile = service_name(&name).and_then(Profile::ocsp_signer);
            let key = self.seed.key(&label, KeyType::Ecc);
            let issuer = self.authority(authority);
            let minted = profile.expect(CONSTANT).mint(serial, key, Some(&issuer));
            minted.expect(CONSTANT)
        })
    }

    /// The root that follows `generation`, as the root of `generation` vouches for it.
    pub fn cross_certificate(&self, generation: u32) -> Certificate {
        let next = Authority::Root(generation.saturating_add(1));
        let cross = self.identity(format!("cross/{}", next.short_name()), |serial| {
            let key = self.authority(next).key.clone();
            let issuer = self.authority(Authority::Root(generation));
            let profile = next.profile().expect(CONSTANT);
            profile.mint(serial, key, Some(&issuer)).expect(CONSTANT)
        });
        cross.certificate.clone()
    }

    fn trusted_where(&self, generation: u32, wanted: fn(&Authority) -> bool) -> Vec<Certificate> {
        Authority::trusted(generation)
            .filter(wanted)
            .map(|authority| self.authority(authority).certificate.clone())
            .collect()
    }
}
