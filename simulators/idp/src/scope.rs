//! Scopes, the services behind them, and what the user consents to.

use std::borrow::Cow;

use mock_ti_admin_api::Environment;
use mock_ti_runtime::Exchange;
use mock_ti_text::{did_you_mean, quote};
use serde_json::{Value, json};

use crate::findings::SCOPE_INVALID;
use crate::refusal::{Checked, Error};

/// A service that the IDP issues access tokens for.
pub(crate) struct Service<'a> {
    pub(crate) scope: &'a str,
    pub(crate) audience: Cow<'a, str>,
}

pub(crate) const PAIRING: &str = "pairing";

/// The further scopes in a recorded discovery document of the RU. Their audiences are not public.
const OTHER_SCOPES: &str = "ePA-PS-gemtk ePA-bmt-qt ePA-bmt-qu ePA-bmt-rt ePA-bmt-ru ePA-ibm-ru-int ePA-ibm1 ePA-ibm2 \
    ebtm-bdr ebtm-bdr2 fh-fokus-demis fhir-vzd gem-auth gmtik-demis gmtik-demis-fkb gmtik-demis-fra gmtik-demis-qs \
    gmtik-demis-ref gmtik-demis-ru-test gmtik-fhirdirectory-ssp gmtik-zerotrust-poc ird-bmg kvsh-opt ogr-nexenio-demo \
    ogr-nexenio-dev ogr-nexenio-preprod ogr-nexenio-test organspende-register rpdoc-emma rpdoc-emma-phab ti-messenger \
    ti-score ti-score2 zvr-bnotk";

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

impl<'a> Service<'a> {
    /// The Fachdienst of an environment.
    pub(crate) fn fachdienst(environment: Environment) -> Self {
        Self {
            scope: environment.scope(),
            audience: environment.audience().into(),
        }
    }

    /// The services of the request's environment, the E-Rezept first. RU and RU-DEV share one IDP.
    pub(crate) fn all(exchange: &'a Exchange) -> impl Iterator<Item = Self> {
        let (served, pairing): (&[_], _) = match exchange.environment() {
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
        let service = |scope, audience| Self { scope, audience };
        let configured = &exchange.settings().scopes;
        let others = OTHER_SCOPES
            .split(' ')
            .filter(|scope| !configured.contains_key(*scope));
        (served.iter().copied().map(Self::fachdienst))
            .chain([service(PAIRING, pairing.into())])
            .chain(
                configured
                    .iter()
                    .map(move |(scope, audience)| service(scope, audience.into())),
            )
            .chain(others.map(move |scope| {
                service(
                    scope,
                    format!("https://{}.mock-ti.test/", scope.to_lowercase()).into(),
                )
            }))
    }

    /// The one service that `scope` names beside `openid`.
    pub(crate) fn of_scope(scope: &str, exchange: &'a Exchange) -> Checked<Self> {
        let refuse = |error: Error, message: String, fix: String| {
            error.because(SCOPE_INVALID.because(message).at("scope").fix(fix))
        };
        let own = exchange.environment().scope();
        let names: Vec<_> = scope
            .split(' ')
            .filter(|name| !name.is_empty())
            .take(3)
            .collect();
        let name = match names[..] {
            ["openid", name] | [name, "openid"] if name != "openid" => name,
            _ => {
                let message = format!(
                    "`scope` is {}, but must be `openid` and one service, separated by a space.",
                    quote(scope)
                );
                let fix = match names[..] {
                    [only] if only.contains('+') || only.contains("%20") => {
                        "URL-encode the value once. It arrived with its space still encoded."
                            .to_owned()
                    }
                    _ => format!(
                        "Ask for two scopes, such as `openid {own}`. Each service needs a login of its own."
                    ),
                };
                return Err(refuse(Error::SCOPE_INVALID, message, fix));
            }
        };
        Self::all(exchange).find(|service| service.scope == name).ok_or_else(|| {
            let (hint, fix) = if name == Environment::RuDev.scope() {
                (" Only the IDP of the RU has it.".to_owned(), format!("Ask for `openid {own}`, or use the IDP of the RU."))
            } else {
                (
                    did_you_mean(name, Self::all(exchange).map(|service| service.scope)),
                    format!("For the E-Rezept, ask for `openid {own}`. For another service, add its scope to the setting `scopes`."),
                )
            };
            refuse(Error::SERVICE_UNKNOWN, format!("This environment's IDP has no service {}.{hint}", quote(name)), fix)
        })
    }

    /// Whether the service learns this claim about the card's holder.
    pub(crate) fn receives(&self, claim: &str) -> bool {
        self.scope != PAIRING || claim == "idNummer"
    }

    /// The names of the claims about the card's holder that the service learns.
    pub(crate) fn claims(&self) -> impl Iterator<Item = &'static str> {
        CLAIM_CONSENTS
            .iter()
            .map(|&(claim, _)| claim)
            .filter(move |claim| self.receives(claim))
    }

    /// The `user_consent` that a client shows before the card signs.
    pub(crate) fn consent(&self) -> Value {
        let purpose = match self.scope {
            PAIRING => "Zugriff auf die Daten für die biometrische Authentisierung.".to_owned(),
            "e-rezept" | "e-rezept-dev" => "Zugriff auf die E-Rezept-Funktionalität.".to_owned(),
            other => format!("Zugriff auf den Dienst {other}."),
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
