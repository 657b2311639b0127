//! Loading packages, which these tests write themselves.

use flate2::Compression;
use flate2::write::GzEncoder;
use mock_ti_fhir::Element;
use mock_ti_fhir::erp::Profile;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

use super::{DAY, edit, issues_by, sample};
use crate::{MAX_DEFINITION_BYTES, Rules};

fn archive(files: &[(&str, &Value)]) -> Vec<u8> {
    let mut builder = tar::Builder::new(GzEncoder::new(Vec::new(), Compression::fast()));
    for (name, content) in files {
        let (mut header, bytes) = (tar::Header::new_gnu(), format!("\u{feff}{content}"));
        header.set_size(bytes.len() as u64);
        builder
            .append_data(&mut header, format!("package/{name}"), bytes.as_bytes())
            .unwrap();
    }
    builder.into_inner().unwrap().finish().unwrap()
}

fn load(archive: &[u8]) -> Result<Rules, String> {
    Rules::with_archives([("next.tgz".to_owned(), archive)]).map_err(|error| error.to_string())
}

fn manifest(version: &str) -> Value {
    let dependencies = json!({"hl7.fhir.r4.core": "4.0.1", "de.basisprofil.r4": "1.5.2"});
    json!({"name": "de.gematik.erezept-patientenrechnung.r4", "version": version, "dependencies": dependencies})
}

/// A Consent must have a time in 2030, a KVNR, and its categories in order.
fn profile(version: &str) -> Value {
    let element = |id: &str, min: u8, max: &str, mut rest: Value| {
        let path = id
            .split('.')
            .map(|it| it.split(':').next().unwrap())
            .collect::<Vec<_>>()
            .join(".");
        let own =
            json!({"id": id, "min": min, "max": max, "base": {"path": path, "min": 0, "max": "*"}});
        rest.as_object_mut()
            .unwrap()
            .extend(own.as_object().unwrap().clone());
        rest
    };
    let year = json!({"key": "next-1", "severity": "error", "human": "Only in 2030.", "expression": "toString().startsWith('2030')"});
    let slicing = json!({"discriminator": [{"type": "exists", "path": "text"}], "ordered": true, "rules": "open"});
    let kvnr = json!([{"code": "Identifier", "profile": ["http://fhir.de/StructureDefinition/identifier-kvid-10|1.5.2"]}]);
    json!({
        "resourceType": "StructureDefinition", "url": Profile::CONSENT.url(), "version": version, "type": "Consent",
        "snapshot": {"element": [
            element("Consent", 0, "*", json!({})),
            element("Consent.category", 1, "*", json!({"slicing": slicing})),
            element("Consent.category:coded", 1, "1", json!({})),
            element("Consent.category:coded.text", 0, "0", json!({})),
            element("Consent.category:free", 0, "1", json!({})),
            element("Consent.category:free.text", 1, "1", json!({})),
            element("Consent.patient", 1, "1", json!({})),
            element("Consent.patient.identifier", 1, "1", json!({"type": kvnr})),
            element("Consent.dateTime", 1, "1", json!({"constraint": [year]})),
        ]},
    })
}

fn package(version: &str, profile: &Value) -> Vec<u8> {
    archive(&[
        ("package.json", &manifest(version)),
        ("Consent.json", profile),
        ("examples/x.json", &json!([])),
    ])
}

fn broken(rules: &Rules, version: &str, edits: &'static str) -> Vec<String> {
    let mut consent: Element = sample("consent");
    consent.set(
        "meta.profile",
        format!("{}|{version}", Profile::CONSENT.url()),
    );
    edit::apply(&mut consent, edits);
    issues_by(rules, &consent, DAY)
        .into_iter()
        .map(|it| it.rule)
        .collect()
}

