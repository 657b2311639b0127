//! The items of a collection, and how they compare.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::collections::HashSet;

use jiff::Timestamp;
use mock_ti_protocol::time::german_day;
use smallvec::SmallVec;

use super::Fault;
use crate::Node;

/// Most collections have one item or none.
pub(super) type Items<'a> = SmallVec<[Item<'a>; 2]>;

/// An element of the resource, or a value that an expression made.
#[derive(Debug, Clone, PartialEq)]
pub enum Item<'a> {
    Node(Node<'a>),
    Boolean(bool),
    Integer(i64),
    Decimal(f64),
    Text(Cow<'a, str>),
    /// A date, or a date with a time.
    Moment(Cow<'a, str>),
}

/// Equal items have equal keys.
#[derive(PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Key<'a> {
    Boolean(bool),
    Number(u64),
    Text(Cow<'a, str>),
    Instant(Timestamp),
    Element(Vec<(&'static str, Key<'a>)>),
}

impl<'a> Item<'a> {
    /// The element, if it is one.
    pub fn node(&self) -> Option<Node<'a>> {
        match self {
            Self::Node(node) => Some(*node),
            _ => None,
        }
    }

    /// The same item, without a copy of its text.
    pub(super) fn borrowed(&'a self) -> Self {
        match self {
            Self::Text(text) => Self::Text(Cow::Borrowed(text)),
            Self::Moment(text) => Self::Moment(Cow::Borrowed(text)),
            other => other.clone(),
        }
    }

    /// A primitive element's value as a plain item. Any other item stays as it is.
    pub(super) fn plain(&self) -> Self {
        let Some((node, text)) = self.node().and_then(|node| Some((node, node.value()?))) else {
            return self.clone();
        };
        let parsed = match node.type_name() {
            "boolean" => Some(Self::Boolean(text == "true")),
            "integer" | "positiveInt" | "unsignedInt" => text.parse().ok().map(Self::Integer),
            "decimal" => text.parse().ok().map(Self::Decimal),
            "date" | "dateTime" | "instant" => Some(Self::Moment(text.into())),
            _ => None,
        };
        parsed.unwrap_or(Self::Text(text.into()))
    }

    /// The value as it was written; `None` for an element without one.
    pub(super) fn text(&self) -> Option<Cow<'a, str>> {
        Some(match self {
            Self::Node(node) => node.value()?.into(),
            Self::Boolean(value) => value.to_string().into(),
            Self::Integer(value) => value.to_string().into(),
            Self::Decimal(value) => format!("{value:?}").into(),
            Self::Text(text) | Self::Moment(text) => text.clone(),
        })
    }

    pub(super) fn number(&self) -> Option<f64> {
        match self.plain() {
            Self::Integer(value) => Some(value as f64),
            Self::Decimal(value) => Some(value),
            _ => None,
        }
    }

    pub(super) fn is(&self, type_name: &str) -> bool {
        match self {
            Self::Node(node) => node.is(type_name),
            Self::Boolean(_) => type_name.eq_ignore_ascii_case("boolean"),
            Self::Integer(_) => type_name.eq_ignore_ascii_case("integer"),
            Self::Decimal(_) => type_name.eq_ignore_ascii_case("decimal"),
            Self::Text(_) => type_name.eq_ignore_ascii_case("string"),
            Self::Moment(text) => type_name.eq_ignore_ascii_case(if text.contains('T') {
                "dateTime"
            } else {
                "date"
            }),
        }
    }

    /// `None` if dates differ in precision, or quantities in unit.
    pub(super) fn compare(&self, other: &Self) -> Result<Option<Ordering>, Fault> {
        match (self.plain(), other.plain()) {
            (Self::Text(a), Self::Text(b)) => Ok(Some(a.cmp(&b))),
            (Self::Boolean(a), Self::Boolean(b)) => Ok(Some(a.cmp(&b))),
            (Self::Moment(a), Self::Moment(b)) => Ok(compare_moments(&a, &b)),
            (Self::Node(a), Self::Node(b)) if a.is("Quantity") && b.is("Quantity") => {
                let value =
                    |it: Node<'a>| it.child("value").map(Self::Node).ok_or(Fault::WrongType);
                let ordering = value(a)?.compare(&value(b)?)?;
                Ok(ordering.filter(|_| a.text("unit") == b.text("unit")))
            }
            (a, b) => match (a.number(), b.number()) {
                (Some(a), Some(b)) => Ok(a.partial_cmp(&b)),
                _ => Err(Fault::WrongType),
            },
        }
    }

    /// Values of different types are unequal.
    pub(super) fn equals(&self, other: &Self) -> Option<bool> {
        match self.compare(other) {
            Ok(ordering) => ordering.map(Ordering::is_eq),
            Err(_) => {
                Some(self.node().is_some() && other.node().is_some() && self.key() == other.key())
            }
        }
    }

    pub(super) fn key(&self) -> Key<'a> {
        match self.plain() {
            Self::Node(node) => {
                let children = node.children().map(|it| (it.name(), Self::Node(it).key()));
                let mut children: Vec<_> = children.collect();
                children.sort_by_key(|(name, _)| *name);
                Key::Element(children)
            }
            Self::Boolean(value) => Key::Boolean(value),
            Self::Integer(value) => Key::Number((value as f64).to_bits()),
            Self::Decimal(value) => Key::Number((value + 0.0).to_bits()),
            Self::Moment(text) => text.parse().map_or(Key::Text(text), Key::Instant),
            Self::Text(text) => Key::Text(text),
        }
    }
}

/// The one item, if there is any.
pub(super) fn single<'a, 'b>(items: &'b [Item<'a>]) -> Result<Option<&'b Item<'a>>, Fault> {
    match items {
        [] | [_] => Ok(items.first()),
        _ => Err(Fault::Several),
    }
}

/// A collection as a condition. One item that is no boolean counts as true.
pub(super) fn truth(items: &[Item<'_>]) -> Result<Option<bool>, Fault> {
    Ok(single(items)?.map(|item| item.plain() != Item::Boolean(false)))
}

pub(super) fn boolean<'a>(value: impl Into<Option<bool>>) -> Items<'a> {
    value.into().map(Item::Boolean).into_iter().collect()
}

pub(super) fn keys<'a>(items: &[Item<'a>]) -> HashSet<Key<'a>> {
    items.iter().map(Item::key).collect()
}

pub(super) fn distinct(mut items: Items<'_>) -> Items<'_> {
    if items.len() > 1 {
        let mut seen = HashSet::with_capacity(items.len());
        items.retain(|item| seen.insert(item.key()));
    }
    items
}

/// An instant is compared with a date by its German day.
fn compare_moments(a: &str, b: &str) -> Option<Ordering> {
    let (first, second) = (a.parse::<Timestamp>().ok(), b.parse::<Timestamp>().ok());
    if let (Some(first), Some(second)) = (first, second) {
        return Some(first.cmp(&second));
    }
    let day = |instant: Option<Timestamp>, text: &str| {
        instant.map_or(text.to_owned(), |it| german_day(it).to_string())
    };
    let (first_day, second_day) = (day(first, a), day(second, b));
    let mut common = first_day.bytes().zip(second_day.bytes());
    match common.find(|(a, b)| a != b) {
        Some((a, b)) => Some(a.cmp(&b)),
        None => (a.len() == b.len()).then_some(Ordering::Equal),
    }
}
