//! What a step says must hold.
//!
//! Expectations are read from the YAML tree and compared as text, so that `06313728` and `1.50` stay as written.

use mock_ti_text::yaml::{Content, Node, Source};
use mock_ti_text::{Diagnostic, Span};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};

use super::facts::{self, keys};
use super::verbs::{VERBS, VerbInfo};
use crate::Error;

const OPERATORS: [&str; 5] = ["contains", "starts-with", "not", "exists", "count"];

/// The most values that a failure lists.
const SHOWN_VALUES: usize = 12;

/// One test of one fact.
#[derive(Debug)]
pub(super) struct Expectation {
    pub key: String,
    pub test: Test,
    pub span: Span,
}

/// A fact has any number of values. A test of text holds if one of them passes it.
#[derive(Debug, PartialEq)]
pub(super) enum Test {
    Is(String),
    /// Exactly these, in this order.
    Are(Vec<String>),
    Contains(String),
    StartsWith(String),
    /// There are values, and this is not among them.
    Not(String),
    Exists(bool),
    Count(usize),
}

/// Reads the mapping under `expect`.
pub(super) fn read(
    source: &Source,
    expect: &Node,
    verb: &VerbInfo,
) -> Result<Vec<Expectation>, Diagnostic> {
    if !matches!(expect.content, Content::Map(_)) {
        let title = "`expect` must be a mapping, such as `{status: 403}`";
        return Err(source.error(expect.span, title));
    }
    let mut expectations = Vec::new();
    for (key_node, value) in expect.entries() {
        let key = key_node.text().unwrap_or_default();
        facts::check_key(key, verb).map_err(|advice| {
            advice(source.error(
                key_node.span,
                format!("`{}` has no result `{key}`", verb.name),
            ))
        })?;
        for (test, span) in tests(source, key, value)? {
            if let ("error", Test::Is(kind) | Test::Not(kind)) = (key, &test)
                && !Error::KINDS.contains(&kind.as_str())
            {
                let error = source.error(span, format!("unknown error `{kind}`"));
                return Err(error.suggest(kind, Error::KINDS.iter().copied()));
            }
            let key = key.to_owned();
            expectations.push(Expectation { key, test, span });
        }
    }
    Ok(expectations)
}

fn tests(source: &Source, key: &str, value: &Node) -> Result<Vec<(Test, Span)>, Diagnostic> {
    let text = |node: &Node| match node.text() {
        Some(text) => Ok(text.to_owned()),
        None => Err(source.error(node.span, "this must be plain text")),
    };
    let operator = |(name, operand): &(Node, Node)| {
        let wrong = |what| source.error(operand.span, format!("this must be {what}"));
        let test = match name.text().unwrap_or_default() {
            "contains" => Test::Contains(text(operand)?),
            "starts-with" => Test::StartsWith(text(operand)?),
            "not" => Test::Not(text(operand)?),
            "exists" => Test::Exists(match text(operand)?.to_lowercase().as_str() {
                "true" | "yes" => true,
                "false" | "no" => false,
                _ => return Err(wrong("`true` or `false`")),
            }),
            "count" => Test::Count(
                text(operand)?
                    .parse()
                    .map_err(|_| wrong("a whole number"))?,
            ),
            other => {
                let error = source.error(name.span, format!("unknown test `{other}`"));
                return Err(error.suggest(other, OPERATORS));
            }
        };
        Ok((test, operand.span))
    };
    match &value.content {
        Content::Text(text) => Ok(vec![(Test::Is(text.to_string()), value.span)]),
        // Findings come in no promised order, so each is looked for on its own.
        Content::List(items) if key == "finding" && !items.is_empty() => {
            let each = items.iter();
            each.map(|item| Ok((Test::Is(text(item)?), item.span)))
                .collect()
        }
        Content::List(items) => {
            let texts = items.iter().map(text).collect::<Result<_, _>>()?;
            Ok(vec![(Test::Are(texts), value.span)])
        }
        Content::Map(entries) if !entries.is_empty() => entries.iter().map(operator).collect(),
        _ => Err(source
            .error(value.span, format!("`{key}` needs a value"))
            .help("to expect that there is none, write `{exists: false}`")),
    }
}

impl Test {
    pub fn holds(&self, values: &[String]) -> bool {
        let mut each = values.iter();
        match self {
            Self::Is(text) => values.contains(text),
            Self::Are(texts) => values == texts,
            Self::Contains(part) => each.any(|value| value.contains(part)),
            Self::StartsWith(start) => each.any(|value| value.starts_with(start)),
            Self::Not(text) => !values.is_empty() && !values.contains(text),
            Self::Exists(exists) => values.is_empty() != *exists,
            Self::Count(count) => values.len() == *count,
        }
    }

