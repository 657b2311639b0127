//! Tags, lengths and values of BER.
//!
//! A signature covers bytes as they were sent, so they must be neither sorted nor re-encoded on
//! the way in. That rules out derived `der` types; this reader hands out slices of the input.

use der::oid::ObjectIdentifier;

/// How deeply values may nest. Real signatures reach about 20 levels, with a timestamp about 30.
pub const MAX_NESTING: usize = 64;

/// How many certificates, signers or attributes one list may hold.
const MAX_ITEMS: usize = 256;

/// Why bytes are no CMS SignedData.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ParseError {
    /// A length points past the end.
    #[error("the data ends in the middle of a value")]
    Truncated,
    /// A length that BER does not allow.
    #[error("a value has an invalid length")]
    BadLength,
    /// Nesting beyond [`MAX_NESTING`].
    #[error("values are nested more than {MAX_NESTING} levels deep, which is the limit")]
    TooDeep,
    /// A list that is longer than any real one.
    #[error("a list has more than {MAX_ITEMS} items, which is the limit")]
    TooManyItems,
    /// A required field is absent.
    #[error("{0} is missing")]
    Missing(&'static str),
    /// A field is of another type.
    #[error("{field} should have the ASN.1 tag {expected:#04x} but has {found:#04x}")]
    WrongTag {
        /// The field's name in RFC 5652.
        field: &'static str,
        /// The tag that belongs there.
        expected: u8,
        /// The tag that came.
        found: u8,
    },
    /// A field's value cannot be read.
    #[error("{0} has an invalid value")]
    BadValue(&'static str),
    /// CMS of another kind, such as encrypted data.
    #[error("the CMS content type is {0}, not signedData")]
    NotSignedData(ObjectIdentifier),
}

pub(super) mod tag {
    pub const INTEGER: u8 = 0x02;
    pub const OCTET_STRING: u8 = 0x04;
    pub const NULL: u8 = 0x05;
    pub const OID: u8 = 0x06;
    pub const UTF8_STRING: u8 = 0x0c;
    pub const UTC_TIME: u8 = 0x17;
    pub const GENERALIZED_TIME: u8 = 0x18;
    pub const CONSTRUCTED: u8 = 0x20;
    pub const SEQUENCE: u8 = 0x30;
    pub const SET: u8 = 0x31;
    pub const PRIMITIVE_0: u8 = 0x80;
    pub const CONTEXT_0: u8 = 0xa0;
    pub const CONTEXT_1: u8 = 0xa1;
    pub const CONTEXT_2: u8 = 0xa2;
    pub const CONTEXT_4: u8 = 0xa4;
}

/// One value.
#[derive(Debug, Clone, Copy)]
pub(super) struct Element<'a> {
    pub tag: u8,
    pub value: &'a [u8],
    /// Tag, length and value as they came.
    pub raw: &'a [u8],
    depth: usize,
}

/// The values that follow each other at one level.
#[derive(Debug, Clone)]
pub(super) struct Reader<'a> {
    rest: &'a [u8],
    depth: usize,
}

impl<'a> Element<'a> {
    pub fn children(self) -> Reader<'a> {
        Reader {
            rest: self.value,
            depth: self.depth + 1,
        }
    }

    pub fn list(self) -> Result<Vec<Self>, ParseError> {
        let (mut children, mut items) = (self.children(), Vec::new());
        while let Some(item) = children.next()? {
            if items.len() == MAX_ITEMS {
                return Err(ParseError::TooManyItems);
            }
            items.push(item);
        }
        Ok(items)
    }

    /// The same value with definite lengths and strings in one piece. DER comes back unchanged.
    pub fn to_definite(self) -> Result<Vec<u8>, ParseError> {
        let mut value = Vec::new();
        if self.tag == tag::OCTET_STRING | tag::CONSTRUCTED {
            self.append_octets(&mut value, "a piece of a string")?;
            return Ok(definite(tag::OCTET_STRING, &[&value]));
        }
        if self.tag & tag::CONSTRUCTED == 0 {
            return Ok(definite(self.tag, &[self.value]));
        }
        let mut children = self.children();
        while let Some(child) = children.next()? {
            value.extend(child.to_definite()?);
        }
        Ok(definite(self.tag, &[&value]))
    }

    fn append_octets(self, out: &mut Vec<u8>, field: &'static str) -> Result<(), ParseError> {
        if self.tag != tag::OCTET_STRING | tag::CONSTRUCTED {
            out.extend(self.tagged(tag::OCTET_STRING, field)?.value);
            return Ok(());
        }
        let mut pieces = self.children();
        while let Some(piece) = pieces.next()? {
            piece.append_octets(out, field)?;
        }
        Ok(())
    }

    pub fn tagged(self, expected: u8, field: &'static str) -> Result<Self, ParseError> {
        if self.tag == expected {
            return Ok(self);
        }
        Err(ParseError::WrongTag {
            field,
            expected,
            found: self.tag,
        })
    }
}

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self {
            rest: bytes,
            depth: 0,
        }
    }

    pub fn next(&mut self) -> Result<Option<Element<'a>>, ParseError> {
        if self.rest.is_empty() {
            return Ok(None);
        }
        if self.depth >= MAX_NESTING {
            return Err(ParseError::TooDeep);
        }
        let (tag, length, body) = header(self.rest)?;
        let (value, after) = match length {
            Some(length) => body.split_at_checked(length).ok_or(ParseError::Truncated)?,
            None => split_at_end_of_contents(body, self.depth)?,
        };
        let raw = &self.rest[..self.rest.len() - after.len()];
        self.rest = after;
        Ok(Some(Element {
            tag,
            value,
            raw,
            depth: self.depth,
        }))
    }

    pub fn any(&mut self, field: &'static str) -> Result<Element<'a>, ParseError> {
        self.next()?.ok_or(ParseError::Missing(field))
    }

    pub fn take(&mut self, expected: u8, field: &'static str) -> Result<Element<'a>, ParseError> {
        // The tag is judged first: for text or other foreign data it says more than the length.
        match self.rest.first() {
            Some(&found) if found != expected => Err(ParseError::WrongTag {
                field,
                expected,
                found,
            }),
            _ => self.any(field),
        }
    }

    pub fn enter(&mut self, expected: u8, field: &'static str) -> Result<Self, ParseError> {
        self.take(expected, field).map(Element::children)
    }

    pub fn optional(&mut self, tag: u8) -> Result<Option<Element<'a>>, ParseError> {
        match self.rest.first() == Some(&tag) {
            true => self.next(),
            false => Ok(None),
        }
    }

    pub fn optional_list(&mut self, tag: u8) -> Result<Vec<Element<'a>>, ParseError> {
        self.optional(tag)?.map_or(Ok(Vec::new()), Element::list)
    }

    pub fn oid(&mut self, field: &'static str) -> Result<ObjectIdentifier, ParseError> {
        ObjectIdentifier::from_bytes(self.take(tag::OID, field)?.value)
            .map_err(|_| ParseError::BadValue(field))
    }

    /// An OCTET STRING, in one piece or many.
    pub fn octets(&mut self, field: &'static str) -> Result<Vec<u8>, ParseError> {
        let element = self.any(field)?;
        let mut octets = Vec::with_capacity(element.value.len());
        element.append_octets(&mut octets, field)?;
        Ok(octets)
    }
}

