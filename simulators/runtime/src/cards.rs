//! The state of a virtual card.

mod import;
mod make;
mod pin;
mod shape;

use jiff::Timestamp;
use mock_ti_admin_api::{Card, CardProfile, CardType, KonnektorMake, PinName};
use mock_ti_protocol::crypto::sha256;
use serde::{Deserialize, Serialize};

use pin::CardPin;

/// The number that stands for no terminal.
const NO_TERMINAL: usize = 0;

/// A card of a sandbox.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CardState {
    pub profile: CardProfile,
    /// Its place among the cards of its type, from 1.
    pub number: u32,
    /// The number of its terminal. Without one, that is its place in the list of cards.
    #[serde(default)]
    terminal: Option<usize>,
    pub inserted: bool,
    /// How often it got a new handle: by being inserted again, or by a restart of the Konnektor.
    pub reinsertions: u32,
    /// When it was last inserted again.
    pub reinserted_at: Option<Timestamp>,
    /// Rises whenever all its PIN and comfort sessions end. Store it with a session, and compare.
    pub session_epoch: u32,
    pin: CardPin,
    /// An HBA's `PIN.QES`. It equals `pin` until one of the two changes.
    #[serde(default)]
    qes_pin: Option<CardPin>,
    /// An update of an eGK's insured data was cut off.
    #[serde(default)]
    pub update_unfinished: bool,
    pub revoked_at: Option<Timestamp>,
    /// The user's choice for its first handle.
    pub first_handle: Option<String>,
    /// The user's own certificates, each with its key, in PEM. If there are any, none are minted.
    pub imported: Vec<String>,
}

impl CardState {
    fn new(profile: CardProfile, number: u32, terminal: usize) -> Self {
        Self {
            profile,
            number,
            terminal: Some(terminal),
            inserted: true,
            reinsertions: 0,
            reinserted_at: None,
            session_epoch: 0,
            pin: CardPin::default(),
            qes_pin: None,
            update_unfinished: false,
            revoked_at: None,
            first_handle: None,
            imported: Vec::new(),
        }
    }

    /// Its handle, in the style of `make`. An ejected card keeps its last.
    pub fn handle(&self, make: KonnektorMake) -> String {
        self.handle_after(make, self.reinsertions)
    }

    /// The handle that it had after so many re-insertions.
    pub fn handle_after(&self, make: KonnektorMake, reinsertions: u32) -> String {
        if let (0, Some(handle)) = (reinsertions, &self.first_handle) {
            return handle.clone();
        }
        let (card_type, number) = (self.profile.card_type.as_str(), self.number);
        match (make, reinsertions) {
            (KonnektorMake::Generic, 0) => format!("{}_{number}", card_type.to_lowercase()),
            (KonnektorMake::Generic, _) => {
                format!("{}_{number}_{}", card_type.to_lowercase(), reinsertions + 1)
            }
            (KonnektorMake::Secunet, _) => format!(
                "{card_type}-{}",
                u64::from(reinsertions) * 1000 + u64::from(number)
            ),
            _ => {
                let digest = sha256(format!("{} {reinsertions}", self.profile.id).as_bytes());
                uuid::Builder::from_random_bytes(std::array::from_fn(|at| digest[at]))
                    .into_uuid()
                    .to_string()
            }
        }
    }

    /// Whether the Konnektor knows it. It does not know the default card of the EU contact point.
    pub fn has_terminal(&self) -> bool {
        self.terminal != Some(NO_TERMINAL)
    }

    /// Whether it is of this type.
    pub fn is(&self, card_type: CardType) -> bool {
        self.profile.card_type == card_type
    }

    /// Takes it out of the terminal, which ends its sessions.
    pub fn eject(&mut self) {
        self.inserted = false;
        self.session_epoch += 1;
    }

    /// Puts it back, under a new handle. A card that is inserted stays as it is.
    pub fn insert(&mut self, now: Timestamp) {
        if !self.inserted {
            self.inserted = true;
            self.reinsertions += 1;
            self.reinserted_at = Some(now);
        }
    }

    /// Gives it a new handle and ends its sessions, as a restart of the Konnektor does.
    pub(crate) fn restart(&mut self) {
        if self.inserted {
            self.reinsertions += 1;
            self.lose_power();
        }
    }

    /// The card as the admin API shows it.
    pub fn view(&self, make: KonnektorMake) -> Card {
        Card {
            profile: self.profile.clone(),
            handle: self.handle(make),
            inserted: self.inserted,
            revoked: self.revoked_at.is_some(),
            pin: self.pin.pin.clone(),
            qes_pin: (self.is(CardType::Hba)).then(|| self.pin(PinName::Qes).clone()),
        }
    }
}
