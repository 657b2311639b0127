//! CMS in DER and BER, and the certificates in it.
#![no_main]

use std::hint::black_box;

use mock_ti_admin_api::KeyType;
use mock_ti_fuzz::{TI, now, one_in, read, seed};
use mock_ti_protocol::cms::{Encoding, SignOptions, SignedData};

const ENCODINGS: [Encoding; 3] = [Encoding::Der, Encoding::Ber, Encoding::BerInPieces];

libfuzzer_sys::fuzz_target!(init: seeds(), |input: &[u8]| {
    let Some(signed) = read(SignedData::parse(input)) else { return };
    for signer in signed.signers() {
        read(signer.check_attributes());
        black_box((signer.short_text(), signer.mime_type(), signer.algorithm()));
        black_box(signer.countersignatures());
        if let Some(certificate) = read(signed.certificate_of(signer)) {
            black_box((certificate.subject(), certificate.issuer(), certificate.common_name()));
            black_box((certificate.serial_decimal(), certificate.not_after(), certificate.key_usage()));
        }
    }
    for encoding in ENCODINGS {
        let again = SignedData::parse(&signed.encode(encoding)).expect("what we write, we read");
        assert_eq!(again.content(), signed.content());
    }
    if one_in(16, input) {
        read(signed.verify(Some(b"document")));
    }
});

fn seeds() {
    let mut inputs = Vec::new();
    for (key_type, detached) in [(KeyType::Ecc, false), (KeyType::Rsa, true)] {
        let doctor = TI.doctor(key_type);
        let options = SignOptions {
            detached,
            short_text: Some("Rezept"),
            mime_type: Some("text/plain"),
        };
        let mut signed = SignedData::sign(&doctor, b"document", now(), options);
        inputs.push(signed.to_der());
        signed.countersign(&doctor, now());
        let status = TI.sandbox.ocsp_response(&doctor.certificate);
        signed.add_ocsp_response(status.expect("the responder knows our cards"));
        inputs.extend(ENCODINGS.map(|encoding| signed.encode(encoding)));
    }
    seed("cms", inputs);
}
