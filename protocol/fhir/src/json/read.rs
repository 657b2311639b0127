//! From JSON to the tree.
//!
//! Each value is taken as raw text first. That keeps a decimal's digits, lets `resourceType` come last, and tells
//! the line of a value from its place in the document.

use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::RESOURCE_TYPE;
use crate::definitions::{Field, Type};
use crate::primitive::Token;
use crate::reading::{self, Children};
use crate::{Element, Error, Problem, xhtml};

const OBJECT: &str = "an object";
const ARRAY: &str = "an array";
const STRING: &str = "a string";
const NUMBER: &str = "a number";
const BOOLEAN: &str = "a boolean";
const NULL: &str = "null";

pub(crate) fn read(bytes: &[u8]) -> Result<Element, Error> {
    let root: &RawValue = serde_json::from_slice(bytes).map_err(|error| {
        let line = u32::try_from(error.line()).ok();
        Error::at(line, Problem::Syntax(error.to_string()))
    })?;
    Reader { document: bytes }.resource(root, 1)
}

struct Reader<'a> {
    document: &'a [u8],
}

/// An object's members in their order, repeated keys included.
struct Members<'a>(Vec<(String, &'a RawValue)>);

/// What an object says of one field: under its name, and for a primitive under `_name`.
struct Given<'a> {
    field: &'static Field,
    plain: Option<&'a RawValue>,
    extended: Option<&'a RawValue>,
}

impl<'a> Reader<'a> {
    fn resource(&self, raw: &'a RawValue, depth: usize) -> Result<Element, Error> {
        let Members(mut members) = self.decode(raw, OBJECT)?;
        let position = members.iter().position(|(key, _)| key == RESOURCE_TYPE);
        let position = position.ok_or_else(|| self.at(raw, Problem::Missing(RESOURCE_TYPE)))?;
        let (_, name) = members.remove(position);
        let of = reading::resource_type(&self.decode::<String>(name, STRING)?);
        let of = of.map_err(|problem| self.at(name, problem))?;
        match self.content(raw, members, of, depth) {
            Ok(resource) => Ok(Element {
                resource_type: Some(of.name),
                position: self.position(raw),
                ..resource
            }),
            Err(error) if depth == 1 => Err(error.inside(of.name, None)),
            Err(error) => Err(error),
        }
    }

