//! Decoding an entry's layers when somebody reads it, so that requests pay only for keeping the bytes.
//!
//! Nothing is verified here, and what cannot be read simply stays raw.

mod embedded;
mod pki;
mod web;

use std::borrow::Cow;

use mock_ti_admin_api::{Content, EntryDetail, Field, Layer, LayerKind};
use mock_ti_protocol::encoding::from_base64;

use crate::{Failure, Sandbox};

/// The most layers that decoding adds to one entry.
const MAX_ADDED_LAYERS: usize = 16;
/// The most fields that decoding adds to one layer.
const MAX_ADDED_FIELDS: usize = 200;

impl Sandbox {
    /// One entry with the fields of its layers, and with the certificates, signatures and documents that they embed.
    pub async fn decoded_entry(&self, seq: u64) -> Result<Option<EntryDetail>, Failure> {
        Ok(self.journal_entry(seq).await?.map(decoded))
    }
}

pub(super) fn decoded(detail: EntryDetail) -> EntryDetail {
    EntryDetail {
        layers: decode(detail.layers),
        ..detail
    }
}

fn decode(mut layers: Vec<Layer>) -> Vec<Layer> {
    let most = layers.len() + MAX_ADDED_LAYERS;
    let mut index = 0;
    while let Some(layer) = layers.get(index) {
        let before = index.checked_sub(1).map(|before| &layers[before]);
        let bytes = bytes_of(layer);
        let fields = fields(layer.kind, &bytes, before);
        let found = embedded::layers(layer.kind, &bytes).take(most - layers.len());
        let found: Vec<_> = found.map(|it| it.finish(layer.direction)).collect();

        let recorded = std::mem::take(&mut layers[index].fields);
        let is_new = |field: &Field| recorded.iter().all(|own| own.name != field.name);
        let added = fields.into_iter().filter(is_new).take(MAX_ADDED_FIELDS);
        layers[index].fields = added.collect();
        layers[index].fields.extend(recorded);

        index += 1;
        let mut place = index;
        for inner in found {
            let is_same = |other: &Layer| {
                (other.direction, &other.content) == (inner.direction, &inner.content)
            };
            if !layers.iter().any(is_same) {
                layers.insert(place, inner);
                place += 1;
            }
        }
    }
    layers
}

fn fields(kind: LayerKind, bytes: &[u8], before: Option<&Layer>) -> Vec<Field> {
    let text = || String::from_utf8_lossy(bytes);
    match kind {
        LayerKind::Http | LayerKind::InnerHttp => web::head(&text()),
        LayerKind::Jws => web::jws(text().trim()),
        LayerKind::Jwe => web::jwe(text().trim()),
        LayerKind::Certificate => pki::certificate(bytes),
        LayerKind::Ocsp => pki::ocsp(bytes),
        LayerKind::Cms => pki::cms(bytes),
        LayerKind::Bytes if before.is_some_and(web::announces_form) => {
            web::parameters("form", &text()).collect()
        }
        _ => Vec::new(),
    }
}

fn bytes_of(layer: &Layer) -> Cow<'_, [u8]> {
    match &layer.content {
        Content::Text(text) => text.as_bytes().into(),
        Content::Base64(text) => from_base64(text).unwrap_or_default().into(),
    }
}

fn field(name: impl Into<String>, value: impl ToString) -> Field {
    Field {
        name: name.into(),
        value: value.to_string(),
        span: None,
        derived: false,
    }
}

fn derived(name: &str, value: impl ToString) -> Field {
    Field {
        derived: true,
        ..field(name, value)
    }
}

#[cfg(test)]
mod tests;
