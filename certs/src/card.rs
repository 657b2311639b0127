//! The certificates on SMC-Bs, HBAs and eGKs.

use std::sync::Arc;

use der::asn1::{ObjectIdentifier as Oid, PrintableStringRef};
use der::flagset::FlagSet;
use jiff::civil::Date;
use mock_ti_admin_api::{CardProfile, CardType, KeyType};
use mock_ti_protocol::oid;
use mock_ti_protocol::x509::{self, Admission, Attribute, Identity};
use mock_ti_text::quote;
use x509_cert::ext::pkix::KeyUsages;
use x509_cert::name::Name;

use crate::profile::Profile;
use crate::{Authority, Pki};

/// X.520's bound on most attributes of a name. The IDP refuses longer ones.
const MAX_NAME_CHARS: usize = 64;
const MAX_TELEMATIK_ID_CHARS: usize = 128;

const QUALIFIED_POLICY: Oid = Oid::new_unwrap("0.4.0.194112.1.2");
const QC_STATEMENTS: Oid = Oid::new_unwrap("1.3.6.1.5.5.7.1.3");
const QC_COMPLIANCE: Oid = Oid::new_unwrap("0.4.0.1862.1.1");
const QC_ON_CARD: Oid = Oid::new_unwrap("0.4.0.1862.1.4");
const VALIDITY_MODEL: Oid = Oid::new_unwrap("1.3.6.1.4.1.8301.3.5");
const CHAIN_MODEL: Oid = Oid::new_unwrap("1.3.6.1.4.1.8301.3.5.1");

/// What a card's key is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Purpose {
    /// Logging in.
    Aut,
    /// Decrypting.
    Enc,
    /// Signing documents: OSIG on an SMC-B, QES on an HBA.
    Sig,
}

/// Chooses one certificate of a card.
#[derive(Clone, Copy, Debug)]
pub struct CardCertificate<'a> {
    /// The card.
    pub card: &'a CardProfile,
    /// What the key is for.
    pub purpose: Purpose,
    /// The kind of key.
    pub key_type: KeyType,
    /// Its last day, if that is not decades away.
    pub expires: Option<Date>,
}

/// Why no certificate can be made for a card.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum InvalidCard {
    /// The profession OID is no OID.
    #[error("`profession_oid` is {}, but must be an OID such as 1.2.276.0.76.4.50.", quote(.0))]
    ProfessionOid(String),
    /// An id does not fit its field of the certificate.
    #[error(
        "`{field}` is {}, but a certificate takes 1 to {limit} of A-Z, a-z, 0-9, space and '()+,-./:=? there.",
        quote(.value)
    )]
    NotPrintable {
        /// The profile's field.
        field: &'static str,
        /// Its value.
        value: String,
        /// The most characters that it may have.
        limit: usize,
    },
}

/// Whether certificates can be made for `card`. Names always fit: long ones are cut, as on real cards.
pub fn check_card(card: &CardProfile) -> Result<(), InvalidCard> {
    Oid::new(&card.profession_oid)
        .map_err(|_| InvalidCard::ProfessionOid(card.profession_oid.clone()))?;
    let printable = |field, value: &String, limit| {
        let fits = (1..=limit).contains(&value.len()) && PrintableStringRef::new(value).is_ok();
        fits.then_some(()).ok_or_else(|| InvalidCard::NotPrintable {
            field,
            value: value.clone(),
            limit,
        })
    };
    printable("iccsn", &card.iccsn, MAX_NAME_CHARS)?;
    (card.telematik_id.iter())
        .try_for_each(|id| printable("telematik_id", id, MAX_TELEMATIK_ID_CHARS))
}

impl Purpose {
    /// Every purpose.
    pub const ALL: [Self; 3] = [Self::Aut, Self::Enc, Self::Sig];

    /// The key's name on a card of that type: `AUT`, `ENC`, `OSIG` or `QES`.
    pub fn name_on(self, card_type: CardType) -> &'static str {
        match (self, card_type) {
            (Self::Aut, _) => "AUT",
            (Self::Enc, _) => "ENC",
            (Self::Sig, CardType::Hba) => "QES",
            (Self::Sig, _) => "OSIG",
        }
    }

    /// The policy that marks such a certificate, if a card of that type has one.
    pub fn policy_on(self, card_type: CardType) -> Option<Oid> {
        Some(match (card_type, self) {
            (CardType::SmcB, Self::Aut) => oid::SMCB_AUT,
            (CardType::SmcB, Self::Enc) => oid::SMCB_ENC,
            (CardType::SmcB, Self::Sig) => oid::SMCB_OSIG,
            (CardType::Hba, Self::Aut) => oid::HBA_AUT,
            (CardType::Hba, Self::Enc) => oid::HBA_ENC,
            (CardType::Hba, Self::Sig) => oid::HBA_QES,
            (CardType::Egk, Self::Aut) => oid::EGK_AUT,
            (CardType::Egk, _) => return None,
        })
    }
}

