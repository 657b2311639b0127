//! Distinguished names.

use der::asn1::{Any, BmpString, ObjectIdentifier, PrintableStringRef, Utf8StringRef};
use der::{Tag, Tagged};
use x509_cert::attr::AttributeTypeAndValue;
use x509_cert::name::{Name, RdnSequence};

use crate::oid;

/// One attribute of a name and its value.
pub type Attribute<'a> = (ObjectIdentifier, &'a str);

/// A name from its RDNs in encoding order. An RDN has one attribute, or several on an HBA.
///
/// As in the TI, `C` and `serialNumber` are PrintableString and all others UTF8String.
pub fn name<'a>(rdns: impl IntoIterator<Item = impl AsRef<[Attribute<'a>]>>) -> der::Result<Name> {
    let mut sequence = RdnSequence::default();
    for rdn in rdns {
        let attributes: der::Result<Vec<_>> = rdn.as_ref().iter().map(encode).collect();
        sequence.push(attributes?.try_into()?);
    }
    Ok(Name::hazmat_from_rdn_sequence(sequence))
}

pub(super) fn values(name: &Name, attribute: ObjectIdentifier) -> impl Iterator<Item = String> {
    name.iter()
        .filter(move |candidate| candidate.oid == attribute)
        .filter_map(|found| text(&found.value))
}

/// The text of any kind of directory string.
pub(super) fn text(value: &Any) -> Option<String> {
    match value.tag() {
        Tag::Utf8String | Tag::PrintableString | Tag::Ia5String => {
            String::from_utf8(value.value().to_vec()).ok()
        }
        // In practice Latin-1.
        Tag::TeletexString => Some(value.value().iter().copied().map(char::from).collect()),
        Tag::BmpString => Some(value.decode_as::<BmpString>().ok()?.to_string()),
        _ => None,
    }
}

fn encode(&(oid, text): &Attribute<'_>) -> der::Result<AttributeTypeAndValue> {
    let value = match oid {
        oid::COUNTRY | oid::SERIAL_NUMBER => Any::encode_from(&PrintableStringRef::new(text)?),
        _ => Any::encode_from(&Utf8StringRef::new(text)?),
    }?;
    Ok(AttributeTypeAndValue { oid, value })
}
