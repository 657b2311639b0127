//! CMS against real Konnektors' signatures and against OpenSSL.

use std::fs;
use std::path::Path;
use std::process::Command;

use jiff::Timestamp;
use mock_ti_protocol::cms::{Encoding, SignOptions, SignedData};
use mock_ti_protocol::crypto::PrivateKey;
use mock_ti_protocol::x509::{Certificate, Identity};

const DOCUMENT: &[u8] = "<Bundle>Grüße\r\n</Bundle>".as_bytes();
const KEYS: [&str; 2] = ["ec -pkeyopt ec_paramgen_curve:brainpoolP256r1", "rsa:2048"];

#[test]
fn every_recorded_signature_verifies_and_is_written_back_as_its_konnektor_wrote_it() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data/fachdienst/qes");
    let files: Vec<_> = fs::read_dir(folder).unwrap().collect();
    assert_eq!(files.len(), 45);
    for file in files {
        let path = file.unwrap().path();
        let (name, bytes) = (path.display().to_string(), fs::read(&path).unwrap());
        let signed = SignedData::parse(&bytes).expect(&name);
        let verified = signed.verify(None).expect(&name);
        assert_eq!(verified.signing_time.strftime("%Y").to_string(), "2021");
        assert_eq!(signed.ocsp_responses().len(), 1, "{name}");
        let encoding = match &name {
            name if name.contains("_KOCOC_") => Encoding::BerInPieces,
            name if name.contains("_RISEG_") => Encoding::Ber,
            _ => Encoding::Der,
        };
        let written = signed.encode(encoding);
        if encoding == Encoding::Ber {
            // RISE ends its SignerInfo, the last kilobyte, with an empty list of unsigned attributes.
            assert_eq!(written.len() + 2, bytes.len(), "{name}");
            assert!(written.starts_with(&bytes[..bytes.len() - 1000]), "{name}");
        } else {
            assert!(written == bytes, "{name}");
        }
    }
}

#[test]
fn openssl_accepts_our_signatures_as_cades() {
    for key in KEYS {
        let folder = tempfile::tempdir().unwrap();
        let signer = identity(folder.path(), key);
        let options = SignOptions {
            short_text: Some("Rezept für Müller"),
            mime_type: Some("text/plain; charset=utf-8"),
            ..SignOptions::default()
        };
        let mut signed = SignedData::sign(&signer, DOCUMENT, Timestamp::now(), options);
        signed.set_ocsp_response(b"\x30\x03\x0a\x01\x03".to_vec());
        signed.countersign(&signer, Timestamp::now());
        for encoding in [Encoding::Der, Encoding::Ber, Encoding::BerInPieces] {
            fs::write(folder.path().join("ours.p7"), signed.encode(encoding)).unwrap();
            let verify = "cms -verify -cades -binary -inform DER -in ours.p7 -CAfile cert.pem";
            assert_eq!(openssl(folder.path(), verify), DOCUMENT);
        }
    }
}

#[test]
fn we_accept_what_openssl_signs() {
    const PSS: &str = "-keyopt rsa_padding_mode:pss";
    for key in KEYS {
        let folder = tempfile::tempdir().unwrap();
        identity(folder.path(), key);
        fs::write(folder.path().join("document"), DOCUMENT).unwrap();
        let mut variants = vec!["", "-stream", "-keyid", "-md sha384", "-md sha512"];
        variants.extend(key.starts_with("rsa").then_some(PSS));
        for variant in variants {
            let sign = "cms -sign -cades -binary -nodetach -in document -outform DER";
            let sign = format!("{sign} -signer cert.pem -inkey key.pem {variant}");
            let signed = SignedData::parse(&openssl(folder.path(), &sign)).expect(&sign);
            signed.verify(None).expect(&sign);
            assert_eq!(signed.content(), Some(DOCUMENT));
        }
    }
}

/// Has OpenSSL make `key.pem` and a self-signed `cert.pem`.
fn identity(folder: &Path, key: &str) -> Identity {
    let request = "req -x509 -nodes -subj /CN=TEST-ONLY -keyout key.pem -out cert.pem";
    openssl(folder, &format!("{request} -newkey {key}"));
    let certificate = openssl(folder, "x509 -in cert.pem -outform DER");
    let key = openssl(folder, "pkcs8 -topk8 -nocrypt -in key.pem -outform DER");
    Identity {
        certificate: Certificate::from_der(&certificate).expect("OpenSSL's certificate parses"),
        key: PrivateKey::from_pkcs8_der(&key).expect("OpenSSL's key parses"),
    }
}

fn openssl(folder: &Path, arguments: &str) -> Vec<u8> {
    let output = Command::new("openssl")
        .current_dir(folder)
        .args(arguments.split_whitespace())
        .output()
        .expect("openssl is installed");
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "openssl {arguments}: {errors}");
    output.stdout
}
