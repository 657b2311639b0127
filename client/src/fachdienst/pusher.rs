//! A patient's device, as it registers for push notifications and reads them.

use jiff::civil::Date;
use mock_ti_protocol::crypto::random;
use mock_ti_protocol::encoding::from_base64;
use mock_ti_protocol::push::{Channel, GATEWAY_PATH, KeyChain, METHOD, Month, SHIPPED_GATEWAY};
use serde_json::{Value, json};
use uuid::Uuid;

use super::{AfterLoss, Call};
use crate::http::escape;
use crate::{Error, Result};

/// One installation of an app, with its secret.
#[derive(Debug, Clone)]
pub struct Pusher {
    pub pushkey: String,
    pub app_id: String,
    /// The device's name in the patient's log.
    pub device: String,
    /// The gateway's URL. The default is gematik's, which mock-ti never calls.
    pub gateway: String,
    key_identifier: String,
    chain: KeyChain,
}

/// A decrypted push notification.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Notification {
    /// The channel's id, such as `erp.task.activate`.
    pub channel: String,
    /// The prescription ID.
    pub task: String,
    /// The id of the AuditEvent, or of a new Communication.
    pub identifier: String,
    /// The month of its key, as `yyyy-MM`.
    pub month: String,
}

impl Pusher {
    /// A device with a random pushkey, and a secret that was made `today`.
    pub fn new(device: &str, today: Date) -> Self {
        Self {
            pushkey: hex::encode(random::<16>()),
            app_id: "example.mock-ti.app".to_owned(),
            device: device.to_owned(),
            gateway: format!("https://{SHIPPED_GATEWAY}{GATEWAY_PATH}"),
            key_identifier: Uuid::new_v4().to_string(),
            chain: KeyChain {
                secret: random(),
                month: Month::of(today),
            },
        }
    }

    /// `GET /pushers/v1`: all of the patient's devices.
    pub fn list() -> Call {
        plain("GET", "/pushers/v1")
    }

    /// `POST /pushers/v1/set`. A new device has no channel enabled.
    pub fn register(&self) -> Call {
        let encryption = json!({
            "method": METHOD,
            "time_iss_created": self.chain.month.to_string(),
            "iss": hex::encode(self.chain.secret),
            "key_identifier": self.key_identifier,
        });
        let pusher = json!({
            "kind": "http",
            "pushkey": self.pushkey,
            "app_id": self.app_id,
            "app_display_name": "mock-ti",
            "device_display_name": self.device,
            "lang": "de",
            "data": {"url": self.gateway},
            "encryption": encryption,
        });
        post("/pushers/v1/set", &pusher)
    }

    /// `POST /pushers/v1/set`, to remove the device.
    pub fn deregister(&self) -> Call {
        let pusher = json!({"kind": null, "pushkey": self.pushkey, "app_id": self.app_id});
        post("/pushers/v1/set", &pusher)
    }

    /// `GET /channels/v1/<pushkey>`.
    pub fn channels(&self) -> Call {
        plain("GET", &self.channels_path())
    }

    /// `POST /channels/v1/<pushkey>`. Channels in neither list stay as they are.
    pub fn set_channels(&self, enable: &[Channel], disable: &[Channel]) -> Call {
        let lists = [(enable, "enabled"), (disable, "disabled")].into_iter();
        let items = lists.flat_map(|(list, status)| {
            list.iter()
                .map(move |it| json!({"id": it.id(), "status": status}))
        });
        post(
            &self.channels_path(),
            &json!({"channels": items.collect::<Vec<_>>()}),
        )
    }

    /// Decrypts the member `notification` of an item that the gateway got.
    pub fn open(&self, notification: &Value) -> Result<Notification> {
        let text = |value: &Value, name: &str| {
            let text = value[name].as_str().map(str::to_owned);
            text.ok_or_else(|| Error::Malformed(format!("the notification has no `{name}`")))
        };
        let month = text(notification, "time_message_encrypted")?;
        let sealed = from_base64(text(notification, "ciphertext")?)
            .map_err(|e| Error::malformed("the ciphertext", e))?;
        let content =
            Month::parse(&month).and_then(|month| self.chain.advanced_to(month).open(&sealed));
        let content = content.ok_or_else(|| {
            Error::Malformed(
                "the notification does not decrypt with this device's key of its month".to_owned(),
            )
        })?;
        let content: Value = serde_json::from_slice(&content)
            .map_err(|e| Error::malformed("the notification", e))?;
        Ok(Notification {
            channel: text(&content, "ChannelId")?,
            task: text(&content, "Identifier")?,
            identifier: text(notification, "identifier")?,
            month,
        })
    }

    fn channels_path(&self) -> String {
        format!("/channels/v1/{}", escape(&self.pushkey))
    }
}

fn plain(method: &str, path: &str) -> Call {
    Call::new(method, path).header("Accept", "application/json")
}

fn post(path: &str, body: &Value) -> Call {
    let call = plain("POST", path).header("Content-Type", "application/json");
    call.body(body.to_string().into_bytes())
        .when_lost(AfterLoss::Repeat)
}
