//! What the user should be told although the call did not fail for it.

use std::fmt;

use jiff::SignedDuration;
use jiff::civil::Date;

/// Something to show the user.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Notice {
    /// The IDP's clock is this far ahead of ours, or behind if negative.
    ClockSkew(SignedDuration),
    /// The card's certificate ends soon.
    CardExpires { card: String, last_day: Date },
    /// The IDP does not accept the card's certificate. Trying again will not help.
    CardRefused { card: String },
    /// The Fachdienst did what was asked, and sent this `Warning` header.
    Warning(String),
    /// The eGK could not be checked online, so the patient's printout or app is needed.
    PresenceUnproven,
    /// The HBA asks for its PIN again until the comfort signature is activated anew.
    ComfortSignatureEnded,
    /// The Fachdienst refuses even a fresh token.
    Outage,
}

impl Notice {
    /// The word that scenario files use for it.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::ClockSkew(_) => "clock-skew",
            Self::CardExpires { .. } => "card-expires",
            Self::CardRefused { .. } => "card-refused",
            Self::Warning(_) => "warning",
            Self::PresenceUnproven => "presence-unproven",
            Self::ComfortSignatureEnded => "comfort-signature-ended",
            Self::Outage => "outage",
        }
    }
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ClockSkew(skew) => {
                let side = if skew.is_negative() {
                    "ahead of"
                } else {
                    "behind"
                };
                write!(
                    f,
                    "This computer's clock is {:#} {side} the TI's.",
                    skew.abs()
                )
            }
            Self::CardExpires { card, last_day } => {
                write!(f, "Replace {card}: its last day is {last_day}.")
            }
            Self::CardRefused { card } => {
                write!(
                    f,
                    "The IDP refuses {card}. It may have expired or been revoked."
                )
            }
            Self::Warning(text) => write!(f, "The Fachdienst warns: {text}"),
            Self::PresenceUnproven => {
                f.write_str("The eGK could not be checked online. Ask for the printout or the app.")
            }
            Self::ComfortSignatureEnded => {
                f.write_str("The comfort signature has ended. Activate it again.")
            }
            Self::Outage => f.write_str("The Fachdienst refuses valid tokens. Report the outage."),
        }
    }
}
