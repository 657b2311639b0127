//! What tokens say about the holder of a card. It comes from the AUT certificate, or from the insurer.

use jiff::Timestamp;
use mock_ti_admin_api::{CardProfile, CardType};
use mock_ti_protocol::oid::{self, ObjectIdentifier};
use mock_ti_protocol::x509::Certificate;
use serde::{Deserialize, Serialize};

/// How the holder of a card has authenticated.
pub(crate) const CARD_AMR: [&str; 3] = ["mfa", "sc", "pin"];

/// The level of assurance of every login.
pub(crate) const ACR: &str = "gematik-ehealth-loa-high";

const MAX_NAME_CHARS: usize = 64;

/// The claims about a card's holder, in production's order. What a card lacks is written as `null`.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Holder {
    given_name: Option<String>,
    family_name: Option<String>,
    display_name: Option<String>,
    #[serde(rename = "organizationName")]
    organization_name: Option<String>,
    #[serde(rename = "professionOID")]
    profession_oid: String,
    /// The Telematik-ID or KVNR.
    #[serde(rename = "idNummer")]
    pub(crate) id_nummer: String,
    #[serde(rename = "organizationIK")]
    organization_ik: Option<String>,
}

/// Who authenticated, when and how. An SSO token passes it on unchanged.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Login {
    pub(crate) auth_time: i64,
    pub(crate) amr: Vec<String>,
    /// The login was one with the GesundheitsID.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    is_at_insurer: bool,
    #[serde(flatten)]
    pub(crate) holder: Holder,
}

impl Login {
    pub(crate) fn new(holder: Holder, amr: Vec<String>, now: Timestamp) -> Self {
        Self {
            auth_time: now.as_second(),
            amr,
            is_at_insurer: false,
            holder,
        }
    }

    pub(crate) fn with_card(holder: Holder, now: Timestamp) -> Self {
        Self::new(holder, CARD_AMR.map(str::to_owned).into(), now)
    }

    pub(crate) fn at_insurer(holder: Holder, now: Timestamp) -> Self {
        Self {
            is_at_insurer: true,
            ..Self::new(holder, vec!["mfa".to_owned()], now)
        }
    }

    /// Whether tokens have this claim about the holder at all.
    pub(crate) fn states(&self, claim: &str) -> bool {
        !(self.is_at_insurer && claim == "organizationIK")
    }
}

impl Holder {
    /// What an insurer says about a patient: no given and family name, and its IK in place of its name.
    pub(crate) fn insured(patient: &CardProfile) -> Self {
        let ik = patient.insurer.as_ref().map(|insurer| insurer.ik.clone());
        Self {
            given_name: Some(String::new()),
            family_name: Some(String::new()),
            display_name: Some(patient.name.clone()),
            organization_name: Some(ik.unwrap_or_default()),
            profession_oid: oid::VERSICHERTER.to_string(),
            id_nummer: patient.id_nummer().to_owned(),
            organization_ik: None,
        }
    }

    /// Reads the claims, or says in a sentence why the certificate does not yield them.
    pub(crate) fn of(certificate: &Certificate) -> Result<Self, String> {
        let card_type = card_type(certificate)?;
        if !certificate
            .key_usage()
            .is_some_and(|usage| usage.digital_signature())
        {
            return Err("The certificate's key usage lacks digitalSignature.".to_owned());
        }
        let missing = |what: &str| {
            format!(
                "The certificate of an {} needs {what}, but has none.",
                card_type.as_str()
            )
        };
        let name = |attribute: ObjectIdentifier, label: &str, is_required: bool| {
            let value = certificate
                .subject_values(attribute)
                .into_iter()
                .find(|value| !value.is_empty());
            match value.as_ref().map(|value| value.chars().count()) {
                None if is_required => Err(missing(&format!("a {label}"))),
                Some(length) if length > MAX_NAME_CHARS => Err(format!(
                    "The certificate's {label} has {length} characters, past the limit of {MAX_NAME_CHARS}."
                )),
                _ => Ok(value),
            }
        };
        let is_person = card_type != CardType::SmcB;
        let given_name = name(oid::GIVEN_NAME, "givenName", is_person)?;
        let family_name = name(oid::SURNAME, "surname", is_person)?;
        let organization_name = match card_type {
            CardType::SmcB => name(oid::COMMON_NAME, "commonName", true)?,
            CardType::Hba => None,
            CardType::Egk => name(oid::ORGANIZATION, "organizationName", false)?,
        };
        let admission = certificate.admission();
        let role = admission.and_then(|admission| admission.profession_oids.last());
        let (id_nummer, organization_ik) = if card_type == CardType::Egk {
            let units = certificate.subject_values(oid::ORGANIZATIONAL_UNIT);
            let kvnr = units.iter().find(|unit| {
                unit.strip_prefix(|c: char| c.is_ascii_alphabetic())
                    .is_some_and(is_nine_digits)
            });
            (
                kvnr.cloned().ok_or_else(|| missing("a KVNR")),
                units.into_iter().find(|unit| is_nine_digits(unit)),
            )
        } else {
            let number = admission.and_then(|admission| admission.registration_number.clone());
            (number.ok_or_else(|| missing("a Telematik-ID")), None)
        };
        Ok(Self {
            display_name: given_name
                .as_ref()
                .zip(family_name.as_ref())
                .map(|(given, family)| format!("{given} {family}")),
            given_name,
            family_name,
            organization_name,
            profession_oid: role.ok_or_else(|| missing("a profession OID"))?.to_string(),
            id_nummer: id_nummer?,
            organization_ik,
        })
    }
}

