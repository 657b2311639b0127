//! connector.sds, the access modes, the makes, and what real clients get away with.

use mock_ti_admin_api::{Fault, FaultId, KonnektorAccess, KonnektorMake, Registrations, Severity};
use mock_ti_protocol::encoding::base64;
use mock_ti_protocol::soap::ns;
use mock_ti_protocol::x509::Certificate;
use mock_ti_runtime::{Request, testing};

use crate::support::requests::*;
use crate::support::{Caller, tour};

fn over_tls(caller: &Caller, credentials: &str, certificate: Option<&Certificate>) -> Request {
    let mut request = caller.request(&get_cards(""));
    request.origin.is_tls = true;
    request.origin.client_certificate =
        certificate.map(|certificate| certificate.der().to_vec().into());
    if !credentials.is_empty() {
        request.headers.insert(
            "authorization",
            format!("Basic {}", base64(credentials)).parse().unwrap(),
        );
    }
    request
}

#[tokio::test]
async fn a_correct_client_gets_compact_answers_and_no_finding() {
    let (caller, requests) = tour().await;
    for request in requests {
        let reply = caller.call(&request).await;
        assert_eq!(
            reply.outcome(),
            "200",
            "{request}: {:?}",
            reply.entry.findings
        );
        assert!(
            !reply.body().contains(['\n', '\t']) && !reply.body().contains("> "),
            "{request}"
        );
        assert!(
            mock_ti_admin_api::Operation::KONNEKTOR
                .iter()
                .any(|&it| reply.entry.is(it))
        );
    }
}

#[tokio::test]
async fn the_directory_lists_every_service() {
    let directory = Caller::new().await.directory().await;
    insta::assert_snapshot!(directory.body().replace("<SI:Version ", "\n<SI:Version "));
}

#[tokio::test]
async fn mandatory_tls_refuses_plain_calls_but_not_the_directory() {
    let caller = Caller::new().await;
    assert_eq!(
        caller
            .send(over_tls(&caller, "unasked:for", None))
            .await
            .outcome(),
        "200"
    );
    caller
        .configure(|settings| settings.konnektor_access = KonnektorAccess::Tls)
        .await;

    let directory = caller.directory().await;

    assert_eq!(
        [
            directory.text("TLSMandatory"),
            directory.text("ClientAutMandatory")
        ],
        ["true", "false"]
    );
    assert!(directory.texts("Endpoint").is_empty());
    assert_eq!(
        caller.call(get_cards("")).await.outcome(),
        "403 kon-wrong-endpoint"
    );
    assert_eq!(
        caller.send(over_tls(&caller, "", None)).await.outcome(),
        "200"
    );
}

#[tokio::test]
async fn a_password_stands_for_one_client_system() {
    let caller = Caller::new().await;
    let stranger = caller.with_context("M/new/W");
    caller
        .configure(|settings| settings.konnektor_access = KonnektorAccess::BasicAuth)
        .await;
    let outcome = async |caller: &Caller, credentials| {
        caller
            .send(over_tls(caller, credentials, None))
            .await
            .outcome()
    };

    let challenged = caller.send(over_tls(&caller, "", None)).await;
    assert_eq!(challenged.outcome(), "401 kon-client-not-authenticated");
    // A client that waits for the challenge has done nothing wrong; one with a wrong password has.
    let refused = caller.send(over_tls(&caller, "myPVS:wrong", None)).await;
    assert_eq!(
        [&challenged, &refused].map(|reply| reply.entry.findings[0].severity),
        [Severity::Warning, Severity::Error]
    );
    assert!(
        challenged
            .response
            .headers()
            .contains_key("www-authenticate")
    );
    assert_eq!(outcome(&caller, "myPVS:mock-ti").await, "200");
    assert_eq!(
        outcome(&caller, "myPVS:wrong").await,
        "401 kon-client-not-authenticated"
    );
    assert_eq!(
        outcome(&caller, "myAVS:mock-ti").await,
        "500 4204 kon-client-not-authenticated"
    );
    assert_eq!(
        outcome(&stranger, "new:mock-ti").await,
        "200 kon-context-unregistered"
    );

    caller
        .sandbox
        .update(|state| state.tenants[2].client_systems[0].username = Some("avs".to_owned()))
        .await;
    let pharmacy = caller.with_context("Apotheke/myAVS/WP1");
    assert_eq!(outcome(&pharmacy, "avs:mock-ti").await, "200");
    assert_eq!(
        outcome(&pharmacy, "myAVS:mock-ti").await,
        "401 kon-client-not-authenticated"
    );
    caller
        .configure(|settings| settings.registrations = Registrations::Strict)
        .await;
    assert_eq!(
        outcome(&stranger, "new:mock-ti").await,
        "401 kon-client-not-authenticated"
    );
}

#[tokio::test]
async fn a_certificate_stands_for_one_client_system() {
    let caller = Caller::new().await;
    caller
        .configure(|settings| settings.konnektor_access = KonnektorAccess::ClientCertificate)
        .await;
    let exported = |name| {
        caller
            .sandbox
            .runtime
            .pki()
            .tls_client_identity(name)
            .certificate
            .clone()
    };
    let self_made = mock_ti_certs::Pki::new("another seed").tls_root();
    let outcome = async |certificate: Option<&Certificate>| {
        caller
            .send(over_tls(&caller, "", certificate))
            .await
            .outcome()
    };

    assert_eq!(outcome(Some(&exported("myPVS"))).await, "200");
    assert_eq!(
        outcome(Some(&exported("myAVS"))).await,
        "500 4204 kon-client-not-authenticated"
    );
    assert_eq!(outcome(None).await, "403 kon-client-not-authenticated");
    assert_eq!(
        outcome(Some(&self_made)).await,
        "403 kon-client-not-authenticated"
    );

    caller
        .sandbox
        .update(|state| state.tenants[0].client_systems[0].certificate = Some(self_made.to_pem()))
        .await;
    assert_eq!(outcome(Some(&self_made)).await, "200");
}

