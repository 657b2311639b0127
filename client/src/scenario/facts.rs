//! What a step found out, addressed by dotted keys such as `task.status`.

use mock_ti_text::Diagnostic;
use serde_json::{Map, Value};

use super::verbs::VerbInfo;

/// The keys of each kind of result. One that ends in `*` stands for any path below it.
pub(super) mod keys {
    type Keys = &'static [&'static str];

    pub const COMMON: Keys = &[
        "status",
        "error",
        "code",
        "text",
        "notice",
        "finding",
        "operation",
        "pause",
    ];
    pub const CLOCK: Keys = &["now"];
    pub const CARD: Keys = &["card.*"];
    pub const POPP: Keys = &["token"];
    pub const LISTED_CARDS: Keys = &[
        "card.handle",
        "card.type",
        "card.iccsn",
        "card.holder",
        "card.terminal",
    ];
    pub const KONNEKTOR_STATE: Keys = &["online", "condition"];
    pub const PIN: Keys = &["pin", "tries-left"];
    pub const CERTIFICATE: Keys = &[
        "certificate.name",
        "certificate.issuer",
        "certificate.key",
        "certificate.role",
        "certificate.telematik-id",
        "certificate.der",
    ];
    pub const VERIFICATION: Keys = &["result", "role"];
    pub const EXPIRY: Keys = &["expires"];
    pub const VSD: Keys = &[
        "kvnr",
        "name",
        "hcv",
        "pnw",
        "result",
        "personal.*",
        "insurance.*",
        "protected.*",
    ];
    pub const SIGNATURE: Keys = &["signature", "signature.signer", "signature.key"];
    pub const COMFORT: Keys = &["mode", "signatures-left"];
    pub const DISCOVERY: Keys = &["claim.*", "certificate.role", "certificate.der"];
    pub const LOGIN: Keys = &[
        "access-token",
        "sso-token",
        "claim.*",
        "id-claim.*",
        "consent",
    ];
    pub const DEVICES: Keys = &["total", "device.id", "device.name", "device.created"];
    pub const INSURERS: Keys = &["insurer.name", "insurer.issuer"];
    pub const HTTP: Keys = &["header.*", "body", "body.*"];
    pub const FHIR: Keys = &[
        "outer-status",
        "header.*",
        "body.*",
        "resource",
        "diagnostics",
        "pseudonym.sent",
        "pseudonym.received",
    ];
    pub const SEARCH: Keys = &["total", "link"];
    pub const TASK: Keys = &[
        "task.id",
        "task.status",
        "task.flow",
        "task.access-code",
        "task.secret",
        "task.patient",
        "task.owner",
        "task.expiry-date",
        "task.accept-date",
    ];
    pub const MESSAGE: Keys = &[
        "message.id",
        "message.sender",
        "message.recipient",
        "message.text",
        "message.received",
    ];
    pub const AUDIT: Keys = &["event.text", "event.action", "event.agent"];
    pub const CHARGE_ITEM: Keys = &["access-code"];
    pub const PUSH_ROUTE: Keys = &["outer-status", "header.*", "body.*"];
    pub const PUSH: Keys = &["channel", "task.id", "identifier", "month"];
    pub const EU_OFFER: Keys = &["task.id"];
    pub const PING: Keys = &["ping"];
}

/// The values that a step's answer and its journal entries hold.
#[derive(Debug, Clone, Default)]
pub struct Facts(Map<String, Value>);

impl Facts {
    /// The values under a key of `expect`, as text. A path runs through every item of a list,
    /// unless it picks one by its number, counted from 0.
    pub fn get(&self, key: &str) -> Vec<String> {
        let key = match key.strip_prefix("header.") {
            Some(name) => format!("header.{}", name.to_ascii_lowercase()),
            None => key.to_owned(),
        };
        let (root, path) = match (self.0.get(&key), key.split_once('.')) {
            (None, Some((first, path))) => (self.0.get(&format!("{first}.*")), Some(path)),
            (whole, _) => (whole, None),
        };
        let mut values: Vec<&Value> = root.into_iter().collect();
        for name in path.into_iter().flat_map(|path| path.split('.')) {
            values = values
                .into_iter()
                .flat_map(|at| children(at, name))
                .collect();
        }
        values
            .into_iter()
            .flat_map(items)
            .filter_map(text)
            .collect()
    }

    /// The first value under a key.
    pub fn first(&self, key: &str) -> Option<String> {
        self.get(key).into_iter().next()
    }

    /// Sets a key of [`keys`] to a value, a list of them, or nothing.
    pub(super) fn set(&mut self, key: &str, value: impl Into<Value>) -> &mut Self {
        self.0.insert(key.to_owned(), value.into());
        self
    }

    /// Like [`Facts::set`], for a first fact.
    pub(super) fn of(key: &str, value: impl Into<Value>) -> Self {
        Self(Map::from_iter([(key.to_owned(), value.into())]))
    }

    /// Sets `header.*`.
    pub(super) fn set_headers<'a>(&mut self, headers: impl Iterator<Item = (&'a str, &'a str)>) {
        for (name, value) in headers {
            let key = format!("header.{}", name.to_ascii_lowercase());
            if let Value::Array(values) = self.0.entry(key).or_insert(Value::Array(Vec::new())) {
                values.push(value.into());
            }
        }
    }
}

/// Whether `verb` can have a fact of this key. If not, gives what adds advice to the error.
pub(super) fn check_key<'a>(
    key: &'a str,
    verb: &'a VerbInfo,
) -> Result<(), impl FnOnce(Diagnostic) -> Diagnostic + 'a> {
    let own = verb.facts.iter().copied().flatten();
    let known = keys::COMMON.iter().chain(own).copied();
    let fits = |known: &str| match known.strip_suffix('*') {
        Some(start) => key.len() > start.len() && key.starts_with(start),
        None => key == known,
    };
    if known.clone().any(fits) {
        return Ok(());
    }
    Err(move |error: Diagnostic| error.suggest(key, known))
}

fn children<'a>(value: &'a Value, name: &str) -> Vec<&'a Value> {
    match (value, name.parse::<usize>()) {
        (Value::Array(items), Ok(index)) => items.get(index).into_iter().collect(),
        _ => items(value)
            .iter()
            .filter_map(|item| item.get(name))
            .collect(),
    }
}

fn items(value: &Value) -> &[Value] {
    match value {
        Value::Array(items) => items,
        single => std::slice::from_ref(single),
    }
}

fn text(value: &Value) -> Option<String> {
    match value {
        Value::Null => None,
        Value::String(text) => Some(text.clone()),
        other => Some(other.to_string()),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_path_runs_through_lists_or_picks_from_them() {
        let body = json!({"entry": [{"code": ["a", "b"]}, {"code": 7}, {"code": null}]});
        let facts = Facts::of("body.*", body);
        assert_eq!(facts.get("body.entry.code"), ["a", "b", "7"]);
        assert_eq!(facts.get("body.entry.0.code.1"), ["b"]);
        assert_eq!(facts.get("body.entry.9.code"), [""; 0]);
        assert_eq!(facts.get("task.id"), [""; 0]);
    }

    #[test]
    fn header_names_have_no_case() {
        let mut facts = Facts::default();
        facts.set_headers([("Warning", "1"), ("WARNING", "2")].into_iter());
        assert_eq!(facts.get("header.Warning"), ["1", "2"]);
    }
}
