//! The list's enveloped signature.
//!
//! Each part that is hashed on its own declares the namespaces that exclusive canonicalisation
//! would give it, and no tag closes itself.

use jiff::Timestamp;

use super::date_time;
use crate::crypto::{EcPrivateKey, sha256};
use crate::encoding::base64;
use crate::x509::Certificate;
use crate::xml::Writer;

const DS: (&str, &str) = ("xmlns:ds", "http://www.w3.org/2000/09/xmldsig#");
const XADES: (&str, &str) = ("xmlns:xades", "http://uri.etsi.org/01903/v1.3.2#");
const CANONICAL: &str = "http://www.w3.org/2001/10/xml-exc-c14n#";
const ENVELOPED: &str = "http://www.w3.org/2000/09/xmldsig#enveloped-signature";
const ECDSA_SHA256: &str = "http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha256";
const SHA256: &str = "http://www.w3.org/2001/04/xmlenc#sha256";

/// The `ds:Signature` to append to the children of `canonical_list`.
pub(super) fn signature(
    canonical_list: &str,
    time: Timestamp,
    signer: &Certificate,
    key: &EcPrivateKey,
) -> String {
    let properties = signed_properties(time, signer);
    let info = signed_info(canonical_list, &properties);
    let value = key.sign_hash(&sha256(info.as_bytes())).to_raw();
    fragment("ds:Signature", &[DS, ("Id", "signature")], |xml| {
        xml.raw(&info).leaf("ds:SignatureValue", base64(value));
        xml.element("ds:KeyInfo", |xml| {
            xml.element("ds:X509Data", |xml| {
                xml.leaf("ds:X509Certificate", base64(signer.der()));
            });
        });
        xml.element("ds:Object", |xml| {
            let attributes = [XADES, ("Target", "#signature")];
            xml.element_with("xades:QualifyingProperties", &attributes, |xml| {
                xml.raw(&properties);
            });
        });
    })
}

fn signed_info(list: &str, properties: &str) -> String {
    fragment("ds:SignedInfo", &[DS], |xml| {
        algorithm(xml, "ds:CanonicalizationMethod", CANONICAL);
        algorithm(xml, "ds:SignatureMethod", ECDSA_SHA256);
        let whole = [("Id", "list"), ("URI", "")];
        reference(xml, &whole, &[ENVELOPED, CANONICAL], list);
        let of_properties = [
            ("Type", "http://uri.etsi.org/01903#SignedProperties"),
            ("URI", "#properties"),
        ];
        reference(xml, &of_properties, &[CANONICAL], properties);
    })
}

fn reference(xml: &mut Writer, attributes: &[(&str, &str)], transforms: &[&str], target: &str) {
    xml.element_with("ds:Reference", attributes, |xml| {
        xml.element("ds:Transforms", |xml| {
            for transform in transforms {
                algorithm(xml, "ds:Transform", transform);
            }
        });
        algorithm(xml, "ds:DigestMethod", SHA256);
        xml.leaf("ds:DigestValue", base64(sha256(target.as_bytes())));
    });
}

fn signed_properties(time: Timestamp, signer: &Certificate) -> String {
    let attributes = [XADES, ("Id", "properties")];
    fragment("xades:SignedProperties", &attributes, |xml| {
        xml.element("xades:SignedSignatureProperties", |xml| {
            xml.leaf("xades:SigningTime", date_time(time));
            xml.element("xades:SigningCertificate", |xml| {
                xml.element("xades:Cert", |xml| certificate_id(xml, signer));
            });
        });
        xml.element("xades:SignedDataObjectProperties", |xml| {
            let of_list = [("ObjectReference", "#list")];
            xml.element_with("xades:DataObjectFormat", &of_list, |xml| {
                xml.leaf("xades:MimeType", "text/xml");
            });
        });
    })
}

fn certificate_id(xml: &mut Writer, signer: &Certificate) {
    xml.element("xades:CertDigest", |xml| {
        xml.leaf_with("ds:DigestMethod", &[DS, ("Algorithm", SHA256)], "")
            .leaf_with("ds:DigestValue", &[DS], base64(signer.fingerprint()));
    })
    .element("xades:IssuerSerial", |xml| {
        xml.leaf_with("ds:X509IssuerName", &[DS], signer.issuer())
            .leaf_with("ds:X509SerialNumber", &[DS], signer.serial_decimal());
    });
}

fn algorithm(xml: &mut Writer, name: &str, uri: &str) {
    xml.leaf_with(name, &[("Algorithm", uri)], "");
}

fn fragment(name: &str, attributes: &[(&str, &str)], content: impl FnOnce(&mut Writer)) -> String {
    let mut xml = Writer::new();
    xml.element_with(name, attributes, content);
    xml.finish()
}