/// Splits off a tag and a length, which is `None` if it is indefinite.
fn header(bytes: &[u8]) -> Result<(u8, Option<usize>, &[u8]), ParseError> {
    let [tag, first, rest @ ..] = bytes else {
        return Err(ParseError::Truncated);
    };
    // The tag 0 only ever ends a value of indefinite length.
    if *tag == 0 || tag & 0x1f == 0x1f {
        return Err(ParseError::BadValue("a tag"));
    }
    match *first {
        0..0x80 => Ok((*tag, Some(usize::from(*first)), rest)),
        0x80 if tag & tag::CONSTRUCTED != 0 => Ok((*tag, None, rest)),
        0x80 | 0xff => Err(ParseError::BadLength),
        _ => {
            let (digits, rest) = rest
                .split_at_checked(usize::from(first & 0x7f))
                .ok_or(ParseError::Truncated)?;
            let length = digits.iter().try_fold(0usize, |length, digit| {
                Some(length.checked_mul(256)? + usize::from(*digit))
            });
            Ok((*tag, Some(length.ok_or(ParseError::BadLength)?), rest))
        }
    }
}

/// Finds the end of a value of indefinite length, by counting levels instead of recursing.
fn split_at_end_of_contents(body: &[u8], depth: usize) -> Result<(&[u8], &[u8]), ParseError> {
    let (mut rest, mut open) = (body, 1);
    loop {
        if let Some(after) = rest.strip_prefix(&[0, 0]) {
            open -= 1;
            if open == 0 {
                return Ok((&body[..body.len() - rest.len()], after));
            }
            rest = after;
            continue;
        }
        let (_, length, value) = header(rest)?;
        rest = value
            .get(length.unwrap_or(0)..)
            .ok_or(ParseError::Truncated)?;
        open += usize::from(length.is_none());
        if depth + open > MAX_NESTING {
            return Err(ParseError::TooDeep);
        }
    }
}

/// A value with a definite length, made of `parts`.
pub(super) fn definite(tag: u8, parts: &[&[u8]]) -> Vec<u8> {
    let length: usize = parts.iter().map(|part| part.len()).sum();
    let mut out = Vec::with_capacity(length + 6);
    out.push(tag);
    if length < 0x80 {
        out.push(length as u8);
    } else {
        let digits = &length.to_be_bytes()[length.leading_zeros() as usize / 8..];
        out.push(0x80 | digits.len() as u8);
        out.extend(digits);
    }
    parts.iter().for_each(|part| out.extend(*part));
    out
}

/// A constructed value that ends with two zero bytes.
pub(super) fn indefinite(tag: u8, parts: &[&[u8]]) -> Vec<u8> {
    [&[tag, 0x80], parts.concat().as_slice(), &[0, 0]].concat()
}

pub(super) fn sequence(parts: &[&[u8]]) -> Vec<u8> {
    definite(tag::SEQUENCE, parts)
}

/// The members of a SET OF, in the order that DER demands.
pub(super) fn set_of(mut items: Vec<Vec<u8>>) -> Vec<u8> {
    items.sort();
    items.concat()
}

pub(super) fn oid(oid: ObjectIdentifier) -> Vec<u8> {
    definite(tag::OID, &[oid.as_bytes()])
}
