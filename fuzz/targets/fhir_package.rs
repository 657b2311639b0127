//! FHIR packages: the input as an archive, and as a definition inside one. What loads then judges a Consent.
#![no_main]

use std::hint::black_box;

use flate2::Compression;
use flate2::write::GzEncoder;
use jiff::civil::date;
use mock_ti_fhir::erp::{Profile, billing};
use mock_ti_fuzz::{read, seed};
use mock_ti_profiles::{Expected, Options, ReferenceDay, Rules, validate};
use serde_json::json;

const MANIFEST: &str = r#"{"name": "de.gematik.erezept-patientenrechnung.r4", "version": "1.1.9"}"#;

libfuzzer_sys::fuzz_target!(init: seeds(), |input: &[u8]| {
    let day = date(2027, 1, 5);
    for archive in [input, &archive(input)] {
        if let Some(rules) = read(Rules::with_archives([("fuzz.tgz".to_owned(), archive)])) {
            let options = Options { rules: &rules, expected: Expected::Profiles(&[Profile::CONSENT]) };
            black_box(validate(&billing::consent("X234567891", day), ReferenceDay::given(day), options));
        }
    }
});

fn archive(definition: &[u8]) -> Vec<u8> {
    let mut builder = tar::Builder::new(GzEncoder::new(Vec::new(), Compression::none()));
    for (name, content) in [
        ("package/package.json", MANIFEST.as_bytes()),
        ("package/a.json", definition),
    ] {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.len() as u64);
        builder
            .append_data(&mut header, name, content)
            .expect("memory takes it");
    }
    builder
        .into_inner()
        .and_then(GzEncoder::finish)
        .expect("memory takes it")
}

fn seeds() {
    let slicing = json!({"discriminator": [{"type": "value", "path": "text"}], "ordered": true, "rules": "closed"});
    let invariant =
        json!({"key": "a-1", "severity": "error", "human": "A.", "expression": "status.exists()"});
    let profile = json!({
        "resourceType": "StructureDefinition", "url": Profile::CONSENT.url(), "version": "1.1.9", "type": "Consent",
        "snapshot": {"element": [
            {"id": "Consent", "min": 0, "max": "*", "constraint": [invariant]},
            {"id": "Consent.status", "min": 1, "max": "1", "fixedCode": "active", "maxLength": 3},
            {"id": "Consent.category", "min": 1, "max": "*", "slicing": slicing},
            {"id": "Consent.category:a", "min": 0, "max": "1", "type": [{"code": "CodeableConcept"}]},
            {"id": "Consent.category:a.text", "min": 1, "max": "1", "patternString": "a"},
        ]},
    });
    let codes = json!({"resourceType": "CodeSystem", "url": "urn:a", "content": "complete", "concept": [{"code": "a"}]});
    let set = json!({"resourceType": "ValueSet", "url": "urn:b", "compose": {"include": [{"system": "urn:a"}]}});
    let definitions = [profile, codes, set].map(|it| it.to_string().into_bytes());
    seed(
        "fhir_package",
        definitions
            .iter()
            .cloned()
            .chain([archive(&definitions[0])]),
    );
}
