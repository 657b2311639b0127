//! Listing cards, reading and checking certificates, and signing hashes.

use mock_ti_admin_api::{Fault, FaultId, KeyType};
use mock_ti_certs::ServiceKey;
use mock_ti_protocol::crypto::{EcSignature, HashAlgorithm, sha256};
use mock_ti_protocol::soap::ns;
use mock_ti_protocol::x509::Certificate;
use mock_ti_runtime::{CardState, IssuedKind, SignedHash};

use crate::support::Caller;
use crate::support::requests::*;

async fn certificate(caller: &Caller, crypt: &str) -> Certificate {
    let reply = caller
        .call(read_certificates("smc-b_1", &["C.AUT"], crypt))
        .await;
    Certificate::from_der(&reply.bytes("X509Certificate")).unwrap()
}

#[tokio::test]
async fn cards_are_listed_by_tenant_type_and_terminal() {
    let caller = Caller::new().await;
    caller.change_card("egk-pkv", CardState::eject).await;
    let listed = async |context, filter: &str| {
        caller
            .with_context(context)
            .call(get_cards(filter))
            .await
            .texts("CardHandle")
            .join(" ")
    };

    assert_eq!(
        listed("Apotheke/myAVS/WP1", "").await,
        "smc-b_2 hba_2 egk_1 egk_2"
    );
    assert_eq!(
        listed("any/thing/goes", &leaf("CARDCMN:CardType", "HBAx")).await,
        "hba_1 hba_2"
    );
    assert_eq!(
        listed("Praxis/myPVS/WP1", &leaf("CARDCMN:CardType", "SM-B")).await,
        "smc-b_1"
    );
    assert_eq!(
        listed("Praxis/myPVS/WP1", &leaf("CARDCMN:CardType", "SMC-KT")).await,
        ""
    );
    let egk = caller.call(get_cards(&leaf("CARDCMN:CtId", "CT-8"))).await;
    insta::assert_snapshot!(egk.body());
}

#[tokio::test]
async fn names_beyond_latin_1_come_when_asked_for() {
    let caller = Caller::new().await;
    caller
        .sandbox
        .arm(Fault::new(FaultId::NonAsciiData).times(1))
        .await;
    let is_beyond = async || {
        caller
            .call(get_cards(""))
            .await
            .text("CardHolderName")
            .chars()
            .any(|each| each > 'ÿ')
    };
    assert_eq!([is_beyond().await, is_beyond().await], [true, false]);
}

#[tokio::test]
async fn each_scheme_signs_the_hash_under_the_certificate_that_is_shown() {
    let (caller, hash) = (Caller::new().await, sha256(b"challenge"));
    caller
        .configure(|settings| settings.default_key_type = KeyType::Rsa)
        .await;
    let (rsa, ecc) = (
        certificate(&caller, "RSA").await,
        certificate(&caller, "ECC").await,
    );
    let (rsa, ecc) = (
        rsa.public_key().as_rsa().unwrap(),
        ecc.public_key().as_ec().unwrap(),
    );
    let signed = async |hash: &[u8], kind, scheme| {
        caller
            .call(authenticate("smc-b_1", hash, kind, scheme))
            .await
            .bytes("Base64Signature")
    };

    assert!(rsa.verify_pss(
        HashAlgorithm::Sha256,
        &hash,
        32,
        &signed(&hash, "", "").await
    ));
    for algorithm in [
        HashAlgorithm::Sha256,
        HashAlgorithm::Sha384,
        HashAlgorithm::Sha512,
    ] {
        let hash = algorithm.digest(b"challenge");
        assert!(rsa.verify_pkcs1(
            algorithm,
            &hash,
            &signed(&hash, ns::SIGNATURE_RSA, "RSASSA-PKCS1-v1_5").await
        ));
    }
    let der = signed(&hash, ns::SIGNATURE_ECDSA, "RSASSA-PKCS1-v1_5").await;
    assert!(ecc.verify_hash(&hash, &EcSignature::from_der(&der).unwrap()));

    let issued = caller
        .sandbox
        .load()
        .await
        .issued_as(hash)
        .await
        .unwrap()
        .unwrap();
    let expected = SignedHash {
        hash: hex::encode(hash),
        signature: hex::encode(der),
        key_type: KeyType::Ecc,
        pkcs1: false,
    };
    assert_eq!(
        (issued.kind, issued.card.as_deref(), issued.detail()),
        (IssuedKind::SignedHash, Some("smcb-praxis"), Some(expected))
    );
}

#[tokio::test]
async fn a_subject_has_only_the_keywords_of_rfc_2253() {
    let request = read_certificates("hba_1", &["C.AUT"], "ECC");
    assert_eq!(
        Caller::new()
            .await
            .call(request)
            .await
            .text("X509SubjectName"),
        "2.5.4.42=#0c054ac3b67267+2.5.4.4=#0c0a4772c3bc6e6577616c64\
         +2.5.4.5=#13143830323736383833313139393030303030303036+CN=Jörg Grünewald TEST-ONLY,C=DE"
    );
}

