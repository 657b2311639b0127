//! The PINs of a virtual card.

use mock_ti_admin_api::{CardType, Fault, FaultId, Pin, PinChange, PinEntry, PinName, PinState};
use serde::{Deserialize, Serialize};

use crate::{CardState, ChangeError, Sandbox};

/// A PIN as the card holds it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CardPin {
    #[serde(flatten)]
    pub pin: Pin,
    /// The holder has changed or unblocked it since the fault with this number was armed, so that standing faults up
    /// to that number no longer apply to it.
    #[serde(default)]
    pub mended_after_fault: u32,
}

impl Default for CardPin {
    fn default() -> Self {
        Self {
            pin: Pin {
                state: PinState::Unlocked,
                tries_left: Pin::TRIES,
                puk_uses_left: Pin::PUK_USES,
                entry: PinEntry::Correct,
            },
            mended_after_fault: 0,
        }
    }
}

impl CardState {
    /// The names of its PINs. The first is the one that VerifyPin takes.
    pub fn pin_names(&self) -> &'static [PinName] {
        match self.profile.card_type {
            CardType::SmcB => &[PinName::Smc],
            CardType::Hba => &[PinName::Ch, PinName::Qes],
            CardType::Egk => &[PinName::Ch],
        }
    }

    /// One of its PINs.
    pub fn pin(&self, name: PinName) -> &Pin {
        &self.card_pin(name).pin
    }

    /// One of its PINs, to change it.
    pub fn pin_mut(&mut self, name: PinName) -> &mut Pin {
        &mut self.card_pin_mut(name).pin
    }

    /// Makes a PIN usable, as ChangePin and UnblockPin do. `latest_fault` is the number of the latest armed fault.
    pub fn mend_pin(&mut self, name: PinName, latest_fault: u32) {
        let held = self.card_pin_mut(name);
        held.mended_after_fault = latest_fault;
        held.pin.state = PinState::Locked;
        held.pin.tries_left = Pin::TRIES;
    }

    /// Sets the state of its PINs, or what the holder will type.
    pub fn change_pin(&mut self, change: &PinChange) -> Result<(), ChangeError> {
        let names = self.pin_names();
        if let Some(only) = change.only.filter(|only| !names.contains(only)) {
            let card_type = self.profile.card_type.as_str();
            let reason = format!("An {card_type} has no {}.", only.as_str());
            return Err(ChangeError::from(reason).at("only"));
        }
        for &name in names {
            if change.only.is_some_and(|only| only != name) {
                continue;
            }
            let pin = self.pin_mut(name);
            pin.entry = change.entry.unwrap_or(pin.entry);
            if let Some(state) = change.state {
                pin.state = state;
                pin.tries_left = if state == PinState::Blocked {
                    0
                } else {
                    Pin::TRIES
                };
                pin.puk_uses_left = Pin::PUK_USES;
            }
        }
        self.session_epoch += u32::from(change.state.is_some());
        Ok(())
    }

    /// Ends its sessions, as when it loses power. It no longer counts as unlocked.
    pub fn lose_power(&mut self) {
        self.session_epoch += 1;
        for &name in self.pin_names() {
            self.lock(name);
        }
    }

    /// Makes a PIN that counts as verified in every session need VerifyPin again.
    pub fn lock(&mut self, name: PinName) {
        let pin = self.pin_mut(name);
        if pin.state == PinState::Unlocked {
            pin.state = PinState::Locked;
        }
    }

    fn card_pin(&self, name: PinName) -> &CardPin {
        let qes = self.qes_pin.as_ref().filter(|_| name == PinName::Qes);
        qes.unwrap_or(&self.pin)
    }

    fn card_pin_mut(&mut self, name: PinName) -> &mut CardPin {
        if self.is(CardType::Hba) {
            let qes = self.qes_pin.get_or_insert_with(|| self.pin.clone());
            if name == PinName::Qes {
                return qes;
            }
        }
        &mut self.pin
    }
}

impl Sandbox {
    /// Like [`standing_for_card`](Self::standing_for_card), unless the holder has mended the PIN since.
    pub fn standing_for_pin(&self, id: FaultId, card: &CardState, name: PinName) -> Option<&Fault> {
        let mended = card.card_pin(name).mended_after_fault;
        let armed_since = self.state().faults.iter().filter(|armed| armed.id > mended);
        self.standing(id, |fault| {
            (fault.card.as_ref()).is_none_or(|only| *only == card.profile.id)
                && armed_since.clone().any(|armed| armed.fault == *fault)
        })
    }
}
