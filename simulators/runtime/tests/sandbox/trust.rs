use std::sync::Arc;

use mock_ti_admin_api::{Fault, FaultId, KeyType};
use mock_ti_certs::{Authority, Pki, Purpose, ServiceCertificate, ServiceKey};
use mock_ti_protocol::oid;
use mock_ti_protocol::x509::{Certificate, Identity};
use mock_ti_runtime::testing::TestSandbox;
use mock_ti_runtime::{Distrust, NotFound, Sandbox, Status};

pub(crate) fn aut(sandbox: &Sandbox, card: &str) -> Arc<Identity> {
    let card = sandbox.card(card).unwrap();
    (sandbox.card_identity(card, Purpose::Aut, KeyType::Ecc)).unwrap()
}

async fn under(faults: &[Fault]) -> Sandbox {
    let ti = TestSandbox::new(&[]).await;
    for fault in faults {
        ti.arm(fault.clone()).await;
    }
    ti.load().await
}

fn shown(sandbox: &Sandbox, key: ServiceKey) -> Certificate {
    sandbox.service_identity(key).certificate.clone()
}

fn distrust(sandbox: &Sandbox, certificate: &Certificate) -> String {
    let verdict = sandbox.check_chain(certificate, sandbox.now());
    verdict.unwrap_err().to_string()
}

fn is_revoked(sandbox: &Sandbox, certificate: &Certificate) -> bool {
    matches!(
        sandbox.certificate_status(certificate),
        Status::Revoked { .. }
    )
}

#[tokio::test]
async fn every_known_key_is_trusted_good_and_found_by_its_serial_number() {
    let sandbox = under(&[]).await;
    let keys = sandbox.known_keys();

    assert_eq!(keys.len(), 7 * 6 + 3 * 2 + 3 + ServiceKey::ALL.len());
    assert_eq!(keys[1].description, "the RSA AUT key of `smcb-praxis`");
    for key in keys {
        let certificate = &key.identity.certificate;
        let issuer = sandbox.check_chain(certificate, sandbox.now()).unwrap();
        let (name, serial) = (issuer.common_name().unwrap(), certificate.serial_decimal());
        let card = sandbox
            .card_of(certificate)
            .map(|it| it.0.profile.id.clone());
        assert_eq!(sandbox.certificate_status(certificate), Status::Good);
        assert_eq!(
            sandbox.certificate_by_serial(&name, &serial).as_ref(),
            Ok(certificate)
        );
        assert_eq!(card, key.card);
    }
}

#[tokio::test]
async fn a_serial_number_counts_only_under_its_own_issuer() {
    let sandbox = under(&[]).await;
    let serial = aut(&sandbox, "egk-gkv").certificate.serial_decimal();
    let find = |issuer: &str| sandbox.certificate_by_serial(issuer, &serial);

    assert_eq!(find(&Authority::Tsl.common_name()), Err(NotFound::Serial));
    assert_eq!(find("GEM.EGK-CA51 TEST-ONLY"), Err(NotFound::Issuer));
}

#[tokio::test]
async fn each_distrust_names_its_evidence() {
    let ti = TestSandbox::new(&[]).await;
    let sandbox = ti.load().await;
    let genuine = shown(&sandbox, ServiceKey::Vau);
    let other_seed = Pki::new("other").service(ServiceCertificate::new(ServiceKey::Vau));
    let mut forged = genuine.der().to_vec();
    *forged.last_mut().unwrap() ^= 1;
    let forged = Certificate::from_der(&forged).unwrap();
    let mut texts = vec![
        distrust(&sandbox, &other_seed.certificate),
        distrust(&sandbox, &forged),
    ];
    for time in ["2019-12-31T12:00:00Z", "2060-01-01T00:00:00Z"] {
        ti.set_clock(time).await;
        texts.push(distrust(&ti.load().await, &genuine));
    }

    assert_eq!(
        texts,
        [
            "The certificate `erezept-vau TEST-ONLY` names the issuer `GEM.KOMP-CA99 MOCK-TI TEST-ONLY`, but not the key of the trusted CA of that name; a PKI from another seed has the same names.",
            "The certificate `erezept-vau TEST-ONLY` names the issuer `GEM.KOMP-CA99 MOCK-TI TEST-ONLY`, but that issuer has not signed it.",
            "The certificate `erezept-vau TEST-ONLY` is valid from 2020-01-01T00:00:00Z, so not yet at 2019-12-31T12:00:00Z.",
            "The certificate `erezept-vau TEST-ONLY` was valid until 2059-12-31T23:59:59Z, so no longer at 2060-01-01T00:00:00Z.",
        ]
    );
    assert_eq!(sandbox.certificate_status(&forged), Status::Unknown);
}