pub(crate) fn card_type(certificate: &Certificate) -> Result<CardType, String> {
    let types = [
        (oid::SMCB_AUT, CardType::SmcB),
        (oid::HBA_AUT, CardType::Hba),
        (oid::EGK_AUT, CardType::Egk),
    ];
    if let Some((_, card_type)) = types
        .into_iter()
        .find(|&(policy, _)| certificate.has_policy(policy))
    {
        return Ok(card_type);
    }
    let others = [
        (oid::SMCB_ENC, "an SMC-B's C.ENC"),
        (oid::SMCB_OSIG, "an SMC-B's C.SIG"),
        (oid::HBA_ENC, "an HBA's C.ENC"),
        (oid::HBA_QES, "an HBA's C.QES"),
    ];
    Err(
        match others
            .into_iter()
            .find(|&(policy, _)| certificate.has_policy(policy))
        {
            Some((_, name)) => format!("The certificate is {name}, but a login needs C.AUT."),
            None => {
                "The certificate's policies do not mark it as the C.AUT of an SMC-B, HBA or eGK."
                    .to_owned()
            }
        },
    )
}

fn is_nine_digits(text: &str) -> bool {
    text.len() == 9 && text.bytes().all(|byte| byte.is_ascii_digit())
}

#[cfg(test)]
mod tests {
    use mock_ti_protocol::crypto::{EcPrivateKey, PrivateKey};
    use mock_ti_protocol::x509::{Admission, Attribute, Draft, extension, name};
    use x509_cert::der::oid::AssociatedOid;
    use x509_cert::ext::pkix::certpolicy::PolicyInformation;
    use x509_cert::ext::pkix::{CertificatePolicies, KeyUsage, KeyUsages};

    use super::*;

    fn holder(
        policy: ObjectIdentifier,
        usage: KeyUsages,
        subject: &[Attribute<'_>],
    ) -> Result<Holder, String> {
        let mut admission = Admission::of_role(oid::KRANKENHAUS, Some("5-2-test"));
        admission.profession_oids.push(oid::KRANKENHAUSAPOTHEKE);
        let policies = CertificatePolicies(vec![PolicyInformation {
            policy_identifier: policy,
            policy_qualifiers: None,
        }]);
        let key = PrivateKey::Ec(EcPrivateKey::derive(b"card"));
        let draft = Draft {
            serial: 1,
            subject: name(subject.iter().map(|&attribute| [attribute])).unwrap(),
            public_key: key.public_key(),
            not_before: Timestamp::UNIX_EPOCH,
            not_after: Timestamp::UNIX_EPOCH,
            extensions: vec![
                extension(KeyUsage::OID, &KeyUsage(usage.into())).unwrap(),
                extension(CertificatePolicies::OID, &policies).unwrap(),
                admission.to_extension(None).unwrap(),
            ],
        };
        Holder::of(&draft.self_signed(&key).unwrap())
    }

    #[test]
    fn an_smcb_is_named_by_its_common_name_and_its_last_role() {
        let name = "ü".repeat(MAX_NAME_CHARS);
        let subject = [
            (oid::ORGANIZATION, "Träger"),
            (oid::SURNAME, "Leitung"),
            (oid::COMMON_NAME, &name),
        ];
        let holder = holder(oid::SMCB_AUT, KeyUsages::DigitalSignature, &subject).unwrap();
        assert_eq!(holder.organization_name, Some(name));
        assert_eq!(holder.profession_oid, oid::KRANKENHAUSAPOTHEKE.to_string());
        assert_eq!(
            (holder.family_name.as_deref(), holder.display_name),
            (Some("Leitung"), None)
        );
    }

    #[test]
    fn a_certificate_without_what_tokens_need_is_refused() {
        use KeyUsages::{DigitalSignature, KeyAgreement};
        let long = "x".repeat(MAX_NAME_CHARS + 1);
        let person = [
            (oid::GIVEN_NAME, "Änne"),
            (oid::SURNAME, "Müßig"),
            (oid::ORGANIZATIONAL_UNIT, "109999017"),
        ];
        for (policy, usage, subject, reason) in [
            (
                oid::HBA_AUT,
                DigitalSignature,
                &person[..1],
                "needs a surname",
            ),
            (oid::EGK_AUT, DigitalSignature, &person, "needs a KVNR"),
            (
                oid::SMCB_AUT,
                DigitalSignature,
                &person,
                "needs a commonName",
            ),
            (
                oid::SMCB_AUT,
                DigitalSignature,
                &[(oid::COMMON_NAME, &long)],
                "past the limit of 64",
            ),
            (
                oid::HBA_AUT,
                KeyAgreement,
                &person,
                "lacks digitalSignature",
            ),
            (oid::FD_SIG, DigitalSignature, &person, "do not mark it"),
        ] {
            let refusal = holder(policy, usage, subject).err().unwrap();
            assert!(refusal.contains(reason), "{refusal}");
        }
    }
}
