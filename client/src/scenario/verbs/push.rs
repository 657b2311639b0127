//! Arguments of the verbs of push notifications.

use std::borrow::Cow;

use mock_ti_protocol::push::Channel;
use mock_ti_text::{did_you_mean, quote};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer};

/// A channel by its id.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ChannelId(pub Channel);

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct RegisterPusher {
    pub by: String,
    /// The device's name.
    #[serde(default = "phone")]
    pub device: String,
    /// The channels to enable.
    #[serde(default)]
    pub channels: Vec<ChannelId>,
    /// The gateway's URL. The default is gematik's, which mock-ti never calls.
    pub gateway: Option<String>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct OnPusher {
    pub by: String,
    /// The name under which `register-pusher` registered the device.
    #[serde(default = "phone")]
    pub device: String,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct SetChannels {
    pub by: String,
    /// The name under which `register-pusher` registered the device.
    #[serde(default = "phone")]
    pub device: String,
    #[serde(default)]
    pub enable: Vec<ChannelId>,
    #[serde(default)]
    pub disable: Vec<ChannelId>,
}

fn phone() -> String {
    "phone".to_owned()
}

fn ids() -> impl Iterator<Item = &'static str> {
    Channel::ALL.iter().map(|it| it.id())
}

impl<'de> Deserialize<'de> for ChannelId {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let id = String::deserialize(deserializer)?;
        Channel::from_id(&id).map(Self).ok_or_else(|| {
            let hint = did_you_mean(&id, ids());
            serde::de::Error::custom(format!("There is no channel {}.{hint}", quote(&id)))
        })
    }
}

impl JsonSchema for ChannelId {
    fn schema_name() -> Cow<'static, str> {
        "Channel".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"enum": ids().collect::<Vec<_>>()})
    }
}
