//! ReadCardCertificate: certificates of an SMC-B or HBA. It needs neither a UserId nor a PIN.

use mock_ti_admin_api::{CardType, LayerKind};
use mock_ti_certs::Purpose;
use mock_ti_protocol::encoding::base64;
use mock_ti_protocol::soap::{distinguished_name, ns};
use mock_ti_protocol::x509::Certificate;
use mock_ti_protocol::xml::{self, Writer};
use mock_ti_runtime::{CardState, Layer};

use crate::call::Call;
use crate::cards::{PROFESSIONAL, describe};
use crate::codes;
use crate::findings::ARGUMENT_INVALID;
use crate::refusal::Result;
use crate::schema::Content::{Sequence, Text};
use crate::schema::common::{CARD_HANDLE, CONTEXT, CRYPT};
use crate::schema::{Element, Value, own};

/// The most references in one request. A card has three.
const MAX_REFERENCES: usize = 16;

const CERT_REF: Element = own(
    "CertRef",
    Text(Value::Token(&["C.AUT", "C.ENC", "C.SIG", "C.QES"])),
);

pub(super) const REQUEST: Element = own(
    "ReadCardCertificate",
    Sequence(&[
        CARD_HANDLE,
        CONTEXT,
        own("CertRefList", Sequence(&[CERT_REF.up_to(MAX_REFERENCES)])),
        CRYPT,
    ]),
);

pub(super) async fn run(call: &Call<'_>) -> Result<String> {
    let (_, card) = call.context_and_card().await?;
    call.require_type(card, PROFESSIONAL, codes::EGK_NOT_ACCESSIBLE.about(&[]))?;
    let key_type = call.certificate_key(card);

    let mut found = Vec::new();
    for reference in call.all("CertRefList").flat_map(xml::elements) {
        let reference = xml::text(reference).trim().to_owned();
        let certificate = call
            .identity(card, purpose(card, &reference)?, key_type)?
            .certificate
            .clone();
        call.exchange.response_layer(Layer::new(
            LayerKind::Certificate,
            &reference,
            certificate.der(),
        ));
        found.push((reference, certificate));
    }
    Ok(call.ok(&[ns::CERTCMN], |xml| {
        xml.element("CERTCMN:X509DataInfoList", |xml| {
            for (reference, certificate) in &found {
                xml.element("CERTCMN:X509DataInfo", |xml| {
                    xml.leaf("CERTCMN:CertRef", reference)
                        .element("CERTCMN:X509Data", |xml| write(xml, certificate));
                });
            }
        });
    }))
}

fn purpose(card: &CardState, reference: &str) -> Result<Purpose> {
    let signing = if card.is(CardType::Hba) {
        "C.QES"
    } else {
        "C.SIG"
    };
    match reference {
        "C.AUT" => Ok(Purpose::Aut),
        "C.ENC" => Ok(Purpose::Enc),
        _ if reference == signing => Ok(Purpose::Sig),
        _ => {
            let finding =
                ARGUMENT_INVALID.because(format!("There is no {reference} on {}.", describe(card)));
            Err(
                codes::UNKNOWN_CERT_REF.because(finding.at("CertRef").fix(format!(
                    "Ask for `{signing}`, which is its signing certificate."
                ))),
            )
        }
    }
}

fn write(xml: &mut Writer, certificate: &Certificate) {
    let names = certificate.parsed().tbs_certificate();
    xml.element("CERTCMN:X509IssuerSerial", |xml| {
        xml.leaf("CERTCMN:X509IssuerName", distinguished_name(names.issuer()))
            .leaf("CERTCMN:X509SerialNumber", certificate.serial_decimal());
    });
    xml.leaf(
        "CERTCMN:X509SubjectName",
        distinguished_name(names.subject()),
    )
    .leaf("CERTCMN:X509Certificate", base64(certificate.der()));
}
