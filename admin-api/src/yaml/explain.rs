//! Puts the deserializer's errors into the words of someone who edits the file.

use serde_saphyr::{Error, MessageFormatter, UserMessageFormatter};

use super::{Content, Diagnostic, Node, Source, Span};

pub(super) fn explain(source: &Source, error: &Error) -> Diagnostic {
    if matches!(source.root().content, Content::Nothing) {
        return Diagnostic::new(format!("{} is empty", source.name()));
    }
    let error = error.original_error();
    let reported = error
        .location()
        .map_or(source.root().span, |location| Span {
            line: location.line() as usize,
            column: location.column() as usize,
            length: location.span().len() as usize,
        });
    let found = find(source.root(), None, reported);
    let span = found.map_or(reported, |(_, node)| node.span);
    let subject = match found.and_then(|(key, _)| key) {
        Some(key) => format!("`{key}`"),
        None => "this".to_owned(),
    };
    let must_be = |what: &str| source.error(span, format!("{subject} must be {what}"));
    match error {
        Error::SerdeUnknownField {
            field, expected, ..
        } => source
            .error(reported, format!("unknown key `{field}`"))
            .suggest(field, expected.iter().copied()),
        Error::SerdeUnknownVariant {
            variant, expected, ..
        } => source
            .error(reported, format!("unknown value `{variant}`"))
            .suggest(variant, expected.iter().copied()),
        Error::SerdeMissingField { field, .. } => {
            let mapping = holder(source.root(), reported).map_or(span, |node| node.span);
            source.error(mapping, format!("the key `{field}` is missing"))
        }
        Error::NullIntoString { .. } => source.error(span, format!("{subject} needs a value")),
        Error::SerdeInvalidType { expected, .. } | Error::SerdeInvalidValue { expected, .. } => {
            must_be(expected)
        }
        Error::InvalidScalar { ty: "boolean", .. } => must_be("`true` or `false`"),
        Error::InvalidScalar { ty, .. } => must_be(match *ty {
            "u8" => "a whole number from 0 to 255",
            "u16" => "a whole number from 0 to 65535",
            "u32" | "u64" | "usize" => "a whole number, 0 or more",
            "floating point" => "a number",
            _ => "a whole number",
        }),
        Error::Unexpected { expected, .. } => must_be(match *expected {
            "mapping start" => "a mapping of keys to values",
            "sequence start" => "a list",
            "string scalar" => "plain text",
            other => other,
        }),
        other => source.error(span, UserMessageFormatter.format_message(other)),
    }
}

/// The outermost value that starts at `place`, with the key that it stands under.
fn find<'a>(
    node: &'a Node,
    key: Option<&'a str>,
    place: Span,
) -> Option<(Option<&'a str>, &'a Node)> {
    if starts_at(node, place) {
        return Some((key, node));
    }
    let mut entries = node.entries().iter();
    entries
        .find_map(|(key, value)| find(value, key.text(), place))
        .or_else(|| node.items().iter().find_map(|item| find(item, None, place)))
}

/// The mapping that has a key at `place`, or that starts there.
fn holder(node: &Node, place: Span) -> Option<&Node> {
    let entries = node.entries();
    if entries.iter().any(|(key, _)| starts_at(key, place)) {
        return Some(node);
    }
    let mut children = entries.iter().map(|(_, value)| value).chain(node.items());
    let inner = children.find_map(|child| holder(child, place));
    inner.or(starts_at(node, place).then_some(node))
}

fn starts_at(node: &Node, place: Span) -> bool {
    (node.span.line, node.span.column) == (place.line, place.column)
}
