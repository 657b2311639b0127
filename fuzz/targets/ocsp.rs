//! OCSP requests and responses, and certificates.
#![no_main]

use std::hint::black_box;
use std::sync::LazyLock;

use mock_ti_admin_api::KeyType;
use mock_ti_fuzz::{TI, one_in, read, seed};
use mock_ti_protocol::ocsp::{Request, Response};
use mock_ti_protocol::x509::Certificate;

/// A certificate and its issuer.
static CHAIN: LazyLock<(Certificate, Certificate)> = LazyLock::new(|| {
    let certificate = TI.doctor(KeyType::Ecc).certificate.clone();
    let issuer = TI.sandbox.issuer_of(&certificate).expect("it is ours");
    (certificate, issuer)
});

libfuzzer_sys::fuzz_target!(init: seeds(), |input: &[u8]| {
    let (certificate, issuer) = &*CHAIN;
    if let Some(request) = read(Request::from_der(input)) {
        for id in &request.cert_ids {
            black_box((id.names(certificate, issuer), id.serial_decimal()));
        }
        assert_eq!(Request::from_der(&request.to_der()), Ok(request));
    }
    if let Some(response) = read(Response::from_der(input)) {
        black_box((response.produced_at(), response.nonce(), response.claimed_statuses().count()));
        read(response.claimed_status(certificate, issuer));
        if one_in(16, input) {
            read(response.verify(certificate, issuer));
        }
    }
    if let Some(found) = read(Certificate::from_der(input)) {
        black_box((found.subject(), found.common_name(), found.not_before(), found.is_ca()));
        black_box((found.names_issuer(issuer), TI.sandbox.card_of(&found)));
    }
});

fn seeds() {
    let (certificate, issuer) = &*CHAIN;
    let mut request = Request::new(certificate, issuer);
    request.nonce = Some(vec![1; 16]);
    let response = TI.sandbox.ocsp_response(certificate).expect("it is ours");
    seed("ocsp", [&request.to_der(), &response, certificate.der()]);
}
