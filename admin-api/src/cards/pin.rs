//! A card's PINs. No PIN crosses the wire, so what the holder types is scripted.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// One PIN of a card.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Pin {
    pub state: PinState,
    pub tries_left: u8,
    /// How often its PUK can still be entered, rightly or wrongly.
    #[serde(default = "Pin::puk_uses")]
    pub puk_uses_left: u8,
    pub entry: PinEntry,
}

impl Pin {
    /// So many wrong entries in a row block a PIN.
    pub const TRIES: u8 = 3;

    /// How often the PUK of a new card can be entered.
    pub const PUK_USES: u8 = 10;

    fn puk_uses() -> u8 {
        Self::PUK_USES
    }
}

/// The state of a PIN on the card itself. Whether it is verified depends on the card session.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum PinState {
    /// Counts as verified in every card session, until an entry fails. Signing with an HBA still asks for PIN.QES.
    Unlocked,
    /// Needs VerifyPin in each card session.
    Locked,
    /// No tries are left. UnblockPin ends this state.
    Blocked,
    /// The transport PIN has not been changed yet. ChangePin ends this state.
    Transport,
}

/// What the holder does when the terminal asks for a PIN or a PUK.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum PinEntry {
    Correct,
    Wrong,
    Cancel,
    Timeout,
    /// Like `correct`, but repeats a new PIN differently: fault 4067.
    NewPinDiffers,
    /// Like `correct`, but chooses a new PIN that is too short: fault 4068.
    NewPinTooShort,
}

/// The PINs of a card, named as in the Konnektor's `PinTyp`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum PinName {
    /// An SMC-B's.
    #[serde(rename = "PIN.SMC")]
    Smc,
    /// An HBA's for logging in, and an eGK's.
    #[serde(rename = "PIN.CH")]
    Ch,
    /// An HBA's for qualified signatures.
    #[serde(rename = "PIN.QES")]
    Qes,
}

impl PinName {
    /// The name on the Konnektor's wire.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Smc => "PIN.SMC",
            Self::Ch => "PIN.CH",
            Self::Qes => "PIN.QES",
        }
    }
}

/// A change to a card's PINs. Setting `state` also ends the card's sessions, and restores the tries of PIN and PUK.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct PinChange {
    /// Changes only this PIN. The default is every PIN of the card.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub only: Option<PinName>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub state: Option<PinState>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub entry: Option<PinEntry>,
}
