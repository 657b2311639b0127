//! The trust list (TSL) of ETSI TS 102 231, from which Konnektors and services learn whom to trust.
//!
//! The list is written in exclusive canonical form, so the bytes written are the bytes signed.

mod xades;

use der::oid::db::rfc5912::ECDSA_WITH_SHA_256;
use der::{AnyRef, Encode, Tag};
use jiff::{SignedDuration, Timestamp};

use crate::crypto::{EcPrivateKey, sha256};
use crate::encoding::base64;
use crate::oid::{self, ObjectIdentifier as Oid};
use crate::x509::Certificate;
use crate::xml::Writer;

const NAMESPACE: &str = "http://uri.etsi.org/02231/v2#";
const ETSI: &str = "http://uri.etsi.org/TrstSvc";
const GERMAN: &[(&str, &str)] = &[("xml:lang", "DE")];
const OPERATOR: &str = "mock-ti TEST-ONLY";
const OPERATOR_URI: &str = "http://mock-ti.test";
const LIFETIME: SignedDuration = SignedDuration::from_hours(30 * 24);

const PRIMARY_LOCATION: &str = "1.2.276.0.76.4.120";
const BACKUP_LOCATION: &str = "1.2.276.0.76.4.121";
const PLACEHOLDER: (Oid, &str) = (Oid::new_unwrap("1.2.276.0.76.4.124"), "oid_tsl_placeholder");

/// The types of certificate that a CA can be listed for, with their names in the list.
pub const CERTIFICATE_TYPES: [(Oid, &str); 11] = [
    (oid::FD_ENC, "oid_fd_enc"),
    (oid::FD_SIG, "oid_fd_sig"),
    (oid::FD_OSIG, "oid_fd_osig"),
    (oid::FD_TLS_S, "oid_fd_tls_s"),
    (oid::AK_AUT, "oid_ak_aut"),
    (oid::SMCB_ENC, "oid_smc_b_enc"),
    (oid::SMCB_AUT, "oid_smc_b_aut"),
    (oid::SMCB_OSIG, "oid_smc_b_osig"),
    (oid::HBA_ENC, "oid_hba_enc"),
    (oid::HBA_AUT, "oid_hba_aut"),
    (oid::EGK_AUT, "oid_egk_aut"),
];

/// A list that has yet to be signed.
#[derive(Clone, Debug)]
pub struct TrustList {
    /// Clients take a new list only if this has risen.
    pub sequence: u64,
    /// When it is issued and signed. The next one is due 30 days later.
    pub issued: Timestamp,
    /// Where clients download the next one.
    pub url: String,
    /// Where clients ask for the status of the CAs' certificates.
    pub ocsp_url: String,
    /// The trusted CAs, each with those of [`CERTIFICATE_TYPES`] that it may issue.
    pub authorities: Vec<(Certificate, Vec<Oid>)>,
    /// The trusted OCSP signers.
    pub ocsp_signers: Vec<Certificate>,
}

/// A signed list.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SignedTrustList {
    /// The document.
    pub xml: String,
}

impl TrustList {
    /// The list with an enveloped XAdES-BES signature.
    pub fn sign(&self, signer: &Certificate, key: &EcPrivateKey) -> SignedTrustList {
        let mut content = Writer::new();
        content.element("SchemeInformation", |xml| self.scheme(xml));
        content.element("TrustServiceProviderList", |xml| {
            xml.element("TrustServiceProvider", |xml| self.provider(xml));
        });
        let content = content.finish();
        let unsigned = self.root(Writer::new(), &[&content]);
        let signature = xades::signature(&unsigned, self.issued, signer, key);
        let xml = self.root(Writer::document(), &[&content, &signature]);
        SignedTrustList { xml }
    }

    fn root(&self, mut xml: Writer, children: &[&str]) -> String {
        let issued = self.issued.strftime("%Y%m%d%H%M%S");
        let id = format!("ID3{}{issued}Z", self.sequence);
        let attributes = [
            ("xmlns", NAMESPACE),
            ("Id", &id),
            ("TSLTag", "http://uri.etsi.org/02231/TSLTag"),
        ];
        xml.element_with("TrustServiceStatusList", &attributes, |xml| {
            xml.raw(&children.concat());
        });
        xml.finish()
    }

