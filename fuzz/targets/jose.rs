//! JWS, JWE and JWK; now and then the Fachdienst's checks of an access token.
//!
//! An input is taken as it is, and also as lines that become the base64url parts of a token.
#![no_main]

use mock_ti_certs::ServiceKey;
use mock_ti_fuzz::{TI, one_in, read, seed};
use mock_ti_protocol::crypto::AesKey;
use mock_ti_protocol::encoding::{base64url, from_base64url};
use mock_ti_protocol::jose::{self, Jwe, Jws, SigningInput};
use serde_json::json;

const KEY: AesKey = AesKey::Aes256([7; 32]);

libfuzzer_sys::fuzz_target!(init: seeds(), |input: &[u8]| {
    let parts: Vec<_> = input.split(|&byte| byte == b'\n').map(base64url).collect();
    for token in [&*String::from_utf8_lossy(input), &parts.join(".")] {
        if let Some(jwe) = read(Jwe::parse(token)) {
            read(jwe.ephemeral_key());
            read(jwe.check_algorithms("ECDH-ES"));
            read(jwe.decrypt_direct(&KEY));
        }
        read(Jws::parse_detached(token, b"payload"));
        let Some(jws) = read(Jws::parse(token)) else { continue };
        read(jws.certificate());
        read(jws.claims());
        read(jose::unnest(jws.payload()));
        if one_in(64, input) {
            let idp = TI.sandbox.service_key(ServiceKey::IdpSignature);
            let signed = jws.signing_input().sign(&idp.key);
            for token in [token, &signed] {
                TI.inner(token, b"GET /Task HTTP/1.1\r\n\r\n");
            }
        }
    }
});

fn seeds() {
    let idp = TI.sandbox.service_key(ServiceKey::IdpSignature);
    let key = idp.certificate.public_key().as_ec().expect("it is ECC");
    let header = json!({"alg": "BP256R1", "x5c": jose::x5c(idp.certificate.der())});
    let members = json!({"exp": 1_800_000_000, "cty": "NJWT"});
    let tokens = [
        TI.patient_token.clone(),
        SigningInput::new(&header, &jose::nest("a.b.c")).sign(&idp.key),
        jose::encrypt_to(key, &members, b"{}"),
        jose::encrypt_direct(&KEY, &members, b"{}"),
    ];
    let as_lines = |token: &String| {
        let mut parts: Vec<_> = token.split('.').flat_map(from_base64url).collect();
        parts.iter_mut().for_each(|it| it.retain(|&b| b != b'\n'));
        parts.join(&b'\n')
    };
    let lines = tokens.each_ref().map(as_lines);
    seed("jose", [lines, tokens.map(String::into_bytes)].concat());
}
