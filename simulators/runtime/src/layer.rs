//! Recording the layers of a message for the journal.

use std::ops::Range;

use http::HeaderMap;
use mock_ti_admin_api::{self as api, Content, Direction, Field, LayerKind};
use mock_ti_protocol::encoding::base64;

/// The most bytes of one layer that the journal keeps.
const MAX_LAYER_BYTES: usize = 256 * 1024;
/// The most bytes of a span that are repeated as the field's value.
const MAX_SPAN_BYTES: usize = 64;

/// One level of a message, as it was sent.
///
/// Record the raw bytes and what only you know, such as a derived key. The headers and claims of a JWS or JWE and the
/// fields of a certificate, OCSP message or CMS are decoded when somebody reads the entry.
#[derive(Clone, Debug)]
pub struct Layer {
    kind: LayerKind,
    title: String,
    content: Vec<u8>,
    fields: Vec<Field>,
}

impl Layer {
    /// A layer of these bytes.
    pub fn new(kind: LayerKind, title: impl Into<String>, content: impl AsRef<[u8]>) -> Self {
        let content = content.as_ref();
        let kept = content[..content.len().min(MAX_LAYER_BYTES)].to_vec();
        let layer = Self {
            kind,
            title: title.into(),
            content: kept,
            fields: Vec::new(),
        };
        if content.len() > MAX_LAYER_BYTES {
            return layer.derived(
                "Cut",
                format!("{MAX_LAYER_BYTES} of {} bytes are kept", content.len()),
            );
        }
        layer
    }

    /// Adds a value that is on the wire.
    #[must_use]
    pub fn field(self, name: &str, value: impl Into<String>) -> Self {
        self.with(name, value.into(), None, false)
    }

    /// Adds the bytes at `range` of the content, in hex.
    #[must_use]
    pub fn span(self, name: &str, range: Range<usize>) -> Self {
        let end = range.end.min(self.content.len());
        let value = match self.content.get(range.start..end) {
            None | Some([]) => return self,
            Some(bytes) if bytes.len() > MAX_SPAN_BYTES => format!("{} bytes", range.len()),
            Some(bytes) => hex::encode(bytes),
        };
        self.with(name, value, Some((range.start, end)), false)
    }

    /// Adds a value that was computed on the way, for a developer to compare with their own.
    #[must_use]
    pub fn derived(self, name: &str, value: impl Into<String>) -> Self {
        self.with(name, value.into(), None, true)
    }

    /// Like [`derived`](Self::derived), for bytes that are shown in hex.
    #[must_use]
    pub fn derived_hex(self, name: &str, bytes: impl AsRef<[u8]>) -> Self {
        self.derived(name, hex::encode(bytes))
    }

    fn with(
        mut self,
        name: &str,
        mut value: String,
        span: Option<(usize, usize)>,
        derived: bool,
    ) -> Self {
        value.truncate(value.floor_char_boundary(MAX_LAYER_BYTES));
        self.fields.push(Field {
            name: name.to_owned(),
            value,
            span,
            derived,
        });
        self
    }

    /// The layers of an HTTP message: its head, then its body unless `inner` has it, then `inner`.
    pub(crate) fn message(
        direction: Direction,
        start_line: &str,
        headers: &HeaderMap,
        body: &[u8],
        inner: Vec<Self>,
    ) -> impl Iterator<Item = api::Layer> + use<> {
        let mut head = format!("{start_line}\r\n").into_bytes();
        for (name, value) in headers {
            // It can hold the token that guards the admin API.
            let value = if name == "proxy-authorization" {
                b"(hidden)"
            } else {
                value.as_bytes()
            };
            head.extend([name.as_ref(), b": ".as_slice(), value, b"\r\n"].concat());
        }
        let kept = &body[..body.len().min(MAX_LAYER_BYTES)];
        let is_recorded = body.is_empty() || inner.iter().any(|layer| layer.content == kept);
        let body = (!is_recorded).then(|| Self::new(kind_of(headers), "Body", body));
        let layers = [Self::new(LayerKind::Http, "HTTP", head)]
            .into_iter()
            .chain(body)
            .chain(inner);
        layers.map(move |layer| layer.finish(direction))
    }

    pub(crate) fn finish(self, direction: Direction) -> api::Layer {
        let content = match String::from_utf8(self.content) {
            Ok(text) => Content::Text(text),
            Err(binary) => Content::Base64(base64(binary.as_bytes())),
        };
        api::Layer {
            direction,
            kind: self.kind,
            title: self.title,
            content,
            fields: self.fields,
        }
    }
}

fn kind_of(headers: &HeaderMap) -> LayerKind {
    let content_type = headers
        .get("content-type")
        .and_then(|value| value.to_str().ok())
        .unwrap_or_default();
    let kinds = [
        ("json", LayerKind::Json),
        ("xml", LayerKind::Xml),
        ("jwt", LayerKind::Jws),
        ("pkix-cert", LayerKind::Certificate),
        ("ocsp", LayerKind::Ocsp),
    ];
    let found = kinds
        .into_iter()
        .find(|(part, _)| content_type.contains(part));
    found.map_or(LayerKind::Bytes, |(_, kind)| kind)
}
