//! Arguments of the verbs that control the sandbox, call the Konnektor and log in.

use std::collections::BTreeMap;
use std::fmt;

use mock_ti_admin_api::{
    CardType, Fault, FaultId, FaultKind, KeyType, PinEntry, PinName, PinState,
};
use schemars::JsonSchema;
use serde::de::value::MapAccessDeserializer;
use serde::de::{Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};

use crate::konnektor::{CertificateKind, PinKind};

/// A fault's id, which arms it for one request, or the fault in full.
#[derive(Debug)]
pub(crate) struct ArmFault(pub Fault);

impl<'de> Deserialize<'de> for ArmFault {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct IdOrFault;

        impl<'de> Visitor<'de> for IdOrFault {
            type Value = Fault;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a fault's id, or a mapping with the key `fault`")
            }

            fn visit_str<E: Error>(self, id: &str) -> Result<Fault, E> {
                let id: FaultId = id.parse().map_err(E::custom)?;
                let mut fault = Fault::new(id);
                fault.times = (id.info().kind == FaultKind::Requests).then_some(1);
                Ok(fault)
            }

            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Fault, A::Error> {
                Fault::deserialize(MapAccessDeserializer::new(map))
            }
        }

        deserializer.deserialize_any(IdOrFault).map(Self)
    }
}

impl JsonSchema for ArmFault {
    fn schema_name() -> std::borrow::Cow<'static, str> {
        "ArmFault".into()
    }

    fn json_schema(generator: &mut schemars::SchemaGenerator) -> schemars::Schema {
        let id = generator.subschema_for::<FaultId>();
        schemars::json_schema!({"anyOf": [id, generator.subschema_for::<Fault>()]})
    }
}

/// The parts of the Konnektor's call context to change.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct ContextChange {
    pub tenant: Option<String>,
    pub client_system: Option<String>,
    pub workplace: Option<String>,
    pub user: Option<String>,
    /// For basic auth, with the client system's id as the user name.
    pub password: Option<String>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct By {
    /// The id of the card that acts.
    pub by: String,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Of {
    /// The name of an earlier result.
    pub of: String,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct ScriptPin {
    pub card: String,
    /// Changes only this PIN. The default is every PIN of the card.
    pub only: Option<PinName>,
    pub state: Option<PinState>,
    /// What the holder does at the terminal from now on.
    pub entry: Option<PinEntry>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct OnPin {
    /// The id of the card.
    pub by: String,
    /// The default is `aut`.
    #[serde(default)]
    pub kind: PinKind,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct UnblockPin {
    /// The id of the card.
    pub by: String,
    /// The default is `aut`.
    #[serde(default)]
    pub kind: PinKind,
    /// Whether the holder also chooses a new PIN.
    #[serde(default)]
    pub new_pin: bool,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct RequestCard {
    /// The `CtId`.
    pub terminal: String,
    /// The default is 1.
    pub slot: Option<u32>,
    /// How many real seconds the Konnektor waits if the slot is empty. The default is 0.
    #[serde(default)]
    pub seconds: u64,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct NoArguments {}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct ListCards {
    #[serde(rename = "type")]
    pub card_type: Option<CardType>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct ReadCertificate {
    pub card: String,
    /// The default is `aut`.
    #[serde(default)]
    pub kind: CertificateKind,
    /// Without it, the Konnektor chooses.
    pub key: Option<KeyType>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct VerifyCertificate {
    /// The card whose authentication certificate is read and checked.
    pub card: Option<String>,
    /// The name of a result of `read-certificate`, `discover` or `connect`.
    pub of: Option<String>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct OnCard {
    pub card: String,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct ReadVsd {
    /// The institution's SMC-B.
    pub by: String,
    /// The eGK to read.
    pub patient: String,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Comfort {
    /// The HBA.
    pub by: String,
    /// Without it, the state is only read.
    pub active: Option<bool>,
}

/// The actor keeps `key`, `scope`, `client-id`, `redirect-uri`, `device` and `gesundheits-id` for the logins that it makes on its own.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Login {
    pub by: String,
    /// The default is `ecc`, if the card has such a key.
    pub key: Option<KeyType>,
    /// The service scope beside `openid`. The default suits the sandbox's environment.
    pub scope: Option<String>,
    pub client_id: Option<String>,
    pub redirect_uri: Option<String>,
    /// Whether the user agrees to what the IDP asks. The default is `true`.
    pub consent: Option<bool>,
    /// The name of a result of `pair`. The patient logs in with that device instead of the card.
    pub device: Option<String>,
    /// The patient logs in at their insurer instead of with the card.
    #[serde(default)]
    pub gesundheits_id: bool,
    /// Uses the SSO token of the last login instead of the card.
    #[serde(default)]
    pub sso: bool,
    /// Sends the Konnektor requests that gematik's authentisieren.adoc prints. They leave the key to the device.
    #[serde(default)]
    pub as_printed: bool,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Pair {
    /// The eGK.
    pub by: String,
    /// What the list of pairings calls the device. The default is `Phone`.
    pub name: Option<String>,
    /// The name of an earlier result of `pair`, to register the same key again. The default is a new key.
    pub device: Option<String>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct OnDevice {
    /// The eGK.
    pub by: String,
    /// The name of a result of `pair`.
    pub device: String,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct OuterRequest {
    pub service: OuterService,
    /// The default is `GET`, or `POST` if there is a body.
    pub method: Option<String>,
    /// Path and query below the service's base URL.
    pub target: String,
    #[serde(default)]
    #[schemars(with = "BTreeMap<String, super::Scalar>")]
    pub headers: BTreeMap<String, String>,
    pub body: Option<String>,
}

#[derive(Debug, Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum OuterService {
    Idp,
    Konnektor,
    Fachdienst,
}
