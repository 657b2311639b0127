//! Writes XML without white space between elements, which some clients' parsers trip on.

use std::borrow::Cow;

/// Builds a document from nested closures, so that tags always balance.
///
/// Names come from our code and are written as they are. Text and attribute values are escaped.
#[derive(Debug, Default)]
pub struct Writer {
    output: String,
}

impl Writer {
    /// A writer for a fragment, without XML declaration.
    pub fn new() -> Self {
        Self::default()
    }

    /// A writer that starts with the declaration of a UTF-8 document.
    pub fn document() -> Self {
        Self {
            output: r#"<?xml version="1.0" encoding="UTF-8"?>"#.to_owned(),
        }
    }

    /// An element without attributes.
    pub fn element(&mut self, name: &str, content: impl FnOnce(&mut Self)) -> &mut Self {
        self.element_with(name, &[], content)
    }

    /// An element with attributes, which may declare namespaces.
    pub fn element_with(
        &mut self,
        name: &str,
        attributes: &[(&str, &str)],
        content: impl FnOnce(&mut Self),
    ) -> &mut Self {
        self.start(name, attributes).raw(">");
        content(self);
        self.raw("</").raw(name).raw(">")
    }

    /// A self-closing element.
    pub fn empty(&mut self, name: &str, attributes: &[(&str, &str)]) -> &mut Self {
        self.start(name, attributes).raw("/>")
    }

    /// An element that holds only text.
    pub fn leaf(&mut self, name: &str, text: impl AsRef<str>) -> &mut Self {
        self.leaf_with(name, &[], text)
    }

    /// An element that holds only text, with attributes.
    pub fn leaf_with(
        &mut self,
        name: &str,
        attributes: &[(&str, &str)],
        text: impl AsRef<str>,
    ) -> &mut Self {
        self.element_with(name, attributes, |xml| {
            xml.text(text.as_ref());
        })
    }

    /// Character data.
    pub fn text(&mut self, text: &str) -> &mut Self {
        self.raw(&escape_text(text))
    }

    /// Markup that is already well-formed.
    pub fn raw(&mut self, markup: &str) -> &mut Self {
        self.output.push_str(markup);
        self
    }

    /// What was written.
    pub fn finish(self) -> String {
        self.output
    }

    fn start(&mut self, name: &str, attributes: &[(&str, &str)]) -> &mut Self {
        self.raw("<").raw(name);
        for (key, value) in attributes {
            self.raw(" ").raw(key).raw("=\"");
            self.raw(&escape_attribute(value)).raw("\"");
        }
        self
    }
}

/// Escapes character data as canonical XML does. Characters that XML cannot carry become U+FFFD.
pub fn escape_text(text: &str) -> Cow<'_, str> {
    escape(text, |character| match character {
        '>' => Some("&gt;"),
        '\t' | '\n' => None,
        other => replacement(other),
    })
}

/// Escapes an attribute value as canonical XML does, so that line breaks and tabs survive parsing.
pub fn escape_attribute(value: &str) -> Cow<'_, str> {
    escape(value, |character| match character {
        '"' => Some("&quot;"),
        '\t' => Some("&#x9;"),
        '\n' => Some("&#xA;"),
        other => replacement(other),
    })
}

fn replacement(character: char) -> Option<&'static str> {
    match character {
        '&' => Some("&amp;"),
        '<' => Some("&lt;"),
        '\r' => Some("&#xD;"),
        '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}' => Some("\u{fffd}"),
        _ => None,
    }
}

fn escape(text: &str, rule: impl Fn(char) -> Option<&'static str>) -> Cow<'_, str> {
    if text.chars().all(|character| rule(character).is_none()) {
        return text.into();
    }
    let mut escaped = String::with_capacity(text.len() + 16);
    for character in text.chars() {
        match rule(character) {
            Some(reference) => escaped.push_str(reference),
            None => escaped.push(character),
        }
    }
    escaped.into()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::xml;

    #[test]
    fn hostile_text_comes_back_as_the_same_text() {
        let hostile = "</a>]]>&\"'\t\r\nü";
        let mut writer = Writer::document();
        writer.leaf_with("a", &[("b", hostile)], hostile);

        let written = writer.finish();

        let document = xml::parse(written.as_bytes()).unwrap();
        assert_eq!(document.root_element().attribute("b"), Some(hostile));
        assert_eq!(xml::text(document.root_element()), hostile);
    }

    #[test]
    fn characters_that_xml_forbids_are_replaced() {
        assert_eq!(escape_text("a\0\x1b"), "a\u{fffd}\u{fffd}");
    }
}