#[test]
fn a_package_adds_a_version_beside_the_built_in_one() {
    let rules = load(&package("1.10.0", &profile("1.10.0"))).unwrap();
    let now = "Consent.dateTime=2027";
    assert_eq!(broken(&Rules::default(), "1.10", now), ["profile"]);
    assert_eq!(broken(&rules, "1.10", now), ["next-1"]);
    assert_eq!(broken(&rules, "1.10", "Consent.dateTime=2030"), [""; 0]);
    assert_eq!(
        broken(
            &rules,
            "1.10",
            "Consent.dateTime=2030 ; Consent.patient.identifier.system=urn:x"
        ),
        ["fixed"]
    );
    assert_eq!(
        broken(
            &rules,
            "1.10",
            "Consent.dateTime=2030 ; +Consent.category ; Consent.category.text=a"
        ),
        ["slice"]
    );
    assert_eq!(broken(&rules, "1.1", now), [""; 0]);
}

#[test]
fn a_package_replaces_the_built_in_one_of_its_version() {
    let rules = load(&package("1.1.7", &profile("1.1.7"))).unwrap();
    assert_eq!(broken(&rules, "1.1", "Consent.dateTime=2027"), ["next-1"]);
    assert!(rules.canonical(Profile::CONSENT, DAY).ends_with("|1.1.7"));
}

#[test]
fn what_could_not_be_applied_is_named_at_the_start() {
    let changed = |from: &str, to: &str| {
        let text = profile("1.2.0").to_string();
        assert!(text.contains(from));
        package("1.2.0", &text.replace(from, to).parse().unwrap())
    };
    let mut lonely = manifest("1.2.0");
    lonely["dependencies"]["de.basisprofil.r4"] = "1.6.0".into();
    let errors = [
        changed("startsWith", "memberOf"),
        changed("\"snapshot\"", "\"differential\""),
        changed("identifier-kvid-10", "identifier-next"),
        changed("\"path\":\"text\"", "\"path\":\"resolve()\""),
        changed("\"min\":1", "\"min\":\"one\""),
        archive(&[("package.json", &lonely)]),
        archive(&[("package.json", &manifest("next"))]),
        archive(&[]),
        b"PK".to_vec(),
    ];
    insta::assert_snapshot!(errors.map(|it| load(&it).unwrap_err()).join("\n"));
}

#[test]
fn a_value_set_that_is_not_at_hand_is_named() {
    let mut profile = profile("1.2.0");
    profile["snapshot"]["element"][1]["binding"] =
        json!({"strength": "required", "valueSet": "urn:next"});
    let rules = load(&package("1.2.0", &profile)).unwrap();
    assert_eq!(
        rules.notices(),
        [
            "The codes of the value set `urn:next` are not available, so any code is accepted for it."
        ]
    );
}

#[test]
fn a_definition_past_the_limit_is_refused_unread() {
    let mut header = tar::Header::new_gnu();
    header.set_path("package/large.json").unwrap();
    header.set_size(MAX_DEFINITION_BYTES + 1);
    header.set_cksum();
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    std::io::Write::write_all(&mut encoder, header.as_bytes()).unwrap();
    assert!(
        load(&encoder.finish().unwrap())
            .unwrap_err()
            .contains("`large.json` is larger than the limit")
    );
}

/// Replaces the `place`th value of the tree.
fn replace(value: &mut Value, place: &mut usize, with: &Value) {
    *place = place.wrapping_sub(1);
    match value {
        _ if *place == 0 => *value = with.clone(),
        Value::Array(items) => items.iter_mut().for_each(|it| replace(it, place, with)),
        Value::Object(members) => members.values_mut().for_each(|it| replace(it, place, with)),
        _ => {}
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(11), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_package_with_any_value_changed_is_refused_or_usable(place in 1_usize..100, text in "[a-zA-Z.:|/()$*0-9]{0,12}", kind in 0..4) {
        let mut profile = profile("1.2.0");
        let with = [json!(text), json!(format!("Consent.{text}")), json!(text.len()), json!([])];
        replace(&mut profile, &mut { place }, &with[kind as usize]);
        match load(&package("1.2.0", &profile)) {
            Ok(rules) => prop_assert!(broken(&rules, "1.2", "Consent.dateTime=2027").len() < 5),
            Err(error) => prop_assert!(error.starts_with("cannot use the FHIR package next.tgz: ")),
        }
    }

    #[test]
    fn a_truncated_archive_is_refused(share in 0.0..0.8_f64) {
        let whole = package("1.2.0", &profile("1.2.0"));
        prop_assert!(load(&whole[..(whole.len() as f64 * share) as usize]).is_err());
    }
}
