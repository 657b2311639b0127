//! One `SignRequest` of a batch, and its `SignResponse`.

use mock_ti_protocol::cms::SignOptions;
use mock_ti_protocol::encoding::base64;
use mock_ti_protocol::soap::{Status, ns};
use mock_ti_protocol::xml::{self, Node, Writer};
use mock_ti_runtime::Exchange;
use mock_ti_runtime::findings::NOT_SIMULATED;
use mock_ti_text::quote;

use super::format::{self, Format};
use crate::call::{Call, Parts, bad_argument};
use crate::codes;
use crate::findings::{ARGUMENT_INVALID, DOCUMENT_AS_BASE64XML, SHORT_TEXT_INVALID};
use crate::refusal::Result;
use crate::schema::Content::{All, Sequence, Text, Unchecked};
use crate::schema::common::{
    DOCUMENT, INCLUDE_REVOCATION_INFO, SCHEMAS, SIGNATURE_TYPE, VIEWER_INFO,
};
use crate::schema::{Element, Value, attribute, imported, own};

const XADES: &str = "urn:ietf:rfc:3275";
const PADES: &str = "http://uri.etsi.org/02778/3";
const SMIME: &str = "urn:ietf:rfc:5751";

const MAX_SHORT_TEXT: usize = 30;

const OPTIONAL_INPUTS: &[Element] = &[
    SIGNATURE_TYPE,
    imported(ns::DSS, "Properties", Unchecked).optional(),
    own("IncludeEContent", Text(Value::Boolean)).optional(),
    own("IncludeObjects", Unchecked).optional(),
    imported(ns::DSS, "SignaturePlacement", Unchecked).optional(),
    imported(ns::DSS, "ReturnUpdatedSignature", Unchecked).optional(),
    SCHEMAS,
    imported(ns::SP, "GenerateUnderSignaturePolicy", Unchecked).optional(),
    VIEWER_INFO,
];

pub(super) const SIGN_REQUEST: Element = own(
    "SignRequest",
    Sequence(&[
        own("OptionalInputs", All(OPTIONAL_INPUTS)).optional(),
        DOCUMENT,
        INCLUDE_REVOCATION_INFO,
    ]),
)
.with(&[attribute("RequestID", Value::Any).required()]);

/// A document that may be signed.
pub(super) struct Order<'a> {
    request_id: &'a str,
    document_id: Option<&'a str>,
    pub(super) document: Vec<u8>,
    pub(super) options: SignOptions<'a>,
    pub(super) with_ocsp: bool,
    pub(super) has_placement: bool,
}

impl<'a> Order<'a> {
    pub(super) fn read(call: &Call<'_>, request: Node<'a, 'a>, is_qualified: bool) -> Result<Self> {
        let attribute = |path, name| request.part(path)?.attribute(name);
        let order = Self {
            request_id: request.attribute("RequestID").unwrap_or_default(),
            document_id: attribute("Document", "ID"),
            document: request.bytes("Document/Base64Data").unwrap_or_default(),
            options: SignOptions {
                detached: !request.flag("OptionalInputs/IncludeEContent"),
                short_text: attribute("Document", "ShortText"),
                mime_type: attribute("Document/Base64Data", "MimeType"),
            },
            with_ocsp: request.flag("IncludeRevocationInfo"),
            has_placement: request.part("OptionalInputs/SignaturePlacement").is_some(),
        };
        order.check_signature_type(request)?;
        if order.document.is_empty() {
            let message = format!("The document of {} is empty.", order.name());
            return Err(bad_argument(
                "Base64Data",
                message,
                "Send the bytes to sign, in base64.",
            ));
        }
        order.check_format(call, is_qualified)?;
        order.remark(call.exchange, request, is_qualified);
        Ok(order)
    }

    /// All makes send the document's element back, but empty.
    pub(super) fn write_signed(&self, xml: &mut Writer, status: &Status, signature: &[u8]) {
        let present = |attributes: &[(&'a str, Option<&'a str>)]| -> Vec<_> {
            attributes
                .iter()
                .filter_map(|&(name, value)| Some((name, value?)))
                .collect()
        };
        let document = present(&[
            ("ID", self.document_id),
            ("ShortText", self.options.short_text),
        ]);
        xml.element_with(
            "SIG:SignResponse",
            &[("RequestID", self.request_id)],
            |xml| {
                status.write(xml);
                xml.element("SIG:OptionalOutputs", |xml| {
                    xml.element_with("SIG:DocumentWithSignature", &document, |xml| {
                        xml.empty(
                            "dss:Base64Data",
                            &present(&[("MimeType", self.options.mime_type)]),
                        );
                    });
                });
                xml.element("dss:SignatureObject", |xml| {
                    xml.leaf_with(
                        "dss:Base64Signature",
                        &[("Type", ns::SIGNATURE_CMS)],
                        base64(signature),
                    );
                });
            },
        );
    }

    pub(super) fn write_unsigned(&self, xml: &mut Writer, status: &Status) {
        xml.element_with(
            "SIG:SignResponse",
            &[("RequestID", self.request_id)],
            |xml| status.write(xml),
        );
    }

    fn name(&self) -> String {
        format!("the SignRequest {}", quote(self.request_id))
    }

