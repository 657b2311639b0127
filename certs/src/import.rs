//! Users' own cards and CAs.

use mock_ti_admin_api::{Address, CardProfile, CardType, Insurer, KeyType};
use mock_ti_protocol::crypto::PublicKey;
use mock_ti_protocol::oid::{self, ObjectIdentifier};
use mock_ti_protocol::x509::{self, Certificate, Identity};
use mock_ti_protocol::{ids, time};
use mock_ti_text::quote;

use crate::{Purpose, pkcs12};

/// The most files for one card, which has three purposes and two key types.
const MAX_FILES_PER_CARD: usize = 6;

/// A card whose keys and certificates are the user's.
#[derive(Clone, Debug)]
pub struct ImportedCard {
    /// What the certificates say. Where they are silent, as on the address, it is made up.
    pub profile: CardProfile,
    /// At most one for each purpose and key type; see [`card_usage`].
    pub identities: Vec<Identity>,
}

/// Why a card or CA cannot be imported.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ImportError {
    /// There are no files, or too many.
    #[error("A card takes 1 to {MAX_FILES_PER_CARD} PKCS#12 files, not {0}.")]
    FileCount(usize),
    /// A file cannot be read.
    #[error("PKCS#12 file {} cannot be read: {reason}.", .index + 1)]
    File {
        /// Its place in the list, from 0.
        index: usize,
        /// What is wrong with it.
        reason: pkcs12::Error,
    },
    /// A certificate is not a card's.
    #[error(
        "{} is no card's certificate: it needs a brainpoolP256r1 or RSA key, a role in its Admission \
         extension, and the policy of an AUT, ENC, OSIG or QES certificate. Of an eGK, only AUT is taken.",
        quote(.0)
    )]
    NotOfACard(String),
    /// The certificates are not all of one card.
    #[error("The files belong to different cards: {} and {}.", quote(.0), quote(.1))]
    DifferentCards(String, String),
    /// Two certificates want the same place on the card.
    #[error("The card would have two {0} certificates with an {1} key. Give only one.")]
    Duplicate(&'static str, &'static str),
    /// A CA's file cannot be read.
    #[error("The CA cannot be read: {0}.")]
    Certificate(#[from] x509::Error),
    /// A certificate that is to be trusted as a CA is none.
    #[error("{} is no CA. Give the certificate of its issuer, {}.", quote(.subject), quote(.issuer))]
    NotACa {
        /// Its subject.
        subject: String,
        /// Its issuer.
        issuer: String,
    },
}

/// The card `id` from PKCS#12 files and their passwords.
pub fn import_card(
    id: &str,
    files: &[(impl AsRef<[u8]>, impl AsRef<str>)],
) -> Result<ImportedCard, ImportError> {
    if files.len() > MAX_FILES_PER_CARD {
        return Err(ImportError::FileCount(files.len()));
    }
    let mut identities = Vec::new();
    for (index, (file, password)) in files.iter().enumerate() {
        let read = pkcs12::read(file.as_ref(), password.as_ref());
        identities.extend(read.map_err(|reason| ImportError::File { index, reason })?);
    }
    let mut card: Option<CardProfile> = None;
    let mut taken = Vec::new();
    for Identity { certificate, .. } in &identities {
        let not_of_a_card = || ImportError::NotOfACard(certificate.subject());
        let usage = card_usage(certificate).ok_or_else(not_of_a_card)?;
        let (card_type, purpose, key_type) = usage;
        let own = profile(id, card_type, certificate).ok_or_else(not_of_a_card)?;
        let card = card.get_or_insert_with(|| own.clone());
        if holder(card) != holder(&own) {
            return Err(ImportError::DifferentCards(holder(card), holder(&own)));
        }
        if taken.contains(&usage) {
            let purpose = purpose.name_on(card_type);
            return Err(ImportError::Duplicate(purpose, key_type.as_str()));
        }
        taken.push(usage);
        card.expires = card.expires.min(own.expires);
        if !card.key_types.contains(&key_type) {
            card.key_types.push(key_type);
        }
    }
    let profile = card.ok_or(ImportError::FileCount(0))?;
    Ok(ImportedCard {
        profile,
        identities,
    })
}

/// The certificates of a PEM or DER file.
fn read_certificates(file: &[u8]) -> Result<Vec<Certificate>, x509::Error> {
    match file {
        [0x30, 0x81..=0x83, ..] => Ok(vec![Certificate::from_der(file)?]),
        _ => Certificate::all_from_pem(&text_of(file)),
    }
}

