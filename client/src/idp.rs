//! The IDP: its discovery document and keys, the login, and pairing.

mod discovery;
mod insurers;
mod login;
mod pairing;

use http::Method;
use mock_ti_protocol::jose::Object;
use serde_json::Value;

pub use discovery::Discovery;
pub use insurers::Insurer;
pub(crate) use login::{Attempt, Challenge};
pub use login::{Consent, Tokens};
pub(crate) use pairing::Pairings;
pub use pairing::{Device, Pairing};

use crate::http::{Http, Response, form};
use crate::{Error, Result};

const FORM: &str = "application/x-www-form-urlencoded";

/// The software as it is registered with the IDP.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct App {
    pub client_id: String,
    pub redirect_uri: String,
    /// The service scope beside `openid`.
    pub scope: String,
}

impl App {
    /// gematik's test registration for practice and pharmacy software.
    pub fn primary_system() -> Self {
        Self::new("gematikTestPs", "http://test-ps.gematik.de/erezept")
    }

    /// gematik's registration for its patient app, which gets SSO tokens.
    pub fn patient_app() -> Self {
        Self::new("eRezeptApp", "https://redirect.gematik.de/erezept")
    }

    /// A registration that asks for the scope `e-rezept`.
    pub fn new(client_id: &str, redirect_uri: &str) -> Self {
        Self {
            client_id: client_id.to_owned(),
            redirect_uri: redirect_uri.to_owned(),
            scope: "e-rezept".to_owned(),
        }
    }

    /// `<product>/<version> <vendor>/<client id>`, as A_20015-01 prescribes.
    pub fn user_agent(&self) -> String {
        format!(
            "mock-ti/{} mock-ti/{}",
            env!("CARGO_PKG_VERSION"),
            self.client_id
        )
    }
}

/// Requests to the IDP, with its refusals as errors.
pub(crate) struct Wire<'a> {
    pub http: &'a Http,
    pub user_agent: &'a str,
}

impl Wire<'_> {
    async fn get(&self, url: &str) -> Result<Response> {
        self.get_expecting(url, 200).await
    }

    async fn get_expecting(&self, url: &str, status: u16) -> Result<Response> {
        let response = self
            .http
            .get(url, &[("User-Agent", self.user_agent)])
            .await?;
        expect(status, response)
    }

    async fn post(&self, url: &str, fields: &[(&str, &str)], status: u16) -> Result<Response> {
        let headers = [("User-Agent", self.user_agent), ("Content-Type", FORM)];
        let body = form(fields.iter().copied()).into_bytes();
        expect(
            status,
            self.http.send(Method::POST, url, &headers, body).await?,
        )
    }
}

/// A refusal stands in the JSON body, or in the query of a redirect.
fn expect(status: u16, response: Response) -> Result<Response> {
    let members = match response.status {
        302 => redirect_query(&response),
        400.. => serde_json::from_slice(&response.body).unwrap_or_default(),
        _ => Object::new(),
    };
    match members.get("gematik_code") {
        Some(code) => Err(Error::Idp {
            status: response.status,
            code: code
                .as_str()
                .map_or_else(|| code.to_string(), str::to_owned),
            text: text(&members, "gematik_error_text")
                .unwrap_or_default()
                .to_owned(),
        }),
        None if response.status == status => Ok(response),
        None => Err(response.into_error()),
    }
}

/// The redirect is read, never followed.
fn redirect_query(response: &Response) -> Object {
    let location = response.header("Location").unwrap_or_default();
    let query = location.split_once('?').map_or("", |(_, query)| query);
    let pairs = form_urlencoded::parse(query.as_bytes());
    pairs
        .map(|(name, value)| (name.into(), value.into()))
        .collect()
}

fn json(response: &Response, what: &str) -> Result<Object> {
    serde_json::from_slice(&response.body).map_err(|error| Error::malformed(what, error))
}

fn text<'a>(object: &'a Object, name: &str) -> Result<&'a str> {
    let value = object.get(name).and_then(Value::as_str);
    value.ok_or_else(|| Error::Malformed(format!("the IDP's answer has no text `{name}`")))
}

fn objects<'a>(object: &'a Object, name: &str) -> Result<impl Iterator<Item = &'a Object>> {
    let list = object.get(name).and_then(Value::as_array);
    let list =
        list.ok_or_else(|| Error::Malformed(format!("the IDP's answer has no list `{name}`")))?;
    Ok(list.iter().filter_map(Value::as_object))
}

fn seconds(object: &Object, name: &str) -> Result<jiff::Timestamp> {
    let value = object.get(name).and_then(Value::as_i64);
    let instant = value.and_then(|seconds| jiff::Timestamp::from_second(seconds).ok());
    instant.ok_or_else(|| Error::Malformed(format!("the IDP's answer has no time `{name}`")))
}
