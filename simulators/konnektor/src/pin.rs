//! PINs. None crosses the wire: what the holder types at the terminal is scripted on the card, or by a fault.

use mock_ti_admin_api::{CardType, Fault, FaultId, Finding, PinEntry, PinState};
use mock_ti_runtime::{CardState, Failure, provoked};
use mock_ti_text::quote;

use crate::call::{Call, Parts};
use crate::cards::{PROFESSIONAL, describe};
use crate::codes::{self, Code};
use crate::findings::{ARGUMENT_INVALID, PIN_NOT_ACCEPTED, PIN_NOT_VERIFIED};
use crate::refusal::Result;
use crate::sessions::Session;

/// The PIN of an HBA's qualified signature.
pub(crate) const QES: &str = "PIN.QES";

const TRIES: u8 = 3;

/// How long a slow holder takes, unless the fault says otherwise.
const SLOW_ENTRY_MS: u64 = 20_000;

/// How PIN entry went wrong.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Mishap {
    Rejected { tries_left: u8 },
    NowBlocked,
    WasBlocked,
    Transport,
    Cancelled,
    TimedOut,
}

/// A PIN that was not accepted, and the fault that made it so.
pub(crate) struct Denial {
    pub(crate) mishap: Mishap,
    pub(crate) fault: Option<Fault>,
}

impl<'a> Call<'a> {
    /// The session and the `PinTyp` of a request to CardService.
    pub(crate) async fn session_and_pin(&self) -> Result<(Session<'a>, String)> {
        let (context, card) = self.context_and_card().await?;
        self.require_type(
            card,
            PROFESSIONAL,
            codes::CARD_TYPE.about(&[card.profile.card_type.as_str()]),
        )?;
        let session = self.session(&context, card).await?;
        let pin = self.body.string("PinTyp").unwrap_or_default();
        if pin == name(card) || pin == QES && card.is(CardType::Hba) {
            return Ok((session, pin));
        }
        let message = format!(
            "The PinTyp is {}, which {} does not have.",
            quote(&pin),
            describe(card)
        );
        Err(codes::UNKNOWN_PIN.because(
            ARGUMENT_INVALID
                .because(message)
                .at("PinTyp")
                .fix(format!("Send `{}`.", name(card))),
        ))
    }
}