/// The CA certificates of a PEM or DER file.
pub fn read_cas(file: &[u8]) -> Result<Vec<Certificate>, ImportError> {
    let certificates = read_certificates(file)?;
    match certificates.iter().find(|it| !it.is_ca()) {
        Some(leaf) => Err(ImportError::NotACa {
            subject: leaf.common_name().unwrap_or_else(|| leaf.subject()),
            issuer: leaf.issuer_common_name().unwrap_or_else(|| leaf.issuer()),
        }),
        None => Ok(certificates),
    }
}

/// The place on a card for which a certificate's policies and key say that it was made.
pub fn card_usage(certificate: &Certificate) -> Option<(CardType, Purpose, KeyType)> {
    let key_type = match certificate.public_key() {
        PublicKey::Ec(_) => KeyType::Ecc,
        PublicKey::Rsa(_) => KeyType::Rsa,
        PublicKey::P256(_) => return None,
    };
    [CardType::SmcB, CardType::Hba, CardType::Egk]
        .into_iter()
        .flat_map(|card_type| Purpose::ALL.map(|purpose| (card_type, purpose, key_type)))
        .find(|&(card_type, purpose, _)| {
            let policy = purpose.policy_on(card_type);
            policy.is_some_and(|policy| certificate.has_policy(policy))
        })
}

/// Names around a PEM block may be in any encoding.
fn text_of(file: &[u8]) -> String {
    mock_ti_text::decode(file, None).map_or_else(|error| error.text, String::from)
}

fn holder(card: &CardProfile) -> String {
    format!("{} {}", card.card_type.as_str(), card.id_nummer())
}

fn profile(id: &str, card_type: CardType, certificate: &Certificate) -> Option<CardProfile> {
    let admission = certificate.admission()?;
    let first = |kind: ObjectIdentifier| certificate.subject_values(kind).into_iter().next();
    let or = |kind, otherwise: &str| first(kind).unwrap_or_else(|| otherwise.to_owned());
    let units = certificate.subject_values(oid::ORGANIZATIONAL_UNIT);
    let unit = |fits: fn(&str) -> bool| units.iter().find(|unit| fits(unit)).cloned();
    let is_egk = card_type == CardType::Egk;
    let insurer = is_egk.then(|| Insurer {
        name: or(oid::ORGANIZATION, "Testkasse"),
        ik: unit(|text| is_digits(text, 9)).unwrap_or_else(|| "999999999".to_owned()),
        private: false,
    });
    let street = or(oid::STREET, "Teststraße 1");
    let (street, house_number) = (street.rsplit_once(' '))
        .filter(|(_, number)| number.starts_with(|it: char| it.is_ascii_digit()))
        .unwrap_or((&street, ""));
    let profession_oid = admission.profession_oids.last()?.to_string();
    Some(CardProfile {
        telematik_id: admission.registration_number.clone().filter(|_| !is_egk),
        kvnr: unit(ids::has_kvnr_form).filter(|_| is_egk),
        name: or(oid::COMMON_NAME, id),
        given_name: first(oid::GIVEN_NAME),
        family_name: first(oid::SURNAME),
        address: Address {
            street: street.to_owned(),
            house_number: house_number.to_owned(),
            postal_code: or(oid::POSTAL_CODE, "12345"),
            city: or(oid::LOCALITY, "Prüfhausen"),
            ..Address::default()
        },
        insurer,
        expires: Some(time::german_day(certificate.not_after())),
        ..CardProfile::new(id, card_type, iccsn(certificate), profession_oid)
    })
}

/// The subject's `serialNumber` is `<ICCSN>` or `16.<ICCSN>`. An eGK has none, and gets one made up.
fn iccsn(certificate: &Certificate) -> String {
    let numbers = certificate.subject_values(oid::SERIAL_NUMBER);
    let named = (numbers.iter().flat_map(|number| number.split('.'))).find(|it| is_digits(it, 20));
    named.map_or_else(
        || {
            let [a, b, c, d, ..] = certificate.fingerprint();
            format!("8027688311{:010}", u32::from_be_bytes([a, b, c, d]))
        },
        str::to_owned,
    )
}

fn is_digits(text: &str, count: usize) -> bool {
    text.len() == count && text.bytes().all(|byte| byte.is_ascii_digit())
}
