//! The keys and certificates that a sandbox's services and cards have now.

use std::sync::Arc;

use mock_ti_admin_api::{Fault, FaultId, KeyType, Operation};
use mock_ti_certs::{
    CardCertificate, EXPIRED_ON, Flaw, Purpose, ServiceCertificate, ServiceKey, card_usage,
    on_all_cores,
};
use mock_ti_protocol::x509::{Certificate, Identity};

use crate::{CardState, Sandbox};

/// How many replaced generations of a key are still recognised.
const REMEMBERED_GENERATIONS: u32 = 8;

/// A key of the sandbox, for a diagnosis that asks which one a client has used.
#[derive(Clone, Debug)]
pub struct KnownKey {
    /// Stands in a sentence, such as "the RSA AUT key of `smcb-praxis`".
    pub description: String,
    /// The id of the card that has it, unless it is a service's.
    pub card: Option<String>,
    /// What the card has it for.
    pub purpose: Option<Purpose>,
    pub identity: Arc<Identity>,
}

impl Sandbox {
    /// The identity that a service shows to clients. It meets `service-certificate-bad`.
    pub fn service_identity(&self, key: ServiceKey) -> Arc<Identity> {
        let variant = self.bad_certificate_fault(key).map(Fault::variant);
        let flaw = (Flaw::ALL.into_iter()).find(|flaw| Some(flaw.as_str()) == variant);
        let sound = self.sound_certificate(key);
        if sound.leading_zero {
            self.standing(FaultId::LeadingZeroValues, is_about_keys);
        }
        self.pki().service(ServiceCertificate { flaw, ..sound })
    }

    /// The same key with a sound certificate, for a service that only signs or decrypts. It meets no
    /// fault.
    pub fn service_key(&self, key: ServiceKey) -> Arc<Identity> {
        self.pki().service(self.sound_certificate(key))
    }

    /// The keys that the service had before, newest first.
    pub fn retired_identities(&self, key: ServiceKey) -> Vec<Arc<Identity>> {
        let current = self.sound_certificate(key);
        let earlier = self
            .generations_of(key)
            .map(|generation| ServiceCertificate {
                generation,
                leading_zero: false,
                ..current
            });
        let retired = earlier.filter(|&earlier| earlier != current);
        retired.map(|it| self.pki().service(it)).collect()
    }

    /// One of a card's identities, if it has it. It meets `card-certificate-expired`.
    pub fn card_identity(
        &self,
        card: &CardState,
        purpose: Purpose,
        key_type: KeyType,
    ) -> Option<Arc<Identity>> {
        let minted = CardCertificate::of(&card.profile, purpose, key_type)?;
        let imported = self.imported_identity(card, purpose, key_type);
        if imported.is_none() && !card.imported.is_empty() {
            return None;
        }
        // An imported certificate cannot be dated back, so an expired one of ours stands in.
        match self.standing_for_card(FaultId::CardCertificateExpired, &card.profile.id) {
            Some(_) => self.pki().card(expired(minted)),
            None => imported.or_else(|| self.pki().card(minted)),
        }
    }

    /// [`Self::card_identity`] for each of `wanted`. RSA keys that are still missing are generated on all cores.
    pub fn card_identities(
        &self,
        wanted: &[(&CardState, Purpose, KeyType)],
    ) -> Vec<Option<Arc<Identity>>> {
        let identity = |&(card, purpose, key_type): &(&CardState, _, _)| {
            self.card_identity(card, purpose, key_type)
        };
        let is_slow = wanted.iter().any(|&(card, purpose, key_type)| {
            let minted = CardCertificate::of(&card.profile, purpose, key_type);
            card.imported.is_empty() && minted.is_some_and(|it| !self.pki().is_at_hand(it))
        });
        match is_slow {
            true => on_all_cores(wanted, identity),
            false => wanted.iter().map(identity).collect(),
        }
    }

    /// The card that has this very certificate, or has it under `card-certificate-expired`.
    pub fn card_of(&self, certificate: &Certificate) -> Option<(&CardState, Purpose, KeyType)> {
        let (card_type, purpose, key_type) = card_usage(certificate)?;
        let serial = certificate.serial_decimal();
        let mut cards = self.cards().iter().filter(|card| card.is(card_type));
        let card = cards.find(|card| {
            let wanted = CardCertificate::of(&card.profile, purpose, key_type);
            let found = wanted.and_then(|it| self.card_certificate(card, it, &serial));
            found.as_ref() == Some(certificate)
        })?;
        Some((card, purpose, key_type))
    }