    fn check_signature_type(&self, request: Node<'a, 'a>) -> Result<()> {
        let as_xml = request.part("Document/Base64XML");
        let given = request.token("OptionalInputs/SignatureType");
        // Without a type, a device goes by the document.
        let default = match as_xml {
            Some(_) => XADES,
            None if Format::of(self.options.mime_type) == Format::PdfA => PADES,
            None => ns::SIGNATURE_CMS,
        };
        let is_update = request
            .part("OptionalInputs/ReturnUpdatedSignature")
            .is_some();
        let use_cms = format!(
            "The E-Rezept takes a new CMS signature: `{}`, with the document in `dss:Base64Data`.",
            ns::SIGNATURE_CMS
        );
        let finding = match (given.as_deref().unwrap_or(default), as_xml) {
            (ns::SIGNATURE_CMS, None)
                if request.part("OptionalInputs/IncludeObjects").is_some() =>
            {
                ARGUMENT_INVALID
                    .because(format!(
                        "In {}, IncludeObjects is given, which is for XML signatures only.",
                        self.name()
                    ))
                    .at("IncludeObjects")
                    .fix("Leave it out. `IncludeEContent` puts the document into a CMS signature.")
            }
            (ns::SIGNATURE_CMS, None) if !is_update => return Ok(()),
            (ns::SIGNATURE_CMS, Some(element)) => {
                let message = format!(
                    "In {}, CMS is asked for, but line {} has Base64XML.",
                    self.name(),
                    xml::line(element)
                );
                DOCUMENT_AS_BASE64XML.because(message).at("Base64XML")
            }
            (ns::SIGNATURE_CMS, None) => NOT_SIMULATED
                .because("Parallel signatures and countersignatures are not simulated.")
                .at("ReturnUpdatedSignature"),
            (other @ (XADES | PADES | SMIME), _) => {
                let name = self.name();
                let message = match given {
                    Some(_) => {
                        format!("The SignatureType of {name} is `{other}`, which is not simulated.")
                    }
                    None => format!(
                        "There is no SignatureType in {name}. For such a document, a device then makes `{other}`, which is not simulated."
                    ),
                };
                NOT_SIMULATED
                    .because(message)
                    .at("SignatureType")
                    .fix(use_cms)
            }
            (other, _) => {
                let message = format!(
                    "The SignatureType of {} is {}, which is none for documents.",
                    self.name(),
                    quote(other)
                );
                ARGUMENT_INVALID
                    .because(message)
                    .at("SignatureType")
                    .fix(use_cms)
            }
        };
        Err(codes::SIGNATURE_TYPE.because(finding))
    }

    fn check_format(&self, call: &Call<'_>, is_qualified: bool) -> Result<()> {
        let (name, mime_type) = (self.name(), self.options.mime_type);
        let format = Format::of(mime_type);
        if is_qualified && format == Format::Binary {
            let given = mime_type.map_or_else(
                || "no MimeType".to_owned(),
                |text| format!("the MimeType {}", quote(text)),
            );
            let message = format!(
                "The document of {name} has {given}, so it counts as binary data. An HBA signs only text/plain, application/pdf-a and image/tiff."
            );
            let finding = ARGUMENT_INVALID.because(message).at("MimeType");
            let fix = "Send a prescription as `text/plain; charset=utf-8`, although it is XML.";
            return Err(codes::DOCUMENT_FORMAT
                .about(&[format.label()])
                .because(finding.fix(fix)));
        }
        match format::flaw(
            &name,
            mime_type.unwrap_or_default(),
            &self.document,
            call.product_type(),
        ) {
            Some(finding) => Err(codes::FORMAT_NOT_VALID
                .about(&[format.label()])
                .because(finding)),
            None => Ok(()),
        }
    }

    fn remark(&self, exchange: &Exchange, request: Node<'a, 'a>, is_qualified: bool) {
        let text = self.options.short_text.unwrap_or_default();
        if is_qualified && text.is_empty() {
            let message = format!(
                "The document of {} has no ShortText, which a qualified signature must have.",
                self.name()
            );
            exchange.warn(SHORT_TEXT_INVALID.because(message).at("ShortText"));
        }
        if self.has_placement {
            let message = format!(
                "The SignaturePlacement of {} means nothing for a CMS signature, so it is ignored.",
                self.name()
            );
            exchange.warn(
                ARGUMENT_INVALID
                    .because(message)
                    .at("SignaturePlacement")
                    .fix("Leave it out."),
            );
        }
        let is_shown = |each: char| each.is_ascii_alphanumeric() || " _.-äöüÄÖÜß".contains(each);
        let problem = match (
            text.chars().count(),
            text.chars().find(|&each| !is_shown(each)),
        ) {
            (length, _) if length > MAX_SHORT_TEXT => Some(format!(
                "{length} characters instead of at most {MAX_SHORT_TEXT}"
            )),
            (_, odd) => odd.map(|odd| format!("the character {}", quote(&odd.to_string()))),
        };
        if let Some(problem) = problem {
            let message = format!("The ShortText {} has {problem}.", quote(text));
            exchange.warn(SHORT_TEXT_INVALID.because(message).at("ShortText"));
        }
        if self.options.detached {
            exchange.note("IncludeEContent is not true, so the signature is detached. The Fachdienst refuses detached signatures.");
        }
        if request.part("OptionalInputs/Properties").is_some() {
            exchange.note("The attributes in dss:Properties are not put into the signature.");
        }
    }
}
