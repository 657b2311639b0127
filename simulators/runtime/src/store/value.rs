//! What goes into statements and comes out of rows.

use std::sync::Arc;

use jiff::Timestamp;
use jiff::civil::Date;

use super::Error;

/// A parameter or a cell. Even NULL has a type, because PostgreSQL insists.
///
/// A [`Timestamp`] is a `BIGINT` of Unix milliseconds, and a [`Date`] is ISO `TEXT`.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Integer(Option<i64>),
    Text(Option<String>),
    Bytes(Option<Vec<u8>>),
}

macro_rules! parameters {
    ($($type:ty => $variant:ident, $convert:expr;)*) => {$(
        impl From<$type> for Value {
            fn from(value: $type) -> Self {
                Some(value).into()
            }
        }

        impl From<Option<$type>> for Value {
            fn from(value: Option<$type>) -> Self {
                Self::$variant(value.map($convert))
            }
        }
    )*};
}

parameters! {
    i64 => Integer, |number| number;
    i32 => Integer, i64::from;
    u32 => Integer, i64::from;
    u16 => Integer, i64::from;
    u8 => Integer, i64::from;
    bool => Integer, i64::from;
    u64 => Integer, |number| i64::try_from(number).unwrap_or(i64::MAX);
    usize => Integer, |number| i64::try_from(number).unwrap_or(i64::MAX);
    Timestamp => Integer, Timestamp::as_millisecond;
    Date => Text, |day| day.to_string();
    String => Text, without_nul;
    &String => Text, |text| without_nul(text.clone());
    &str => Text, |text| without_nul(text.to_owned());
    Vec<u8> => Bytes, |bytes| bytes;
    &Vec<u8> => Bytes, Vec::clone;
    &[u8] => Bytes, <[u8]>::to_vec;
}

/// PostgreSQL's text cannot hold NUL, and a client must not be able to make a query fail.
fn without_nul(text: String) -> String {
    if text.contains('\0') {
        text.replace('\0', "\u{fffd}")
    } else {
        text
    }
}

/// One row of a result.
#[derive(Clone, Debug)]
pub struct Row {
    pub(super) names: Arc<[String]>,
    pub(super) cells: Vec<Value>,
}

impl Row {
    /// The cell of a column, given by name or position. Ask for an `Option` where it may be NULL.
    pub fn get<T: FromValue>(&self, column: impl Column) -> Result<T, Error> {
        let cell = column
            .position(&self.names)
            .and_then(|at| self.cells.get(at));
        cell.and_then(T::from_value).ok_or_else(|| {
            Error::Corrupt(format!(
                "column {column} is no {}",
                std::any::type_name::<T>()
            ))
        })
    }

    /// The JSON in a column of text.
    pub fn json<T: serde::de::DeserializeOwned>(&self, column: impl Column) -> Result<T, Error> {
        Ok(serde_json::from_str(&self.get::<String>(column)?)?)
    }
}

/// A column's name or position.
pub trait Column: std::fmt::Display {
    /// Its position among `names`.
    fn position(&self, names: &[String]) -> Option<usize>;
}

impl Column for usize {
    fn position(&self, _: &[String]) -> Option<usize> {
        Some(*self)
    }
}

impl Column for &str {
    fn position(&self, names: &[String]) -> Option<usize> {
        names.iter().position(|name| name == self)
    }
}

/// A type that a cell can be read as.
pub trait FromValue: Sized {
    /// The cell's value, if it is of this type.
    fn from_value(value: &Value) -> Option<Self>;
}

macro_rules! cells {
    ($($type:ty => $variant:ident, $convert:expr;)*) => {$(
        impl FromValue for $type {
            fn from_value(value: &Value) -> Option<Self> {
                match value {
                    Value::$variant(cell) => cell.as_ref().and_then($convert),
                    _ => None,
                }
            }
        }
    )*};
}

cells! {
    i64 => Integer, |&number| Some(number);
    u64 => Integer, |&number| number.try_into().ok();
    u32 => Integer, |&number| number.try_into().ok();
    u16 => Integer, |&number| number.try_into().ok();
    u8 => Integer, |&number| number.try_into().ok();
    usize => Integer, |&number| number.try_into().ok();
    bool => Integer, |&number| Some(number != 0);
    Timestamp => Integer, |&number| Timestamp::from_millisecond(number).ok();
    Date => Text, |text| text.parse().ok();
    String => Text, |text| Some(text.clone());
    Vec<u8> => Bytes, |bytes| Some(bytes.clone());
}

impl<T: FromValue> FromValue for Option<T> {
    fn from_value(value: &Value) -> Option<Self> {
        match value {
            Value::Integer(None) | Value::Text(None) | Value::Bytes(None) => Some(None),
            _ => T::from_value(value).map(Some),
        }
    }
}
