use der::oid::AssociatedOid;
use proptest::prelude::*;
use proptest::sample::Index;
use x509_cert::ext::pkix::ExtendedKeyUsage;

use super::*;
use crate::oid;
use crate::x509::tests::{at, mint, seeded};
use crate::x509::{Certificate, Draft, Identity, extension};

const NOW: &str = "2027-01-05T09:00:00Z";

struct Fixture {
    ca: Identity,
    signer: Identity,
    leaf: Certificate,
}

impl Fixture {
    fn new() -> Self {
        let ca = mint("CA", None, |_| {});
        Self {
            signer: mint("signer", Some(&ca), for_ocsp),
            leaf: mint("leaf", Some(&ca), |_| {}).certificate,
            ca,
        }
    }

    fn respond(&self, status: Status, signer: &Identity) -> Vec<u8> {
        let answer = Answer {
            cert_id: CertId::new(&self.leaf, &self.ca.certificate),
            status,
            fingerprint: Some(self.leaf.fingerprint()),
        };
        sign_response(&[answer], at(NOW), Some(b"nonce"), signer)
    }

    fn judge(&self, der: &[u8], certificate: &Certificate) -> Result<Status, Error> {
        Response::from_der(der)?.verify(certificate, &self.ca.certificate)
    }
}

fn for_ocsp(draft: &mut Draft) {
    let usage = extension(ExtendedKeyUsage::OID, &[oid::OCSP_SIGNING]);
    draft.extensions.push(usage.unwrap());
}

#[test]
fn each_status_comes_back_from_the_ca_or_its_signer() {
    let ti = Fixture::new();
    for status in [
        Status::Good,
        Status::Revoked { at: at(NOW) },
        Status::Unknown,
    ] {
        for signer in [&ti.signer, &ti.ca] {
            let der = ti.respond(status, signer);
            let response = Response::from_der(&der).unwrap();
            assert_eq!(ti.judge(&der, &ti.leaf), Ok(status));
            assert_eq!(response.produced_at(), at(NOW));
            assert_eq!(response.nonce().unwrap(), b"nonce");
        }
    }
}

#[test]
fn a_signer_needs_its_ca_the_usage_and_validity() {
    let ti = Fixture::new();
    let expired = |draft: &mut Draft| {
        for_ocsp(draft);
        draft.not_after = at("2026-01-01T00:00:00Z");
    };
    for signer in [
        mint("self-made", None, for_ocsp),
        mint("card", Some(&ti.ca), |_| {}),
        mint("expired", Some(&ti.ca), expired),
    ] {
        let verdict = ti.judge(&ti.respond(Status::Good, &signer), &ti.leaf);
        let subject = signer.certificate.subject();
        assert_eq!(verdict, Err(Error::UnauthorizedSigner(subject)));
    }
}

#[test]
fn a_response_vouches_for_its_own_certificate_only() {
    let ti = Fixture::new();
    let der = ti.respond(Status::Good, &ti.signer);
    let same_serial = mint("twin", Some(&ti.ca), |_| {}).certificate;

    let other = ti.judge(&der, &ti.signer.certificate).unwrap_err();

    let text = "the OCSP response is about serial number 4, not about 6 of this CA";
    assert_eq!(other.to_string(), text);
    assert_eq!(ti.judge(&der, &same_serial), Err(Error::CertificateHash));
}

#[test]
fn a_declining_response_has_five_bytes_and_is_an_error() {
    let der = Unsuccessful::TryLater.to_der();
    assert_eq!(der, [0x30, 3, 0x0a, 1, 3]);
    let error = Response::from_der(&der).unwrap_err();
    assert_eq!(error.to_string(), "the OCSP responder answered `tryLater`");
}

#[test]
fn a_request_is_read_back_within_its_limits() {
    let ti = Fixture::new();
    let request = |count| Request {
        cert_ids: vec![CertId::new(&ti.leaf, &ti.ca.certificate); count],
        nonce: Some(vec![7; 18]),
    };
    let full = request(MAX_CERTIFICATES);
    assert_eq!(Request::from_der(&full.to_der()), Ok(full));
    for count in [0, MAX_CERTIFICATES + 1] {
        let read = Request::from_der(&request(count).to_der());
        assert_eq!(read, Err(Error::CertificateCount(count)));
    }
    let huge = Request::from_der(&vec![0; MAX_MESSAGE_BYTES + 1]);
    assert_eq!(huge, Err(Error::TooLarge(MAX_MESSAGE_BYTES + 1)));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn no_changed_byte_turns_revoked_into_another_verdict(place: Index, flip in 1..=u8::MAX) {
        let ti = Fixture::new();
        let revoked = Status::Revoked { at: at(NOW) };
        let mut der = ti.respond(revoked, &ti.signer);
        *place.get_mut(&mut der) ^= flip;

        prop_assert_eq!(ti.judge(&der, &ti.leaf).unwrap_or(revoked), revoked);
    }

    #[test]
    fn a_changed_request_that_is_read_can_be_answered(place: Index, flip in 1..=u8::MAX) {
        let ti = Fixture::new();
        let mut der = Request::new(&ti.leaf, &ti.ca.certificate).to_der();
        *place.get_mut(&mut der) ^= flip;

        for cert_id in Request::from_der(&der).into_iter().flat_map(|it| it.cert_ids) {
            let answer = Answer { cert_id, status: Status::Unknown, fingerprint: None };
            prop_assert!(Response::from_der(&sign_response(&[answer], at(NOW), None, &ti.signer)).is_ok());
        }
    }
}
