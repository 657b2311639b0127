use std::sync::LazyLock;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::algorithm::{self, Algorithm};
use super::ber::sequence;
use super::*;
use crate::crypto::{EcPrivateKey, PrivateKey, RsaPrivateKey};
use crate::x509::Identity;

static ECC: LazyLock<Identity> =
    LazyLock::new(|| identity(1, PrivateKey::Ec(EcPrivateKey::derive(b"doctor"))));
static OTHER: LazyLock<Identity> =
    LazyLock::new(|| identity(2, PrivateKey::Ec(EcPrivateKey::derive(b"service"))));

const ENCODINGS: [Encoding; 3] = [Encoding::Der, Encoding::Ber, Encoding::BerInPieces];

fn identity(serial: u8, key: PrivateKey) -> Identity {
    let common_name = sequence(&[b"\x06\x03\x55\x04\x03", b"\x0c\x09TEST-ONLY"]);
    let name = sequence(&[&definite(tag::SET, &[&common_name])]);
    let time = definite(tag::UTC_TIME, &[b"260101000000Z"]);
    let algorithm = Algorithm::for_key(&key).to_der();
    let fields = sequence(&[
        b"\xa0\x03\x02\x01\x02",
        &[tag::INTEGER, 1, serial],
        &algorithm,
        &name,
        &sequence(&[&time, &time]),
        &name,
        &key.public_key().to_spki_der(),
    ]);
    let signature = definite(0x03, &[&[0], &algorithm::sign(&key, &fields)]);
    let certificate = Certificate::from_der(&sequence(&[&fields, &algorithm, &signature])).unwrap();
    Identity { certificate, key }
}

fn noon() -> Timestamp {
    "2027-01-05T12:00:00Z".parse().unwrap()
}

#[test]
fn an_ecdsa_signature_counts_under_the_name_of_another_algorithm() {
    let mut signed = SignedData::sign(&ECC, b"document", noon(), SignOptions::default());
    signed.signers[0].signature_algorithm.oid = "1.2.840.113549.1.1.11".parse().unwrap();
    assert_eq!(signed.verify(None).unwrap().signing_time, noon());
    signed.signers[0].signature = vec![1; 256];
    assert_eq!(
        signed.verify(None).unwrap_err(),
        VerifyError::WrongKeyType("RSASSA-PKCS1-v1_5".into())
    );
}

fn signed(content: &[u8]) -> SignedData {
    SignedData::sign(&ECC, content, noon(), SignOptions::default())
}

fn failure(signed: &SignedData) -> VerifyError {
    let read = SignedData::parse(&signed.to_der()).unwrap();
    read.verify(None).unwrap_err()
}

#[test]
fn both_key_types_verify_in_every_encoding() {
    let rsa = identity(3, PrivateKey::Rsa(RsaPrivateKey::derive(b"doctor")));
    let content = "Grüße ".repeat(400).into_bytes();
    let options = SignOptions {
        short_text: Some("Rezept für Frau Müller"),
        mime_type: Some("text/plain; charset=utf-8"),
        ..SignOptions::default()
    };
    for (signer, algorithm) in [(&*ECC, "ECDSA"), (&rsa, "RSASSA-PSS")] {
        let signed = SignedData::sign(signer, &content, noon(), options);
        for encoding in ENCODINGS {
            let bytes = signed.encode(encoding);
            assert_eq!(bytes[1] == 0x80, encoding != Encoding::Der);
            let read = SignedData::parse(&bytes).unwrap();
            assert_eq!(read, signed);
            let verified = read.verify(None).unwrap();
            assert_eq!(verified.certificate.der(), signer.certificate.der());
            assert_eq!(verified.signing_time, noon());
            let info = read.only_signer().unwrap();
            assert_eq!(info.algorithm(), algorithm);
            assert_eq!(info.short_text(), options.short_text);
            assert_eq!(info.mime_type(), options.mime_type);
        }
    }
}

#[test]
fn a_detached_signature_needs_its_document() {
    let options = SignOptions {
        detached: true,
        ..SignOptions::default()
    };
    let signed = SignedData::sign(&ECC, b"bundle", noon(), options);
    assert_eq!(failure(&signed), VerifyError::NoContent);
    assert!(signed.verify(Some(b"bundle")).is_ok());
    assert!(matches!(
        signed.verify(Some(b"other")),
        Err(VerifyError::DigestMismatch { .. })
    ));
}