    fn content(
        &self,
        object: &'a RawValue,
        members: Vec<(String, &'a RawValue)>,
        of: &'static Type,
        depth: usize,
    ) -> Result<Element, Error> {
        let mut children = Children::of(of);
        for given in self.by_field(members, of)? {
            let (field, name) = (given.field, given.field.name());
            let items = |raw| self.items(raw, field).map_err(|it| it.inside(name, None));
            let (plain, extended) = (items(given.plain)?, items(given.extended)?);
            for position in 0..plain.len().max(extended.len()) {
                let item = |items: &[Option<&'a RawValue>]| items.get(position).copied().flatten();
                let (plain, extended) = (item(&plain), item(&extended));
                let place = plain.or(extended).or(given.plain).unwrap_or(object);
                let index = children.expect(field).map_err(|it| self.at(place, it))?;
                // In XML an attribute is no level of its own.
                let depth = depth + usize::from(!field.is_attribute);
                let child = self.element(field, place, plain, extended, depth);
                let mut child = child.map_err(|it| it.inside(name, index))?;
                child.position = self.position(place);
                children.push(field, child);
            }
            // R4's schema lets an empty array pass. It stays as an empty element, which profile validation refuses.
            if let Some(array) = given.plain.filter(|_| plain.len() + extended.len() == 0) {
                let position = self.position(array);
                let empty = Element::new();
                children.push(field, Element { position, ..empty });
            }
        }
        let element = children.finish();
        element.map_err(|problem| self.at(object, problem))
    }

    /// Pairs each `name` with its `_name`, in the order of the type.
    fn by_field(
        &self,
        members: Vec<(String, &'a RawValue)>,
        of: &'static Type,
    ) -> Result<Vec<Given<'a>>, Error> {
        let mut all: Vec<Given> = Vec::with_capacity(members.len());
        for (key, raw) in members {
            let extends = key.strip_prefix('_');
            let field = of.field(extends.unwrap_or(&key));
            let field = field.filter(|field| extends.is_none() || is_extensible(field));
            let field = field.ok_or_else(|| self.at(raw, reading::unknown_element(of, &key)))?;
            let known = all.iter().position(|it| std::ptr::eq(it.field, field));
            let position = known.unwrap_or_else(|| {
                all.push(Given {
                    field,
                    plain: None,
                    extended: None,
                });
                all.len() - 1
            });
            let place = match extends {
                Some(_) => &mut all[position].extended,
                None => &mut all[position].plain,
            };
            if place.replace(raw).is_some() {
                return Err(self.at(raw, Problem::Repeated(field.name())));
            }
        }
        all.sort_by_key(|given| given.field.slot);
        Ok(all)
    }

    /// The field's items. `null` pads the parallel arrays of primitives.
    fn items(
        &self,
        raw: Option<&'a RawValue>,
        field: &Field,
    ) -> Result<Vec<Option<&'a RawValue>>, Error> {
        match raw {
            None => Ok(Vec::new()),
            Some(raw) if field.repeats => self.decode(raw, ARRAY),
            Some(raw) => Ok(vec![Some(raw)]),
        }
    }

    fn element(
        &self,
        field: &'static Field,
        place: &'a RawValue,
        plain: Option<&'a RawValue>,
        extended: Option<&'a RawValue>,
        depth: usize,
    ) -> Result<Element, Error> {
        let wrapped = usize::from(field.of.is_any_resource());
        reading::check_depth(depth + wrapped).map_err(|problem| self.at(place, problem))?;
        let object =
            |raw| self.content(raw, self.decode::<Members>(raw, OBJECT)?.0, field.of, depth);
        match (field.of.primitive, plain, extended) {
            (_, None, None) => {
                let (expected, found) = ("a value", NULL);
                Err(self.at(place, Problem::Shape { expected, found }))
            }
            (None, ..) if field.of.is_any_resource() => self.resource(place, depth + 1),
            (None, ..) => object(place),
            (Some(primitive), ..) => {
                let value = plain.map(|raw| self.value(raw, field, primitive.json, depth));
                let mut element = extended.map(object).transpose()?.unwrap_or_default();
                element.value = value.transpose()?;
                Ok(element)
            }
        }
    }

    fn value(
        &self,
        raw: &'a RawValue,
        field: &Field,
        token: Token,
        depth: usize,
    ) -> Result<String, Error> {
        let value = match token {
            Token::String if field.of.is_xhtml() => {
                xhtml::from_text(&self.decode::<String>(raw, STRING)?, depth)
            }
            Token::String => reading::value(field, &self.decode::<String>(raw, STRING)?),
            Token::Number => {
                check_kind(raw, NUMBER).and_then(|()| reading::value(field, raw.get()))
            }
            Token::Boolean => check_kind(raw, BOOLEAN).map(|()| raw.get().to_owned()),
        };
        value.map_err(|problem| self.at(raw, problem))
    }

    fn decode<T: Deserialize<'a>>(
        &self,
        raw: &'a RawValue,
        kind: &'static str,
    ) -> Result<T, Error> {
        check_kind(raw, kind).map_err(|problem| self.at(raw, problem))?;
        // The syntax is checked by now, all but the pairing of surrogates.
        let problem = || Problem::Syntax("a \\u escape is half of a surrogate pair".to_owned());
        serde_json::from_str(raw.get()).map_err(|_| self.at(raw, problem()))
    }

    fn position(&self, raw: &RawValue) -> usize {
        raw.get().as_ptr().addr() - self.document.as_ptr().addr()
    }

    fn at(&self, raw: &RawValue, problem: Problem) -> Error {
        let before = self.document.iter().take(self.position(raw));
        let line = before.filter(|byte| **byte == b'\n').count() + 1;
        Error::at(u32::try_from(line).ok(), problem)
    }
}

fn is_extensible(field: &Field) -> bool {
    field.of.primitive.is_some() && !field.is_attribute && !field.of.is_xhtml()
}

fn check_kind(raw: &RawValue, expected: &'static str) -> Result<(), Problem> {
    let found = match raw.get().bytes().next() {
        Some(b'{') => OBJECT,
        Some(b'[') => ARRAY,
        Some(b'"') => STRING,
        Some(b't' | b'f') => BOOLEAN,
        Some(b'n') => NULL,
        _ => NUMBER,
    };
    let fits = (found == expected).then_some(());
    fits.ok_or(Problem::Shape { expected, found })
}

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Members(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Members<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(OBJECT)
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