#[tokio::test]
async fn a_revocation_counts_from_its_time_and_for_its_card_only() {
    let ti = TestSandbox::new(&[]).await;
    let at = ti.load().await.now();
    ti.update(|state| state.card_mut("hba-arzt").unwrap().revoked_at = Some(at))
        .await;
    let sandbox = ti.load().await;
    let doctor = aut(&sandbox, "hba-arzt").certificate.clone();

    assert_eq!(sandbox.certificate_status(&doctor), Status::Revoked { at });
    assert!(!is_revoked(
        &sandbox,
        &aut(&sandbox, "hba-apotheker").certificate
    ));
    ti.advance("-1s").await;
    assert_eq!(ti.load().await.certificate_status(&doctor), Status::Good);
}

#[tokio::test]
async fn card_revoked_hits_the_chosen_card_or_else_every_egk() {
    let fault = Fault::new(FaultId::CardRevoked);
    for (fault, expected) in [
        (fault.clone(), [true, true, false]),
        (fault.for_card("smcb-praxis"), [false, false, true]),
    ] {
        let sandbox = under(&[fault]).await;
        let revoked = ["egk-gkv", "egk-pkv", "smcb-praxis"]
            .map(|card| is_revoked(&sandbox, &aut(&sandbox, card).certificate));
        assert_eq!(revoked, expected);
    }
}

#[tokio::test]
async fn card_certificate_expired_also_hits_a_certificate_read_before() {
    let before = aut(&under(&[]).await, "egk-gkv");
    let sandbox = under(&[Fault::new(FaultId::CardCertificateExpired).for_card("egk-gkv")]).await;
    let after = aut(&sandbox, "egk-gkv");

    assert!(!after.certificate.is_valid_at(sandbox.now()));
    assert_eq!(after.key.public_key(), before.key.public_key());
    for identity in [before, after] {
        let verdict = sandbox.check_chain(&identity.certificate, sandbox.now());
        assert!(matches!(verdict, Err(Distrust::Expired { .. })));
        assert_eq!(
            sandbox.card_of(&identity.certificate).unwrap().0.profile.id,
            "egk-gkv"
        );
    }
    let other = aut(&sandbox, "egk-pkv");
    assert!(
        sandbox
            .check_chain(&other.certificate, sandbox.now())
            .is_ok()
    );
}

#[tokio::test]
async fn each_bad_service_certificate_has_its_one_flaw_and_the_same_key() {
    let sound = shown(&under(&[]).await, ServiceKey::Vau);
    for &variant in FaultId::ServiceCertificateBad.info().variants {
        let fault = Fault::new(FaultId::ServiceCertificateBad).with_variant(variant);
        let sandbox = under(&[fault]).await;
        let vau = shown(&sandbox, ServiceKey::Vau);

        let flaws = [
            ("expired", !vau.is_valid_at(sandbox.now())),
            ("revoked", is_revoked(&sandbox, &vau)),
            ("foreign-ca", vau.issuer() != sound.issuer()),
            (
                "forged",
                vau.issuer() == sound.issuer() && sandbox.issuer_of(&vau).is_none(),
            ),
            ("wrong-role", !vau.has_role(oid::ERP_VAU)),
        ];
        let found: Vec<_> = flaws.iter().filter(|it| it.1).map(|it| it.0).collect();
        assert_eq!(found, [variant]);
        assert_eq!(vau.public_key(), sound.public_key());
        assert!(sandbox.ocsp_response(&vau).is_some());
        assert_eq!(sandbox.service_key(ServiceKey::Vau).certificate, sound);
    }
}

