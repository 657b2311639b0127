//! Sandboxes, their clocks and tokens, and the API's errors.

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::ser::Error;
use serde::{Deserialize, Serialize, Serializer};
use serde_json::Value;

use crate::Config;

/// Where a sandbox is, and what its clock reads. The ready file holds the same.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Info {
    pub url: String,
    pub tls_url: String,
    pub sandbox: String,
    pub now: Timestamp,
    pub frozen: bool,
    pub version: String,
}

/// A sandbox to make.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct NewSandbox {
    /// Its id, of letters, digits, `-` and `_`. A random one if left out.
    pub name: Option<String>,
    /// Is laid over the server's config: each key that is given replaces the server's, and so does each setting.
    /// From Rust, only what differs from the defaults is given.
    #[serde(serialize_with = "without_defaults")]
    pub config: Option<Config>,
    /// Lays `config` over the defaults instead, so that the server's config has no effect.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub ignore_server_config: bool,
    /// Also serves it on a port of its own, without a path prefix, over both HTTP and HTTPS.
    pub own_port: bool,
    /// Keeps it however long it is idle.
    pub permanent: bool,
}

fn without_defaults<S: Serializer>(
    config: &Option<Config>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    fn drop_same(value: &mut Value, default: &Value) {
        if let Value::Object(members) = value {
            members.retain(|key, member| default.get(key) != Some(member));
        }
    }
    let default = serde_json::to_value(Config::default()).map_err(S::Error::custom)?;
    let mut config = serde_json::to_value(config).map_err(S::Error::custom)?;
    drop_same(&mut config, &default);
    if let Some(settings) = config.get_mut("settings") {
        drop_same(settings, &default["settings"]);
    }
    config.serialize(serializer)
}

/// A sandbox and its base URL.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct SandboxInfo {
    pub id: String,
    pub url: String,
    /// Its own port, if it asked for one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub port: Option<u16>,
    /// Where the admin API is guarded, a token that controls this sandbox and no other.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub token: Option<String>,
}

/// A change to the clock. Without `frozen`, `set` starts the clock and `advance` leaves it as it is.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ClockChange {
    /// A duration such as `10m`, `3d`, `2 months` or `-90s`. Days are German calendar days.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub advance: Option<String>,
    /// An RFC 3339 instant, a day (which means noon in Germany), or `now` for the real time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub set: Option<String>,
    /// Stops or starts the clock.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frozen: Option<bool>,
}

/// What the clock reads.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ClockReading {
    pub now: Timestamp,
    pub frozen: bool,
}

/// Asks for an access token without the login.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewToken {
    /// The card's id.
    pub card: String,
}

/// A signed access token.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct AccessToken {
    pub access_token: String,
}

/// Asks for proof that a patient is present at an institution.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NewPoppToken {
    /// The id of the patient's eGK.
    pub patient: String,
    /// The id of the institution's SMC-B.
    pub actor: String,
}

/// The value for the header `X-PoPP-Token`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct PoppToken {
    pub popp_token: String,
}

/// An error of the admin API, after RFC 9457.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Problem {
    #[serde(rename = "type")]
    pub problem_type: String,
    pub title: String,
    pub status: u16,
    pub detail: String,
}
