//! A sandbox's settings.

use std::collections::BTreeMap;
use std::net::IpAddr;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::KeyType;
use mock_ti_text::quote;

/// How a sandbox behaves where real installations differ. None of them skips a signature check.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// Whether unknown client ids, redirect URIs and call contexts are accepted.
    pub registrations: Registrations,
    /// The environment that is played when the host name does not select one.
    pub environment: Environment,
    /// Accepts retired FHIR profiles and code systems and serves retired routes, with warnings.
    pub legacy: bool,
    /// What the Fachdienst does with a resource that breaks its FHIR profile.
    pub profile_violations: ProfileViolations,
    /// The IDP refuses every User-Agent that contains one of these texts.
    pub blocked_user_agents: Vec<String>,
    /// Scopes of further services at the IDP, each with the `aud` of its access tokens.
    pub scopes: BTreeMap<String, String>,
    /// The Konnektor's generation. `ecc` is product type 6, which signs with a card's ECC key whatever is asked. `rsa` is
    /// product type 5, which uses the key that a request names, and RSA if it names none.
    pub default_key_type: KeyType,
    /// Whose paths, handles, error codes and signature encoding the Konnektor has.
    pub konnektor_make: KonnektorMake,
    /// What the Konnektor demands of a connection.
    pub konnektor_access: KonnektorAccess,
    /// The key of the certificate that the Konnektor shows in TLS.
    pub konnektor_tls_key: KonnektorTlsKey,
    /// How the Konnektor reports an unknown tenant, client system or workplace.
    pub context_errors: ContextErrors,
    /// Whether the Konnektor offers the comfort signature.
    pub comfort_signature: bool,
    /// Signatures per comfort session.
    #[schemars(range(min = 1, max = 250))]
    pub comfort_signature_count: u32,
    /// Hours per comfort session.
    #[schemars(range(min = 1, max = 24))]
    pub comfort_signature_hours: u32,
    /// Hosts that may receive CETP events and push notifications, besides the subscriber's own address.
    pub event_hosts: Vec<String>,
    /// The version of the Prüfziffer that ReadVSD returns.
    #[schemars(range(min = 1, max = 2))]
    pub pruefziffer_version: u8,
    /// The Fachdienst demands `hcv` when a pharmacy lists by eGK.
    pub require_hcv: bool,
    /// The Fachdienst accepts a Prüfungsnachweis with result 3, answering 202.
    pub accept_pn3: bool,
    /// A wrong LANR or ZANR refuses `$activate` instead of warning with status 252.
    pub strict_lanr: bool,
    /// The Fachdienst offers flow 166, the T-Rezept.
    pub t_rezept: bool,
    /// The Fachdienst offers redeeming in other EU countries. Production is shipped without it.
    pub eu: bool,
    /// Calls per second and user at the Fachdienst. Production allows 200.
    pub rate_limit: Option<u32>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            registrations: Registrations::Open,
            environment: Environment::Ru,
            legacy: false,
            profile_violations: ProfileViolations::Refuse,
            blocked_user_agents: Vec::new(),
            scopes: BTreeMap::new(),
            default_key_type: KeyType::Ecc,
            konnektor_make: KonnektorMake::Generic,
            konnektor_access: KonnektorAccess::Plain,
            konnektor_tls_key: KonnektorTlsKey::Auto,
            context_errors: ContextErrors::Specific,
            comfort_signature: true,
            comfort_signature_count: 100,
            comfort_signature_hours: 6,
            event_hosts: Vec::new(),
            pruefziffer_version: 2,
            require_hcv: false,
            accept_pn3: false,
            strict_lanr: false,
            t_rezept: false,
            eu: false,
            rate_limit: None,
        }
    }
}