#[test]
fn each_step_has_its_own_failure() {
    let broken = |change: &dyn Fn(&mut SignedData)| {
        let mut signed = signed(b"bundle");
        change(&mut signed);
        failure(&signed)
    };
    assert_eq!(
        broken(&|s| s.signers.push(s.signers[0].clone())),
        VerifyError::SignerCount(2)
    );
    for (oid, attribute) in [
        (signer::CONTENT_TYPE, Attribute::ContentType),
        (signer::SIGNING_TIME, Attribute::SigningTime),
        (signer::MESSAGE_DIGEST, Attribute::MessageDigest),
        (
            signer::SIGNING_CERTIFICATE_V2,
            Attribute::SigningCertificate,
        ),
    ] {
        let oid = ber::oid(oid);
        let keep = |encoded: &Vec<u8>| !encoded[2..].starts_with(&oid);
        assert_eq!(
            broken(&|s| s.signers[0].signed_attributes.retain(keep)),
            VerifyError::AttributeMissing(attribute)
        );
    }
    assert_eq!(
        broken(&|s| s.certificates = vec![OTHER.certificate.der().to_vec()]),
        VerifyError::CertificateMissing
    );
    let same_serial = identity(1, OTHER.key.clone());
    assert_eq!(
        broken(&|s| s.certificates = vec![same_serial.certificate.der().to_vec()]),
        VerifyError::CertificateMismatch
    );
    assert_eq!(
        broken(&|s| s.signers[0].signed_attributes.reverse()),
        VerifyError::BadSignature
    );
}

#[test]
fn a_year_that_utc_time_cannot_express_is_no_signing_time() {
    let late = "2050-01-01T00:00:00Z".parse().unwrap();
    let signed = SignedData::sign(&ECC, b"bundle", late, SignOptions::default());
    assert_eq!(
        failure(&signed),
        VerifyError::AttributeMissing(Attribute::SigningTime)
    );
}

#[test]
fn the_ocsp_response_is_replaced_without_breaking_the_signature() {
    let mut signed = signed(b"bundle");
    assert_eq!(signed.version(), 1);
    signed.set_ocsp_response(b"\x30\x03\x0a\x01\x03".to_vec());
    signed.set_ocsp_response(b"\x30\x03\x0a\x01\x00".to_vec());
    let read = SignedData::parse(&signed.encode(Encoding::Ber)).unwrap();
    assert_eq!(read.ocsp_responses(), [b"\x30\x03\x0a\x01\x00"]);
    assert_eq!(read.version(), 5);
    assert!(read.verify(None).is_ok());
}

#[test]
fn a_countersignature_signs_the_signature_value() {
    let mut signed = signed(b"dispense data");
    signed.countersign(&OTHER, noon());
    let read = SignedData::parse(&signed.to_der()).unwrap();
    assert!(read.verify(None).is_ok());
    let signer = read.only_signer().unwrap();
    let [counter] = &signer.countersignatures()[..] else {
        panic!("expected one countersignature");
    };
    let certificate = read.certificate_of(counter).unwrap();
    assert_eq!(certificate.der(), OTHER.certificate.der());
    assert_eq!(counter.check_digest(signer.signature()), Ok(()));
    assert_eq!(counter.check_signature(certificate.public_key()), Ok(()));
}

#[test]
fn other_data_is_refused_with_its_cause() {
    let error = |bytes: &[u8]| SignedData::parse(bytes).unwrap_err().to_string();
    assert_eq!(error(b""), "ContentInfo is missing");
    assert_eq!(
        error(b"<Bundle/>"),
        "ContentInfo should have the ASN.1 tag 0x30 but has 0x3c"
    );
    assert_eq!(
        error(&signed(b"bundle").to_der()[..200]),
        "the data ends in the middle of a value"
    );
    assert_eq!(
        error(&sequence(&[&ber::oid(DATA)])),
        "the CMS content type is 1.2.840.113549.1.7.1, not signedData"
    );
}

#[test]
fn nesting_past_the_limit_is_refused_in_both_length_forms() {
    let open_ended = [0x30, 0x80].repeat(500_000);
    assert_eq!(SignedData::parse(&open_ended), Err(ParseError::TooDeep));

    let mut signed = signed(b"bundle");
    let nested = (0..2_000).fold(Vec::new(), |inner, _| sequence(&[&inner]));
    signed.signers[0].unsigned_attributes.push(nested);
    assert_eq!(
        SignedData::parse(&signed.to_der()),
        Err(ParseError::TooDeep)
    );
}

#[test]
fn an_end_of_contents_is_no_value() {
    let mut signed = signed(b"bundle");
    signed.signers[0].unsigned_attributes.push(vec![0, 0]);

    assert_eq!(
        SignedData::parse(&signed.to_der()),
        Err(ParseError::BadValue("a tag"))
    );
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(5652),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_changed_byte_never_yields_other_content_or_another_time(
        encoding in proptest::sample::select(&ENCODINGS[..]),
        at: proptest::sample::Index,
        flip in 1..=255u8,
    ) {
        let mut bytes = signed(b"bundle").encode(encoding);
        *at.get_mut(&mut bytes) ^= flip;
        if let Ok(read) = SignedData::parse(&bytes) && let Ok(verified) = read.verify(None) {
            prop_assert_eq!(read.content(), Some(&b"bundle"[..]));
            prop_assert_eq!(verified.signing_time, noon());
        }
    }
}
