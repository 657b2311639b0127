//! The fields of HTTP and JOSE. These readers take what the strict ones refuse, since that is what people need to see.

use mock_ti_admin_api::{Field, Layer, LayerKind};
use mock_ti_protocol::crypto::sha256;
use mock_ti_protocol::encoding::from_base64url;
use serde_json::{Map, Value};

use super::{derived, field};

/// The start line and headers, then the parameters of the target or of a redirect.
pub(super) fn head(text: &str) -> Vec<Field> {
    let mut lines = text.lines();
    let start = lines.next().unwrap_or_default();
    let (mut fields, target) = match start.split_once(' ') {
        Some((version, status)) if version.starts_with("HTTP/") => {
            (vec![field("Status", status)], "")
        }
        Some((method, rest)) => {
            let target = rest.split(' ').next().unwrap_or_default();
            let path = target.split('?').next().unwrap_or_default();
            (vec![field("Method", method), field("Path", path)], target)
        }
        None => return Vec::new(),
    };
    let headers = lines.take_while(|line| !line.is_empty()).map(|line| {
        let (name, value) = line.split_once(':').unwrap_or((line, ""));
        (name, value.trim())
    });
    let location = (headers.clone()).find(|(name, _)| name.eq_ignore_ascii_case("location"));
    fields.extend(headers.map(|(name, value)| field(format!("header.{name}"), value)));
    for (group, url) in [
        ("query", target),
        ("redirect", location.unwrap_or_default().1),
    ] {
        fields.extend(parameters(group, url.split_once('?').unwrap_or_default().1));
    }
    fields
}

/// The decoded pairs of a query or form, named `<group>.<key>`.
pub(super) fn parameters(group: &str, encoded: &str) -> impl Iterator<Item = Field> {
    form_urlencoded::parse(encoded.as_bytes())
        .map(move |(name, value)| field(format!("{group}.{name}"), value))
}

/// Whether this is a decoded HTTP head whose body is a form.
pub(super) fn announces_form(layer: &Layer) -> bool {
    layer.kind == LayerKind::Http
        && layer.fields.iter().any(|field| {
            field.name == "header.content-type"
                && (field.value.to_ascii_lowercase()).contains("x-www-form-urlencoded")
        })
}

pub(super) fn jws(compact: &str) -> Vec<Field> {
    let [header, claims, signature] = compact.split('.').collect::<Vec<_>>()[..] else {
        return Vec::new();
    };
    let input = format!("{header}.{claims}");
    let mut fields: Vec<_> = members("header", header).collect();
    fields.extend(members("claim", claims));
    fields.extend(part("Signature", signature));
    fields.push(derived("Signing input", &input));
    let hash = hex::encode(sha256(input.as_bytes()));
    fields.push(derived("SHA-256 of the signing input", hash));
    fields
}

pub(super) fn jwe(compact: &str) -> Vec<Field> {
    let [header, key, iv, ciphertext, tag] = compact.split('.').collect::<Vec<_>>()[..] else {
        return Vec::new();
    };
    let mut fields: Vec<_> = members("header", header).collect();
    fields.extend(part("Encrypted key", key));
    fields.extend(part("IV", iv));
    let length = from_base64url(ciphertext).map(|bytes| format!("{} bytes", bytes.len()));
    fields.extend(length.map(|length| field("Ciphertext", length)));
    fields.extend(part("Tag", tag));
    fields
}

/// The JSON object in one part of a JWS or JWE.
pub(super) fn object(part: &str) -> Option<Map<String, Value>> {
    serde_json::from_slice(&from_base64url(part).ok()?).ok()
}

fn members(group: &str, part: &str) -> impl Iterator<Item = Field> {
    object(part)
        .into_iter()
        .flatten()
        .map(move |(name, value)| {
            let name = format!("{group}.{name}");
            match value {
                Value::String(text) => field(name, text),
                other => field(name, other),
            }
        })
}

/// A binary part in hex, unless it is empty.
fn part(name: &str, encoded: &str) -> Option<Field> {
    let value =
        from_base64url(encoded).map_or_else(|_| format!("{encoded} (not base64url)"), hex::encode);
    (!value.is_empty()).then(|| field(name, value))
}
