//! A resource whose elements know their type, parent and path.

mod references;

use std::fmt::{self, Write};
use std::hash::{Hash, Hasher};
use std::iter::successors;
use std::sync::OnceLock;

use self::references::Identities;
pub use self::references::is_resource_type;
use crate::Element;
use crate::definitions::{Field, Type};

/// The typed view of a resource. Elements that R4 does not define are left out.
pub struct Tree<'a> {
    /// Each element before its descendants.
    slots: Vec<Slot<'a>>,
    identities: OnceLock<Identities>,
}

struct Slot<'a> {
    element: &'a Element,
    /// The root has none.
    field: Option<&'static Field>,
    of: &'static Type,
    parent: usize,
    /// The slot after its last descendant.
    end: usize,
}

/// One element of a [`Tree`]. Nodes are ordered as the document is.
#[derive(Clone, Copy)]
pub struct Node<'a> {
    tree: &'a Tree<'a>,
    index: usize,
}

/// Whether a document that we read can have an element of this type.
pub fn is_readable_type(name: &str) -> bool {
    Type::named(name).is_some()
}

impl<'a> Tree<'a> {
    /// The tree of `resource`, or `None` if it is no resource.
    pub fn new(resource: &'a Element) -> Option<Self> {
        let mut tree = Self {
            slots: Vec::with_capacity(256),
            identities: OnceLock::new(),
        };
        tree.add(resource, None, Type::resource(resource.resource_type?)?, 0);
        Some(tree)
    }

    /// The resource itself.
    pub fn root(&'a self) -> Node<'a> {
        Node {
            tree: self,
            index: 0,
        }
    }

    fn add(
        &mut self,
        element: &'a Element,
        field: Option<&'static Field>,
        of: &'static Type,
        parent: usize,
    ) {
        let index = self.slots.len();
        self.slots.push(Slot {
            element,
            field,
            of,
            parent,
            end: 0,
        });
        for (name, child) in element.children() {
            if let Some(field) = of.field(name) {
                let nested = child.resource_type.and_then(Type::resource);
                self.add(child, Some(field), nested.unwrap_or(field.of), index);
            }
        }
        self.slots[index].end = self.slots.len();
    }
}

impl<'a> Node<'a> {
    /// The untyped element.
    pub fn element(self) -> &'a Element {
        self.slot().element
    }

