use std::fs;

use mock_ti_certs::{Authority, pkcs12};
use mock_ti_protocol::crypto::sha256;
use mock_ti_protocol::encoding::from_base64;
use mock_ti_protocol::x509::Certificate;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::*;

/// Without cards, which take most of the time.
fn small(config: Value) -> Export {
    let mut export = Export {
        config: serde_json::from_value(config).unwrap(),
        ..Export::default()
    };
    export.config.default_cards = false;
    export
}

async fn written(export: &Export) -> TempDir {
    let folder = TempDir::new().unwrap();
    export.write(folder.path()).await.unwrap();
    folder
}

fn text(folder: &TempDir, file: &str) -> String {
    fs::read_to_string(folder.path().join(file)).unwrap()
}

#[tokio::test]
async fn a_key_is_the_same_in_each_format_and_chains_to_the_exported_anchors() {
    let folder = written(&Export::default()).await;
    let certificates = |file| Certificate::all_from_pem(&text(&folder, file)).unwrap();

    for (stem, password, issuers) in [
        ("cards/smcb-apotheke/osig-rsa", "00", "trust/cas.pem"),
        ("cards/hba-arzt/qes-ecc", "00", "trust/roots.pem"),
        (
            "cards/egk-gkv/aut-rsa",
            "00",
            "trust/single/GEM.EGK-CA98.pem",
        ),
        ("cards/egk-pkv/aut-ecc", "00", "trust/cas.pem"),
        ("konnektor/clients/myAVS", "changeit", "trust/tls-root.pem"),
    ] {
        let certificate = Certificate::from_pem(&text(&folder, &format!("{stem}.pem"))).unwrap();
        assert!(
            certificates(issuers)
                .iter()
                .any(|it| certificate.is_signed_by(it))
        );
        for ending in ["p12", "legacy.p12"] {
            let file = fs::read(folder.path().join(format!("{stem}.{ending}"))).unwrap();
            assert_eq!(
                pkcs12::read(&file, password).unwrap()[0].certificate,
                certificate
            );
        }
    }
    let hash = hex::encode(sha256(text(&folder, "trust/TSL.xml").as_bytes()));
    assert_eq!(text(&folder, "trust/TSL.sha2"), hash);
}

#[tokio::test]
async fn the_settings_name_the_sandbox() {
    let mut export = small(json!({}));
    export.url = "http://ti:8080/s/ci/".to_owned();
    let folder = written(&export).await;

    let kon: Value = serde_json::from_str(&text(&folder, "konnektor/Mandant1-myPVS.kon")).unwrap();
    let root = Pki::default().tls_root();
    assert_eq!(
        kon,
        json!({
            "version": "1.0.0",
            "url": "https://ti:7443/s/ci",
            "mandantId": "Mandant1",
            "clientSystemId": "myPVS",
            "workplaceId": "WP1",
            "env": "ru",
            "credentials": {"type": "basic", "username": "myPVS", "password": "mock-ti"},
            "trustStore": [mock_ti_protocol::encoding::base64(root.der())],
        })
    );
    let variables = text(&folder, "mock-ti.env") + &text(&folder, "proxy.env");
    let variables = variables.replace(folder.path().to_str().unwrap(), "<folder>");
    insta::assert_snapshot!(variables.replace('\\', "/").replace('\'', ""));
}

#[tokio::test]
async fn users_text_stays_text_in_paths_and_settings() {
    let id = "../${HOME} 'x'";
    let system = json!({"id": id, "workplaces": ["WP"]});
    let folder = written(&small(json!({
        "tenants": [{"id": "Mandant1", "client_systems": [system]}],
    })))
    .await;

    let raw = text(&folder, "konnektor/Mandant1-_____HOME___x_.certificate.kon");

    let kon: Value = serde_json::from_str(&raw).unwrap();
    let key = from_base64(kon["credentials"]["data"].as_str().unwrap()).unwrap();
    let identity = pkcs12::read(&key, kon["credentials"]["password"].as_str().unwrap()).unwrap();
    assert!(!raw.contains('$'));
    assert_eq!(kon["clientSystemId"], id);
    assert_eq!(
        identity[0].certificate,
        Pki::default().tls_client_identity(id).certificate
    );
    assert!(text(&folder, "mock-ti.env").contains(r"TI_CLIENT_SYSTEM_ID='../${HOME} '\''x'\'''"));
}

#[tokio::test]
async fn only_a_private_tls_root_comes_with_the_commands_to_install_it() {
    let mut export = small(json!({}));
    let public = written(&export).await;
    export.tls_seed = Some("ours".to_owned());
    let private = written(&export).await;

    let root = Certificate::from_pem(&text(&private, "trust/tls-root.pem")).unwrap();
    let removal = format!("-delstore Root \"{}\"", root.common_name().unwrap());
    assert!(text(&private, "README.md").contains(&removal));
    assert!(text(&public, "README.md").contains("Never install it"));
    assert!(!text(&public, "README.md").contains("certutil"));
    let ti_root = Pki::default()
        .authority(Authority::Root(0))
        .certificate
        .to_pem();
    assert!(text(&private, "trust/roots.pem").starts_with(&ti_root));
    #[cfg(unix)]
    {
        use std::os::unix::fs::PermissionsExt;
        let key = fs::metadata(private.path().join("konnektor/clients/myPVS.pem")).unwrap();
        assert_eq!(key.permissions().mode() & 0o077, 0);
    }
}

#[tokio::test]
async fn an_earlier_export_is_replaced_but_no_file_of_the_user() {
    let export = small(json!({}));
    let earlier = written(&export).await;
    fs::write(earlier.path().join("mock-ti.env"), "old").unwrap();
    let own = TempDir::new().unwrap();
    fs::write(own.path().join("proxy.env"), "mine").unwrap();

    export.write(earlier.path()).await.unwrap();
    let refused = export.write(own.path()).await.unwrap_err();

    assert!(text(&earlier, "mock-ti.env").starts_with("MOCK_TI_URL="));
    assert!(matches!(refused, ExportError::Occupied(path) if path.ends_with("proxy.env")));
    assert_eq!(text(&own, "proxy.env"), "mine");
    assert_eq!(fs::read_dir(own.path()).unwrap().count(), 1);
}

#[tokio::test]
async fn a_wrong_config_writes_nothing() {
    let parent = TempDir::new().unwrap();
    let folder = parent.path().join("new");

    let error = small(json!({"cards": [{"id": "x"}]}))
        .write(&folder)
        .await
        .unwrap_err();

    assert!(error.to_string().starts_with("cards[0]: "), "{error}");
    assert!(!folder.exists());
}
