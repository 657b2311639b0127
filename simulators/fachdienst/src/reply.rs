//! What a handler answers.

use mock_ti_admin_api::LayerKind;
use mock_ti_fhir::{Element, Format};
use mock_ti_protocol::inner_http::{Headers, Response};
use mock_ti_runtime::{Exchange, Layer};
use serde_json::Value;

/// An inner response whose resource is still to be written in the caller's format.
#[derive(Clone, Debug)]
pub(crate) struct Reply {
    pub status: u16,
    pub headers: Headers,
    pub resource: Option<Element>,
    /// The body of a push route, which is no FHIR.
    pub json: Option<Value>,
}

impl Reply {
    pub(crate) fn new(status: u16, resource: Element) -> Self {
        Self {
            resource: Some(resource),
            ..Self::empty(status)
        }
    }

    pub(crate) fn ok(resource: Element) -> Self {
        Self::new(200, resource)
    }

    pub(crate) fn json(body: Value) -> Self {
        Self {
            json: Some(body),
            ..Self::empty(200)
        }
    }

    pub(crate) fn empty(status: u16) -> Self {
        Self {
            status,
            headers: Headers::default(),
            resource: None,
            json: None,
        }
    }

    #[must_use]
    pub(crate) fn with_header(mut self, name: &str, value: impl Into<String>) -> Self {
        self.headers.set(name, value);
        self
    }

    /// The inner response, with its layers recorded.
    pub(crate) fn render(self, exchange: &Exchange, format: Format) -> Vec<u8> {
        let mut response = Response {
            status: self.status,
            headers: self.headers,
            body: Vec::new(),
        };
        if let Some(resource) = self.resource {
            response.headers.set(
                "Content-Type",
                format!("{};charset=utf-8", format.media_type()),
            );
            response.body = format.write(&resource).into_bytes();
            let title = resource.resource_type().unwrap_or("Resource");
            exchange.response_layer(Layer::new(LayerKind::Fhir, title, &response.body));
        }
        if let Some(json) = self.json {
            response
                .headers
                .set("Content-Type", "application/json;charset=utf-8");
            response.body = json.to_string().into_bytes();
            exchange.response_layer(Layer::new(LayerKind::Json, "Inner body", &response.body));
        }
        let message = response.to_bytes();
        let head = &message[..message.len() - response.body.len()];
        exchange.response_layer(Layer::new(LayerKind::InnerHttp, "Inner HTTP", head));
        exchange.inner_status(self.status);
        message
    }
}