    fn scheme(&self, xml: &mut Writer) {
        xml.leaf("TSLVersionIdentifier", "3")
            .leaf("TSLSequenceNumber", self.sequence.to_string())
            .leaf("TSLType", format!("{ETSI}/TSLtype/generic"));
        german(xml, "SchemeOperatorName", "Name", OPERATOR);
        xml.element("SchemeOperatorAddress", address);
        german(xml, "SchemeName", "Name", "TEST-ONLY mock-ti TSL Scheme");
        german(xml, "SchemeInformationURI", "URI", OPERATOR_URI);
        let approach = format!("{ETSI}/TSLType/StatusDetn/passive");
        xml.leaf("StatusDeterminationApproach", approach);
        let notice = "TEST-ONLY. Diese Liste begründet kein Vertrauen außerhalb von Tests.";
        german(xml, "PolicyOrLegalNotice", "TSLLegalNotice", notice);
        xml.leaf("HistoricalInformationPeriod", "0");
        xml.element("PointersToOtherTSL", |xml| {
            for kind in [PRIMARY_LOCATION, BACKUP_LOCATION] {
                xml.element("OtherTSLPointer", |xml| {
                    xml.leaf("TSLLocation", &self.url);
                    german(xml, "AdditionalInformation", "TextualInformation", kind);
                });
            }
        });
        let next = self.issued.checked_add(LIFETIME).unwrap_or(Timestamp::MAX);
        xml.leaf("ListIssueDateTime", date_time(self.issued));
        xml.element("NextUpdate", |xml| {
            xml.leaf("dateTime", date_time(next));
        });
    }

    fn provider(&self, xml: &mut Writer) {
        xml.element("TSPInformation", |xml| {
            german(xml, "TSPName", "Name", OPERATOR);
            german(xml, "TSPTradeName", "Name", OPERATOR);
            xml.element("TSPAddress", address);
            german(xml, "TSPInformationURI", "URI", OPERATOR_URI);
        });
        xml.element("TSPServices", |xml| {
            for (authority, types) in &self.authorities {
                service(xml, "CA/PKC", authority, &self.ocsp_url, types);
            }
            for signer in &self.ocsp_signers {
                let unused = "http://ocsp00.gematik.invalid/not-used";
                service(xml, "Certstatus/OCSP", signer, unused, &[]);
            }
        });
    }
}

impl SignedTrustList {
    /// The document's SHA-256 hash in hex, which clients poll to learn of a new list.
    pub fn hash(&self) -> String {
        hex::encode(sha256(self.xml.as_bytes()))
    }

    /// The `.sig` file beside the list: a DER sequence of the algorithm, the signature and the signer's certificate.
    pub fn detached_signature(&self, signer: &Certificate, key: &EcPrivateKey) -> Vec<u8> {
        let signature = key.sign_hash(&sha256(self.xml.as_bytes())).to_der();
        let written = || {
            let algorithm = [ECDSA_WITH_SHA_256].to_der()?;
            let content = [&algorithm, &signature, signer.der()].concat();
            AnyRef::new(Tag::Sequence, &content)?.to_der()
        };
        written().expect("three small values fit a SEQUENCE")
    }
}

fn service(xml: &mut Writer, kind: &str, holder: &Certificate, supply_point: &str, types: &[Oid]) {
    let information = |xml: &mut Writer| {
        xml.leaf("ServiceTypeIdentifier", format!("{ETSI}/Svctype/{kind}"));
        german(xml, "ServiceName", "Name", &holder.subject());
        xml.element("ServiceDigitalIdentity", |xml| {
            xml.element("DigitalId", |xml| {
                xml.leaf("X509Certificate", base64(holder.der()));
            });
        })
        .leaf("ServiceStatus", format!("{ETSI}/Svcstatus/inaccord"))
        .leaf("StatusStartingTime", date_time(holder.not_before()))
        .element("ServiceSupplyPoints", |xml| {
            xml.leaf("ServiceSupplyPoint", supply_point);
        })
        .element("ServiceInformationExtensions", |xml| extensions(xml, types));
    };
    xml.element("TSPService", |xml| {
        xml.element("ServiceInformation", information);
    });
}

fn extensions(xml: &mut Writer, types: &[Oid]) {
    let listed = (CERTIFICATE_TYPES.into_iter()).filter(|(id, _)| types.contains(id));
    for (id, name) in listed.chain(types.is_empty().then_some(PLACEHOLDER)) {
        xml.element_with("Extension", &[("Critical", "false")], |xml| {
            xml.leaf("ExtensionOID", id.to_string())
                .leaf("ExtensionValue", name);
        });
    }
}

fn address(xml: &mut Writer) {
    xml.element("PostalAddresses", |xml| {
        xml.element_with("PostalAddress", GERMAN, |xml| {
            xml.leaf("StreetAddress", "Teststraße 1")
                .leaf("Locality", "Prüfhausen")
                .leaf("PostalCode", "12345")
                .leaf("CountryName", "DE");
        });
    })
    .element("ElectronicAddress", |xml| {
        xml.leaf("URI", OPERATOR_URI);
    });
}

/// A list of translations that holds only the German one.
fn german(xml: &mut Writer, list: &str, item: &str, text: &str) {
    xml.element(list, |xml| {
        xml.leaf_with(item, GERMAN, text);
    });
}

fn date_time(instant: Timestamp) -> String {
    instant.strftime("%Y-%m-%dT%H:%M:%SZ").to_string()
}
