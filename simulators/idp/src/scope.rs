//! Scopes, the services behind them, and what the user consents to.

use mock_ti_admin_api::Environment;
use mock_ti_text::{did_you_mean, quote};
use serde_json::{Value, json};

use crate::findings::SCOPE_INVALID;
use crate::refusal::{Checked, Error};

/// A service that the IDP issues access tokens for.
#[derive(Clone, Copy)]
pub(crate) struct Service {
    pub(crate) scope: &'static str,
    pub(crate) audience: &'static str,
}

const PAIRING: &str = "pairing";

const CLAIM_CONSENTS: [(&str, &str); 7] = [
    ("given_name", "des Vornamens"),
    ("family_name", "des Nachnamens"),
    ("display_name", "des Vornamens und des Nachnamens"),
    ("organizationName", "der Organisationszugehörigkeit"),
    ("professionOID", "der Rolle"),
    (
        "idNummer",
        "der Id (z.B. Krankenversichertennummer, Telematik-Id)",
    ),
    ("organizationIK", "der IK-Nummer"),
];

impl Service {
    /// The Fachdienst of an environment.
    pub(crate) fn fachdienst(environment: Environment) -> Self {
        Self {
            scope: environment.scope(),
            audience: environment.audience(),
        }
    }

    /// The services of an environment. RU and RU-DEV share one IDP.
    pub(crate) fn all_in(environment: Environment) -> Vec<Self> {
        let (served, pairing): (&[_], _) = match environment {
            Environment::Pu => (
                &[Environment::Pu],
                "https://idp-pairing.zentral.idp.splitdns.ti-dienste.de",
            ),
            Environment::Tu => (
                &[Environment::Tu],
                "https://idp-pairing-test.zentral.idp.splitdns.ti-dienste.de",
            ),
            _ => (
                &[Environment::Ru, Environment::RuDev],
                "https://idp-pairing-ref.zentral.idp.splitdns.ti-dienste.de",
            ),
        };
        let pairing = Self {
            scope: PAIRING,
            audience: pairing,
        };
        served
            .iter()
            .copied()
            .map(Self::fachdienst)
            .chain([pairing])
            .collect()
    }

    /// The one service that `scope` names beside `openid`.
    pub(crate) fn of_scope(scope: &str, environment: Environment) -> Checked<Self> {
        let refuse =
            |error: Error, message| error.because(SCOPE_INVALID.because(message).at("scope"));
        let name = match scope
            .split(' ')
            .filter(|name| !name.is_empty())
            .take(3)
            .collect::<Vec<_>>()[..]
        {
            ["openid", name] | [name, "openid"] if name != "openid" => name,
            _ => {
                let hint = if scope.contains(['+', '%']) {
                    " It seems to be URL-encoded twice."
                } else {
                    ""
                };
                let message = format!(
                    "`scope` is {}, but must be `openid` and one service, separated by a space.{hint}",
                    quote(scope)
                );
                return Err(refuse(Error::SCOPE_INVALID, message));
            }
        };
        let services = Self::all_in(environment);
        services
            .iter()
            .copied()
            .find(|service| service.scope == name)
            .ok_or_else(|| {
                let known: Vec<_> = services.iter().map(|service| service.scope).collect();
                let hint = did_you_mean(name, known.iter().copied());
                let message = format!(
                    "This environment's IDP has no service {}, only {}.{hint}",
                    quote(name),
                    known.join(", ")
                );
                refuse(Error::SERVICE_UNKNOWN, message)
            })
    }

    /// Whether the service learns this claim about the card's holder.
    pub(crate) fn receives(self, claim: &str) -> bool {
        self.scope != PAIRING || claim == "idNummer"
    }

    /// The names of the claims about the card's holder that the service learns.
    pub(crate) fn claims(self) -> impl Iterator<Item = &'static str> {
        CLAIM_CONSENTS
            .iter()
            .map(|&(claim, _)| claim)
            .filter(move |claim| self.receives(claim))
    }

    /// The `user_consent` that a client shows before the card signs.
    pub(crate) fn consent(self) -> Value {
        let purpose = match self.scope {
            PAIRING => "Zugriff auf die Daten für die biometrische Authentisierung.",
            _ => "Zugriff auf die E-Rezept-Funktionalität.",
        };
        let claims = CLAIM_CONSENTS
            .iter()
            .filter(|(claim, _)| self.receives(claim));
        let claims = claims
            .map(|&(claim, subject)| (claim, format!("Zustimmung zur Verarbeitung {subject}")));
        json!({
            "requested_scopes": {"openid": "Der Zugriff auf den ID-Token", self.scope: purpose},
            "requested_claims": Value::from_iter(claims),
        })
    }
}