    /// The same test with each of its texts rewritten.
    pub fn try_map<E>(&self, fill: impl Fn(&str) -> Result<String, E>) -> Result<Self, E> {
        Ok(match self {
            Self::Is(text) => Self::Is(fill(text)?),
            Self::Are(texts) => Self::Are(
                texts
                    .iter()
                    .map(|text| fill(text))
                    .collect::<Result<_, _>>()?,
            ),
            Self::Contains(part) => Self::Contains(fill(part)?),
            Self::StartsWith(start) => Self::StartsWith(fill(start)?),
            Self::Not(text) => Self::Not(fill(text)?),
            Self::Exists(exists) => Self::Exists(*exists),
            Self::Count(count) => Self::Count(*count),
        })
    }

    /// What was wanted, to follow "expected:".
    pub fn wanted(&self) -> String {
        match self {
            Self::Is(text) => text.clone(),
            Self::Are(texts) => show(texts),
            Self::Contains(part) => format!("text that contains `{part}`"),
            Self::StartsWith(start) => format!("text that starts with `{start}`"),
            Self::Not(text) => format!("a value other than `{text}`"),
            Self::Exists(true) => "any value".to_owned(),
            Self::Exists(false) => show(&[]),
            Self::Count(1) => "1 value".to_owned(),
            Self::Count(count) => format!("{count} values"),
        }
    }
}

/// A fact's values, to follow "actual:".
pub(super) fn show(values: &[String]) -> String {
    match values {
        [] => "(nothing)".to_owned(),
        [only] => only.clone(),
        _ if values.len() > SHOWN_VALUES => {
            let shown = values[..SHOWN_VALUES].join(", ");
            format!("[{shown}, …] ({} values)", values.len())
        }
        _ => format!("[{}]", values.join(", ")),
    }
}

/// Stands for `expect` in the JSON Schema.
pub(super) struct ExpectSchema;

impl JsonSchema for ExpectSchema {
    fn schema_name() -> std::borrow::Cow<'static, str> {
        "Expect".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let groups = VERBS.iter().flat_map(|verb| verb.facts.iter().copied());
        let mut all: Vec<&str> = groups.chain([keys::COMMON]).flatten().copied().collect();
        all.sort_unstable();
        all.dedup();
        let (open, closed): (Vec<_>, Vec<_>) = all.into_iter().partition(|key| key.ends_with('*'));
        let open = open.iter().map(|key| key.trim_end_matches(".*"));
        let pattern = format!("^({})\\.", open.collect::<Vec<_>>().join("|"));
        let scalar = generator.subschema_for::<super::verbs::Scalar>();
        json_schema!({
            "type": "object",
            "propertyNames": {"anyOf": [{"enum": closed}, {"pattern": pattern}]},
            "additionalProperties": {"anyOf": [
                scalar,
                {"type": "array", "items": scalar},
                {
                    "type": "object",
                    "minProperties": 1,
                    "additionalProperties": false,
                    "properties": {
                        "contains": scalar,
                        "starts-with": scalar,
                        "not": scalar,
                        "exists": {"type": "boolean"},
                        "count": {"type": "integer", "minimum": 0},
                    },
                },
            ]},
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_test_holds_for_some_values_and_fails_for_others() {
        let owned = |texts: &[&str]| {
            texts
                .iter()
                .map(|text| text.to_string())
                .collect::<Vec<_>>()
        };
        let cases: [(Test, &[&str], &[&str]); 9] = [
            (Test::Is("b".into()), &["a", "b"], &["bb"]),
            (Test::Are(owned(&["a", "b"])), &["a", "b"], &["b", "a"]),
            (Test::Contains("b".into()), &["x", "abc"], &["x"]),
            (Test::StartsWith("a".into()), &["ab"], &["ba"]),
            (Test::Not("a".into()), &["b"], &["b", "a"]),
            (Test::Not("a".into()), &["b"], &[]),
            (Test::Exists(true), &[""], &[]),
            (Test::Exists(false), &[], &[""]),
            (Test::Count(2), &["a", "a"], &["a"]),
        ];
        for (test, passing, failing) in cases {
            assert!(test.holds(&owned(passing)), "{test:?}");
            assert!(!test.holds(&owned(failing)), "{test:?}");
        }
    }
}
