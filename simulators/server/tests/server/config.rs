use mock_ti_admin_api::Config;
use mock_ti_certs::Pki;
use mock_ti_server::{ConfigFile, MockTi};

use crate::wire::{call, repository_file};

#[tokio::test]
async fn the_documented_example_starts_a_server() {
    let file = ConfigFile::read(&repository_file("docs/examples/config.yaml")).unwrap();

    let ti = MockTi::builder()
        .config(file.config().clone())
        .start()
        .await
        .unwrap();

    assert_eq!(
        call(&ti, "GET /_admin/cards/oma", "").await.json()["kvnr"],
        "A123456780"
    );
    assert_eq!(
        call(&ti, "GET /_admin/prescriptions", "")
            .await
            .json()
            .as_array()
            .unwrap()
            .len(),
        2
    );
}

#[test]
fn the_published_schema_is_that_of_the_code() {
    let schema = serde_json::to_string_pretty(&schemars::schema_for!(Config)).unwrap() + "\n";
    let path = repository_file("docs/config.schema.json");
    if std::env::var("INSTA_UPDATE").is_ok_and(|mode| mode == "always") {
        std::fs::write(&path, &schema).unwrap();
    }

    assert!(
        std::fs::read_to_string(path).unwrap() == schema,
        "run the test with INSTA_UPDATE=always"
    );
}

#[test]
fn files_are_found_beside_the_config_however_their_path_is_typed() {
    let folder = tempfile::tempdir().unwrap();
    let ca = &Pki::new("another").anchors(0)[0];
    std::fs::create_dir(folder.path().join("cas")).unwrap();
    std::fs::write(folder.path().join("cas/root.der"), ca.der()).unwrap();
    std::fs::write(
        folder.path().join("ti.yaml"),
        "\u{feff}trusted_cas:\r\n  - file: cas\\root.der\r\n",
    )
    .unwrap();

    let file = ConfigFile::read(&folder.path().join("ti.yaml")).unwrap();

    assert_eq!(file.config().trusted_cas[0].pem, Some(ca.to_pem()));
}

#[tokio::test]
async fn a_client_certificate_can_be_a_file_but_not_over_the_admin_api() {
    let folder = tempfile::tempdir().unwrap();
    let client = &Pki::default().tls_client_identity("c").certificate;
    let config = r#"{"tenants": [{"id": "T", "client_systems": [{"id": "c", "workplaces": ["w"], "certificate_file": "c.cer"}]}]}"#;
    std::fs::write(folder.path().join("c.cer"), client.der()).unwrap();
    std::fs::write(folder.path().join("ti.yaml"), config).unwrap();
    let ti = MockTi::start().await.unwrap();

    let file = ConfigFile::read(&folder.path().join("ti.yaml")).unwrap();
    let refused = call(
        &ti,
        "POST /_admin/sandboxes",
        &format!(r#"{{"config": {config}}}"#),
    )
    .await;

    let system = &file.config().tenants[0].client_systems[0];
    assert_eq!(system.certificate, Some(client.to_pem()));
    assert!(
        refused
            .body
            .contains("certificate_file: The admin API reads no files"),
        "{}",
        refused.body
    );
}

#[test]
fn a_section_may_be_commented_out() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("ti.yaml");
    let sections = "settings cards tenants registrations trusted_cas clock faults prescriptions";
    std::fs::write(&path, sections.replace(' ', ":\n  # - id: x\n") + ":\n").unwrap();

    assert_eq!(
        ConfigFile::read(&path).unwrap().config(),
        &Config::default()
    );
}

#[test]
fn a_wrong_config_names_file_line_and_key() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("ti.yaml");
    let mut transcript = String::new();

    for text in [
        "setings:\n  legacy: true\n",
        "cards:\n  - id: x\n    role: farmacy\n",
        "cards:\n  - id: x\n    role: patient\n    kvnr: 123\n",
        "tenants:\n  - id: A\n    client_systems: []\n    cards: [smcb-praxs]\n",
        "tenants:\n  - id: A\n    client_systems:\n      - {id: c, workplaces: [w], certificate: c.pem}\n",
        "registrations: strict\n",
        "cards:\n  - id: egk-gkv\n    birth_date: 7.5.1941\n",
        "cards:\n  - id: egk-gkv\n    birth_date: 05/07/1941\n",
        "cards:\n  - id: egk-gkv\n    expires: 2031-02-30\n",
        "settings:\n  rate_limit: \"200\"\n",
        "settings:\n  event_hosts: pc-1\n",
        "trusted_cas:\n  - file: \"C:\\work\\ca.pem\"\n",
    ] {
        std::fs::write(&path, text).unwrap();
        let error = ConfigFile::read(&path).unwrap_err().to_string();
        transcript += &format!(
            "{}\n\n",
            error
                .replace(&path.display().to_string(), "ti.yaml")
                .trim_end()
        );
    }

    insta::assert_snapshot!(transcript);
}