impl<'a> CardCertificate<'a> {
    /// That certificate of `card`, if the card carries it.
    pub fn of(card: &'a CardProfile, purpose: Purpose, key_type: KeyType) -> Option<Self> {
        purpose.policy_on(card.card_type)?;
        card.key_types.contains(&key_type).then_some(Self {
            card,
            purpose,
            key_type,
            expires: card.expires,
        })
    }

    /// All that `card` carries.
    pub fn all_of(card: &'a CardProfile) -> impl Iterator<Item = Self> {
        Purpose::ALL.into_iter().flat_map(move |purpose| {
            [KeyType::Ecc, KeyType::Rsa]
                .into_iter()
                .filter_map(move |key_type| Self::of(card, purpose, key_type))
        })
    }

    /// Who issues it.
    pub fn issuer(self) -> Authority {
        match (self.card.card_type, self.purpose) {
            (CardType::SmcB, _) => Authority::SmcB(self.key_type),
            (CardType::Hba, Purpose::Sig) => Authority::Qualified(self.key_type),
            (CardType::Hba, _) => Authority::Hba(self.key_type),
            (CardType::Egk, _) => Authority::Egk(self.key_type),
        }
    }

    /// The key depends on the card's id alone, so a renamed default card keeps its shipped RSA keys.
    pub(crate) fn key_label(self) -> String {
        let purpose = self.purpose.name_on(self.card.card_type);
        format!("card/{}/{purpose}", self.card.id)
    }

    /// Holds all that the certificate says, so that no two certificates share a serial number.
    fn label(self) -> String {
        let (card, address) = (self.card, &self.card.address);
        let insurer = card.insurer.as_ref();
        let fields = [
            self.key_type.as_str(),
            card.card_type.as_str(),
            &card.iccsn,
            &card.profession_oid,
            card.telematik_id.as_deref().unwrap_or_default(),
            card.kvnr.as_deref().unwrap_or_default(),
            &card.name,
            card.given_name.as_deref().unwrap_or_default(),
            card.family_name.as_deref().unwrap_or_default(),
            &address.street,
            &address.house_number,
            &address.postal_code,
            &address.city,
            insurer.map_or("", |insurer| &insurer.name),
            insurer.map_or("", |insurer| &insurer.ik),
            &self.expires.map(|day| day.to_string()).unwrap_or_default(),
        ];
        format!("{}\0{}", self.key_label(), fields.join("\0"))
    }

    fn profile(self) -> der::Result<Profile> {
        let card = self.card;
        let kind = self.purpose.policy_on(card.card_type);
        let kind = kind.ok_or(der::ErrorKind::Failed)?;
        let policies: &[Oid] = match kind {
            oid::HBA_QES => &[kind, QUALIFIED_POLICY, oid::HBA_POLICY],
            oid::HBA_AUT | oid::HBA_ENC => &[kind, oid::HBA_POLICY],
            _ => &[oid::GEMATIK_POLICY, kind],
        };
        let mut profile = Profile::end_entity(subject(card)?, self.key_usage(), policies)?;
        match kind {
            oid::SMCB_AUT | oid::EGK_AUT => profile.add_extended_usage(&[oid::CLIENT_AUTH])?,
            oid::HBA_AUT => {
                profile.add_extended_usage(&[oid::CLIENT_AUTH, oid::EMAIL_PROTECTION])?;
            }
            oid::HBA_QES => {
                profile.add(QC_STATEMENTS, &[[QC_COMPLIANCE], [QC_ON_CARD]])?;
                profile.add(VALIDITY_MODEL, &[CHAIN_MODEL])?;
            }
            _ => {}
        }
        let chamber = [
            [(oid::COUNTRY, "DE")],
            [(oid::ORGANIZATION, "mock-ti Kammer NOT-VALID")],
        ];
        let authority = (card.card_type == CardType::Hba).then(|| x509::name(chamber));
        let role = Oid::new(&card.profession_oid)?;
        let admission = Admission::of_role(role, card.telematik_id.as_deref());
        profile.push(admission.to_extension(authority.transpose()?)?);
        if let Some(last_day) = self.expires {
            profile.expire_on(last_day);
        }
        Ok(profile)
    }

