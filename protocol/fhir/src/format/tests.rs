use insta::assert_snapshot;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::{MAX_DEPTH, Problem, types};

/// A resource with each thing that the formats treat differently, built in the wrong order.
fn awkward() -> Element {
    let marked = |text: Option<&str>| {
        Element::from(text).with(
            "extension",
            types::extension("urn:x", "valueDecimal", "1.50"),
        )
    };
    let name = Element::new()
        .with_all("given", [marked(None), "Jörg".into(), marked(Some("100"))])
        .with("family", marked(None))
        .with("id", "n1");
    Element::resource("Patient")
        .with("multipleBirthInteger", 2)
        .with("name", name)
        .with("active", true)
        .with("address.text", "a  \"b\"\n<c>")
        .with("contained", types::binary("text/plain", b"hi"))
        .with("text", types::narrative("x < y"))
        .with("meta.versionId", "1")
}

fn refusal(document: &str) -> String {
    Element::parse(document.as_bytes()).unwrap_err().to_string()
}

#[test]
fn xml_follows_the_definition() {
    assert_snapshot!(awkward().to_xml());
}

#[test]
fn json_has_arrays_tokens_and_parallel_extensions() {
    assert_snapshot!(awkward().to_json());
}

#[test]
fn canonical_json_is_sorted_collapsed_and_unescaped() {
    assert_snapshot!(awkward().to_canonical_json());
}

#[test]
fn both_formats_read_back_what_was_written() {
    for format in [Format::Xml, Format::Json] {
        let written = format!("\u{feff}{}\r\n", format.write(&awkward()));
        assert_eq!(Element::parse(written.as_bytes()), Ok(awkward()));
    }
}

#[test]
fn prefixes_comments_and_key_order_do_not_matter() {
    let xml = r#"<?xml version="1.0" encoding="utf-8" standalone="yes"?><!-- a -->
        <f:Patient xmlns:f="http://hl7.org/fhir" xmlns:h="http://www.w3.org/1999/xhtml"
            xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="a b">
          <f:text><f:status value="generated"/><h:div xml:lang="de">a<!-- b --><h:br/></h:div></f:text>
          <f:active value="true"></f:active>
        </f:Patient>"#;
    let json = r#"{"active": true, "name": [], "text": {"status": "generated",
        "div": "<div xmlns='http://www.w3.org/1999/xhtml' xml:lang='de'>a<br></br></div>"}, "resourceType": "Patient"}"#;
    let from_xml = Element::parse(xml.as_bytes()).unwrap();
    assert_eq!(Element::parse(json.as_bytes()), Ok(from_xml));
}

#[test]
fn xml_errors_name_path_and_line() {
    let patient = |inner| {
        refusal(&format!(
            "<Patient xmlns='http://hl7.org/fhir'>\n{inner}</Patient>"
        ))
    };
    let refusals = [
        patient("<name/>\n<name><famly value='a'/></name>"),
        patient("<gender value='male'/>\n<active value='true'/>"),
        patient("<deceasedBoolean value='true'/><deceasedDateTime value='2020'/>"),
        patient("<gender value='m'/>"),
        patient("<birthDate value='01.02.2003'/>"),
        patient("<birthDate>2003</birthDate>"),
        patient("<name value='a'/>"),
        patient("<extension><url value='a'/></extension>"),
        patient("<extension><valueString value='a'/></extension>"),
        patient("<contained><Binary/></contained>"),
        patient("<contained/>"),
        patient("<text><status value='empty'/><div>a</div></text>"),
        patient("<active>"),
        refusal("<Patient/>"),
        refusal("<patient xmlns='http://hl7.org/fhir'/>"),
        refusal("<!DOCTYPE a []><a/>"),
    ];
    assert_snapshot!(refusals.join("\n"));
}

#[test]
fn json_errors_name_path_and_line() {
    let patient = |inner| refusal(&format!("{{\"resourceType\": \"Patient\",\n{inner}}}"));
    let refusals = [
        patient("\"name\": [{},\n{\"famly\": \"a\"}]"),
        patient(r#""name": {"family": "a"}"#),
        patient(r#""name": [{"given": [null]}]"#),
        patient(r#""_name": [{}]"#),
        patient(r#""active": "true""#),
        patient(r#""active": null"#),
        patient(r#""active": true, "active": false"#),
        patient(r#""deceasedBoolean": true, "deceasedDateTime": "2020""#),
        patient(r#""multipleBirthInteger": 1.5"#),
        patient(r#""id": "a\u0000""#),
        patient(r#""id": "\ud800""#),
        patient(r#""contained": [{"id": "a"}]"#),
        patient(r#""text": {"status": "empty", "div": "a"}"#),
        patient(r#""active": true,"#),
    ];
    assert_snapshot!(refusals.join("\n"));
}

#[test]
fn both_formats_nest_to_the_same_limit() {
    let nested = |levels| {
        let innermost = types::extension("urn:x", "valueBoolean", true);
        let wrap = |inner, _| types::extension("urn:x", "extension", inner);
        Element::resource("Patient").with("extension", (3..levels).fold(innermost, wrap))
    };
    for format in [Format::Xml, Format::Json] {
        let read = |levels| format.read(format.write(&nested(levels)).as_bytes());
        assert_eq!(read(MAX_DEPTH), Ok(nested(MAX_DEPTH)));
        assert_eq!(read(MAX_DEPTH + 1).unwrap_err().problem, Problem::TooDeep);
    }
    let abyss = "[".repeat(100_000) + &"]".repeat(100_000);
    let refused = refusal(&format!(
        r#"{{"resourceType": "Patient", "name": {abyss}}}"#
    ));
    assert!(refused.ends_with("expected an object, found an array"));
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_text_survives_both_formats(text in "[ -~\t\r\näß€😀]{1,20}") {
        let patient = Element::resource("Patient").with("name.text", &text).with("text", types::narrative(&text));
        for format in [Format::Xml, Format::Json] {
            prop_assert_eq!(format.read(format.write(&patient).as_bytes()), Ok(patient.clone()));
        }
    }

    #[test]
    fn what_is_read_of_a_damaged_document_can_be_written_in_both_formats(
        as_json: bool,
        start in 0..1000_usize,
        length in 0..12_usize,
        patch in "[ -~]{0,2}",
    ) {
        let mut bytes = if as_json { awkward().to_json() } else { awkward().to_xml() }.into_bytes();
        let start = start % (bytes.len() - length);
        bytes.splice(start..start + length, patch.bytes());
        if let Ok(read) = Element::parse(&bytes) {
            for format in [Format::Xml, Format::Json] {
                prop_assert_eq!(format.read(format.write(&read).as_bytes()), Ok(read.clone()));
            }
        }
    }
}