#[tokio::test]
async fn a_bad_service_certificate_can_be_narrowed_to_one_download() {
    let keys = [
        ServiceKey::Vau,
        ServiceKey::IdpDiscovery,
        ServiceKey::IdpSignature,
    ];
    for (operation, hit) in ["VAUCertificate", "discovery", "keys"]
        .into_iter()
        .zip(keys)
    {
        let sandbox = under(&[Fault::new(FaultId::ServiceCertificateBad).on(operation)]).await;
        for key in ServiceKey::ALL {
            assert_eq!(shown(&sandbox, key).is_valid_at(sandbox.now()), key != hit);
        }
    }
}

#[tokio::test]
async fn a_rotation_retires_the_old_key_of_that_service_only() {
    let before = under(&[]).await;
    let after = under(&[Fault::new(FaultId::VauKeyRotated)]).await;
    let old = shown(&before, ServiceKey::Vau);

    assert_ne!(
        shown(&after, ServiceKey::Vau).public_key(),
        old.public_key()
    );
    assert_eq!(
        after.retired_identities(ServiceKey::Vau)[0].certificate,
        old
    );
    assert_eq!(after.certificate_status(&old), Status::Good);
    assert!(
        after
            .retired_identities(ServiceKey::IdpSignature)
            .is_empty()
    );
}

#[tokio::test]
async fn after_a_change_of_anchor_cross_certificates_lead_from_the_old_root_to_the_services() {
    let change = Fault::new(FaultId::TrustAnchorChanged);
    let sandbox = under(&[change.clone(), change]).await;
    let old_root = under(&[]).await.anchors().remove(0);
    let vau = shown(&sandbox, ServiceKey::Vau);

    let found = sandbox
        .pki_certificates(&old_root.common_name().unwrap())
        .unwrap();

    let path = [
        &old_root,
        &found.add_roots[0],
        &found.add_roots[1],
        &found.ca_certs[2],
        &vau,
    ];
    assert!(path.windows(2).all(|link| link[1].is_signed_by(link[0])));
    assert!(!found.ca_certs[2].is_signed_by(&old_root));
    assert!(
        path.iter()
            .all(|it| sandbox.certificate_status(it) == Status::Good)
    );
    let newest = sandbox.pki_certificates(&Authority::Root(2).common_name());
    assert_eq!(newest.unwrap().add_roots, []);
    assert_eq!(sandbox.pki_certificates("GEM.RCA3 TEST-ONLY"), None);
}

#[tokio::test]
async fn coordinates_start_with_zero_only_on_request() {
    let fault = Fault::new(FaultId::LeadingZeroValues);
    let usual = under(std::slice::from_ref(&fault)).await;
    let provoked = under(&[fault.with_variant("key")]).await;
    for key in [
        ServiceKey::IdpSignature,
        ServiceKey::IdpEncryption,
        ServiceKey::Vau,
    ] {
        let point = |sandbox| shown(sandbox, key).public_key().as_ec().unwrap().clone();
        assert!(
            [point(&usual).x()[0], point(&usual).y()[0]]
                .iter()
                .all(|it| (1..0x80).contains(it))
        );
        assert_eq!(point(&provoked).x()[0], 0);
        assert_eq!(provoked.service_key(key).certificate, shown(&provoked, key));
    }
}

#[tokio::test]
async fn the_trust_list_changes_with_the_day_and_the_root_and_not_otherwise() {
    let ti = TestSandbox::new(&[]).await;
    let sequence_and_hash = async || {
        let list = ti.load().await.trust_list("http://ti");
        let (_, rest) = list.xml.split_once("<TSLSequenceNumber>").unwrap();
        (
            rest.split_once('<').unwrap().0.parse::<u32>().unwrap(),
            list.hash(),
        )
    };
    let first = sequence_and_hash().await;

    ti.advance("1h").await;
    assert_eq!(sequence_and_hash().await, first);
    ti.arm(Fault::new(FaultId::TrustAnchorChanged)).await;
    let second = sequence_and_hash().await;
    ti.advance("24h").await;
    let third = sequence_and_hash().await;

    assert!(first.0 < second.0 && second.0 < third.0);
    assert!(first.1 != second.1 && second.1 != third.1);
}