    fn key_usage(self) -> FlagSet<KeyUsages> {
        use KeyUsages::{
            DataEncipherment, DigitalSignature, KeyAgreement, KeyEncipherment, NonRepudiation,
        };
        let is_hba = self.card.card_type == CardType::Hba;
        match (self.purpose, self.key_type) {
            (Purpose::Aut, KeyType::Ecc) if is_hba => DigitalSignature | KeyAgreement,
            (Purpose::Aut, KeyType::Ecc) => DigitalSignature.into(),
            (Purpose::Aut, KeyType::Rsa) => DigitalSignature | KeyEncipherment,
            (Purpose::Enc, KeyType::Ecc) => KeyAgreement.into(),
            (Purpose::Enc, KeyType::Rsa) => KeyEncipherment | DataEncipherment,
            (Purpose::Sig, _) => NonRepudiation.into(),
        }
    }
}

impl Pki {
    /// A card's certificate and key. `None` only for a card that fails [`check_card`], or for a
    /// certificate that [`CardCertificate::of`] does not give.
    pub fn card(&self, wanted: CardCertificate<'_>) -> Option<Arc<Identity>> {
        self.card_identities.get(wanted.label(), |label| {
            check_card(wanted.card).ok()?;
            let profile = wanted.profile().ok()?;
            let key = self.seed.key(&wanted.key_label(), wanted.key_type);
            let issuer = self.authority(wanted.issuer());
            let minted = profile.mint(self.seed.serial(label), key, Some(&issuer));
            minted.ok().map(Arc::new)
        })
    }

    /// Like [`Self::card`], unless an RSA key would have to be generated for it.
    pub fn card_if_at_hand(&self, wanted: CardCertificate<'_>) -> Option<Arc<Identity>> {
        self.is_at_hand(wanted).then(|| self.card(wanted))?
    }

    /// Whether [`Self::card`] needs to generate no RSA key.
    pub fn is_at_hand(&self, wanted: CardCertificate<'_>) -> bool {
        wanted.key_type == KeyType::Ecc || self.seed.has_rsa(&wanted.key_label())
    }

    /// The serial number of [`Self::card`], without minting anything.
    pub fn card_serial(&self, wanted: CardCertificate<'_>) -> u64 {
        self.seed.serial(&wanted.label())
    }
}

fn subject(card: &CardProfile) -> der::Result<Name> {
    let common_name = marked(&card.name, " TEST-ONLY");
    let street = format!("{} {}", card.address.street, card.address.house_number);
    let insurer = card.insurer.as_ref();
    let organization = match (card.card_type, insurer) {
        (CardType::Egk, Some(insurer)) => marked(&insurer.name, " NOT-VALID"),
        _ => marked(&card.name, " NOT-VALID"),
    };
    let country = attribute(oid::COUNTRY, Some("DE"));
    let organization = attribute(oid::ORGANIZATION, Some(&organization));
    let serial_number = attribute(oid::SERIAL_NUMBER, Some(&card.iccsn));
    let surname = attribute(oid::SURNAME, card.family_name.as_deref());
    let given_name = attribute(oid::GIVEN_NAME, card.given_name.as_deref());
    let common_name = attribute(oid::COMMON_NAME, Some(&common_name));
    let one_each = |attributes: &[Option<Attribute<'_>>]| {
        x509::name(attributes.iter().flatten().map(|&it| [it]))
    };
    match card.card_type {
        CardType::SmcB => one_each(&[
            country,
            attribute(oid::LOCALITY, Some(&card.address.city)),
            attribute(oid::POSTAL_CODE, Some(&card.address.postal_code)),
            attribute(oid::STREET, Some(&street)),
            organization,
            serial_number,
            surname,
            given_name,
            common_name,
        ]),
        CardType::Hba => {
            let holder = [given_name, surname, serial_number, common_name];
            let holder: Vec<_> = holder.into_iter().flatten().collect();
            x509::name([country.as_slice(), &holder])
        }
        CardType::Egk => one_each(&[
            country,
            organization,
            attribute(oid::ORGANIZATIONAL_UNIT, insurer.map(|it| it.ik.as_str())),
            attribute(oid::ORGANIZATIONAL_UNIT, card.kvnr.as_deref()),
            surname,
            given_name,
            common_name,
        ]),
    }
}

/// An attribute may not be empty.
fn attribute(kind: Oid, value: Option<&str>) -> Option<Attribute<'_>> {
    let value = cut(value?.trim(), MAX_NAME_CHARS);
    (!value.is_empty()).then_some((kind, value))
}

/// The mark survives, however long the name is.
fn marked(name: &str, mark: &str) -> String {
    format!("{}{mark}", cut(name, MAX_NAME_CHARS - mark.len()))
}

fn cut(text: &str, chars: usize) -> &str {
    let end = text.char_indices().nth(chars);
    end.map_or(text, |(end, _)| &text[..end])
}
