//! The Konnektor's XML namespaces, each with the prefix that gematik's schemas use for it.
//!
//! No prefix contains `Service` or `Version`: gematik's Authenticator finds tags by those substrings.

use crate::xml::{self, Node};

/// A namespace and the prefix under which we write it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Namespace {
    pub prefix: &'static str,
    pub uri: &'static str,
    attribute: &'static str,
}

impl Namespace {
    /// The attribute that binds the prefix, as [`xml::Writer`] takes it.
    pub fn declaration(&self) -> (&str, &str) {
        (self.attribute, self.uri)
    }

    /// The first child of `parent` with this name in this namespace.
    pub fn child<'a, 'input>(
        &self,
        parent: Node<'a, 'input>,
        name: &str,
    ) -> Option<Node<'a, 'input>> {
        xml::elements(parent).find(|element| element.has_tag_name((self.uri, name)))
    }
}

macro_rules! namespaces {
    ($($(#[$doc:meta])* $name:ident = $prefix:literal $uri:literal;)*) => {
        $(
            $(#[$doc])*
            pub const $name: Namespace = Namespace {
                prefix: $prefix,
                uri: $uri,
                attribute: concat!("xmlns:", $prefix),
            };
        )*
    };
}

namespaces! {
    /// The SOAP 1.1 envelope.
    SOAP = "S" "http://schemas.xmlsoap.org/soap/envelope/";
    /// Status, card handles and the parts of a context.
    CONN = "CONN" "http://ws.gematik.de/conn/ConnectorCommon/v5.0";
    /// The call context.
    CCTX = "CCTX" "http://ws.gematik.de/conn/ConnectorContext/v2.0";
    /// EventService.
    EVT = "EVT" "http://ws.gematik.de/conn/EventService/v7.2";
    /// CardService.
    CARD = "CARD" "http://ws.gematik.de/conn/CardService/v8.1";
    /// CardService 8.2, which product type 6 has.
    CARD_8_2 = "CARD" "http://ws.gematik.de/conn/CardService/v8.2";
    /// CardTerminalService. Its schema calls it `CT`, which is the prefix of the card terminals here.
    CTS = "CTS" "http://ws.gematik.de/conn/CardTerminalService/v1.1";
    /// Card types, slots and PINs.
    CARDCMN = "CARDCMN" "http://ws.gematik.de/conn/CardServiceCommon/v2.0";
    /// Card terminals.
    CT = "CT" "http://ws.gematik.de/conn/CardTerminalInfo/v8.0";
    /// CertificateService.
    CERT = "CERT" "http://ws.gematik.de/conn/CertificateService/v6.0";
    /// What gematik's authentisieren.adoc prints for [`CERT`]. No schema has it.
    CERT_AS_PRINTED = "CERT" "http://ws.gematik.de/conn/CertificateService/v7.4";
    /// Certificates inside messages.
    CERTCMN = "CERTCMN" "http://ws.gematik.de/conn/CertificateServiceCommon/v2.0";
    /// AuthSignatureService, and SignatureService 7.4.
    SIG_7_4 = "SIG" "http://ws.gematik.de/conn/SignatureService/v7.4";
    /// SignatureService 7.5.
    SIG_7_5 = "SIG" "http://ws.gematik.de/conn/SignatureService/v7.5";
    /// VSDService.
    VSD = "VSD" "http://ws.gematik.de/conn/vsds/VSDService/v5.2";
    /// The error in faults and warnings.
    GERROR = "GERROR" "http://ws.gematik.de/tel/error/v2.0";
    /// Product information.
    PI = "PI" "http://ws.gematik.de/int/version/ProductInformation/v1.1";
    /// The root of `connector.sds`.
    SD = "SD" "http://ws.gematik.de/conn/ServiceDirectory/v3.1";
    /// The services in `connector.sds`.
    SI = "SI" "http://ws.gematik.de/conn/ServiceInformation/v2.0";
    /// OASIS Digital Signature Services.
    DSS = "dss" "urn:oasis:names:tc:dss:1.0:core:schema";
    /// OASIS verification reports.
    VR = "vr" "urn:oasis:names:tc:dss-x:1.0:profiles:verificationreport:schema#";
    /// OASIS signature policies.
    SP = "sp" "urn:oasis:names:tc:dss-x:1.0:profiles:SignaturePolicy:schema#";
    /// XML Signature.
    DS = "ds" "http://www.w3.org/2000/09/xmldsig#";
    /// XAdES.
    XADES = "xades" "http://uri.etsi.org/01903/v1.3.2#";
    /// References to the attachments of an MTOM message.
    XOP = "xop" "http://www.w3.org/2004/08/xop/include";
}

/// The `dss:SignatureType` of ECDSA, whose value a Konnektor delivers in ASN.1 DER.
pub const SIGNATURE_ECDSA: &str = "urn:bsi:tr:03111:ecdsa";
/// The `dss:SignatureType` of RSA, with either padding.
pub const SIGNATURE_RSA: &str = "urn:ietf:rfc:3447";
/// The `dss:SignatureType` of CMS.
pub const SIGNATURE_CMS: &str = "urn:ietf:rfc:5652";