    /// A symmetric secret. It follows from the seed and `label`, so all sandboxes and replicas share it.
    pub fn secret(&self, label: &str) -> [u8; 32] {
        self.pki().secret(label)
    }

    /// The keys of all cards and services. An RSA key that was never made is left out: it takes long
    /// to make, and has signed nothing here.
    pub fn known_keys(&self) -> Vec<KnownKey> {
        let of_services = ServiceKey::ALL.into_iter().map(|key| KnownKey {
            description: key.description().to_owned(),
            card: None,
            purpose: None,
            identity: self.service_key(key),
        });
        let of_cards = self.cards().iter().flat_map(|card| {
            CardCertificate::all_of(&card.profile).filter_map(|it| self.known_card_key(card, it))
        });
        of_cards.chain(of_services).collect()
    }

    /// The standing `service-certificate-bad` that covers `key`.
    pub(crate) fn bad_certificate_fault(&self, key: ServiceKey) -> Option<&Fault> {
        let operation = match key {
            ServiceKey::Vau => Operation::VauCertificate,
            ServiceKey::IdpDiscovery => Operation::Discovery,
            ServiceKey::IdpSignature => Operation::Keys,
            _ => return None,
        };
        self.standing(FaultId::ServiceCertificateBad, |fault| {
            (fault.operation.as_deref()).is_none_or(|only| only == operation.as_str())
        })
    }

    /// The current generation of `key`, then the remembered ones before it.
    pub(crate) fn generations_of(&self, key: ServiceKey) -> impl Iterator<Item = u32> + use<> {
        let current = self.generation(key);
        (current.saturating_sub(REMEMBERED_GENERATIONS)..=current).rev()
    }

    /// The form of `wanted` that has this decimal serial number: imported, minted or expired.
    pub(crate) fn card_certificate(
        &self,
        card: &CardState,
        wanted: CardCertificate<'_>,
        serial: &str,
    ) -> Option<Certificate> {
        let imported = self.imported_identity(card, wanted.purpose, wanted.key_type);
        let imported = imported.filter(|it| it.certificate.serial_decimal() == serial);
        let identity = imported.or_else(|| {
            let serial: u64 = serial.parse().ok()?;
            let mut forms = [wanted, expired(wanted)].into_iter();
            let form = forms.find(|&form| self.pki().card_serial(form) == serial)?;
            self.pki().card(form)
        })?;
        Some(identity.certificate.clone())
    }

    fn generation(&self, key: ServiceKey) -> u32 {
        let generations = self.state().generations;
        match key {
            ServiceKey::IdpSignature | ServiceKey::IdpEncryption => generations.idp,
            ServiceKey::Vau => generations.vau,
            _ => 0,
        }
    }

    fn sound_certificate(&self, key: ServiceKey) -> ServiceCertificate {
        use ServiceKey::{IdpDiscovery, IdpEncryption, IdpSignature, Vau};
        // Even a spent fault counts, or the key would change between its download and its use.
        let mut faults = self.state().faults.iter().map(|armed| &armed.fault);
        let leading_zero = matches!(key, IdpDiscovery | IdpSignature | IdpEncryption | Vau)
            && faults.any(is_about_keys);
        ServiceCertificate {
            generation: self.generation(key),
            root_generation: self.state().generations.root,
            leading_zero,
            ..ServiceCertificate::new(key)
        }
    }

    fn imported_identity(
        &self,
        card: &CardState,
        purpose: Purpose,
        key_type: KeyType,
    ) -> Option<Arc<Identity>> {
        let usage = Some((card.profile.card_type, purpose, key_type));
        (card.imported.iter())
            .filter_map(|pem| self.runtime().certificates.identity(pem))
            .find(|identity| card_usage(&identity.certificate) == usage)
    }

    fn known_card_key(&self, card: &CardState, key: CardCertificate<'_>) -> Option<KnownKey> {
        let identity = if card.imported.is_empty() {
            self.pki().card_if_at_hand(key)
        } else {
            self.imported_identity(card, key.purpose, key.key_type)
        }?;
        let (id, purpose) = (
            &card.profile.id,
            key.purpose.name_on(card.profile.card_type),
        );
        Some(KnownKey {
            description: format!("the {} {purpose} key of `{id}`", key.key_type.as_str()),
            card: Some(id.clone()),
            purpose: Some(key.purpose),
            identity,
        })
    }
}

fn expired(certificate: CardCertificate<'_>) -> CardCertificate<'_> {
    CardCertificate {
        expires: Some(EXPIRED_ON),
        ..certificate
    }
}

pub(crate) fn is_about_keys(fault: &Fault) -> bool {
    fault.fault == FaultId::LeadingZeroValues && fault.variant() == "key"
}
