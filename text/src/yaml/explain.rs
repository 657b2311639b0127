//! Puts the deserializer's errors into the words of someone who edits the file.

use jiff::civil::Date;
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
    let written = found.and_then(|(_, node)| node.text());
    // A number or truth value that reads well was refused only for its quotes.
    let is_quoted = written.is_some_and(|text| span.length == text.chars().count() + 2);
    let unquoted = |error: Diagnostic| match written {
        Some(text)
            if is_quoted && (text.parse::<u32>().is_ok() || text.parse::<bool>().is_ok()) =>
        {
            error.help("write it without quotes")
        }
        _ => error,
    };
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
        Error::InvalidScalar { ty: "boolean", .. } => unquoted(must_be("`true` or `false`")),
        Error::InvalidScalar { ty, .. } => unquoted(must_be(match *ty {
            "u8" => "a whole number from 0 to 255",
            "u16" => "a whole number from 0 to 65535",
            "u32" | "u64" | "usize" => "a whole number, 0 or more",
            "floating point" => "a number",
            _ => "a whole number",
        })),
        Error::Unexpected {
            expected: "sequence start",
            ..
        } => match written {
            Some(text) => must_be("a list").help(format!("write `[{text}]`")),
            None => must_be("a list").help("start each item with `- `"),
        },
        Error::Unexpected { expected, .. } => must_be(match *expected {
            "mapping start" => "a mapping of keys to values",
            "string scalar" => "plain text",
            other => other,
        }),
        other => match written.filter(|text| is_meant_as_a_date(text)) {
            Some(text) => {
                let error = must_be("a day of the calendar, written like 2027-01-31");
                match respelt(text) {
                    Some(day) => error.help(format!("write `{day}`")),
                    None => error,
                }
            }
            None => source.error(span, UserMessageFormatter.format_message(other)),
        },
    }
}

fn date_parts(text: &str) -> Vec<&str> {
    let parts = text.split(['.', '/', '-', ' ', ',']);
    parts.filter(|part| !part.is_empty()).collect()
}

/// Three short parts, of which one may be a month's name.
fn is_meant_as_a_date(text: &str) -> bool {
    let is_number = |part: &str| part.parse::<u16>().is_ok();
    matches!(date_parts(text)[..], [first, middle, last]
        if is_number(last) && (is_number(first) || is_number(middle)) && text.len() <= 20)
}

/// The day, if the order of its parts is beyond doubt: the year comes first, or there are German dots.
fn respelt(text: &str) -> Option<Date> {
    let [year, month, day] = match date_parts(text)[..] {
        [year, month, day] if year.len() == 4 => [year, month, day],
        [day, month, year] if year.len() == 4 && text.contains('.') => [year, month, day],
        _ => return None,
    };
    Date::new(year.parse().ok()?, month.parse().ok()?, day.parse().ok()?).ok()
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
