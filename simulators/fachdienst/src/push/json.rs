//! Reading the plain JSON of the push routes, with production's refusals.

use mock_ti_runtime::{Answer, Stop};
use serde_json::Value;

use super::REQUEST_WRONG;
use crate::refusal::{Handled, Refused};

/// A JSON value of the request, and the path that leads to it.
pub(super) struct Member<'a> {
    pub value: &'a Value,
    pub path: String,
}

impl<'a> Member<'a> {
    pub(super) fn root(value: &'a Value) -> Self {
        let path = String::new();
        Self { value, path }
    }

    pub(super) fn get(&self, name: &str) -> Handled<Self> {
        let path = match self.path.as_str() {
            "" => name.to_owned(),
            parent => format!("{parent}.{name}"),
        };
        let Some(value) = self.value.get(name) else {
            let message = match self.value.is_object() || self.path.is_empty() {
                true => format!("The body has no `{path}`."),
                false => format!(
                    "`{}` is {}, but must be an object with `{name}`.",
                    self.path,
                    kind(self.value)
                ),
            };
            let text = format!("member {name} is missing");
            return Err(missing(&path, text, message, &format!("Add `{path}`.")));
        };
        Ok(Self { value, path })
    }

    pub(super) fn text(&self, name: &str) -> Handled<&'a str> {
        let Self { value, path } = self.get(name)?;
        value.as_str().ok_or_else(|| {
            let message = format!("`{path}` is {}, but must be a string.", kind(value));
            let text = format!("member {name} is not a string");
            invalid(
                &path,
                text,
                message,
                &format!("Send `{path}` as a JSON string."),
            )
        })
    }
}

/// The body as a JSON object, or what is wrong with it.
pub(super) fn object(body: &[u8]) -> Result<Value, String> {
    match serde_json::from_slice(body) {
        Ok(value @ Value::Object(_)) => Ok(value),
        Ok(other) => Err(format!(
            "The body is {}, but must be a JSON object.",
            kind(&other)
        )),
        Err(_) if body.is_empty() => Err("The request has no body.".to_owned()),
        Err(error) => Err(format!("The body is not JSON: {error}.")),
    }
}

/// What a value is, for a finding.
pub(super) fn kind(value: &Value) -> &'static str {
    match value {
        Value::Null => "`null`",
        Value::Bool(_) => "a boolean",
        Value::Number(_) => "a number",
        Value::String(_) => "a string",
        Value::Array(_) => "an array",
        Value::Object(_) => "an object",
    }
}

/// 400 `missingParameter`. `text` is production's, and `message` the finding's.
pub(super) fn missing(
    path: &str,
    text: impl Into<String>,
    message: impl Into<String>,
    fix: &str,
) -> Stop<Refused> {
    let answer = Refused::new(400, text).with_error_code("missingParameter");
    answer.because(REQUEST_WRONG.because(message).at(path).fix(fix))
}

/// 400 `invalidParameter`. `text` is production's, and `message` the finding's.
pub(super) fn invalid(
    path: &str,
    text: impl Into<String>,
    message: impl Into<String>,
    fix: &str,
) -> Stop<Refused> {
    let answer = Refused::new(400, text).with_error_code("invalidParameter");
    answer.because(REQUEST_WRONG.because(message).at(path).fix(fix))
}
