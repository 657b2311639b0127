use mock_ti_admin_api::{Direction, KeyType};
use mock_ti_certs::Purpose;
use mock_ti_protocol::cms::{SignOptions, SignedData};
use mock_ti_protocol::encoding::{base64, base64url};

use super::*;
use crate::testing::TestSandbox;

fn decoded(layers: &[(LayerKind, &[u8])]) -> Vec<Layer> {
    let recorded = layers.iter().map(|(kind, content)| {
        crate::Layer::new(*kind, "Recorded", content).finish(Direction::Request)
    });
    decode(recorded.collect())
}

fn pairs(layer: &Layer) -> Vec<(&str, &str)> {
    let fields = layer.fields.iter();
    fields.map(|it| (&*it.name, &*it.value)).collect()
}

/// A FHIR resource around a doctor's signature, which holds a bundle and an OCSP response.
async fn signed_bundle() -> (Vec<u8>, String) {
    let sandbox = TestSandbox::new(&[]).await.load().await;
    let card = sandbox.card("hba-arzt").unwrap();
    let doctor = sandbox.card_identity(card, Purpose::Sig, KeyType::Ecc);
    let doctor = doctor.unwrap();
    let bundle = br#"<Bundle xmlns="http://hl7.org/fhir"/>"#;
    let noon = "2027-01-05T12:00:00Z".parse().unwrap();
    let mut signed = SignedData::sign(&doctor, bundle, noon, SignOptions::default());
    signed.set_ocsp_response(sandbox.ocsp_response(&doctor.certificate).unwrap());
    let cms = signed.to_der();
    let resource = format!(r#"<Binary><data value="{}"/></Binary>"#, base64(&cms));
    (cms, resource)
}

#[test]
fn a_head_gives_its_headers_and_parameters_and_tells_a_form() {
    let head =
        b"POST /token?a=1%202 HTTP/1.1\r\ncontent-type: application/x-www-form-urlencoded\r\n";
    let layers = decoded(&[
        (LayerKind::Http, head),
        (LayerKind::Bytes, b"code=x&uri=https%3A%2F%2Fa"),
        (
            LayerKind::Http,
            b"HTTP/1.1 302 Found\nLocation: app:?state=s\n",
        ),
    ]);

    let form = "application/x-www-form-urlencoded";
    assert_eq!(
        layers.iter().flat_map(pairs).collect::<Vec<_>>(),
        [
            ("Method", "POST"),
            ("Path", "/token"),
            ("header.content-type", form),
            ("query.a", "1 2"),
            ("form.code", "x"),
            ("form.uri", "https://a"),
            ("Status", "302 Found"),
            ("header.Location", "app:?state=s"),
            ("redirect.state", "s"),
        ]
    );
}

#[test]
fn a_jws_is_read_even_if_its_signature_is_broken() {
    let input = format!(
        "{}.{}",
        base64url(r#"{"alg":"none"}"#),
        base64url(r#"{"exp":1}"#)
    );
    let layers = decoded(&[(LayerKind::Jws, format!("{input}.a+b").as_bytes())]);

    assert_eq!(
        pairs(&layers[0])[..4],
        [
            ("header.alg", "none"),
            ("claim.exp", "1"),
            ("Signature", "a+b (not base64url)"),
            ("Signing input", &input),
        ]
    );
}

#[test]
fn a_jwe_gives_its_header_and_parts_before_what_was_recorded() {
    let compact = format!("{}..AQI.AAAA.Aw", base64url(r#"{"enc":"A256GCM"}"#));
    let layer = crate::Layer::new(LayerKind::Jwe, "code", compact).derived("Key", "00");
    let layers = decode(vec![layer.finish(Direction::Request)]);

    assert_eq!(
        pairs(&layers[0]),
        [
            ("header.enc", "A256GCM"),
            ("IV", "0102"),
            ("Ciphertext", "3 bytes"),
            ("Tag", "03"),
            ("Key", "00"),
        ]
    );
}

#[tokio::test]
async fn a_signature_inside_a_resource_opens_down_to_its_document_once() {
    let (cms, resource) = signed_bundle().await;
    let alone = decoded(&[(LayerKind::Fhir, resource.as_bytes())]);
    let recorded_too = decoded(&[
        (LayerKind::Fhir, resource.as_bytes()),
        (LayerKind::Cms, &cms),
    ]);

    use LayerKind::{Certificate, Cms, Fhir, Ocsp};
    for layers in [alone, recorded_too] {
        let kinds: Vec<_> = layers.iter().map(|layer| layer.kind).collect();
        assert_eq!(kinds, [Fhir, Cms, Fhir, Certificate, Ocsp]);
        assert!(pairs(&layers[1]).contains(&("Signing time", "2027-01-05T12:00:00Z")));
        assert!(pairs(&layers[3]).contains(&("Key usage", "NonRepudiation")));
        assert!(pairs(&layers[4]).contains(&("Status", "good")));
    }
}

#[tokio::test]
async fn decoding_is_bounded_and_survives_any_cut() {
    let (cms, resource) = signed_bundle().await;
    let many = resource.repeat(40);
    assert_eq!(decoded(&[(LayerKind::Fhir, many.as_bytes())]).len(), 5);
    let head = format!("GET /?{} HTTP/1.1", "a&".repeat(1000));
    let layers = decoded(&[(LayerKind::Http, head.as_bytes())]);
    assert_eq!(layers[0].fields.len(), MAX_ADDED_FIELDS);

    use LayerKind::{Certificate, Cms, Http, Jwe, Jws, Ocsp};
    for end in (0..cms.len()).step_by(37) {
        for kind in [Http, Jws, Jwe, Certificate, Ocsp, Cms] {
            assert_eq!(decoded(&[(kind, &cms[..end])]).len(), 1);
        }
    }
}
