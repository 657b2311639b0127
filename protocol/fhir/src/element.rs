//! The tree that holds any resource, and how to build, read and change it.

use jiff::Timestamp;
use jiff::civil::Date;
use mock_ti_protocol::ids::PrescriptionId;
use uuid::Uuid;

/// A resource, or any element inside one.
///
/// A path is element names joined by dots, spelt as in the formats (`valueCoding.code`, not `value.code`). A nested
/// resource is the element `resource` or `contained` itself. An extension's `url` is a child like any other, and a
/// primitive may have children (`extension`) beside its value.
///
/// Children may be added in any order. A name that R4 does not define there, or a second child where only one may
/// be, is a bug: writing it panics in a debug build and leaves it out otherwise.
#[derive(Debug, Clone, Default)]
pub struct Element {
    pub(crate) resource_type: Option<&'static str>,
    pub(crate) value: Option<String>,
    pub(crate) children: Vec<(&'static str, Element)>,
    /// The byte at which it starts in the document that it was read from.
    pub(crate) position: usize,
}

/// Building.
impl Element {
    /// An element without content.
    pub fn new() -> Self {
        Self::default()
    }

    /// A resource of this type, such as `Task`.
    pub fn resource(resource_type: &'static str) -> Self {
        Self {
            resource_type: Some(resource_type),
            ..Self::default()
        }
    }

    /// The chaining form of [`push`](Self::push).
    #[must_use]
    pub fn with(mut self, path: &'static str, child: impl Into<Element>) -> Self {
        self.push(path, child);
        self
    }

    /// Adds each of `children` at `path`.
    #[must_use]
    pub fn with_all<T: Into<Element>>(
        self,
        path: &'static str,
        children: impl IntoIterator<Item = T>,
    ) -> Self {
        let children = children.into_iter();
        children.fold(self, |parent, child| parent.with(path, child))
    }

    /// Adds a child at the end of `path`. On the way there, the first element of each name is used, or made.
    /// `None` and the empty string add nothing.
    pub fn push(&mut self, path: &'static str, child: impl Into<Element>) {
        let child = child.into();
        if !child.is_empty() {
            let (parent, name) = self.parent_of(path);
            parent.children.push((name, child));
        }
    }

    /// Like [`push`](Self::push), but replaces the children of that name.
    pub fn set(&mut self, path: &'static str, child: impl Into<Element>) {
        let (parent, name) = self.parent_of(path);
        parent.remove(name);
        parent.push(name, child);
    }

    /// Replaces the primitive value and keeps the extensions.
    pub fn set_value(&mut self, value: impl Into<String>) {
        self.value = Some(value.into());
    }

    /// Takes out the elements at `path`.
    pub fn remove(&mut self, path: &str) -> Vec<Element> {
        self.remove_if(path, |_| true)
    }

    /// Takes out the elements at `path` that meet `condition`.
    pub fn remove_if(&mut self, path: &str, condition: impl Fn(&Element) -> bool) -> Vec<Element> {
        let (parents, name) = match path.rsplit_once('.') {
            Some((way, name)) => (self.all_mut(way), name),
            None => (vec![self], path),
        };
        let mut removed = Vec::new();
        for parent in parents {
            let doomed = |(key, child): &mut (&str, Element)| *key == name && condition(child);
            let taken = parent.children.extract_if(.., doomed);
            removed.extend(taken.map(|(_, child)| child));
        }
        removed
    }

    fn parent_of(&mut self, path: &'static str) -> (&mut Element, &'static str) {
        let Some((name, rest)) = path.split_once('.') else {
            return (self, path);
        };
        let found = self.children.iter().position(|(key, _)| *key == name);
        let index = found.unwrap_or_else(|| {
            self.children.push((name, Self::new()));
            self.children.len() - 1
        });
        self.children[index].1.parent_of(rest)
    }
}

/// Reading by path.
impl Element {
    /// The type, if this is a resource.
    pub fn resource_type(&self) -> Option<&'static str> {
        self.resource_type
    }

    /// Whether this is a resource of that type.
    pub fn is(&self, resource_type: &str) -> bool {
        self.resource_type == Some(resource_type)
    }

    /// The primitive value, as it was written.
    pub fn value(&self) -> Option<&str> {
        self.value.as_deref()
    }

    /// The byte at which it starts in the document that it was read from; 0 if it was built.
    pub fn position(&self) -> usize {
        self.position
    }

    /// The children with their names.
    pub fn children(&self) -> impl Iterator<Item = (&'static str, &Element)> {
        self.children.iter().map(|(name, child)| (*name, child))
    }

    /// The first element at `path`.
    pub fn get(&self, path: &str) -> Option<&Element> {
        match path.split_once('.') {
            Some((name, rest)) => self.named(name).find_map(|child| child.get(rest)),
            None => self.named(path).next(),
        }
    }