impl Session<'_> {
    /// Why the card takes no PIN at all, if that is so.
    pub(crate) fn obstacle(&self) -> Option<Denial> {
        let standing = |id| {
            self.exchange
                .sandbox
                .standing_for_card(id, &self.card.profile.id)
                .cloned()
        };
        let by_fault = |id, mishap| {
            standing(id).map(|fault| Denial {
                mishap,
                fault: Some(fault),
            })
        };
        match self.card.pin.state {
            PinState::Blocked => Some(Mishap::WasBlocked.into()),
            PinState::Transport => Some(Mishap::Transport.into()),
            PinState::Unlocked | PinState::Locked => {
                by_fault(FaultId::PinBlocked, Mishap::WasBlocked)
                    .or_else(|| by_fault(FaultId::PinTransportState, Mishap::Transport))
            }
        }
    }

    /// Whether `PIN.SMC` or `PIN.CH` counts as verified, given that there is no [`obstacle`](Self::obstacle).
    pub(crate) fn is_unlocked(&self) -> bool {
        self.card.pin.state == PinState::Unlocked || self.has_verified_pin()
    }

    /// Refuses with `code` unless `PIN.SMC` or `PIN.CH` is verified.
    pub(crate) fn require_unlocked(&self, code: Code) -> Result<()> {
        if let Some(denial) = self.obstacle() {
            return Err(code.because(denial.finding(self.card)));
        }
        if self.is_unlocked() {
            return Ok(());
        }
        let elsewhere = self
            .verified_elsewhere()
            .map(|holder| format!(" It is verified only for the {holder}."));
        let (pin, card, elsewhere) = (
            name(self.card),
            describe(self.card),
            elsewhere.unwrap_or_default(),
        );
        Err(code.because(PIN_NOT_VERIFIED.because(format!(
            "{pin} of {card} is not verified in this card session.{elsewhere}"
        ))))
    }

    /// Asks the holder for a PIN, and says what went wrong, if anything did.
    pub(crate) async fn ask_for_pin(&self) -> std::result::Result<Option<Denial>, Failure> {
        let exchange = self.exchange;
        exchange.mark("pin-asked");
        if let Some(denial) = self.obstacle() {
            return Ok(Some(denial));
        }
        if let Some(fault) = exchange.fire(FaultId::PinCancelled).await? {
            return Ok(Some(Denial {
                mishap: Mishap::Cancelled,
                fault: Some(fault),
            }));
        }
        if let Some(fault) = exchange.fire(FaultId::PinSlowOrTimeout).await? {
            let is_slow = fault.variant() == "slow";
            if let Some(delay) = fault.delay_ms.or(is_slow.then_some(SLOW_ENTRY_MS)) {
                exchange.delay(delay);
            }
            if !is_slow {
                return Ok(Some(Denial {
                    mishap: Mishap::TimedOut,
                    fault: Some(fault),
                }));
            }
        }
        let mishap = match self.card.pin.entry {
            PinEntry::Cancel => Some(Mishap::Cancelled),
            PinEntry::Timeout => Some(Mishap::TimedOut),
            PinEntry::Correct if self.card.pin.tries_left == TRIES => None,
            PinEntry::Correct | PinEntry::Wrong => {
                exchange
                    .sandbox
                    .update(|state| count_attempt(state.card_mut(&self.card.profile.id)?))
                    .await?
            }
        };
        Ok(mishap.map(Denial::from))
    }
}

impl Denial {
    pub(crate) fn finding(&self, card: &CardState) -> Finding {
        if let Some(fault) = &self.fault {
            return provoked(fault);
        }
        let what = match self.mishap {
            Mishap::Rejected { tries_left } => {
                format!("was entered wrongly; tries left: {tries_left}")
            }
            Mishap::NowBlocked => {
                "was entered wrongly once too often, and is now blocked".to_owned()
            }
            Mishap::WasBlocked => "is blocked".to_owned(),
            Mishap::Transport => "is still the transport PIN".to_owned(),
            Mishap::Cancelled => "was not entered, because the holder cancelled".to_owned(),
            Mishap::TimedOut => "was not entered in time".to_owned(),
        };
        PIN_NOT_ACCEPTED.because(format!(
            "The PIN of {} {what}. The card's `pin` in the admin API decides that.",
            describe(card)
        ))
    }

    /// The fault for it, where an operation reports a PIN that the card refused as `refused`.
    pub(crate) fn code_or(&self, refused: Code) -> Code {
        match self.mishap {
            Mishap::Cancelled => codes::PIN_CANCELLED,
            Mishap::TimedOut => codes::PIN_TIMEOUT,
            _ => refused,
        }
    }
}

impl From<Mishap> for Denial {
    fn from(mishap: Mishap) -> Self {
        Self {
            mishap,
            fault: None,
        }
    }
}

/// The PIN that VerifyPin takes for a card.
fn name(card: &CardState) -> &'static str {
    if card.is(CardType::Hba) {
        "PIN.CH"
    } else {
        "PIN.SMC"
    }
}

fn count_attempt(card: &mut CardState) -> Option<Mishap> {
    let pin = &mut card.pin;
    if pin.state == PinState::Blocked {
        return Some(Mishap::WasBlocked);
    }
    if pin.entry == PinEntry::Correct {
        pin.tries_left = TRIES;
        return None;
    }
    pin.tries_left = pin.tries_left.saturating_sub(1);
    if pin.tries_left > 0 {
        return Some(Mishap::Rejected {
            tries_left: pin.tries_left,
        });
    }
    pin.state = PinState::Blocked;
    card.session_epoch += 1;
    Some(Mishap::NowBlocked)
}
