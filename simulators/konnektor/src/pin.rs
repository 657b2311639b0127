//! PINs: which one a request means, whether it can be used, and why it was not accepted.

mod entry;

pub(crate) use entry::Dialog;
use mock_ti_admin_api::{CardType, Fault, FaultId, Finding, PinName, PinState};
use mock_ti_protocol::soap::ns;
use mock_ti_runtime::{CardState, provoked};
use mock_ti_text::quote;

use crate::call::{Call, Parts};
use crate::cards::describe;
use crate::codes::{self, Code};
use crate::findings::{ARGUMENT_INVALID, PIN_NOT_ACCEPTED, PIN_NOT_VERIFIED};
use crate::refusal::Result;
use crate::sessions::Session;

/// An eGK's PINs beside `PIN.CH`. They share its state here.
const OTHER_EGK_PINS: [&str; 7] = [
    "PIN.AMTS_REP",
    "MRPIN.NFD",
    "MRPIN.NFD_READ",
    "MRPIN.DPE",
    "MRPIN.GDD",
    "MRPIN.OSE",
    "MRPIN.AMTS",
];

/// How PIN entry went wrong.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Mishap {
    Rejected { tries_left: u8 },
    NowBlocked,
    WasBlocked,
    Transport,
    Cancelled,
    TimedOut,
    NewPinDiffers,
    NewPinTooShort,
}

/// A PIN or PUK that was not accepted.
pub(crate) struct Denial {
    pub(crate) mishap: Mishap,
    /// The fault that made it so.
    pub(crate) fault: Option<Fault>,
    pin: PinName,
    is_about_puk: bool,
}

impl Call<'_> {
    /// The PIN in the request's `PinTyp`.
    pub(crate) fn pin_of(&self, card: &CardState) -> Result<PinName> {
        let given = self.body.string("PinTyp").unwrap_or_default();
        let names = card.pin_names();
        if let Some(&name) = names.iter().find(|name| name.as_str() == given) {
            return Ok(name);
        }
        if card.is(CardType::Egk) && OTHER_EGK_PINS.contains(&given.as_str()) {
            return Ok(PinName::Ch);
        }
        let message = format!(
            "The PinTyp is {}, which {} does not have.",
            quote(&given),
            describe(card)
        );
        let fix = format!("Send `{}`.", login_pin(card).as_str());
        Err(codes::UNKNOWN_PIN.because(ARGUMENT_INVALID.because(message).at("PinTyp").fix(fix)))
    }

    /// The answer of VerifyPin, ChangePin and UnblockPin. What the card says is a result. Only what happens at the
    /// terminal is a fault.
    pub(crate) fn pin_result(&self, card: &CardState, denial: Option<Denial>) -> Result<String> {
        let (mut result, mut left) = ("OK", None);
        if let Some(denial) = denial {
            let finding = denial.finding(card);
            result = match denial.mishap {
                Mishap::Rejected { tries_left } => {
                    left = Some(tries_left);
                    "REJECTED"
                }
                Mishap::NowBlocked => "NOWBLOCKED",
                Mishap::WasBlocked => "WASBLOCKED",
                Mishap::Transport => "TRANSPORT_PIN",
                _ => return Err(denial.code_or(codes::INTERNAL).because(finding)),
            };
            self.exchange.code(result);
            self.exchange.report(finding);
        }
        Ok(self.ok(&[ns::CARDCMN], |xml| {
            xml.leaf("CARDCMN:PinResult", result);
            if let Some(tries) = left {
                xml.leaf("CARDCMN:LeftTries", tries.to_string());
            }
        }))
    }
}

