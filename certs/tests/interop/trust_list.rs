use std::path::Path;

use mock_ti_certs::{Authority, Pki};

use crate::{PKI, Scratch};

/// With a second root, an imported CA and a URL that needs escaping.
fn list() -> String {
    let imported = Pki::new("other")
        .authority(Authority::Tsl)
        .certificate
        .clone();
    let now = "2027-01-05T09:00:00Z".parse().unwrap();
    PKI.trust_list("http://ti.test/a&b", "/TSL.xml", now, 1, &[imported])
        .xml
}

#[test]
fn the_list_is_valid_under_the_etsi_schema() {
    let schemas =
        Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data/konnektor/schemas/ext");
    let scratch = Scratch::new();
    for name in ["tsl.xsd", "xml.xsd", "xmldsig-core-schema.xsd"] {
        scratch.write(name, std::fs::read(schemas.join(name)).unwrap());
    }
    let validate = |xml: String| {
        scratch.write("TSL.xml", xml);
        scratch.run("xmllint --nonet --noout --schema tsl.xsd TSL.xml")
    };

    validate(list()).unwrap();
    validate(list().replace("ServiceStatus>", "Status>")).unwrap_err();
}

#[test]
fn xmlsec_verifies_the_signature_up_to_the_root_and_notices_a_change() {
    let scratch = Scratch::new();
    let pem = |authority| PKI.authority(authority).certificate.to_pem();
    scratch
        .write("root.pem", pem(Authority::Root(0)))
        .write("ca.pem", pem(Authority::Tsl));
    let verify = |xml: String| {
        scratch.write("TSL.xml", xml);
        scratch.run("xmlsec1 --verify --trusted-pem root.pem --untrusted-pem ca.pem --id-attr:Id SignedProperties TSL.xml")
    };

    let report = verify(list()).unwrap();

    assert!(report.contains("2/2"), "{report}");
    verify(list().replace("inaccord", "revoked")).unwrap_err();
    verify(list().replace("text/xml", "text/html")).unwrap_err();
}

#[test]
fn openssl_verifies_the_detached_signature_with_the_certificate_inside_it() {
    let list = PKI.trust_list(
        "http://ti.test",
        "/TSL.xml",
        "2027-01-05T09:00:00Z".parse().unwrap(),
        0,
        &[],
    );
    let scratch = Scratch::new();
    scratch.write("TSL.sig", PKI.trust_list_signature(&list));
    let outline = scratch
        .run("openssl asn1parse -inform DER -in TSL.sig")
        .unwrap();
    let members = outline.lines().filter(|line| line.contains(":d=1 "));
    let offsets: Vec<_> = members
        .map(|line| line.split(':').next().unwrap().trim())
        .collect();
    assert_eq!(offsets.len(), 3, "{outline}");
    assert!(
        outline
            .lines()
            .nth(2)
            .unwrap()
            .ends_with(":ecdsa-with-SHA256")
    );
    for (offset, name) in offsets[1..].iter().zip(["signature", "signer"]) {
        let command = format!(
            "openssl asn1parse -inform DER -in TSL.sig -strparse {offset} -noout -out {name}.der"
        );
        scratch.run(&command).unwrap();
    }
    scratch
        .run("openssl x509 -inform DER -in signer.der -pubkey -noout -out key.pem")
        .unwrap();
    let verify = |xml: &str| {
        scratch.write("TSL.xml", xml);
        scratch.run("openssl dgst -sha256 -verify key.pem -signature signature.der TSL.xml")
    };

    verify(&list.xml).unwrap();
    verify(&list.xml.replace("inaccord", "revoked")).unwrap_err();
}
