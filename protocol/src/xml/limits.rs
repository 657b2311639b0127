//! Holding a document to its limits before a tree is built.
//!
//! A tree takes up to 30 times the memory of its text. Its cost is also quadratic in an element's attributes, and an
//! element that declares a namespace gets a copy of all that are in scope.

use quick_xml::events::{BytesStart, Event};

use super::Error;

/// The deepest nesting of elements that is read. Real messages stay under 30 levels.
pub const MAX_DEPTH: usize = 100;

/// The most attributes and namespace declarations on one element. JAX-WS clients declare about 30 prefixes.
pub const MAX_ATTRIBUTES: usize = 200;

/// The most tags and attributes in a document, counted as the characters `<` and `=`. A batch of 1,000 documents to
/// sign has about 25,000.
pub const MAX_MARKUP: usize = 250_000;

/// The most namespace declarations on an element and its ancestors together.
pub const MAX_NAMESPACES: usize = 256;

/// The longest name of a namespace.
pub const MAX_NAMESPACE_BYTES: usize = 1024;

/// Streams over the tags. It stops with [`Error::Malformed`] where it cannot tell them apart.
pub(super) fn check(text: &str) -> Result<(), Error> {
    // The parser reserves memory by these characters wherever they stand, also in a comment.
    if text.len() > MAX_MARKUP && text.bytes().filter(is_markup).count() > MAX_MARKUP {
        return Err(Error::TooMuchMarkup);
    }
    let mut reader = quick_xml::Reader::from_reader(text.as_bytes());
    // For each open element, the declarations that are in scope.
    let mut scopes: Vec<usize> = Vec::new();
    loop {
        let (tag, opens) = match reader.read_event() {
            Ok(Event::Start(tag)) => (tag, true),
            Ok(Event::Empty(tag)) => (tag, false),
            Ok(Event::End(_)) => {
                scopes.pop();
                continue;
            }
            Ok(Event::Eof) => return Ok(()),
            Ok(_) => continue,
            Err(_) => return Err(Error::Malformed(reader.error_position() as usize)),
        };
        if scopes.len() >= MAX_DEPTH {
            return Err(Error::TooDeep);
        }
        let in_scope = scopes.last().unwrap_or(&0) + declarations(&tag)?;
        if in_scope > MAX_NAMESPACES {
            return Err(Error::TooManyNamespaces);
        }
        scopes.extend(opens.then_some(in_scope));
    }
}

/// The start of `text`, with enough beyond the offset `at` to hold a whole tag and too little to be costly.
pub(super) fn a_little_past(text: &str, at: usize) -> &str {
    let rest = text.bytes().enumerate().skip(at);
    let mut marks = rest.filter(|(_, byte)| is_markup(byte));
    let end = marks.nth(2 * MAX_ATTRIBUTES);
    end.map_or(text, |(end, _)| &text[..end])
}

fn is_markup(byte: &u8) -> bool {
    matches!(byte, b'<' | b'=')
}

/// Checks a tag's attributes, and counts those that declare a namespace.
fn declarations(tag: &BytesStart<'_>) -> Result<usize, Error> {
    let (mut attributes, mut count) = (tag.attributes(), 0);
    for (index, attribute) in attributes.with_checks(false).enumerate() {
        if index == MAX_ATTRIBUTES {
            return Err(Error::TooManyAttributes);
        }
        match attribute {
            Ok(it) if it.key.as_namespace_binding().is_none() => {}
            Ok(it) if it.value.len() > MAX_NAMESPACE_BYTES => return Err(Error::NamespaceTooLong),
            _ => count += 1,
        }
    }
    Ok(count)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::xml::parse;

    fn nested(depth: usize) -> String {
        "<a>".repeat(depth) + &"</a>".repeat(depth)
    }

    fn attributes(name: &str, count: usize) -> String {
        (0..count).map(|n| format!(" {name}{n}='u'")).collect()
    }

    #[test]
    fn each_limit_holds_to_its_last_unit_and_is_named() {
        type Document = fn(usize) -> String;
        let documents: [(usize, Document); 6] = [
            (MAX_DEPTH, nested),
            (MAX_ATTRIBUTES, |n| format!("<a{}/>", attributes("b", n))),
            (MAX_MARKUP, |n| format!("<a>{}</a>", "<b/>".repeat(n - 2))),
            (MAX_MARKUP, |n| format!("<a>{}</a>", "=".repeat(n - 2))),
            (MAX_NAMESPACES, |n| {
                let (outer, inner) = (attributes("xmlns:p", 150), attributes("xmlns:q", n - 150));
                format!("<a{outer}><b{inner}></b><b{inner}/></a>")
            }),
            (MAX_NAMESPACE_BYTES, |n| {
                format!("<a xmlns='{}'/>", "u".repeat(n))
            }),
        ];
        for (limit, document) in documents {
            assert!(parse(document(limit).as_bytes()).is_ok(), "{limit}");
            let refusal = parse(document(limit + 1).as_bytes())
                .unwrap_err()
                .to_string();
            assert!(refusal.contains(&format!("limit of {limit} ")), "{refusal}");
        }
    }

    #[test]
    fn a_flaw_that_only_the_first_pass_sees_does_not_lift_the_limits() {
        for depth in [MAX_DEPTH + 1, 100_000] {
            let document = format!("<?xml version='?>&'?>{}", nested(depth));
            assert!(parse(document.as_bytes()).is_err());
        }
    }

    #[test]
    fn a_syntax_error_in_a_long_document_keeps_its_line() {
        let document = format!("<a>\n<b></c>{}</a>", "<d/>".repeat(1000));
        let refusal = parse(document.as_bytes()).unwrap_err().to_string();
        assert_eq!(refusal, "expected 'b' tag, not 'c' at 2:4");
    }
}
