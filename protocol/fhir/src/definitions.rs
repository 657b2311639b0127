//! R4's types, from the table in `r4/definitions.txt`. A type's lines are read when it is first used.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::{LazyLock, OnceLock};

use crate::Element;
use crate::primitive::{PRIMITIVES, Primitive};

static TABLE: LazyLock<Table> =
    LazyLock::new(|| Table::index(include_str!("../r4/definitions.txt")));

/// A resource, data type or backbone element.
#[derive(Debug, Default)]
pub(crate) struct Type {
    pub name: &'static str,
    pub primitive: Option<&'static Primitive>,
    base: Option<&'static str>,
    base_type: OnceLock<Option<&'static Type>>,
    lines: Vec<&'static str>,
    fields: OnceLock<Vec<Field>>,
}

/// A child that a type may have. A choice has a field for each of its types.
#[derive(Debug, Clone)]
pub(crate) struct Field {
    name: Cow<'static, str>,
    /// The name in the definition, such as `value[x]`.
    pub declared: &'static str,
    /// The place in the type's order, which the fields of a choice share.
    pub slot: usize,
    pub of: &'static Type,
    pub required: bool,
    pub repeats: bool,
    pub is_attribute: bool,
    pub codes: Option<&'static [&'static str]>,
}

#[derive(Default)]
struct Table {
    types: HashMap<&'static str, Type>,
    lists: HashMap<&'static str, Vec<&'static str>>,
}

impl Type {
    /// The resource type of this name.
    pub fn resource(name: &str) -> Option<&'static Type> {
        TABLE.types.get(name).filter(|it| it.is_concrete_resource())
    }

    pub fn resource_names() -> impl Iterator<Item = &'static str> {
        let resources = TABLE.types.values().filter(|it| it.is_concrete_resource());
        resources.map(|it| it.name)
    }

    /// The type under which a resource is written.
    pub fn of_resource(resource: &Element) -> Option<&'static Type> {
        let found = resource.resource_type.and_then(Self::resource);
        debug_assert!(found.is_some(), "no resource: {:?}", resource.resource_type);
        found
    }

    /// The type that this one specialises.
    pub fn base(&self) -> Option<&'static Type> {
        *self.base_type.get_or_init(|| TABLE.types.get(self.base?))
    }

    pub fn specialises(&self, name: &str) -> bool {
        std::iter::successors(self.base(), |of| of.base()).any(|of| of.name == name)
    }

    /// The resource, data type or backbone element of this name.
    pub fn named(name: &str) -> Option<&'static Type> {
        TABLE.types.get(name)
    }

    /// Whether an element of this type holds a whole resource.
    pub fn is_any_resource(&self) -> bool {
        self.name == "Resource"
    }

    pub fn is_xhtml(&self) -> bool {
        self.name == "xhtml"
    }

    /// The children in order, the inherited ones first.
    pub fn fields(&'static self) -> &'static [Field] {
        self.fields.get_or_init(|| {
            let inherited = self.base().map(Type::fields);
            let mut fields = inherited.unwrap_or_default().to_vec();
            for line in &self.lines {
                let slot = fields.last().map_or(0, |field| field.slot + 1);
                fields.extend(Field::expand(line, slot));
            }
            fields
        })
    }

    pub fn field(&'static self, name: &str) -> Option<&'static Field> {
        self.fields().iter().find(|field| field.name == name)
    }

    /// What there is to write of `element`'s children, in the order of this type.
    pub fn arrange<'a>(&'static self, element: &'a Element) -> Vec<(&'static Field, &'a Element)> {
        let mut children = Vec::with_capacity(element.children.len());
        for (name, child) in element.children().filter(|(_, child)| !child.is_empty()) {
            let field = self.field(name);
            debug_assert!(field.is_some(), "{} has no element {name}", self.name);
            children.extend(field.map(|field| (field, child)));
        }
        children.sort_by_key(|(field, _)| field.slot);
        children.dedup_by(|(field, _), (before, _)| {
            let surplus = field.slot == before.slot && !field.repeats;
            debug_assert!(!surplus, "{} has only one {}", self.name, field.declared);
            surplus
        });
        children
    }

    fn is_concrete_resource(&self) -> bool {
        matches!(self.base, Some("Resource" | "DomainResource")) && self.name != "DomainResource"
    }
}

impl Field {
    pub fn name(&'static self) -> &'static str {
        &self.name
    }

    fn expand(line: &'static str, slot: usize) -> Vec<Field> {
        let words: Vec<_> = line.split_ascii_whitespace().collect();
        let (declared, cardinality) = (words[0].trim_start_matches('@'), words[1]);
        let types = match words[2] {
            "open" => TABLE.lists["open"].clone(),
            types => types.split('|').collect(),
        };
        let field = |of: &'static str| Field {
            name: match declared.strip_suffix("[x]") {
                Some(stem) => format!("{stem}{}{}", of[..1].to_uppercase(), &of[1..]).into(),
                None => declared.into(),
            },
            declared,
            slot,
            of: &TABLE.types[of],
            required: matches!(cardinality, "1" | "+"),
            repeats: matches!(cardinality, "*" | "+"),
            is_attribute: words[0].starts_with('@'),
            codes: words.get(3).map(|list| TABLE.lists[list].as_slice()),
        };
        types.into_iter().map(field).collect()
    }
}

impl Table {
    fn index(text: &'static str) -> Self {
        let mut table = Self::default();
        let mut lines = text.lines().peekable();
        while let Some(line) = lines.next() {
            if let Some((name, words)) = line.strip_prefix('=').and_then(|it| it.split_once(' ')) {
                table.lists.insert(name, words.split(' ').collect());
            } else if line.starts_with(char::is_alphabetic) {
                let mut names = line.split(" < ");
                let own = std::iter::from_fn(|| lines.next_if(|line| line.starts_with(' ')));
                table.add(Type {
                    name: names.next().unwrap_or(line),
                    base: names.next(),
                    lines: own.collect(),
                    ..Type::default()
                });
            }
        }
        for primitive in &PRIMITIVES {
            table.add(Type {
                name: primitive.name,
                primitive: Some(primitive),
                base: (primitive.name != "xhtml").then_some("Element"),
                ..Type::default()
            });
        }
        table
    }

    fn add(&mut self, definition: Type) {
        self.types.insert(definition.name, definition);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// This is why reading the table may index it.
    #[test]
    fn every_line_of_the_table_resolves() {
        for definition in TABLE.types.values() {
            let fields = definition.fields();
            assert!(fields.len() >= definition.lines.len(), "{definition:?}");
            assert!(fields.is_sorted_by_key(|field| field.slot));
        }
    }

    #[test]
    fn repetition_follows_base_r4_and_not_the_name() {
        let repeats = |of, name| Type::resource(of).unwrap().field(name).unwrap().repeats;
        assert!(repeats("Task", "identifier") && repeats("Patient", "name"));
        assert!(!repeats("Bundle", "identifier") && !repeats("Organization", "name"));
    }
}