impl Settings {
    /// Names the first value that is out of its range or could never match.
    pub fn check(&self) -> Result<(), String> {
        let is_more_than_a_host =
            |host: &&String| host.contains([':', '/']) && host.parse::<IpAddr>().is_err();
        if let Some(host) = self.event_hosts.iter().find(is_more_than_a_host) {
            return Err(format!(
                "`event_hosts` has {}, but takes bare names and IP addresses, without scheme or port.",
                quote(host)
            ));
        }
        let is_taken =
            |scope: &str| ["openid", "pairing", "e-rezept", "e-rezept-dev"].contains(&scope);
        let is_name =
            |scope: &str| !scope.is_empty() && scope.bytes().all(|byte| byte.is_ascii_graphic());
        if let Some(scope) = self
            .scopes
            .keys()
            .find(|scope| is_taken(scope) || !is_name(scope))
        {
            return Err(format!(
                "`scopes` has {}, but takes the names of other services than the E-Rezept, in ASCII and without spaces.",
                quote(scope)
            ));
        }
        let version = u32::from(self.pruefziffer_version);
        let ranges = [
            ("comfort_signature_count", self.comfort_signature_count, 250),
            ("comfort_signature_hours", self.comfort_signature_hours, 24),
            ("pruefziffer_version", version, 2),
            ("rate_limit", self.rate_limit.unwrap_or(1), 1_000_000),
        ];
        match ranges
            .iter()
            .find(|(_, value, most)| !(1..=*most).contains(value))
        {
            Some((key, value, most)) => {
                Err(format!("`{key}` is {value}, but must be 1 to {most}."))
            }
            None => Ok(()),
        }
    }
}

/// What the Fachdienst does with a resource that breaks its FHIR profile.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum ProfileViolations {
    /// It refuses the resource, as production does.
    Refuse,
    /// It reports the violations as a warning, and takes the resource if it has the values that the operation needs.
    Warn,
}

/// How unknown client ids, redirect URIs and call contexts are treated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Registrations {
    /// Accepted, and noted in the journal.
    Open,
    /// Refused, as in production.
    Strict,
}

/// The TI's environments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Environment {
    /// Production.
    #[serde(alias = "PU")]
    Pu,
    /// The reference environment.
    #[serde(alias = "RU")]
    Ru,
    /// The reference environment's development Fachdienst, with scope `e-rezept-dev`.
    #[serde(alias = "RU-DEV")]
    RuDev,
    /// The test environment.
    #[serde(alias = "TU")]
    Tu,
}

impl Environment {
    /// Every environment.
    pub const ALL: &[Self] = &[Self::Pu, Self::Ru, Self::RuDev, Self::Tu];

    /// The `aud` that this environment's Fachdienst demands of an access token.
    pub fn audience(self) -> &'static str {
        match self {
            Self::Pu => "https://erp.zentral.erp.splitdns.ti-dienste.de/",
            Self::Ru => "https://erp-ref.zentral.erp.splitdns.ti-dienste.de/",
            Self::RuDev => "https://erp-dev.zentral.erp.splitdns.ti-dienste.de/",
            Self::Tu => "https://erp-test.zentral.erp.splitdns.ti-dienste.de/",
        }
    }

    /// The service scope that yields that audience.
    pub fn scope(self) -> &'static str {
        match self {
            Self::RuDev => "e-rezept-dev",
            _ => "e-rezept",
        }
    }
}

/// Makes of Konnektor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum KonnektorMake {
    /// mock-ti's own, with readable handles.
    Generic,
    Secunet,
    #[serde(alias = "KoCoBox")]
    Kocobox,
    #[serde(alias = "RISE")]
    Rise,
}

/// The Konnektor's access modes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum KonnektorAccess {
    /// HTTP and HTTPS.
    Plain,
    /// HTTPS only.
    Tls,
    /// HTTPS with a client system's user name and password.
    BasicAuth,
    /// HTTPS with a client system's certificate.
    ClientCertificate,
}

/// The keys that the Konnektor's TLS certificate can have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum KonnektorTlsKey {
    /// The first of P-256, RSA and brainpoolP256r1 that the client can use.
    Auto,
    /// RSA with 2048 bits.
    Rsa,
    /// The Konnektor's C.AK.AUT certificate on brainpoolP256r1, over TLS 1.2 only.
    Brainpool,
}

/// The faults for an unknown part of the call context.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum ContextErrors {
    /// 4004, 4005 or 4006, as older devices answer.
    Specific,
    /// 4021, as the current specification demands.
    Masked,
}