impl Session<'_> {
    /// Why the PIN cannot be verified at all, if that is so.
    pub(crate) fn obstacle(&self, pin: PinName) -> Option<Denial> {
        let by_fault = |id, mishap| {
            let fault = self.exchange.sandbox.standing_for_pin(id, self.card, pin)?;
            Some(Denial::new(pin, mishap).by(fault.clone()))
        };
        match self.card.pin(pin).state {
            PinState::Blocked => Some(Denial::new(pin, Mishap::WasBlocked)),
            PinState::Transport => Some(Denial::new(pin, Mishap::Transport)),
            PinState::Unlocked | PinState::Locked => {
                by_fault(FaultId::PinBlocked, Mishap::WasBlocked)
                    .or_else(|| by_fault(FaultId::PinTransportState, Mishap::Transport))
            }
        }
    }

    /// Whether a PIN counts as verified, given that there is no [`obstacle`](Self::obstacle). No operation verifies
    /// an eGK's.
    pub(crate) fn is_verified(&self, pin: PinName) -> bool {
        match pin {
            _ if self.card.is(CardType::Egk) => false,
            PinName::Qes => {
                (self.comfort()).is_some_and(|comfort| comfort.lasts(self.exchange.now()))
            }
            _ => self.card.pin(pin).state == PinState::Unlocked || self.has_verified_pin(),
        }
    }

    /// Refuses with `code` unless `PIN.SMC` or `PIN.CH` is verified.
    pub(crate) fn require_unlocked(&self, code: Code) -> Result<()> {
        let pin = login_pin(self.card);
        if let Some(denial) = self.obstacle(pin) {
            return Err(code.because(denial.finding(self.card)));
        }
        if self.is_verified(pin) {
            return Ok(());
        }
        let (pin, card) = (pin.as_str(), describe(self.card));
        let elsewhere = (self.verified_elsewhere())
            .map(|other| {
                format!(" It is verified for {other}, which has a card session of its own.")
            })
            .unwrap_or_default();
        let message = format!("{pin} of {card} is not verified in this card session.{elsewhere}");
        Err(code.because(PIN_NOT_VERIFIED.because(message)))
    }
}

impl Denial {
    fn new(pin: PinName, mishap: Mishap) -> Self {
        Self {
            mishap,
            fault: None,
            pin,
            is_about_puk: false,
        }
    }

    fn by(mut self, fault: Fault) -> Self {
        self.fault = Some(fault);
        self
    }

    pub(crate) fn finding(&self, card: &CardState) -> Finding {
        if let Some(fault) = &self.fault {
            return provoked(fault);
        }
        let tell = "Tell the user, and do not repeat the call on your own.";
        let unblock = "Offer UnblockPin, which asks the holder for the PUK.";
        let replace = "Tell the user that the card must be replaced.";
        let (what, fix) = match (self.mishap, self.is_about_puk) {
            (Mishap::Rejected { tries_left }, _) => (
                &*format!("was entered wrongly; tries left: {tries_left}"),
                tell,
            ),
            (Mishap::NowBlocked, false) => (
                "was entered wrongly once too often, and is now blocked",
                unblock,
            ),
            (Mishap::NowBlocked, true) => ("was entered wrongly, and is now used up", replace),
            (Mishap::WasBlocked, false) => ("is blocked", unblock),
            (Mishap::WasBlocked, true) => ("is used up", replace),
            (Mishap::Transport, _) => (
                "is still the transport PIN",
                "Offer ChangePin, in which the holder chooses a PIN.",
            ),
            (Mishap::Cancelled, _) => ("was not entered, because the holder cancelled", tell),
            (Mishap::TimedOut, _) => ("was not entered in time", tell),
            (Mishap::NewPinDiffers, _) => (
                "was not changed, because the holder repeated the new PIN differently",
                tell,
            ),
            (Mishap::NewPinTooShort, _) => {
                ("was not changed, because the new PIN is too short", tell)
            }
        };
        let secret = if self.is_about_puk {
            "The PUK for "
        } else {
            ""
        };
        let message = format!(
            "{secret}{} of {} {what}. The admin API's `PATCH cards/{}/pin` sets a PIN's state and what its holder types.",
            self.pin.as_str(),
            describe(card),
            card.profile.id,
        );
        PIN_NOT_ACCEPTED.because(message).fix(fix)
    }

    /// The fault for it, where an operation reports a PIN that the card refused as `refused`.
    pub(crate) fn code_or(&self, refused: Code) -> Code {
        match self.mishap {
            Mishap::Cancelled => codes::PIN_CANCELLED,
            Mishap::TimedOut => codes::PIN_TIMEOUT,
            Mishap::NewPinDiffers => codes::NEW_PIN_DIFFERS,
            Mishap::NewPinTooShort => codes::NEW_PIN_LENGTH,
            _ => refused,
        }
    }
}

/// The PIN that VerifyPin takes for a card.
fn login_pin(card: &CardState) -> PinName {
    match card.profile.card_type {
        CardType::SmcB => PinName::Smc,
        CardType::Hba | CardType::Egk => PinName::Ch,
    }
}
