//! XML from strangers, and compact XML for them.

mod limits;
mod writer;

pub use limits::{MAX_ATTRIBUTES, MAX_DEPTH, MAX_MARKUP, MAX_NAMESPACE_BYTES, MAX_NAMESPACES};
pub use roxmltree::{Document, Node};
pub use writer::{Writer, escape_attribute, escape_text};

/// Why a document was not read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("the document is not UTF-8 from byte {0} on")]
    NotUtf8(usize),
    #[error("the document has a DTD, which is never read")]
    Dtd,
    #[error("elements are nested deeper than the limit of {MAX_DEPTH} levels")]
    TooDeep,
    #[error("an element has more than the limit of {MAX_ATTRIBUTES} attributes")]
    TooManyAttributes,
    #[error("the document has more than the limit of {MAX_MARKUP} tags and attributes")]
    TooMuchMarkup,
    #[error("more than the limit of {MAX_NAMESPACES} namespace declarations are in scope")]
    TooManyNamespaces,
    #[error("a namespace is longer than the limit of {MAX_NAMESPACE_BYTES} bytes")]
    NamespaceTooLong,
    #[error("{0}")]
    Syntax(roxmltree::Error),
    /// A flaw that the parser would overlook, such as markup inside the XML declaration.
    #[error("the markup at byte {0} is malformed")]
    Malformed(usize),
}

/// Reads a UTF-8 document, with or without a byte order mark. Code may recurse over the result.
pub fn parse(bytes: &[u8]) -> Result<Document<'_>, Error> {
    let text = str::from_utf8(bytes).map_err(|error| Error::NotUtf8(error.valid_up_to()))?;
    let tree = |text| {
        Document::parse(text).map_err(|error| match error {
            roxmltree::Error::DtdDetected => Error::Dtd,
            other => Error::Syntax(other),
        })
    };
    match limits::check(text) {
        Ok(()) => tree(text),
        // The parser has the better words for it, but nothing behind the flaw was held to the limits.
        Err(Error::Malformed(at)) => {
            tree(limits::a_little_past(text, at)).and(Err(Error::Malformed(at)))
        }
        Err(other) => Err(other),
    }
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
}
