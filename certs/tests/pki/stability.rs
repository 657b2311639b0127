//! Users have these anchors in their trust stores. If a test here fails, mend the code, not the test.

use mock_ti_admin_api::KeyType;
use mock_ti_certs::{Authority, Pki, Purpose, ServiceCertificate, ServiceKey, TlsKeyType};
use mock_ti_protocol::crypto::sha256;
use mock_ti_protocol::x509::Certificate;

use crate::{PKI, card, identity};

#[test]
fn the_default_anchors_are_those_in_the_files() {
    let files = [
        (include_str!("../../roots.pem"), PKI.anchors(0)),
        (include_str!("../../cas.pem"), PKI.intermediates(0)),
        (include_str!("../../tls-root.pem"), vec![PKI.tls_root()]),
    ];
    for (file, minted) in files {
        assert_eq!(Certificate::all_from_pem(file).unwrap(), minted);
    }
}

#[test]
fn the_default_seed_gives_these_bytes() {
    let authorities = Authority::trusted(1).map(|it| PKI.authority(it));
    let services = ServiceKey::ALL.map(|key| PKI.service(ServiceCertificate::new(key)));
    let cards = [
        identity(&card("smcb-praxis"), Purpose::Aut, KeyType::Rsa),
        identity(&card("hba-arzt"), Purpose::Sig, KeyType::Ecc),
        identity(&card("egk-gkv"), Purpose::Aut, KeyType::Ecc),
    ];
    let identities = authorities.chain(services).chain(cards);
    let certificates = identities.map(|it| it.certificate.clone());
    let mut lines = vec![format!(
        "{} secret `example`",
        hex::encode(PKI.secret("example"))
    )];
    for certificate in certificates.chain([PKI.tls_root()]) {
        let name = certificate.common_name().unwrap();
        lines.push(format!("{} {name}", hex::encode(sha256(certificate.der()))));
    }
    insta::assert_snapshot!(lines.join("\n"));
}

#[test]
fn a_tls_seed_changes_every_tls_key_and_no_other() {
    let private = Pki::with_tls_seed(mock_ti_certs::DEFAULT_SEED, "ours");
    let tls_keys = |pki: &Pki| {
        let server = |key_type| pki.tls_server_identity(&["a.test"], key_type).unwrap();
        let leaves = [
            server(TlsKeyType::P256),
            server(TlsKeyType::Rsa),
            pki.tls_client_identity("a"),
        ];
        assert!(
            leaves
                .iter()
                .all(|it| it.certificate.is_signed_by(&pki.tls_root()))
        );
        leaves.map(|it| it.key.public_key())
    };

    assert_eq!(private.anchors(0), PKI.anchors(0));
    assert_ne!(private.tls_root().subject(), PKI.tls_root().subject());
    assert!(
        tls_keys(&private)
            .iter()
            .zip(tls_keys(&PKI))
            .all(|(own, public)| *own != public)
    );
    assert!(private.has_public_ti_keys() && !private.has_public_tls_keys());
    assert!(Pki::with_tls_seed("ours", "").has_public_tls_keys());
}
