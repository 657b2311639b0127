//! From XML to the tree, with the checks of R4's XML schema.

use mock_ti_protocol::xml::{self, Node};

use super::NAMESPACE;
use crate::definitions::{Field, Type};
use crate::error::excerpt;
use crate::reading::{self, Children};
use crate::{Element, Error, Problem, xhtml};

const SCHEMA_INSTANCE: &str = "http://www.w3.org/2001/XMLSchema-instance";

pub(crate) fn read(bytes: &[u8]) -> Result<Element, Error> {
    let document = xml::parse(bytes).map_err(|error| {
        let line = match &error {
            xml::Error::Syntax(error) => Some(error.pos().row),
            _ => None,
        };
        Error::at(line, Problem::Syntax(error.to_string()))
    })?;
    let root = document.root_element();
    resource(root, 1).map_err(|error| error.inside(&excerpt(root.tag_name().name()), None))
}

pub(crate) fn check_namespace(node: Node<'_, '_>, expected: &'static str) -> Result<(), Problem> {
    match node.tag_name().namespace().unwrap_or_default() {
        found if found == expected => Ok(()),
        found => Err(Problem::Namespace {
            found: excerpt(found),
            expected,
        }),
    }
}

fn resource(node: Node<'_, '_>, depth: usize) -> Result<Element, Error> {
    check_namespace(node, NAMESPACE).map_err(at(node))?;
    let of = reading::resource_type(node.tag_name().name()).map_err(at(node))?;
    let mut resource = content(node, of, None, depth)?;
    resource.resource_type = Some(of.name);
    Ok(resource)
}

fn element(node: Node<'_, '_>, field: &'static Field, depth: usize) -> Result<Element, Error> {
    if field.of.is_xhtml() {
        let text = xhtml::from_node(node, depth).map_err(at(node))?;
        return Ok(Element {
            position: node.range().start,
            ..text.into()
        });
    }
    check_namespace(node, NAMESPACE).map_err(at(node))?;
    if !field.of.is_any_resource() {
        return content(node, field.of, Some(field), depth);
    }
    let expected = "one resource, in an element named after its type";
    let mut inner = xml::elements(node);
    let found = match (inner.next(), inner.next()) {
        _ if has_text(node) => "text",
        (Some(only), None) => return resource(only, depth + 1),
        (None, _) => "nothing",
        _ => "several elements",
    };
    Err(at(node)(Problem::Shape { expected, found }))
}

/// Reads attributes and children. `field` is absent for a resource, which has no value.
fn content(
    node: Node<'_, '_>,
    of: &'static Type,
    field: Option<&Field>,
    depth: usize,
) -> Result<Element, Error> {
    reading::check_depth(depth).map_err(at(node))?;
    if has_text(node) {
        let expected = "child elements or an attribute `value`";
        let found = "text";
        return Err(at(node)(Problem::Shape { expected, found }));
    }
    let mut children = Children::of(of);
    let value = attributes(node, of, field, &mut children).map_err(at(node))?;
    for child in xml::elements(node) {
        let name = child.tag_name().name();
        let field = match of.field(name) {
            Some(field) if field.is_attribute => Err(Problem::Shape {
                expected: "`url` and an element's `id` as attributes",
                found: "a child element",
            }),
            Some(field) => Ok(field),
            None => Err(reading::unknown_element(of, name)),
        };
        let field = field.map_err(at(child))?;
        let index = children.expect(field).map_err(at(child))?;
        let read = element(child, field, depth + 1);
        children.push(field, read.map_err(|error| error.inside(name, index))?);
    }
    let mut element = children.finish().map_err(at(node))?;
    element.value = value;
    element.position = node.range().start;
    Ok(element)
}

/// Adds `id` and `url` to `children`, and returns the `value`.
fn attributes(
    node: Node<'_, '_>,
    of: &'static Type,
    field: Option<&Field>,
    children: &mut Children,
) -> Result<Option<String>, Problem> {
    let mut value = None;
    for attribute in node.attributes() {
        let unknown = || Problem::UnknownAttribute(excerpt(attribute.name()));
        match (attribute.namespace(), attribute.name(), field) {
            (Some(SCHEMA_INSTANCE), ..) => {}
            (None, "value", Some(field)) => value = Some(reading::value(field, attribute.value())?),
            (None, name, _) => {
                let field = of.field(name).filter(|field| field.is_attribute);
                let field = field.ok_or_else(unknown)?;
                let child = Element {
                    position: attribute.range().start,
                    ..reading::value(field, attribute.value())?.into()
                };
                children.push(field, child);
            }
            _ => return Err(unknown()),
        }
    }
    Ok(value)
}

fn has_text(node: Node<'_, '_>) -> bool {
    let mut pieces = node.children().filter(Node::is_text);
    pieces.any(|piece| !piece.text().unwrap_or_default().trim_ascii().is_empty())
}

fn at(node: Node<'_, '_>) -> impl FnOnce(Problem) -> Error {
    move |problem| Error::at(xml::line(node), problem)
}
