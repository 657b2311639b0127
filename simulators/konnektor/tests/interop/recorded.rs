//! Requests of real clients replay, and answers of real devices are understood.

use mock_ti_protocol::encoding::from_base64;
use mock_ti_protocol::soap::{self, Fault};
use mock_ti_protocol::vsd::{Hcv, Pruefungsnachweis, Version};
use mock_ti_protocol::xml::{self, Node};
use mock_ti_runtime::testing;

use crate::data;
use crate::support::Caller;
use crate::support::requests::verify_document;

fn recording(name: &str) -> String {
    std::fs::read_to_string(data("recorded").join(name)).expect("the recordings are there")
}

fn bytes_in(name: &str, element: &str) -> Vec<u8> {
    let text = recording(name);
    let document = xml::parse(text.as_bytes()).unwrap();
    from_base64(xml::text(
        document
            .descendants()
            .find(|node| node.has_tag_name(element))
            .unwrap(),
    ))
    .unwrap()
}

/// The names of all elements and attributes, in order.
fn shape(envelope: &[u8]) -> Vec<String> {
    let document = xml::parse(envelope).unwrap();
    let describe = |element: Node<'_, '_>| {
        let attributes: Vec<_> = element
            .attributes()
            .map(|each| format!("{}={}", each.name(), each.value()))
            .collect();
        format!("{} {}", soap::expanded_name(element), attributes.join(" "))
    };
    soap::content(&document)
        .unwrap()
        .descendants()
        .filter(Node::is_element)
        .map(describe)
        .collect()
}

#[tokio::test]
async fn recorded_requests_are_served_and_answered_in_the_devices_shape() {
    let caller = Caller::new().await;
    for (card, handle) in [
        ("smcb-praxis", "SMC-B-15"),
        ("hba-arzt", "HBA-16"),
        ("egk-gkv", "a5567061-f3b0-436b-b702-fbb5026aa168"),
        ("smcb-apotheke-2", "3ddfbd41-4737-4bfc-9e26-eb5580ec2f4d"),
    ] {
        caller
            .change_card(card, |card| card.first_handle = Some(handle.to_owned()))
            .await;
    }
    for (request, answer) in [
        ("ReadCardCertificate-ecc", Some("ReadCardCertificate-ecc")),
        (
            "ExternalAuthenticate-ecdsa",
            Some("ExternalAuthenticate-ecdsa"),
        ),
        ("SignDocument-v75-ecc", Some("SignDocument-v75-ecc")),
        ("ReadVSD", Some("ReadVSD-secunet")),
        ("authentisieren-ReadCardCertificate", None),
        ("authentisieren-ExternalAuthenticate", None),
        ("authentisieren-VerifyCertificate", None),
    ] {
        let reply = caller
            .send(testing::request(
                "POST",
                "/",
                &[],
                recording(&format!("{request}.request.xml")),
            ))
            .await;

        assert!(
            reply.response.status() == 200 && !reply.entry.is_refusal(),
            "{request}: {:?}",
            reply.entry.findings
        );
        if let Some(answer) = answer {
            assert_eq!(
                shape(reply.response.body()),
                shape(recording(&format!("{answer}.response.xml")).as_bytes())
            );
        }
    }
}

#[tokio::test]
async fn the_go_clients_request_is_served_with_its_own_path_and_headers() {
    let message = recording("GetCards-zero-lab.request.http").replace("\r\n", "\n");
    let (head, body) = message.split_once("\n\n").unwrap();
    let headers: Vec<_> = head
        .lines()
        .filter_map(|line| line.split_once(": "))
        .collect();

    let reply = Caller::new()
        .await
        .send(testing::request(
            "POST",
            head.split(' ').nth(1).unwrap(),
            &headers,
            body.to_owned(),
        ))
        .await;

    assert_eq!(
        (reply.outcome().as_str(), reply.texts("CardHandle").len()),
        ("200 kon-context-unregistered", 5)
    );
}

#[tokio::test]
async fn a_real_cards_signature_is_sound_but_from_a_foreign_ca() {
    for name in [
        "SignDocument-v75-ecc.response.xml",
        "SignDocument-v74-rsa-secunet.response.xml",
    ] {
        let reply = Caller::new()
            .await
            .call(verify_document(&bytes_in(name, "Base64Signature"), ""))
            .await;
        assert_eq!(reply.outcome(), "200 1027 kon-verdict-not-valid");
    }
}

#[test]
fn real_faults_and_insured_data_are_read() {
    for code in [4000, 4004] {
        let text = recording(&format!("fault-{code}.response.xml"));
        let document = xml::parse(text.as_bytes()).unwrap();
        assert_eq!(
            Fault::read(soap::content(&document).unwrap())
                .unwrap()
                .code(),
            Some(code)
        );
    }
    for (device, result, version) in [("koco", 3, None), ("secunet", 1, Some(Version::V1))] {
        let blob = |element| bytes_in(&format!("ReadVSD-{device}.response.xml"), element);
        let proof = Pruefungsnachweis::from_blob(&blob("Pruefungsnachweis")).unwrap();
        assert_eq!(
            (proof.result, proof.pruefziffer.map(|each| each.version())),
            (result, version)
        );
        assert!(
            Hcv::of_blobs(
                &blob("PersoenlicheVersichertendaten"),
                &blob("AllgemeineVersicherungsdaten")
            )
            .is_ok()
        );
    }
}
