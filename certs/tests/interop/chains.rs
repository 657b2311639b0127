use mock_ti_certs::{
    Authority, CardCertificate, Flaw, ServiceCertificate, ServiceKey, TlsKeyType, default_cards,
};
use mock_ti_protocol::x509::Certificate;

use crate::{PKI, Scratch};

/// On 2027-01-05.
const VERIFY: &str = "openssl verify -x509_strict -check_ss_sig -auth_level 2 -attime 1799139600 -no-CApath -no-CAstore -CAfile anchors.pem";

fn verify(
    anchors: &[Certificate],
    cas: &[Certificate],
    leaves: &[Certificate],
) -> Result<String, String> {
    let scratch = Scratch::new();
    scratch
        .write_pem("anchors.pem", anchors)
        .write_pem("cas.pem", cas);
    let mut command = format!("{VERIFY} -untrusted cas.pem");
    for (index, leaf) in leaves.iter().enumerate() {
        scratch.write(&format!("{index}.pem"), leaf.to_pem());
        command.push_str(&format!(" {index}.pem"));
    }
    scratch.run(&command)
}

fn service(key: ServiceKey, root_generation: u32, flaw: Option<Flaw>) -> Certificate {
    let wanted = ServiceCertificate {
        root_generation,
        flaw,
        ..ServiceCertificate::new(key)
    };
    PKI.service(wanted).certificate.clone()
}

#[test]
fn openssl_accepts_every_chain() {
    let cards = default_cards();
    let of_cards = cards
        .iter()
        .flat_map(CardCertificate::all_of)
        .map(|it| PKI.card(it).unwrap());
    let of_cas = Authority::trusted(1).flat_map(|it| [PKI.authority(it), PKI.ocsp_signer(it)]);
    let mut all: Vec<_> = of_cards
        .chain(of_cas)
        .map(|it| it.certificate.clone())
        .collect();
    for key in ServiceKey::ALL {
        all.extend([
            service(key, 0, None),
            service(key, 1, None),
            service(key, 0, Some(Flaw::WrongRole)),
        ]);
    }

    let report = verify(&PKI.anchors(1), &PKI.intermediates(1), &all).unwrap();

    assert_eq!(report.matches(": OK").count(), all.len());
}

#[test]
fn openssl_refuses_the_flawed_certificates() {
    for (flaw, complaint) in [
        (Flaw::Expired, "certificate has expired"),
        (Flaw::ForeignCa, "unable to get local issuer"),
    ] {
        let vau = service(ServiceKey::Vau, 0, Some(flaw));
        let report = verify(&PKI.anchors(0), &PKI.intermediates(0), &[vau]).unwrap_err();
        assert!(report.contains(complaint), "{report}");
    }
}

#[test]
fn the_old_root_reaches_the_next_generation_only_by_the_cross_certificate() {
    let vau = [service(ServiceKey::Vau, 1, None)];
    let mut cas = PKI.intermediates(1);
    verify(&PKI.anchors(0), &cas, &vau).unwrap_err();
    cas.push(PKI.cross_certificate(0));
    verify(&PKI.anchors(0), &cas, &vau).unwrap();
}

#[test]
fn openssl_accepts_tls_certificates_for_their_names_and_purpose_only() {
    let scratch = Scratch::new();
    scratch.write_pem("anchors.pem", &[PKI.tls_root()]);
    let check = |options: &str| scratch.run(&format!("{VERIFY} {options} leaf.pem"));
    for key_type in [TlsKeyType::P256, TlsKeyType::Rsa] {
        let server = PKI
            .tls_server_identity(&["ti.test", "::1"], key_type)
            .unwrap();
        scratch.write("leaf.pem", server.certificate.to_pem());
        check("-purpose sslserver -verify_hostname ti.test -verify_ip ::1").unwrap();
        check("-verify_hostname other.test").unwrap_err();
    }
    scratch.write(
        "leaf.pem",
        PKI.tls_client_identity("Süd PVS").certificate.to_pem(),
    );
    check("-purpose sslclient").unwrap();
    check("-purpose sslserver").unwrap_err();
}
