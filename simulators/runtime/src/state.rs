//! What every request needs to know of its sandbox. It is one JSON document in the sandbox's row.

use std::collections::{BTreeMap, HashSet};

use jiff::Timestamp;
use mock_ti_admin_api::{ArmedFault, Config, Registration, Settings, Tenant, TrustedCa};
use mock_ti_protocol::x509::Certificate;
use mock_ti_text::{did_you_mean, quote};
use serde::{Deserialize, Serialize};

use crate::judge::Watch;
use crate::{CardState, ChangeError, Clock, tenants};

/// The longest list in a config. Its prescriptions are stored in one transaction, which other sandboxes wait for.
const MAX_CONFIG_ITEMS: usize = 1000;

/// A sandbox's clock, settings, cards and faults. This is a stored format: fields that are added need a default.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct State {
    pub clock: Clock,
    pub settings: Settings,
    /// In the order in which the Konnektor lists them.
    pub cards: Vec<CardState>,
    /// By card type, the highest number of a removed card. No later card gets it, and so none gets its handle.
    #[serde(default)]
    pub(crate) removed_numbers: BTreeMap<String, u32>,
    pub tenants: Vec<Tenant>,
    /// The IDP's clients, gematik's test clients among them.
    pub registrations: Vec<Registration>,
    /// Further trusted CAs, one PEM certificate each.
    pub trusted_cas: Vec<String>,
    pub generations: Generations,
    pub faults: Vec<ArmedFault>,
    /// The sandbox's time when the Fachdienst last looked for data whose retention has ended.
    #[serde(default)]
    pub swept_at: Option<Timestamp>,
    /// Whether a device was ever registered for push notifications. Until then, no request looks for one.
    #[serde(default)]
    pub has_pushers: bool,
    /// How many faults were ever armed, which numbers them.
    pub(crate) faults_armed: u32,
    #[serde(default)]
    pub(crate) watch: Watch,
}

/// How often keys have been replaced. A key follows from the seed, its label and its generation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Generations {
    pub idp: u32,
    pub vau: u32,
    pub root: u32,
    /// How often the Konnektor has restarted.
    #[serde(default)]
    pub konnektor: u32,
}

impl State {
    /// The state that `config` describes, but for its prescriptions. An error names the key at fault.
    pub fn from_config(config: &Config, real: Timestamp) -> Result<Self, ChangeError> {
        check_lengths(config)?;
        check_distinct("cards", "id", config.cards.iter().map(|card| &card.id))?;
        config
            .settings
            .check()
            .map_err(|error| ChangeError::from(error).at("settings"))?;
        let mut state = Self {
            clock: Clock::default(),
            settings: config.settings.clone(),
            cards: Vec::new(),
            removed_numbers: BTreeMap::new(),
            tenants: Vec::new(),
            registrations: tenants::registrations(&config.registrations)?,
            trusted_cas: Vec::new(),
            generations: Generations::default(),
            faults: Vec::new(),
            swept_at: None,
            has_pushers: false,
            faults_armed: 0,
            watch: Watch::default(),
        };
        if let Some(change) = &config.clock {
            state.clock = state
                .clock
                .changed(change, real)
                .map_err(|error| ChangeError::from(error).at("clock"))?;
        }
        if !config.prescriptions.is_empty() {
            state.swept_at = Some(state.clock.read(real));
        }
        if config.default_cards {
            state.add_default_cards();
        }
        for (index, card) in config.cards.iter().enumerate() {
            state
                .put_card(card)
                .map_err(|error| error.at(format!("cards[{index}]")))?;
        }
        state.tenants = tenants::tenants(config, &state)?;
        for (index, ca) in config.trusted_cas.iter().enumerate() {
            state
                .trust(ca)
                .map_err(|error| error.at(format!("trusted_cas[{index}]")))?;
        }
        for (index, fault) in config.faults.iter().enumerate() {
            state
                .arm(fault.clone(), real)
                .map_err(|error| error.at(format!("faults[{index}]")))?;
        }
        Ok(state)
    }

    fn trust(&mut self, ca: &TrustedCa) -> Result<(), ChangeError> {
        let pem = ca
            .pem
            .as_deref()
            .ok_or_else(|| "Give the CA as `pem`, or in a config file as `file`.".to_owned())?;
        let certificates = Certificate::all_from_pem(pem)
            .map_err(|error| format!("The CA is unreadable: {error}"))?;
        if certificates.is_empty() {
            return Err("There is no PEM certificate in it.".to_owned().into());
        }
        if let Some(leaf) = certificates.iter().find(|certificate| !certificate.is_ca()) {
            return Err(format!(
                "{} is no CA. Give the certificate of its issuer.",
                quote(&leaf.subject())
            )
            .into());
        }
        self.trusted_cas
            .extend(certificates.iter().map(Certificate::to_pem));
        Ok(())
    }

    /// The card with this id.
    pub fn card(&self, id: &str) -> Option<&CardState> {
        self.cards.iter().find(|card| card.profile.id == id)
    }

    /// The card with this id, to change it.
    pub fn card_mut(&mut self, id: &str) -> Option<&mut CardState> {
        self.cards.iter_mut().find(|card| card.profile.id == id)
    }

    /// Changes a card, or says that there is none with this id.
    pub fn edit_card(
        &mut self,
        id: &str,
        edit: impl FnOnce(&mut CardState),
    ) -> Result<(), ChangeError> {
        self.find_card(id)?;
        if let Some(card) = self.card_mut(id) {
            edit(card);
        }
        Ok(())
    }

    /// The card with this KVNR or Telematik-ID.
    pub fn card_with_id_nummer(&self, id_nummer: &str) -> Option<&CardState> {
        self.cards
            .iter()
            .find(|card| card.profile.id_nummer() == id_nummer)
    }

    /// The card with an id that a user typed, or an error with a suggestion.
    pub fn find_card(&self, id: &str) -> Result<&CardState, ChangeError> {
        self.card(id).ok_or_else(|| {
            let hint = did_you_mean(id, self.cards.iter().map(|card| card.profile.id.as_str()));
            ChangeError::NotFound(format!("There is no card {}.{hint}", quote(id)))
        })
    }
}

/// Refuses a list in which two items have the same `key`, since one of them would be lost.
pub(crate) fn check_distinct<'a>(
    list: &str,
    key: &str,
    ids: impl Iterator<Item = &'a String>,
) -> Result<(), ChangeError> {
    let mut seen = HashSet::new();
    match ids.enumerate().find(|&(_, id)| !seen.insert(id)) {
        Some((index, id)) => {
            let reason = format!("{} is listed twice.", quote(id));
            Err(ChangeError::from(reason).at(format!("{list}[{index}].{key}")))
        }
        None => Ok(()),
    }
}

fn check_lengths(config: &Config) -> Result<(), ChangeError> {
    let lengths = [
        ("cards", config.cards.len()),
        ("tenants", config.tenants.len()),
        ("registrations", config.registrations.len()),
        ("trusted_cas", config.trusted_cas.len()),
        ("prescriptions", config.prescriptions.len()),
    ];
    match lengths
        .iter()
        .find(|(_, length)| *length > MAX_CONFIG_ITEMS)
    {
        Some((key, length)) => {
            let reason = format!("It has {length} items, past the limit of {MAX_CONFIG_ITEMS}.");
            Err(ChangeError::from(reason).at(*key))
        }
        None => Ok(()),
    }
}
