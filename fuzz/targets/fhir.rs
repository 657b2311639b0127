//! FHIR in XML and JSON, its validation, dosages, and the rewriting of a user's bundle.
#![no_main]

use std::hint::black_box;

use jiff::civil::{Date, date};
use mock_ti_fachdienst::{FileTerms, judge_file};
use mock_ti_fhir::erp::{self, Dispense, Message, MessageKind, Prescription, dosage, requests};
use mock_ti_fhir::{Element, Format};
use mock_ti_fuzz::{TI, one_in, read, seed};
use mock_ti_profiles::Rules;
use mock_ti_protocol::ids::{Flow, PrescriptionId};
use mock_ti_protocol::inner_http::Request;

const TODAY: Date = date(2027, 1, 5);

libfuzzer_sys::fuzz_target!(init: seeds(), |input: &[u8]| {
    let Some(resource) = read(Element::parse(input)) else { return };
    for format in [Format::Xml, Format::Json] {
        let written = format.write(&resource);
        let again = format.read(written.as_bytes());
        assert!(again.is_ok(), "{again:?} for {written}");
    }
    black_box(resource.to_canonical_json());
    let terms = FileTerms { rules: &Rules::default(), today: TODAY, ignores_own_day: false };
    black_box(judge_file(input, terms));
    let parts = resource.all("entry.resource").chain(resource.all("parameter.part.resource"));
    for part in parts.chain([&resource]) {
        black_box(dosage::check(part).is_ok());
    }
    if let Some(kind @ ("Communication" | "Consent")) = resource.resource_type()
        && let Some(format) = Format::sniff(input)
        && one_in(4, input)
    {
        let request = Request::new("POST", format!("/{kind}")).with_body(format.media_type(), input);
        TI.inner(&TI.patient_token, &request.to_bytes());
    }
    read(erp::rewrite(resource, id(160), TODAY, Some("X234567891")));
});

fn id(flow: u16) -> PrescriptionId {
    let id = Flow::from_code(flow).and_then(|flow| PrescriptionId::new(flow, 1));
    id.expect("the flow exists")
}

fn seeds() {
    let patient = erp::Patient::default();
    let order = erp::payload::order_v1(erp::payload::Supply::Delivery, &patient);
    let message = Message {
        kind: MessageKind::DispenseRequest,
        id: id(160),
        access_code: Some("0f".repeat(32)),
        sender: "X234567891".to_owned(),
        recipient: "3-SMC-B-Testkarte-1".to_owned(),
        payload: Some(order.to_string()),
    };
    let narrative = r#"<Patient xmlns="http://hl7.org/fhir"><text><status value="generated"/>
        <div xmlns="http://www.w3.org/1999/xhtml"><p id="a">A&amp;</p></div></text>
        <birthDate id="b"><extension url="u"><valueDecimal value="1.50"/></extension></birthDate></Patient>"#;
    let resources = [
        Prescription::new(id(160), TODAY).bundle(),
        Prescription::new(id(162), TODAY).bundle(),
        Dispense::new(id(160), "X234567891", "3-1", TODAY).close_input(),
        message.communication(TODAY),
        requests::create(id(160).flow()),
        requests::activate(b"cms"),
        requests::subscription("3-1"),
        Element::parse(narrative.as_bytes()).expect("it is valid"),
    ];
    let inputs = resources.iter().flat_map(|it| [it.to_xml(), it.to_json()]);
    seed("fhir", inputs);
}
