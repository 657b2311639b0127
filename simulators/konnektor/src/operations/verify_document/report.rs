//! The OASIS verification report, with the parts that name the signer and sum up each check.

use jiff::Timestamp;
use mock_ti_protocol::cms::Verified;
use mock_ti_protocol::soap::{date_time, distinguished_name, ns};
use mock_ti_protocol::xml::Writer;

use crate::verdict::Verdict;

const DSS: &str = "urn:oasis:names:tc:dss:1.0";

/// `verified` is there if the signature itself is sound, whatever became of its certificate.
pub(super) fn write(
    xml: &mut Writer,
    verdict: &Verdict,
    verified: Option<&Verified>,
    short_text: Option<&str>,
    time: Timestamp,
) {
    let (major, minor, path) = match verdict {
        Verdict::Valid => ("Success", Some("valid:signature:OnAllDocuments"), "valid"),
        Verdict::Inconclusive(_) => ("InsufficientInformation", None, "indetermined"),
        Verdict::Invalid { .. } => ("Success", Some("invalid:IncorrectSignature"), "invalid"),
    };
    let declarations = [
        ns::VR.declaration(),
        ns::XADES.declaration(),
        ns::DS.declaration(),
    ];
    xml.element_with("vr:VerificationReport", &declarations, |xml| {
        xml.element("dss:VerificationTimeInfo", |xml| {
            xml.leaf("dss:VerificationTime", date_time(time));
        });
        xml.element("vr:IndividualReport", |xml| {
            xml.element("vr:SignedObjectIdentifier", |xml| {
                verified
                    .iter()
                    .for_each(|it| write_signed_properties(xml, it, short_text))
            });
            xml.element("dss:Result", |xml| {
                xml.leaf("dss:ResultMajor", format!("{DSS}:resultmajor:{major}"));
                if let Some(minor) = minor {
                    xml.leaf("dss:ResultMinor", format!("{DSS}:resultminor:{minor}"));
                }
            });
            if let Some(verified) = verified {
                xml.element("vr:Details", |xml| write_details(xml, verified, path));
            }
        });
    });
}

fn write_signed_properties(xml: &mut Writer, verified: &Verified, short_text: Option<&str>) {
    xml.element("vr:SignedProperties", |xml| {
        xml.element("vr:SignedSignatureProperties", |xml| {
            xml.leaf("xades:SigningTime", date_time(verified.signing_time));
        });
        if let Some(text) = short_text {
            xml.element("vr:Other", |xml| {
                xml.leaf("SIG:ShortText", text);
            });
        }
    });
}

fn write_details(xml: &mut Writer, verified: &Verified, path: &str) {
    let certificate = &verified.certificate;
    let issuer = certificate.parsed().tbs_certificate().issuer();
    xml.element("vr:DetailedSignatureReport", |xml| {
        write_check(xml, "vr:FormatOK", "valid");
        xml.element("vr:SignatureOK", |xml| {
            write_check(xml, "vr:SigMathOK", "valid")
        });
        xml.element("vr:CertificatePathValidity", |xml| {
            write_check(xml, "vr:PathValiditySummary", path);
            xml.element("vr:CertificateIdentifier", |xml| {
                xml.leaf("ds:X509IssuerName", distinguished_name(issuer))
                    .leaf("ds:X509SerialNumber", certificate.serial_decimal());
            });
        });
    });
}

fn write_check(xml: &mut Writer, name: &str, result: &str) {
    xml.element(name, |xml| {
        xml.leaf("vr:ResultMajor", format!("{DSS}:detail:{result}"));
    });
}
