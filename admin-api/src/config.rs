//! What a sandbox starts with, and returns to on a reset.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};

use crate::{ClockChange, Fault, NewCard, NewPrescription, Settings};

/// The content of a config file. Everything is optional.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(title = "mock-ti config")]
pub struct Config {
    /// Whether the default cards and their tenants are there. If so, `cards` extends them.
    pub default_cards: bool,
    #[serde(deserialize_with = "or_default")]
    pub cards: Vec<NewCard>,
    /// The Konnektor's tenants. One with the id of a default tenant replaces it.
    #[serde(deserialize_with = "or_default")]
    pub tenants: Vec<Tenant>,
    /// Clients that the IDP knows, besides gematik's test clients.
    #[serde(deserialize_with = "or_default")]
    pub registrations: Vec<Registration>,
    /// CAs whose certificates are trusted beside the test PKI's.
    #[serde(deserialize_with = "or_default")]
    pub trusted_cas: Vec<TrustedCa>,
    #[serde(deserialize_with = "or_default")]
    pub settings: Settings,
    /// Where the clock starts, if not at the real time.
    pub clock: Option<ClockChange>,
    #[serde(deserialize_with = "or_default")]
    pub faults: Vec<Fault>,
    /// Prescriptions that are ready from the start.
    #[serde(deserialize_with = "or_default")]
    pub prescriptions: Vec<NewPrescription>,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            default_cards: true,
            cards: Vec::new(),
            tenants: Vec::new(),
            registrations: Vec::new(),
            trusted_cas: Vec::new(),
            settings: Settings::default(),
            clock: None,
            faults: Vec::new(),
            prescriptions: Vec::new(),
        }
    }
}

/// A section whose entries are all commented out has no value.
fn or_default<'de, D: Deserializer<'de>, T: Deserialize<'de> + Default>(
    deserializer: D,
) -> Result<T, D::Error> {
    Option::deserialize(deserializer).map(Option::unwrap_or_default)
}

/// A Mandant of the Konnektor.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Tenant {
    /// The MandantId.
    pub id: String,
    pub client_systems: Vec<ClientSystem>,
    /// The ids of the SMC-Bs and HBAs that the tenant sees, or all if left out. Everyone sees the eGKs.
    pub cards: Option<Vec<String>>,
}

/// A client system of a tenant, with its workplaces and credentials.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ClientSystem {
    /// The ClientSystemId.
    pub id: String,
    /// The WorkplaceIds that it may name.
    pub workplaces: Vec<String>,
    /// For basic auth. The default is the client system's id.
    pub username: Option<String>,
    /// For basic auth. The default is `mock-ti`.
    pub password: Option<String>,
    /// A TLS client certificate in PEM, accepted beside the one that `mock-ti export` writes.
    pub certificate: Option<String>,
    /// The same as a PEM or DER file, relative to the config file. The admin API reads no files.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub certificate_file: Option<PathBuf>,
}

impl ClientSystem {
    /// The user name and password for basic auth.
    pub fn credentials(&self) -> (&str, &str) {
        (
            self.username.as_deref().unwrap_or(&self.id),
            self.password.as_deref().unwrap_or("mock-ti"),
        )
    }
}

/// A client that the IDP knows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Registration {
    pub client_id: String,
    pub redirect_uris: Vec<String>,
    /// Whether the client gets an SSO token.
    #[serde(default)]
    pub sso: bool,
    /// The lifetime of its ID tokens in seconds, if not that of the access token.
    #[schemars(range(min = 1, max = 86400))]
    pub id_token_seconds: Option<u32>,
}

/// One or more CA certificates.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TrustedCa {
    /// A PEM or DER file, relative to the config file. The admin API reads no files: give it `pem`.
    pub file: Option<PathBuf>,
    pub pem: Option<String>,
}
