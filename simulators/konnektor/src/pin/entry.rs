//! What happens at the PIN pad. No PIN crosses the wire: what the holder types is scripted on the card, or by a fault.

use std::time::Duration;

use mock_ti_admin_api::{FaultId, Pin, PinEntry, PinName, PinState};
use mock_ti_runtime::{CardState, Failure};

use super::{Denial, Mishap};
use crate::events::{self, Event, PIN_CHANGE, PIN_VERIFY};
use crate::sessions::{self, Session};

/// How long a slow holder takes, unless the fault says otherwise.
const SLOW_ENTRY_MS: u64 = 20_000;

/// What the terminal asks for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Dialog {
    /// The PIN.
    Verify,
    /// The PIN or the transport PIN, then a new one.
    Change,
    /// The PUK, and perhaps a new PIN.
    Unblock { with_new_pin: bool },
}

impl Session<'_> {
    /// Has the holder answer a dialog about a PIN, and says what went wrong, if anything did. `label` is the PIN's
    /// name in the events.
    pub(crate) async fn ask(
        &self,
        dialog: Dialog,
        pin: PinName,
        label: &str,
    ) -> Result<Option<Denial>, Failure> {
        let obstacle = self.obstacle(pin);
        match (dialog, obstacle.as_ref().map(|denial| denial.mishap)) {
            (Dialog::Change, Some(Mishap::WasBlocked)) | (Dialog::Unblock { .. }, None) => {
                return Ok(obstacle);
            }
            _ => self.exchange.mark("pin-asked"),
        }
        let (denial, took_ms) = match (dialog, obstacle) {
            (Dialog::Verify, Some(obstacle)) => (Some(obstacle), None),
            (_, obstacle) => self.enter(dialog, pin, obstacle.is_some()).await?,
        };
        let mishap = denial.as_ref().map(|denial| denial.mishap);
        self.take_back_verification(dialog, pin, mishap).await?;
        self.announce(dialog, label, mishap, took_ms).await?;
        Ok(denial)
    }

    /// Also returns how long the holder took, if a fault says so.
    async fn enter(
        &self,
        dialog: Dialog,
        pin: PinName,
        mends: bool,
    ) -> Result<(Option<Denial>, Option<u64>), Failure> {
        let exchange = self.exchange;
        let denial = |mishap| Denial {
            is_about_puk: matches!(dialog, Dialog::Unblock { .. })
                && !matches!(mishap, Mishap::NewPinDiffers | Mishap::NewPinTooShort),
            ..Denial::new(pin, mishap)
        };
        if let Some(fault) = exchange.fire(FaultId::PinCancelled).await? {
            return Ok((Some(denial(Mishap::Cancelled).by(fault)), None));
        }
        let mut took_ms = None;
        if let Some(fault) = exchange.fire(FaultId::PinSlowOrTimeout).await? {
            let is_slow = fault.variant() == "slow";
            took_ms = fault.delay_ms.or(is_slow.then_some(SLOW_ENTRY_MS));
            took_ms.into_iter().for_each(|delay| exchange.delay(delay));
            if !is_slow {
                return Ok((Some(denial(Mishap::TimedOut).by(fault)), took_ms));
            }
        }

        let held = self.card.pin(pin);
        let takes_new_pin = matches!(
            dialog,
            Dialog::Change | Dialog::Unblock { with_new_pin: true }
        );
        let mishap = match held.entry {
            PinEntry::Cancel => Some(Mishap::Cancelled),
            PinEntry::Timeout => Some(Mishap::TimedOut),
            PinEntry::NewPinDiffers if takes_new_pin => Some(Mishap::NewPinDiffers),
            PinEntry::NewPinTooShort if takes_new_pin => Some(Mishap::NewPinTooShort),
            entry if entry != PinEntry::Wrong && held.tries_left == Pin::TRIES && !mends => None,
            entry => {
                let attempt = Attempt {
                    dialog,
                    pin,
                    is_right: entry != PinEntry::Wrong,
                    mends,
                };
                let counted = exchange.sandbox.update(|state| {
                    let latest_fault = state.faults.last().map_or(0, |armed| armed.id);
                    attempt.count(state.card_mut(&self.card.profile.id)?, latest_fault)
                });
                counted.await?
            }
        };
        if mishap == Some(Mishap::NowBlocked) || mishap.is_none() && mends {
            sessions::lower_all(exchange, self.card, pin).await?;
        }
        Ok((mishap.map(denial), took_ms))
    }

    /// After any failed verification, and after a wrong old PIN, the PIN no longer counts as verified.
    async fn take_back_verification(
        &self,
        dialog: Dialog,
        pin: PinName,
        mishap: Option<Mishap>,
    ) -> Result<(), Failure> {
        let is_taken_back = match (dialog, mishap) {
            (_, None | Some(Mishap::WasBlocked | Mishap::Transport))
            | (Dialog::Unblock { .. }, _) => false,
            (Dialog::Change, Some(mishap)) => {
                matches!(mishap, Mishap::Rejected { .. } | Mishap::NowBlocked)
            }
            (Dialog::Verify, Some(_)) => true,
        };
        if !is_taken_back || !self.is_verified(pin) {
            return Ok(());
        }
        let lock = self.exchange.sandbox.update(|state| {
            if let Some(card) = state.card_mut(&self.card.profile.id) {
                card.lock(pin);
            }
        });
        lock.await?;
        self.lower(pin).await
    }

    async fn announce(
        &self,
        dialog: Dialog,
        label: &str,
        mishap: Option<Mishap>,
        took_ms: Option<u64>,
    ) -> Result<(), Failure> {
        if !self.may_be_watched {
            return Ok(());
        }
        let sandbox = &self.exchange.sandbox;
        let topics = if dialog == Dialog::Verify {
            PIN_VERIFY
        } else {
            PIN_CHANGE
        };
        let [started, finished] =
            topics.map(|topic| Event::pin_entry(topic, sandbox, self.card, label));
        let result = match mishap {
            None => "OK",
            Some(Mishap::Rejected { .. }) => "REJECTED",
            Some(Mishap::NowBlocked | Mishap::WasBlocked) => "BLOCKED",
            Some(_) => "ERROR",
        };
        let finished = finished.with("Result", result);
        let Some(took_ms) = took_ms else {
            return events::publish(sandbox, &[started, finished]).await;
        };
        events::publish(sandbox, &[started]).await?;
        let sandbox = sandbox.clone();
        tokio::spawn(async move {
            tokio::time::sleep(Duration::from_millis(took_ms)).await;
            events::publish(&sandbox, &[finished]).await
        });
        Ok(())
    }
}

/// A secret that reaches the card.
struct Attempt {
    dialog: Dialog,
    pin: PinName,
    is_right: bool,
    /// The PIN is blocked or a transport PIN, and the right secret ends that.
    mends: bool,
}

impl Attempt {
    fn count(&self, card: &mut CardState, latest_fault: u32) -> Option<Mishap> {
        let held = card.pin_mut(self.pin);
        let is_puk = matches!(self.dialog, Dialog::Unblock { .. });
        let left = if is_puk {
            &mut held.puk_uses_left
        } else {
            &mut held.tries_left
        };
        if *left == 0 || !is_puk && held.state == PinState::Blocked {
            return Some(Mishap::WasBlocked);
        }
        *left -= 1;
        match (self.is_right, *left) {
            (true, _) if self.mends => card.mend_pin(self.pin, latest_fault),
            (true, _) => held.tries_left = Pin::TRIES,
            (false, 0) => {
                if !is_puk {
                    held.state = PinState::Blocked;
                }
                return Some(Mishap::NowBlocked);
            }
            (false, tries_left) => return Some(Mishap::Rejected { tries_left }),
        }
        None
    }
}
