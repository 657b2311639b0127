use std::fs;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::verbs::VERBS;
use super::*;

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");

fn refusal(steps: &str) -> String {
    let text = format!("name: A story\nsteps:\n{steps}\n");
    Scenario::from_bytes("story.yaml", text.as_bytes())
        .unwrap_err()
        .to_string()
}

#[test]
fn mistakes_in_a_file_are_shown_in_place() {
    let ready = "  - prescription: {patient: egk-gkv}\n    as: rx\n";
    let accept = format!("{ready}  - accept: {{by: smcb-apotheke, task: rx}}\n");
    let mistakes = [
        "  - acept: {by: smcb-apotheke}".to_owned(),
        "  - login:".to_owned(),
        "  - login".to_owned(),
        "  - login: {by: hba-arzt, key: ec}".to_owned(),
        "  - login: {by: hba-arzt}\n    connect: {by: hba-arzt}".to_owned(),
        "  - login: {by: hba-arzt}\n  - expect: {status: 200}".to_owned(),
        "  - fault: accept-responce-lost".to_owned(),
        "  - fault: {fault: delay, tims: 1}".to_owned(),
        "  - fault: {fault: answer-tampered, variant: sate}".to_owned(),
        "  - create: {by: smcb-praxis, flow: 161}".to_owned(),
        "  - login: {by: hba-arzt}\n    mistake: vau-secret-unpaded".to_owned(),
        format!("{ready}  - accept: {{by: smcb-apotheke, task: rz}}"),
        format!("{ready}{ready}"),
        "  - login: {by: hba-arzt}\n    as: rx\n  - accept: {by: smcb-apotheke, task: rx}"
            .to_owned(),
        format!("{accept}    expect: {{task.staus: ready}}"),
        format!("{accept}    expect: {{error: conection-closed}}"),
        format!("{accept}    expect: {{text: {{contain: x}}}}"),
        format!("{accept}    expect: {{status: }}"),
        format!("{accept}    expect: 200"),
        format!("{accept}    expect: {{task.id: \"${{rx.task.ib}}\"}}"),
        format!("{accept}    expect: {{task.id: ${{rx.task.id}}}}"),
        "  []".to_owned(),
    ];
    insta::assert_snapshot!(mistakes.map(|steps| refusal(&steps)).join("\n\n"));
}

#[test]
fn numbers_stay_as_they_were_written() {
    let text = "name: 007\nsteps:\n  - request: {by: x, target: /, headers: {A: 0160}}\n    \
                expect: {body.pzn: 06313728, body.iccsn: 80276883110000129068, body.price: 1.50}";
    let scenario = Scenario::from_bytes("story.yaml", text.as_bytes()).unwrap();
    let step = &scenario.steps()[0];
    let wanted: Vec<_> = step
        .expectations
        .iter()
        .map(|it| it.test.wanted())
        .collect();
    assert_eq!(wanted, ["06313728", "80276883110000129068", "1.50"]);
    assert!(matches!(&step.verb, verbs::Verb::Request(it) if it.headers["A"] == "0160"));
    assert_eq!(scenario.name(), "007");
}

#[test]
fn folders_are_searched_for_yaml_of_any_spelling() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    fs::create_dir_all(path("deep/empty")).unwrap();
    for name in ["a.yaml", "b.YML", "deep/c.yml"] {
        fs::write(
            path(name),
            format!("name: {name}\nsteps: [eject: hba-arzt]"),
        )
        .unwrap();
    }
    for name in ["._a.yaml", "notes.txt"] {
        fs::write(path(name), [0, 5, 22, 7]).unwrap();
    }

    let found = load(&[folder.path().to_owned(), path("a.yaml")]).unwrap();
    let errors = load(&[path("a.yml"), path("deep/empty")]).unwrap_err();

    assert_eq!(
        Vec::from_iter(found.iter().map(Scenario::name)),
        ["a.yaml", "b.YML", "deep/c.yml"]
    );
    assert!(errors[0].to_string().ends_with("a.yaml?"), "{}", errors[0]);
    assert!(
        errors[1]
            .title()
            .starts_with("there is no .yaml or .yml file in")
    );
}

/// `UPDATE_SCHEMA=1 cargo test -p mock-ti-client schema` writes the file.
#[test]
fn the_published_schema_is_that_of_the_code() {
    let (path, current) = (
        format!("{ROOT}/scenarios/schema.json"),
        format!("{:#}\n", schema()),
    );
    if std::env::var_os("UPDATE_SCHEMA").is_some() {
        fs::write(&path, &current).unwrap();
    }
    assert!(
        fs::read_to_string(path).unwrap() == current,
        "run this test with UPDATE_SCHEMA=1"
    );
}

#[test]
fn every_verb_is_documented_and_played() {
    let page = fs::read_to_string(format!("{ROOT}/docs/reference/scenarios.md")).unwrap();
    let suite = built_in().unwrap();
    let played: Vec<_> = suite
        .iter()
        .flat_map(Scenario::steps)
        .map(Step::verb)
        .collect();
    for verb in VERBS {
        assert!(
            played.contains(&verb.name),
            "no scenario has `{}`",
            verb.name
        );
        assert!(
            page.contains(&format!("`{}`", verb.name)),
            "`{}` is not documented",
            verb.name
        );
        for key in verb
            .facts
            .iter()
            .chain([&facts::keys::COMMON])
            .copied()
            .flatten()
        {
            assert!(
                page.contains(&format!("`{key}`")),
                "`{key}` is not documented"
            );
        }
    }
}

#[test]
fn the_map_of_authentisieren_names_scenarios_that_exist() {
    let page = fs::read_to_string(format!("{ROOT}/docs/guide/authentisieren.md")).unwrap();
    let suite = built_in().unwrap();
    let links: Vec<_> = page
        .split("](../../")
        .skip(1)
        .filter_map(|it| it.split(')').next())
        .collect();
    assert!(links.len() > 25);
    for link in links {
        assert!(
            suite.iter().any(|it| it.file() == link),
            "there is no {link}"
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(2),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_damage_gives_a_scenario_or_a_printable_error(damage: [(u16, u8); 2]) {
        let mut bytes = include_bytes!("../../../scenarios/faults/accept-response-lost.yaml").to_vec();
        for (place, byte) in damage {
            let place = usize::from(place) % bytes.len();
            bytes[place] = byte % 128;
        }
        if let Err(error) = Scenario::from_bytes("story.yaml", &bytes) {
            prop_assert!(!error.to_string().contains(|c: char| c.is_control() && c != '\n'));
        }
    }
}
