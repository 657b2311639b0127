//! The checks that both readers make.

use crate::definitions::{Field, Type};
use crate::error::{excerpt, nearest};
use crate::{Element, Problem};

/// The deepest nesting of elements that is read, counted as in XML. A prescription in a search result has about 15.
pub const MAX_DEPTH: usize = 64;

/// Gathers the children of one element, which must come in the order of its type.
pub(crate) struct Children {
    of: &'static Type,
    element: Element,
    last: Option<&'static Field>,
    /// How many children of the last field there are.
    run: usize,
}

impl Children {
    pub fn of(of: &'static Type) -> Self {
        Self {
            of,
            element: Element::new(),
            last: None,
            run: 0,
        }
    }

    /// Checks that a child of `field` may come next, and gives its index if the field repeats.
    pub fn expect(&mut self, field: &'static Field) -> Result<Option<usize>, Problem> {
        self.run = match self.last.replace(field) {
            Some(last) if last.slot > field.slot => {
                let (element, before) = (field.name(), last.name());
                return Err(Problem::Order { element, before });
            }
            Some(last) if last.slot == field.slot => self.run + 1,
            _ => 0,
        };
        if self.run > 0 && !field.repeats {
            return Err(Problem::Repeated(field.declared));
        }
        Ok(field.repeats.then_some(self.run))
    }

    pub fn push(&mut self, field: &'static Field, child: Element) {
        self.element.children.push((field.name(), child));
    }

    /// The element, if no required child is missing. One without content counts as missing, as it is never written.
    pub fn finish(self) -> Result<Element, Problem> {
        let slots = self.of.fields().chunk_by(|a, b| a.slot == b.slot);
        for choices in slots.filter(|choices| choices[0].required) {
            let fills = |(name, child): (&str, &Element)| {
                choices.iter().any(|field| field.name() == name) && !child.is_empty()
            };
            if !self.element.children().any(fills) {
                return Err(Problem::Missing(choices[0].declared));
            }
        }
        Ok(self.element)
    }
}

pub(crate) fn resource_type(name: &str) -> Result<&'static Type, Problem> {
    Type::resource(name).ok_or_else(|| Problem::UnknownResource {
        found: excerpt(name),
        suggestion: nearest(name, Type::resource_names()),
    })
}

pub(crate) fn unknown_element(parent: &'static Type, name: &str) -> Problem {
    let names = parent.fields().iter().map(Field::name);
    Problem::UnknownElement {
        parent: parent.name,
        found: excerpt(name),
        suggestion: nearest(name, names.filter(|other| *other != name)),
    }
}

/// The value that `text` gives a primitive field.
pub(crate) fn value(field: &Field, text: &str) -> Result<String, Problem> {
    let Some(primitive) = field.of.primitive else {
        return Err(Problem::UnknownAttribute("value".to_owned()));
    };
    let value = primitive.value(text).ok_or_else(|| Problem::Value {
        found: excerpt(text),
        type_name: primitive.name,
        form: primitive.form,
    })?;
    match field.codes {
        Some(allowed) if !allowed.contains(&value.trim_ascii()) => {
            let found = excerpt(value);
            Err(Problem::Code { found, allowed })
        }
        _ => Ok(value.to_owned()),
    }
}

pub(crate) fn check_depth(depth: usize) -> Result<(), Problem> {
    (depth <= MAX_DEPTH).then_some(()).ok_or(Problem::TooDeep)
}
