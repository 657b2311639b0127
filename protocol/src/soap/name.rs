//! Distinguished names as text in a message.

use der::Encode;
use der::asn1::ObjectIdentifier;
use x509_cert::attr::AttributeTypeAndValue;
use x509_cert::name::Name;

/// The attributes that RFC 2253 has a keyword for: CN, C, L, ST, STREET, O, OU, DC and UID.
const WITH_KEYWORD: [ObjectIdentifier; 9] = [
    ObjectIdentifier::new_unwrap("2.5.4.3"),
    ObjectIdentifier::new_unwrap("2.5.4.6"),
    ObjectIdentifier::new_unwrap("2.5.4.7"),
    ObjectIdentifier::new_unwrap("2.5.4.8"),
    ObjectIdentifier::new_unwrap("2.5.4.9"),
    ObjectIdentifier::new_unwrap("2.5.4.10"),
    ObjectIdentifier::new_unwrap("2.5.4.11"),
    ObjectIdentifier::new_unwrap("0.9.2342.19200300.100.1.25"),
    ObjectIdentifier::new_unwrap("0.9.2342.19200300.100.1.1"),
];

/// A name as devices write it, in the form of RFC 2253.
///
/// An attribute without a keyword there, such as a given name, is its OID and its DER in hex. Java's
/// `X500Principal` refuses keywords such as `GN` and `POSTALCODE`.
pub fn distinguished_name(name: &Name) -> String {
    let mut parts: Vec<_> = name
        .iter_rdn()
        .map(|part| Vec::from_iter(part.iter().map(attribute)).join("+"))
        .collect();
    parts.reverse();
    parts.join(",")
}

fn attribute(attribute: &AttributeTypeAndValue) -> String {
    if WITH_KEYWORD.contains(&attribute.oid) {
        return attribute.to_string();
    }
    // A value that was read from DER can be written again.
    let der = attribute.value.to_der().unwrap_or_default();
    format!("{}=#{}", attribute.oid, hex::encode(der))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::oid;
    use crate::x509::name;

    #[test]
    fn attributes_without_a_keyword_are_written_in_hex() {
        let holder = [
            (oid::COMMON_NAME, "Müller, Jörg TEST-ONLY"),
            (oid::GIVEN_NAME, "Jörg"),
            (oid::SERIAL_NUMBER, "802760"),
        ];
        let subject = name([&[(oid::COUNTRY, "DE")][..], &holder]).unwrap();
        assert_eq!(
            distinguished_name(&subject),
            r"2.5.4.42=#0c054ac3b67267+2.5.4.5=#1306383032373630+CN=Müller\, Jörg TEST-ONLY,C=DE"
        );
    }
}