#[tokio::test]
async fn each_make_has_its_own_paths_handles_codes_and_encoding() {
    let mut habits = String::new();
    for make in [
        KonnektorMake::Generic,
        KonnektorMake::Secunet,
        KonnektorMake::Kocobox,
        KonnektorMake::Rise,
    ] {
        let caller = Caller::new().await;
        caller
            .change_card("hba-arzt", |card| {
                card.profile.key_types.retain(|key| key.as_str() == "RSA")
            })
            .await;
        caller
            .configure(|settings| {
                (settings.konnektor_make, settings.registrations) = (make, Registrations::Strict)
            })
            .await;
        let hba = caller
            .call(get_cards(&leaf("CARDCMN:CardType", "HBA")))
            .await
            .text("CardHandle");
        let directory = caller.directory().await;
        let last_path = directory
            .body()
            .rsplit(":7443")
            .next()
            .and_then(|rest| rest.split('"').next())
            .unwrap();
        let signature = caller
            .call(sign(&hba, "AAA-000", 1))
            .await
            .bytes("Base64Signature");
        habits += &format!(
            "{} {last_path} {hba}, CMS starts {:02x?}\n  no ECC: {}\n  unknown client system: {}\n  empty UserId: {}\n",
            directory.text("ProductVendorID"),
            &signature[..2],
            caller
                .call(read_certificates(&hba, &["C.AUT"], "ECC"))
                .await
                .outcome(),
            caller
                .with_context("Mandant1/other/WP1")
                .call(get_cards(""))
                .await
                .outcome(),
            caller
                .with_context("Mandant1/myPVS/WP1/")
                .call(sign(&hba, "AAA-001", 1))
                .await
                .outcome(),
        );
    }
    insta::assert_snapshot!(habits);
}

#[tokio::test]
async fn the_body_decides_whatever_path_action_and_media_type_say() {
    let caller = Caller::new().await;
    let body = caller.request(&get_cards("<!-- all -->")).body;
    for (path, headers, outcome) in [
        (
            "/soap-api/EventService/7.2.0",
            &[("content-type", "application/xml")][..],
            "200 kon-soap-action-wrong",
        ),
        (
            "/kon1/anything",
            &[("soapaction", "\"urn:other\"")],
            "200 kon-soap-action-wrong",
        ),
        (
            "/ws/CardService",
            &[(
                "soapaction",
                "http://ws.gematik.de/conn/EventService/v7.2#GetCards",
            )],
            "200 kon-wrong-endpoint",
        ),
    ] {
        let reply = caller
            .send(testing::request("POST", path, headers, body.clone()))
            .await;
        assert_eq!(
            (reply.outcome().as_str(), reply.texts("CardHandle").len()),
            (outcome, 10)
        );
        assert!(!reply.entry.is_refusal());
    }
    assert!(!(mock_ti_konnektor::SIMULATOR.serves)(&testing::request(
        "POST",
        "/Task/$create",
        &[],
        "<Parameters/>"
    )));
}

#[tokio::test]
async fn a_hash_in_an_mtom_attachment_is_signed_like_an_inline_one() {
    let (caller, hash) = (Caller::new().await, [b'\n'; 32]);
    let inline = authenticate("smc-b_1", &hash, ns::SIGNATURE_ECDSA, "");
    let include = format!("<Include xmlns='{}' href='cid:hash'/>", ns::XOP.uri);
    let mut request = caller.request(&inline.replace(&base64(hash), &include));
    let parts: [&[u8]; 5] = [
        b"--b\r\n\r\n",
        &request.body,
        b"\r\n--b\r\nContent-ID: <hash>\r\n\r\n",
        &hash,
        b"\r\n--b--",
    ];
    request.body = parts.concat().into();
    request.headers.insert(
        "content-type",
        "multipart/related; boundary=b".parse().unwrap(),
    );

    assert_eq!(
        caller.send(request).await.text("Base64Signature"),
        caller.call(inline).await.text("Base64Signature")
    );
}

#[tokio::test]
async fn general_faults_can_be_narrowed_to_an_operation_and_a_card() {
    let caller = Caller::new().await;
    let unavailable = Fault {
        status: Some(503),
        ..Fault::new(FaultId::Status)
    };
    caller
        .sandbox
        .arm(unavailable.on("GetPinStatus").for_card("hba-arzt"))
        .await;
    caller
        .sandbox
        .arm(Fault::new(FaultId::ConnectionDroppedBefore).on("connector.sds"))
        .await;

    assert_eq!(
        caller
            .call(pin("GetPinStatus", "hba_1", "PIN.CH"))
            .await
            .outcome(),
        "503 fault-fired"
    );
    assert_eq!(
        caller
            .call(pin("GetPinStatus", "hba_2", "PIN.CH"))
            .await
            .outcome(),
        "200"
    );
    assert_eq!(
        caller
            .call(pin("VerifyPin", "hba_1", "PIN.CH"))
            .await
            .outcome(),
        "200"
    );
    assert!(caller.directory().await.entry.dropped);
}
