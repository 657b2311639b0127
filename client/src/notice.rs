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
    /// A card did not answer twice in a row.
    CardMute,
    /// The Konnektor's administrator has not entered the SMC-B.
    CardNotAdministered,
    /// The Konnektor refuses to sign with the card's certificate. Trying again will not help.
    SignerRefused,
    /// The Konnektor has no connection to the TI.
    KonnektorOffline,
    /// The Konnektor refuses to work in these error states.
    KonnektorCritical(Vec<String>),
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
            Self::CardMute => "card-mute",
            Self::CardNotAdministered => "card-not-administered",
            Self::SignerRefused => "signer-refused",
            Self::KonnektorOffline => "konnektor-offline",
            Self::KonnektorCritical(_) => "konnektor-critical",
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
            Self::CardMute => f.write_str("The card does not answer. Pull it and insert it again."),
            Self::CardNotAdministered => f.write_str(
                "The Konnektor does not know the SMC-B. Its administrator must enter the card.",
            ),
            Self::SignerRefused => f.write_str(
                "The Konnektor refuses to sign with the card. It may have expired or been revoked.",
            ),
            Self::KonnektorOffline => f.write_str("The Konnektor has no connection to the TI."),
            Self::KonnektorCritical(conditions) => {
                write!(
                    f,
                    "The Konnektor is in a critical state ({}). Tell its administrator.",
                    conditions.join(", ")
                )
            }
        }
    }
}
