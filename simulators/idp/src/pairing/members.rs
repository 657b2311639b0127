//! Reading the JSON objects of pairing. A finding names the member by its path.

use mock_ti_admin_api::Finding;
use mock_ti_protocol::encoding::{base64url, from_base64, from_base64url};
use mock_ti_protocol::jose::{Object, describe};
use mock_ti_text::quote;
use serde_json::Value;

use super::denied;
use super::findings::DATA_INVALID;
use crate::refusal::Checked;

/// The only version of each structure.
pub(super) const VERSION: &str = "1.0";

const KEY_IDENTIFIER_BYTES: usize = 32;

/// A JSON object, and the path that leads to it. Unknown members are ignored.
pub(super) struct Members {
    object: Object,
    /// Empty, or with a dot at its end.
    path: String,
}

/// What the IDP uses of `device_information`.
pub(super) struct Device {
    pub name: String,
    pub product: String,
}

impl Members {
    /// `field` is where `json` was, and `path` what the names of its members start with.
    pub fn parse(json: &[u8], field: &str, path: &str) -> Checked<Self> {
        let object = serde_json::from_slice(json).map_err(|cause| {
            let message = format!("The content of `{field}` is not a JSON object: {cause}.");
            let fix = "Put the members into one JSON object, and encode it once.";
            denied(DATA_INVALID.because(message).at(field).fix(fix))
        })?;
        let path = path.to_owned();
        Ok(Self { object, path })
    }

    pub fn get(&self, name: &str) -> Option<&Value> {
        self.object.get(name)
    }

    /// The finding for a member that is not `expected`.
    pub fn wrong(&self, name: &str, expected: &str) -> Finding {
        let (field, actual) = (format!("{}{name}", self.path), describe(self.get(name)));
        DATA_INVALID
            .because(format!("`{field}` is {actual}, but must be {expected}."))
            .fix(format!("Set `{name}` to {expected}."))
            .at(field)
    }

    pub fn text(&self, name: &str) -> Checked<&str> {
        let text = self.get(name).and_then(Value::as_str);
        (text.filter(|text| !text.is_empty()))
            .ok_or_else(|| denied(self.wrong(name, "a string that is not empty")))
    }

    /// Demands a value. `meaning` says where it comes from.
    pub fn require(&self, name: &str, value: &Value, meaning: &str) -> Checked<()> {
        match self.get(name) == Some(value) {
            true => Ok(()),
            false => Err(denied(
                self.wrong(name, &format!("{meaning}, {}", describe(Some(value)))),
            )),
        }
    }

    pub fn require_version(&self, name: &str) -> Checked<()> {
        self.require(name, &VERSION.into(), "the only version")
    }

    /// The bytes of a member in base64url.
    pub fn bytes(&self, name: &str) -> Checked<Vec<u8>> {
        let text = self.text(name)?;
        from_base64url(text).map_err(|_| match from_base64(text) {
            Ok(_) => denied(self.wrong(name, "base64url without padding, not standard base64")),
            Err(_) => denied(self.wrong(name, "base64url without padding")),
        })
    }

    pub fn key_identifier(&self) -> Checked<&str> {
        let text = self.text("key_identifier")?;
        let field = format!("{}key_identifier", self.path);
        check_key_identifier(text, &field)?;
        Ok(text)
    }

    /// Checks the member `device_information`.
    pub fn device(&self) -> Checked<Device> {
        let information = self.child("device_information")?;
        information.require_version("device_information_data_version")?;
        let name = information.text("name")?.to_owned();
        let device_type = information.child("device_type")?;
        device_type.require_version("device_type_data_version")?;
        for member in ["manufacturer", "model", "os", "os_version"] {
            device_type.text(member)?;
        }
        let product = device_type.text("product")?.to_owned();
        Ok(Device { name, product })
    }

    fn child(&self, name: &str) -> Checked<Self> {
        let object = self.get(name).and_then(Value::as_object).cloned();
        Ok(Self {
            object: object.ok_or_else(|| denied(self.wrong(name, "a JSON object")))?,
            path: format!("{}{name}.", self.path),
        })
    }
}

pub(super) fn check_key_identifier(text: &str, field: &str) -> Checked<()> {
    let problem = match from_base64url(text) {
        Ok(bytes) if bytes.len() != KEY_IDENTIFIER_BYTES => format!("has {} bytes", bytes.len()),
        Ok(bytes) if base64url(&bytes) == text => return Ok(()),
        _ => "is not base64url without padding".to_owned(),
    };
    let message = format!("The key identifier {} {problem}.", quote(text));
    let fix = format!(
        "Use {KEY_IDENTIFIER_BYTES} bytes as the key identifier, and write them in base64url without padding."
    );
    Err(denied(DATA_INVALID.because(message).at(field).fix(fix)))
}
