//! A narrative's `div`, which the tree keeps as one string of markup.

use mock_ti_protocol::xml::{self, Node, Writer};

use crate::Problem;
use crate::error::excerpt;
use crate::reading::check_depth;

pub(crate) const NAMESPACE: &str = "http://www.w3.org/1999/xhtml";

/// The markup of `div`, written anew so that it stands alone, whatever prefixes its document declared.
pub(crate) fn from_node(div: Node<'_, '_>, depth: usize) -> Result<String, Problem> {
    let mut markup = Writer::new();
    copy(div, vec![("xmlns", NAMESPACE)], &mut markup, depth)?;
    Ok(markup.finish())
}

/// The same from the string that JSON carries.
pub(crate) fn from_text(text: &str, depth: usize) -> Result<String, Problem> {
    let document = xml::parse(text.as_bytes()).ok();
    let div = document.as_ref().map(xml::Document::root_element);
    match div.filter(|root| root.tag_name().name() == "div") {
        Some(div) => from_node(div, depth),
        None => Err(Problem::Value {
            found: excerpt(text),
            type_name: "xhtml",
            form: "a well-formed div",
        }),
    }
}

fn copy<'a>(
    node: Node<'a, '_>,
    mut attributes: Vec<(&'a str, &'a str)>,
    markup: &mut Writer,
    depth: usize,
) -> Result<(), Problem> {
    check_depth(depth)?;
    crate::xml::check_namespace(node, NAMESPACE)?;
    for attribute in node.attributes() {
        let name = match (attribute.namespace(), attribute.name()) {
            (None, name) => name,
            (Some(roxmltree::NS_XML_URI), "lang") => "xml:lang",
            (Some(roxmltree::NS_XML_URI), "space") => "xml:space",
            (_, name) => return Err(Problem::UnknownAttribute(excerpt(name))),
        };
        attributes.push((name, attribute.value()));
    }
    let name = node.tag_name().name();
    if !node.children().any(|it| it.is_element() || it.is_text()) {
        markup.empty(name, &attributes);
        return Ok(());
    }
    let mut outcome = Ok(());
    markup.element_with(name, &attributes, |markup| {
        outcome = node.children().try_for_each(|child| {
            if child.is_element() {
                return copy(child, Vec::new(), markup, depth + 1);
            }
            markup.text(child.text().filter(|_| child.is_text()).unwrap_or_default());
            Ok(())
        });
    });
    outcome
}
