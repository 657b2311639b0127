//! Recording the layers of a message for the journal.

use std::ops::Range;

use http::HeaderMap;
use mock_ti_admin_api::{self as api, Content, Direction, Entry, Field, LayerKind};
use mock_ti_protocol::encoding::base64;
use serde::{Deserialize, Serialize};

use crate::Failure;
use crate::secrets::Secrets;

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

    /// Adds the bytes at `range` of the content, which a reader sees in hex.
    #[must_use]
    pub fn span(self, name: &str, range: Range<usize>) -> Self {
        let end = range.end.min(self.content.len());
        let value = match self.content.get(range.start..end) {
            None | Some([]) => return self,
            Some(bytes) if bytes.len() > MAX_SPAN_BYTES => format!("{} bytes", range.len()),
            Some(_) => String::new(),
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

    /// Such a layer is binary, and its length must not change.
    fn has_spans(&self) -> bool {
        self.fields.iter().any(|field| field.span.is_some())
    }

    fn erase_ciphertext(&mut self) {
        for field in self.fields.iter_mut().filter(|it| it.name == "Ciphertext") {
            if let Some((start, end)) = field.span {
                self.content[start..end].fill(0);
                field.value = "(hidden, since the inner request has a credential)".to_owned();
            }
        }
    }

    /// The layers of an HTTP message: its head, then its body unless `inner` has it, then `inner`.
    pub(crate) fn message(
        start_line: &str,
        headers: &HeaderMap,
        body: &[u8],
        inner: Vec<Self>,
    ) -> Vec<Self> {
        let mut head = format!("{start_line}\r\n").into_bytes();
        for (name, value) in headers {
            for part in [name.as_ref(), b": ".as_slice(), value.as_bytes(), b"\r\n"] {
                head.extend_from_slice(part);
            }
        }
        let kept = &body[..body.len().min(MAX_LAYER_BYTES)];
        let is_recorded = body.is_empty() || inner.iter().any(|layer| layer.content == kept);
        let body = (!is_recorded).then(|| Self::new(kind_of(headers), "Body", body));
        let layers = [Self::new(LayerKind::Http, "HTTP", head)]
            .into_iter()
            .chain(body)
            .chain(inner);
        layers.collect()
    }

    pub(crate) fn finish(mut self, direction: Direction) -> api::Layer {
        for field in self.fields.iter_mut().filter(|it| it.value.is_empty()) {
            let spanned = field
                .span
                .and_then(|(start, end)| self.content.get(start..end));
            field.value = spanned.map(hex::encode).unwrap_or_default();
        }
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

/// The layers of one exchange, each side from the outside in.
#[derive(Debug)]
pub(crate) struct Layers {
    pub(crate) request: Vec<Layer>,
    pub(crate) response: Vec<Layer>,
}

/// A layer without its content, as the journal stores it.
#[derive(Serialize, Deserialize)]
struct Outline {
    direction: Direction,
    kind: LayerKind,
    title: String,
    bytes: usize,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    fields: Vec<Field>,
}

impl Layers {
    /// Hides the credentials that mock-ti did not issue, here and in `entry`.
    pub(crate) fn hide_secrets(&mut self, entry: &mut Entry, admin_token: Option<&str>) {
        let mut secrets = Secrets::new(admin_token);
        let mut was_encrypted = false;
        for layer in self.request.iter_mut().filter(|it| !it.has_spans()) {
            let is_inner = matches!(layer.kind, LayerKind::InnerHttp | LayerKind::Vau);
            if is_inner || layer.kind == LayerKind::Http {
                was_encrypted |= secrets.take_from(&mut layer.content, is_inner) && is_inner;
            }
        }
        for layer in self.request.iter_mut().chain(&mut self.response) {
            if !layer.has_spans() {
                secrets.hide(&mut layer.content);
            }
            for field in &mut layer.fields {
                secrets.hide_in_text(&mut field.value);
            }
        }
        secrets.hide_in_entry(entry);
        if was_encrypted {
            // The journal shows the key, so the ciphertext would give the credential away.
            self.request.iter_mut().for_each(Layer::erase_ciphertext);
        }
    }

    /// The JSON that describes the layers, and their contents in a row.
    pub(crate) fn pack(self) -> Result<(String, Vec<u8>), Failure> {
        let bytes = self.request.iter().chain(&self.response);
        let mut contents = Vec::with_capacity(bytes.map(|layer| layer.content.len()).sum());
        let mut outlines = Vec::new();
        for (direction, layers) in [
            (Direction::Request, self.request),
            (Direction::Response, self.response),
        ] {
            for layer in layers {
                contents.extend_from_slice(&layer.content);
                outlines.push(Outline {
                    direction,
                    kind: layer.kind,
                    title: layer.title,
                    bytes: layer.content.len(),
                    fields: layer.fields,
                });
            }
        }
        Ok((serde_json::to_string(&outlines)?, contents))
    }

    /// The reverse of [`pack`](Self::pack). Release 0.1.0 stored the contents inside the JSON.
    pub(crate) fn unpack(json: &str, contents: Option<&[u8]>) -> Result<Vec<api::Layer>, Failure> {
        let Some(mut contents) = contents else {
            return Ok(serde_json::from_str(json)?);
        };
        let layer = |outline: Outline| {
            let content = contents.split_off(..outline.bytes);
            let content =
                content.ok_or_else(|| Failure::Corrupt("a layer is cut short".to_owned()))?;
            let layer = Layer {
                kind: outline.kind,
                title: outline.title,
                content: content.to_vec(),
                fields: outline.fields,
            };
            Ok(layer.finish(outline.direction))
        };
        let outlines: Vec<Outline> = serde_json::from_str(json)?;
        outlines.into_iter().map(layer).collect()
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
