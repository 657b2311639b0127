//! XML from strangers, and compact XML for them.

mod writer;

pub use roxmltree::{Document, Node};
pub use writer::{Writer, escape_attribute, escape_text};

/// The deepest nesting of elements that is read. Real messages stay under 30 levels.
pub const MAX_DEPTH: usize = 100;

/// The most attributes and namespace declarations on one element. JAX-WS clients declare about 30 prefixes.
pub const MAX_ATTRIBUTES: usize = 200;

/// Why a document was not read.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the document is not UTF-8 from byte {0} on")]
    NotUtf8(usize),
    #[error("the document has a DTD, which is never read")]
    Dtd,
    #[error("elements are nested deeper than the limit of {MAX_DEPTH} levels")]
    TooDeep,
    #[error("an element has more than the limit of {MAX_ATTRIBUTES} attributes")]
    TooManyAttributes,
    #[error("{0}")]
    Syntax(roxmltree::Error),
}

/// Reads a UTF-8 document, with or without a byte order mark. Code may recurse over the result.
pub fn parse(bytes: &[u8]) -> Result<Document<'_>, Error> {
    let text = str::from_utf8(bytes).map_err(|error| Error::NotUtf8(error.valid_up_to()))?;
    check_limits(bytes)?;
    Document::parse(text).map_err(|error| match error {
        roxmltree::Error::DtdDetected => Error::Dtd,
        other => Error::Syntax(other),
    })
}

/// The child elements of `node`, without text and comments.
pub fn elements<'a, 'input>(node: Node<'a, 'input>) -> impl Iterator<Item = Node<'a, 'input>> {
    node.children().filter(Node::is_element)
}

/// The first child element with this local name, in any namespace.
pub fn child<'a, 'input>(node: Node<'a, 'input>, name: &str) -> Option<Node<'a, 'input>> {
    elements(node).find(|element| element.tag_name().name() == name)
}

/// The text directly inside `node`, joined where comments interrupt it.
pub fn text(node: Node<'_, '_>) -> String {
    let pieces = node.children().filter(Node::is_text);
    pieces.filter_map(|piece| piece.text()).collect()
}

/// The line on which `node` starts, counted from 1. It costs a scan of the document.
pub fn line(node: Node<'_, '_>) -> u32 {
    node.document().text_pos_at(node.range().start).row
}

/// Streams over the tags before a tree is built, whose cost is quadratic in an element's attributes.
/// Syntax errors are left to the parser, which locates them.
fn check_limits(bytes: &[u8]) -> Result<(), Error> {
    use quick_xml::events::Event;

    let mut reader = quick_xml::Reader::from_reader(bytes);
    let mut depth = 0_usize;
    loop {
        let (tag, opens) = match reader.read_event() {
            Ok(Event::Start(tag)) => (tag, true),
            Ok(Event::Empty(tag)) => (tag, false),
            Ok(Event::End(_)) => {
                depth = depth.saturating_sub(1);
                continue;
            }
            Ok(Event::Eof) | Err(_) => return Ok(()),
            Ok(_) => continue,
        };
        if depth >= MAX_DEPTH {
            return Err(Error::TooDeep);
        }
        let mut attributes = tag.attributes();
        if attributes.with_checks(false).nth(MAX_ATTRIBUTES).is_some() {
            return Err(Error::TooManyAttributes);
        }
        depth += usize::from(opens);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_joined_across_comments_and_a_bom_is_skipped() {
        let document = parse("\u{feff}<a><b>x<!-- -->&amp;y</b></a>".as_bytes()).unwrap();
        assert_eq!(text(child(document.root_element(), "b").unwrap()), "x&y");
    }

    #[test]
    fn dtds_and_other_encodings_are_refused() {
        let dtd = parse(b"<!DOCTYPE a [<!ENTITY e 'x'>]><a>&e;</a>");
        assert!(matches!(dtd, Err(Error::Dtd)));
        assert!(matches!(parse(b"<a>\xfc</a>"), Err(Error::NotUtf8(3))));
    }

    #[test]
    fn limits_hold_to_the_last_level_and_attribute() {
        let nested = |depth| "<a>".repeat(depth) + &"</a>".repeat(depth);
        let wide = |count| {
            let attributes: String = (0..count).map(|n| format!(" a{n}=''")).collect();
            format!("<a{attributes}/>")
        };
        assert!(parse(nested(MAX_DEPTH).as_bytes()).is_ok());
        assert!(parse(wide(MAX_ATTRIBUTES).as_bytes()).is_ok());
        let (too_deep, too_wide) = (nested(MAX_DEPTH + 1), wide(MAX_ATTRIBUTES + 1));
        assert!(matches!(parse(too_deep.as_bytes()), Err(Error::TooDeep)));
        let refused = parse(too_wide.as_bytes());
        assert!(matches!(refused, Err(Error::TooManyAttributes)));
    }
}
