//! From the tree to XML.

use mock_ti_protocol::xml::Writer;

use super::NAMESPACE;
use crate::Element;
use crate::definitions::Type;

pub(crate) fn write(root: &Element) -> String {
    let mut xml = Writer::document();
    if let Some(of) = Type::of_resource(root) {
        element(&mut xml, of.name, vec![("xmlns", NAMESPACE)], of, root);
    }
    xml.finish()
}

fn element<'a>(
    xml: &mut Writer,
    name: &str,
    mut attributes: Vec<(&'a str, &'a str)>,
    of: &'static Type,
    content: &'a Element,
) {
    let mut children = of.arrange(content);
    for (field, child) in children.extract_if(.., |(field, _)| field.is_attribute) {
        attributes.extend(child.value().map(|value| (field.name(), value)));
    }
    let value = content.value().filter(|value| !value.is_empty());
    debug_assert!(
        value.is_none() || of.primitive.is_some(),
        "{name} takes no value"
    );
    attributes.extend(value.map(|value| ("value", value)));
    if children.is_empty() {
        xml.empty(name, &attributes);
        return;
    }
    xml.element_with(name, &attributes, |xml| {
        for (field, child) in children {
            if field.of.is_xhtml() {
                xml.raw(child.value().unwrap_or_default());
            } else if !field.of.is_any_resource() {
                element(xml, field.name(), Vec::new(), field.of, child);
            } else if let Some(of) = Type::of_resource(child) {
                xml.element(field.name(), |xml| {
                    element(xml, of.name, Vec::new(), of, child)
                });
            }
        }
    });
}