#[tokio::test]
async fn one_setting_chooses_the_key_for_both_certificate_and_signature() {
    let caller = Caller::new().await;
    caller
        .configure(|settings| settings.default_key_type = KeyType::Ecc)
        .await;
    let mut as_printed = caller.request(&read_certificates("smc-b_1", &["C.AUT"], ""));
    as_printed.body = String::from_utf8_lossy(&as_printed.body)
        .replace(ns::CERT.uri, ns::CERT_AS_PRINTED.uri)
        .into();

    let as_printed = caller.send(as_printed).await;

    assert_eq!(
        certificate(&caller, "").await,
        certificate(&caller, "ECC").await
    );
    assert!(
        caller
            .call(authenticate("smc-b_1", &[1; 32], "", ""))
            .await
            .body()
            .contains(ns::SIGNATURE_ECDSA)
    );
    assert_eq!(
        as_printed.bytes("X509Certificate"),
        certificate(&caller, "ECC").await.der()
    );
    assert!(as_printed.body().contains(ns::CERT_AS_PRINTED.uri));
}

#[tokio::test]
async fn a_short_r_or_s_comes_only_by_fault() {
    let caller = Caller::new().await;
    let key = caller.sandbox.load().await;
    let key = key
        .card_identity(
            key.card("smcb-praxis").unwrap(),
            mock_ti_certs::Purpose::Aut,
            KeyType::Ecc,
        )
        .unwrap();
    let key = key.key.as_ec().unwrap();
    let mut hashes = (0_u32..).map(|count| sha256(&count.to_be_bytes()));
    let unlucky = hashes
        .find(|hash| key.sign_hash(hash).has_leading_zero())
        .unwrap();
    let signed = async |hash: [u8; 32]| {
        let der = caller
            .call(authenticate("smc-b_1", &hash, ns::SIGNATURE_ECDSA, ""))
            .await
            .bytes("Base64Signature");
        let signature = EcSignature::from_der(&der).unwrap();
        assert!(key.public_key().verify_hash(&hash, &signature));
        signature.has_leading_zero()
    };

    assert!(!signed(unlucky).await);
    caller
        .sandbox
        .arm(Fault::new(FaultId::LeadingZeroValues).times(1))
        .await;
    assert!(signed([1; 32]).await);
}

#[tokio::test]
async fn a_certificate_is_judged_by_chain_time_and_status() {
    let caller = Caller::new().await;
    let idp = caller
        .sandbox
        .load()
        .await
        .service_identity(ServiceKey::IdpSignature)
        .certificate
        .clone();
    let card = certificate(&caller, "ECC").await;
    let mut forged = card.der().to_vec();
    *forged.last_mut().unwrap() ^= 1;
    let judged = async |der: &[u8], time| {
        let reply = caller.call(verify_certificate(der, time)).await;
        assert!(!reply.entry.is_refusal());
        format!(
            "{} {} [{}]",
            reply.text("VerificationResult"),
            reply.outcome(),
            reply.texts("Role").join(" ")
        )
    };
    let revoked_at = "2026-06-01T00:00:00Z".parse().ok();
    caller
        .change_card("smcb-praxis", |card| card.revoked_at = revoked_at)
        .await;
    caller
        .sandbox
        .arm(Fault::new(FaultId::OcspResponderDown).times(1))
        .await;

    let verdicts = [
        judged(idp.der(), "").await,
        judged(idp.der(), "").await,
        judged(idp.der(), "2019-01-01T00:00:00Z").await,
        judged(&forged, "").await,
        judged(caller.sandbox.runtime.pki().tls_root().der(), "").await,
        judged(card.der(), "").await,
        judged(card.der(), "2026-05-31T00:00:00Z").await,
    ];

    assert_eq!(
        verdicts,
        [
            "INCONCLUSIVE 200 1050 kon-verdict-not-valid [1.2.276.0.76.4.260]",
            "VALID 200 [1.2.276.0.76.4.260]",
            "INVALID 200 1021 kon-verdict-not-valid [1.2.276.0.76.4.260]",
            "INVALID 200 1024 kon-verdict-not-valid [1.2.276.0.76.4.50]",
            "INVALID 200 1027 kon-verdict-not-valid []",
            "INVALID 200 1047 kon-verdict-not-valid [1.2.276.0.76.4.50]",
            "VALID 200 [1.2.276.0.76.4.50]",
        ]
    );
}

#[tokio::test]
async fn expiry_is_reported_for_the_tenants_cards_and_the_konnektors_own() {
    let caller = Caller::new().await.with_context("Praxis/myPVS/WP1");
    caller
        .change_card("smcb-praxis", |card| {
            card.profile.expires = "2027-03-31".parse().ok()
        })
        .await;
    caller
        .change_card("hba-arzt", |card| {
            card.profile.key_types = vec![KeyType::Rsa]
        })
        .await;

    let reply = caller
        .call(operation(
            "CERT:CheckCertificateExpiration",
            &leaf("CERT:Crypt", "ECC"),
        ))
        .await;

    assert_eq!(
        reply.text("ErrorText"),
        "ECCZertifikat nicht vorhanden auf Karte: hba_1"
    );
    assert_eq!(reply.texts("CardHandle"), ["smc-b_1", ""]);
    assert_eq!(reply.text("validity"), "2027-03-31");
}
