//! Certificates and an OCSP response from gematik's test environments.

use mock_ti_protocol::ocsp::{self, Response, Status};
use mock_ti_protocol::oid;
use mock_ti_protocol::x509::Certificate;

use crate::shared_data;

fn sample(name: &str) -> Certificate {
    let pem = shared_data(&format!("pki/{name}.pem"));
    Certificate::from_pem(&String::from_utf8_lossy(&pem))
        .unwrap_or_else(|error| panic!("{name}: {error}"))
}

#[test]
fn real_certificates_show_their_type_and_role() {
    for (name, policy, role) in [
        ("fd-sig-idp", oid::FD_SIG, oid::IDP),
        ("authentisieren-idp-sig", oid::FD_SIG, oid::IDP),
        ("fd-enc-vau", oid::FD_ENC, oid::ERP_VAU),
        ("fd-osig-receipt", oid::FD_OSIG, oid::EREZEPT),
        ("ak-aut-konnektor", oid::AK_AUT, oid::KONNEKTOR),
        ("hci-aut", oid::SMCB_AUT, oid::PRAXIS_ARZT),
        ("hci-enc", oid::SMCB_ENC, oid::OEFFENTLICHE_APOTHEKE),
        ("hci-osig", oid::SMCB_OSIG, oid::OEFFENTLICHE_APOTHEKE),
        (
            "authentisieren-smcb-aut-rsa",
            oid::SMCB_AUT,
            oid::OEFFENTLICHE_APOTHEKE,
        ),
        ("hp-aut", oid::HBA_AUT, oid::PSYCHOTHERAPEUT),
        ("hp-qes", oid::HBA_QES, oid::ARZT),
        ("ch-aut", oid::EGK_AUT, oid::VERSICHERTER),
    ] {
        let certificate = sample(name);
        assert!(certificate.has_policy(policy), "{name}");
        assert!(
            certificate.has_role(role),
            "{name}: {:?}",
            certificate.admission()
        );
    }
    assert!(sample("fd-tls-s").has_policy(oid::FD_TLS_S));
    assert!(sample("cross-rca4-to-rca5").is_ca());
}

#[test]
fn names_and_ids_are_read_from_real_cards() {
    let (doctor, patient) = (sample("hp-qes"), sample("ch-aut"));
    let telematik_id = doctor
        .admission()
        .and_then(|it| it.registration_number.as_deref());

    assert_eq!(
        doctor.common_name().as_deref(),
        Some("Ullrich AngermännTEST-ONLY")
    );
    assert_eq!(telematik_id, Some("1-HBA-Testkarte-883110000163974"));
    assert_eq!(
        patient.subject_values(oid::ORGANIZATIONAL_UNIT),
        ["999567890", "X110481951"]
    );
    assert_eq!(sample("tsl-signer").serial_decimal(), "830866328060382");
}

#[test]
fn real_certificates_are_signed_by_their_issuers_and_by_no_other() {
    let links = [
        ("root-rca5", "root-rca5"),
        ("ca-komp51", "root-rca5"),
        ("fd-sig-idp", "ca-komp51"),
        ("fd-enc-vau", "ca-komp28"),
        ("hci-osig", "ca-smcb51"),
        ("hp-aut", "ca-hba57"),
        ("hp-qes", "ca-hba-qca51"),
        ("ch-aut", "ca-egk51"),
        ("tsl-signer", "ca-tsl51"),
    ];
    for (name, issuer) in links {
        for (_, candidate) in links {
            let is_signed = sample(name).is_signed_by(&sample(candidate));
            assert_eq!(is_signed, candidate == issuer, "{name} by {candidate}");
        }
    }
}

#[test]
fn productions_ocsp_response_vouches_for_the_vau_certificate_only() -> Result<(), ocsp::Error> {
    let response = Response::from_der(&shared_data("pki/ocsp-response-vau.der"))?;
    let (ca, signer) = (sample("ca-komp28"), sample("ocsp-signer"));

    assert_eq!(response.verify(&sample("fd-enc-vau"), &ca)?, Status::Good);
    assert_eq!(response.produced_at().to_string(), "2024-02-15T04:01:58Z");
    assert_eq!(response.signer(), Some(&signer));
    let other = response.verify(&signer, &ca);
    assert!(matches!(other, Err(ocsp::Error::OtherCertificate { .. })));
    Ok(())
}