    /// The primitive value.
    pub fn value(self) -> Option<&'a str> {
        self.element().value()
    }

    /// The name as the formats spell it, such as `valueCoding`. The root has the name of its type.
    pub fn name(self) -> &'static str {
        self.slot().field.map_or(self.type_name(), Field::name)
    }

    /// The name as R4 declares it, such as `value[x]`.
    pub fn declared_name(self) -> &'static str {
        let field = self.slot().field;
        field.map_or(self.type_name(), |field| field.declared)
    }

    /// Such as `Patient`, `Coding` or `code`. A backbone element's type is its path, such as `Bundle.entry`.
    pub fn type_name(self) -> &'static str {
        self.slot().of.name
    }

    /// The names of its type and of all that the type specialises.
    pub fn types(self) -> impl Iterator<Item = &'static str> {
        successors(Some(self.slot().of), |of| of.base()).map(|of| of.name)
    }

    /// Whether it is of this type, or of one that specialises it.
    pub fn is(self, type_name: &str) -> bool {
        let general = match self.type_name() {
            own if own == type_name => return true,
            "code" | "id" | "markdown" => "string",
            "url" | "canonical" | "oid" | "uuid" => "uri",
            "positiveInt" | "unsignedInt" => "integer",
            _ => "",
        };
        general == type_name || self.slot().of.specialises(type_name)
    }

    /// Whether its type has a value.
    pub fn is_primitive(self) -> bool {
        self.slot().of.primitive.is_some()
    }

    /// Whether R4's schema lists its codes, so that reading has checked its value.
    pub fn has_listed_codes(self) -> bool {
        self.slot().field.is_some_and(|field| field.codes.is_some())
    }

    /// Whether it is a whole resource.
    pub fn is_resource(self) -> bool {
        self.element().resource_type.is_some()
    }

    /// Whether R4 lets its child of this declared name repeat.
    pub fn child_repeats(self, declared: &str) -> bool {
        let mut fields = self.slot().of.fields().iter();
        fields.any(|field| field.repeats && field.declared == declared)
    }

    /// The element that holds it.
    pub fn parent(self) -> Option<Self> {
        (self.index > 0).then(|| self.at(self.slot().parent))
    }

    /// The node itself, then each parent up to the root.
    pub fn ancestors(self) -> impl Iterator<Item = Self> {
        successors(Some(self), |node| node.parent())
    }

    /// The nearest resource that it is part of, which may be itself.
    pub fn resource(self) -> Self {
        self.ancestors()
            .find(|node| node.is_resource())
            .unwrap_or(self)
    }

    /// Like [`resource`](Self::resource), but a contained resource gives its container.
    pub fn container(self) -> Self {
        let is_own = |node: &Self| node.is_resource() && node.name() != "contained";
        self.ancestors().find(is_own).unwrap_or(self)
    }

    /// Its children.
    pub fn children(self) -> impl Iterator<Item = Self> {
        let end = self.slot().end;
        let within = move |index| (index < end).then(|| self.at(index));
        successors(within(self.index + 1), move |child| {
            within(child.slot().end)
        })
    }

    /// Its children of this name. A choice answers to `value`, `value[x]` and `valueCoding`.
    pub fn named(self, name: &str) -> impl Iterator<Item = Self> {
        self.children().filter(move |child| child.answers_to(name))
    }

    /// Its first child of this name.
    pub fn child(self, name: &str) -> Option<Self> {
        self.named(name).next()
    }

    /// The value of its first child of this name.
    pub fn text(self, name: &str) -> Option<&'a str> {
        self.child(name)?.value()
    }

    /// The node itself and all below it.
    pub fn subtree(self) -> impl Iterator<Item = Self> {
        (self.index..self.slot().end).map(move |index| self.at(index))
    }

    /// Whether `other` is this node or below it.
    pub fn holds(self, other: Self) -> bool {
        (self.index..self.slot().end).contains(&other.index)
    }

    /// The path as the Fachdienst writes it, such as `Bundle.entry[3].resource{Patient}.name[0]`.
    pub fn path(self) -> String {
        let (Some(parent), Some(field)) = (self.parent(), self.slot().field) else {
            return self.type_name().to_owned();
        };
        let mut path = format!("{}.{}", parent.path(), field.name());
        // Writing to a string cannot fail.
        if field.repeats {
            let before = parent.named(field.name()).take_while(|it| *it != self);
            _ = write!(path, "[{}]", before.count());
        }
        if self.is_resource() {
            _ = write!(path, "{{{}}}", self.type_name());
        }
        path
    }

    /// Whether `name` selects it among its siblings.
    pub fn answers_to(self, name: &str) -> bool {
        self.slot()
            .field
            .is_some_and(|field| match field.declared.strip_suffix("[x]") {
                Some(stem) => stem == name || field.declared == name || field.name() == name,
                None => field.declared == name,
            })
    }

    fn slot(self) -> &'a Slot<'a> {
        &self.tree.slots[self.index]
    }

    fn at(self, index: usize) -> Self {
        Self { index, ..self }
    }
}

impl PartialEq for Node<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.index == other.index
    }
}

impl Eq for Node<'_> {}

impl Ord for Node<'_> {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.index.cmp(&other.index)
    }
}

impl PartialOrd for Node<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Node<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.index.hash(state);
    }
}

impl fmt::Debug for Node<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.path())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_node_knows_its_path_type_and_position() {
        let xml = r#"<Bundle xmlns="http://hl7.org/fhir"><type value="collection"/><entry/><entry><resource>
            <Patient><name><given value="A"/><given value="B"/></name></Patient></resource></entry></Bundle>"#;
        let json = r#"{"resourceType":"Bundle","type":"collection","entry":[{},{"resource":
            {"resourceType":"Patient","name":[{"given":["A","B"]}]}}]}"#;
        for (text, start) in [(xml, r#"<given value="B""#), (json, r#""B""#)] {
            let bundle = Element::parse(text.as_bytes()).unwrap();
            let tree = Tree::new(&bundle).unwrap();
            let last = tree.root().subtree().last().unwrap();
            assert_eq!(
                last.path(),
                "Bundle.entry[1].resource{Patient}.name[0].given[1]"
            );
            assert!(last.is("string") && last.resource().is("DomainResource"));
            assert!(text[last.element().position()..].starts_with(start));
        }
    }
}
