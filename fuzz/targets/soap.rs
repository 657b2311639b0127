//! XML, MTOM, SOAP, faults and event filters; now and then the Konnektor's schemas and operations.
#![no_main]

#[path = "../../simulators/konnektor/src/events/filter.rs"]
mod filter;

use mock_ti_admin_api::KeyType;
use mock_ti_fuzz::{TI, one_in, read, seed};
use mock_ti_protocol::encoding::base64;
use mock_ti_protocol::soap::{self, Fault, Status, ns};
use mock_ti_protocol::xml;

const MTOM: &str = "multipart/related; boundary=b; type=\"application/xop+xml\"";
const CONTEXT: &str = "<CCTX:Context><CONN:MandantId>Mandant1</CONN:MandantId>\
    <CONN:ClientSystemId>myPVS</CONN:ClientSystemId><CONN:WorkplaceId>WP1</CONN:WorkplaceId>\
    <CONN:UserId>user</CONN:UserId></CCTX:Context>";

libfuzzer_sys::fuzz_target!(init: seeds(), |input: &[u8]| {
    if let Ok(filter) = filter::Filter::parse(&String::from_utf8_lossy(input)) {
        filter.matches(&xml::parse(b"<a><b>c</b><b/></a>").expect("it is XML"));
    }
    let content_type = if input.starts_with(b"--") { MTOM } else { "text/xml" };
    let Some(envelope) = read(soap::unpack(content_type, input)) else { return };
    let Some(document) = read(xml::parse(&envelope)) else { return };
    let depth = |node: xml::Node<'_, '_>| node.ancestors().filter(xml::Node::is_element).count();
    assert!(document.descendants().all(|node| depth(node) <= xml::MAX_DEPTH));
    let Some(content) = read(soap::content(&document)) else { return };
    Status::read(content);
    Fault::read(content).map(|fault| fault.to_envelope());
    // A subscription would have the Konnektor connect to whatever port the input names.
    if content.tag_name().name() != "Subscribe" && one_in(4, input) {
        TI.soap(content_type, input);
    }
});

fn seeds() {
    let handle = |id| {
        let card = TI.sandbox.card(id).expect("a default card");
        card.handle(TI.sandbox.settings().konnektor_make)
    };
    let (smcb, egk) = (handle("smcb-apotheke"), handle("egk-gkv"));
    let card = format!("<CONN:CardHandle>{smcb}</CONN:CardHandle>");
    let data =
        |text: &str| format!("<dss:Base64Data MimeType='text/plain'>{text}</dss:Base64Data>");
    let sign = |content: &str| {
        format!(
            "{card}<SIG:Crypt>ECC</SIG:Crypt>{CONTEXT}<SIG:TvMode>NONE</SIG:TvMode>\
            <SIG:JobNumber>ABC-123</SIG:JobNumber><SIG:SignRequest RequestID='1'><SIG:OptionalInputs>\
            <dss:SignatureType>{}</dss:SignatureType><SIG:IncludeEContent>true</SIG:IncludeEContent>\
            </SIG:OptionalInputs><SIG:Document ID='d' ShortText='t'>{}</SIG:Document>\
            <SIG:IncludeRevocationInfo>true</SIG:IncludeRevocationInfo></SIG:SignRequest>",
            ns::SIGNATURE_CMS,
            data(content),
        )
    };
    let include = format!("<x:Include xmlns:x='{}' href='cid:a'/>", ns::XOP.uri);
    let (hash, certificate) = (data(&base64([1; 32])), TI.doctor(KeyType::Ecc));
    let certificate = base64(certificate.certificate.der());
    #[rustfmt::skip]
    let requests = [
        (ns::SIG_7_5, "SignDocument", sign(&include)),
        (ns::SIG_7_5, "SignDocument", sign("QQ==")),
        (ns::SIG_7_5, "GetSignatureMode", format!("{}{CONTEXT}", card.replace(&smcb, &handle("hba-arzt")))),
        (ns::SIG_7_4, "ExternalAuthenticate", format!("{card}{CONTEXT}<SIG:BinaryString>{hash}</SIG:BinaryString>")),
        (ns::EVT, "GetCards", format!("{CONTEXT}<CARDCMN:CardType>EGK</CARDCMN:CardType>")),
        (ns::EVT, "GetResourceInformation", format!("{CONTEXT}{card}")),
        (ns::CARD, "GetPinStatus", format!("{CONTEXT}{card}<CARDCMN:PinTyp>PIN.SMC</CARDCMN:PinTyp>")),
        (ns::CERT, "ReadCardCertificate", format!("{card}{CONTEXT}<CERT:CertRefList><CERT:CertRef>C.AUT</CERT:CertRef></CERT:CertRefList>")),
        (ns::CERT, "VerifyCertificate", format!("{CONTEXT}<CERTCMN:X509Certificate>{certificate}</CERTCMN:X509Certificate>\
            <CERT:VerificationTime>2027-01-05T10:00:00+01:00</CERT:VerificationTime>")),
        (ns::VSD, "ReadVSD", format!("<VSD:EhcHandle>{egk}</VSD:EhcHandle><VSD:HpcHandle>{smcb}</VSD:HpcHandle>\
            <VSD:PerformOnlineCheck>true</VSD:PerformOnlineCheck><VSD:ReadOnlineReceipt>1</VSD:ReadOnlineReceipt>{CONTEXT}")),
    ];
    let mut inputs = Vec::from(requests.map(|(service, name, content)| {
        let declared = [
            service,
            ns::CONN,
            ns::CCTX,
            ns::CARDCMN,
            ns::CERTCMN,
            ns::DSS,
        ];
        let envelope = soap::envelope(
            &format!("{}:{name}", service.prefix),
            &declared,
            &[],
            |xml| {
                xml.leaf("content", "here");
            },
        );
        envelope.replace("<content>here</content>", &content)
    }));
    let root = &inputs[0];
    inputs[0] =
        format!("--b\r\nContent-ID: <r>\r\n\r\n{root}\r\n--b\r\nContent-ID: <a>\r\n\r\nA\r\n--b--");
    for input in &inputs[2..] {
        let entry = TI.soap("text/xml", input.as_bytes());
        assert!(!entry.is_refusal(), "{entry:#?}");
    }
    inputs.push("//b[text()='c' or not(contains(../*, \"d\"))] and /a/e:b != .".to_owned());
    seed("soap", inputs);
}