    /// Every element at `path`, through all repetitions on the way.
    pub fn all(&self, path: &str) -> impl Iterator<Item = &Element> + use<'_> {
        let mut level = vec![self];
        for name in path.split('.') {
            level = level.iter().flat_map(|parent| parent.named(name)).collect();
        }
        level.into_iter()
    }

    /// The value of the first element at `path`.
    pub fn text(&self, path: &str) -> Option<&str> {
        self.get(path)?.value()
    }

    /// The first element at `path` that has `value` at `key`, as in `find("parameter", "name", "workflowType")`.
    pub fn find(&self, path: &str, key: &str, value: &str) -> Option<&Element> {
        self.all(path).find(|item| item.text(key) == Some(value))
    }

    /// The first element at `path`, to change it.
    pub fn get_mut(&mut self, path: &str) -> Option<&mut Element> {
        self.all_mut(path).into_iter().next()
    }

    /// Every element at `path`, to change them.
    pub fn all_mut(&mut self, path: &str) -> Vec<&mut Element> {
        let mut level = vec![self];
        for name in path.split('.') {
            let children = level.into_iter().flat_map(|parent| &mut parent.children);
            let named = children.filter(|(key, _)| *key == name);
            level = named.map(|(_, child)| child).collect();
        }
        level
    }

    /// Like [`find`](Self::find), to change the element.
    pub fn find_mut(&mut self, path: &str, key: &str, value: &str) -> Option<&mut Element> {
        let mut items = self.all_mut(path).into_iter();
        items.find(|item| item.text(key) == Some(value))
    }

    /// Whether there is nothing to write. FHIR has no empty strings, objects or arrays.
    pub fn is_empty(&self) -> bool {
        self.resource_type.is_none()
            && self.value().is_none_or(str::is_empty)
            && self.children.iter().all(|(_, child)| child.is_empty())
    }

    fn named(&self, name: &str) -> impl Iterator<Item = &Element> {
        let named = self.children.iter().filter(move |(key, _)| *key == name);
        named.map(|(_, child)| child)
    }
}

/// Equal elements are written alike: only the order among children of one name counts.
impl PartialEq for Element {
    fn eq(&self, other: &Self) -> bool {
        fn sorted(element: &Element) -> Vec<(&str, &Element)> {
            let mut children: Vec<_> = element.children().collect();
            children.retain(|(_, child)| !child.is_empty());
            children.sort_by_key(|(name, _)| *name);
            children
        }
        self.resource_type == other.resource_type
            && self.value == other.value
            && sorted(self) == sorted(other)
    }
}

impl Eq for Element {}

impl From<String> for Element {
    fn from(value: String) -> Self {
        Self {
            value: Some(value),
            ..Self::default()
        }
    }
}

impl<T: Into<Element>> From<Option<T>> for Element {
    fn from(content: Option<T>) -> Self {
        content.map(Into::into).unwrap_or_default()
    }
}

/// An instant as the Fachdienst writes it: `2026-12-24T10:15:30.123+00:00`.
impl From<Timestamp> for Element {
    fn from(instant: Timestamp) -> Self {
        format!("{:.3}", instant.display_with_offset(jiff::tz::Offset::UTC)).into()
    }
}

macro_rules! from_display {
    ($($source:ty),*) => {$(
        impl From<$source> for Element {
            fn from(value: $source) -> Self {
                value.to_string().into()
            }
        }
    )*};
}

from_display!(&str, &String, bool, u8, u16, i32, u32, i64, u64, usize);
from_display!(Date, Uuid, PrescriptionId);

#[cfg(test)]
mod tests {
    use super::*;

    fn patient() -> Element {
        let name = |given: [&str; 2]| Element::new().with_all("given", given);
        Element::resource("Patient").with_all("name", [name(["A", "B"]), name(["C", "D"])])
    }

    fn given(patient: &Element) -> String {
        let names = patient.all("name.given");
        names.filter_map(Element::value).collect()
    }

    #[test]
    fn paths_run_through_every_repetition() {
        let mut patient = patient();
        patient.all_mut("name")[1].push("family", "Öz");
        assert_eq!(given(&patient), "ABCD");
        assert_eq!(patient.text("name.family"), Some("Öz"));
        let second = patient.find("name", "family", "Öz").unwrap();
        assert_eq!(second.text("given"), Some("C"));
    }

    #[test]
    fn set_changes_the_first_parent_and_remove_all_of_them() {
        let mut patient = patient();
        patient.set("name.given", "X");
        assert_eq!(given(&patient), "XCD");
        assert_eq!(patient.remove("name.given").len(), 3);
        assert_eq!(patient, Element::resource("Patient"));
    }

    #[test]
    fn nothing_is_added_for_none_and_the_empty_string() {
        let element = Element::new().with("a.b", None::<bool>).with("c", "");
        assert_eq!(element.children().count(), 0);
    }

    #[test]
    fn instants_have_milliseconds_and_a_numeric_offset() {
        let instant: Timestamp = "2026-12-24T11:15:30.1239+01:00".parse().unwrap();
        let written = Element::from(instant);
        assert_eq!(written.value(), Some("2026-12-24T10:15:30.123+00:00"));
    }
}
