//! xmllint judges our answers, and our verdicts on requests.

use std::collections::{BTreeMap, BTreeSet};
use std::process::Command;

use mock_ti_admin_api::{
    Fault, FaultId, KeyType, KonnektorAccess, KonnektorMake, PinEntry, PinState,
};
use mock_ti_protocol::soap::{self, ns};
use mock_ti_protocol::{vsd, xml};
use tokio::io::AsyncReadExt;

use crate::data;
use crate::support::requests::*;
use crate::support::{Caller, Reply, tour, varied_patient};

fn schema_of(document: &str) -> &'static str {
    let document = xml::parse(document.as_bytes()).unwrap();
    let schemas = [
        (ns::EVT.uri, "conn/EventService.xsd"),
        (ns::CARD.uri, "conn/CardService_v8_1_3.xsd"),
        (ns::CTS.uri, "conn/CardTerminalService.xsd"),
        (ns::CERT.uri, "conn/CertificateService_v6_0_2.xsd"),
        (ns::SIG_7_4.uri, "conn/SignatureService_V7_4_4.xsd"),
        (ns::SIG_7_5.uri, "conn/SignatureService_V7_5_6.xsd"),
        (ns::VSD.uri, "conn/vsds/VSDService.xsd"),
        (ns::SD.uri, "conn/ServiceDirectory.xsd"),
        (ns::GERROR.uri, "tel/error/TelematikError.xsd"),
        (
            "http://ws.gematik.de/fa/vsdm/vsd/v5.2",
            "fa/vsds/Schema_VSD.xsd",
        ),
        (
            "http://ws.gematik.de/fa/vsdm/pnw/v1.0",
            "fa/vsds/Pruefungsnachweis.xsd",
        ),
    ];
    let name = document.root_element().tag_name();
    if name.name().starts_with("ExternalAuthenticate") {
        return "conn/SignatureService.xsd";
    }
    schemas
        .into_iter()
        .find(|(uri, _)| name.namespace() == Some(uri))
        .unwrap()
        .1
}

/// xmllint's complaints about each document; none if it is valid.
fn complaints(documents: &[String]) -> Vec<Option<String>> {
    let folder = tempfile::tempdir().unwrap();
    let mut by_schema: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (index, document) in documents.iter().enumerate() {
        let file = format!("document-{index}.xml");
        std::fs::write(
            folder.path().join(&file),
            document.replace("ISO-8859-15", "UTF-8"),
        )
        .unwrap();
        by_schema.entry(schema_of(document)).or_default().push(file);
    }
    let mut log = String::new();
    for (schema, files) in by_schema {
        let mut xmllint = Command::new("xmllint");
        xmllint
            .current_dir(&folder)
            .args(["--nonet", "--noout", "--schema"])
            .arg(data("schemas").join(schema));
        log += &String::from_utf8_lossy(
            &xmllint
                .args(files)
                .output()
                .expect("xmllint is installed")
                .stderr,
        );
    }
    let verdict = |index| {
        let about: Vec<_> = log
            .lines()
            .filter(|line| line.starts_with(&format!("document-{index}.xml")))
            .collect();
        assert!(!about.is_empty(), "xmllint gave no verdict: {log}");
        (!about.last()?.ends_with(" validates")).then(|| about.join("\n"))
    };
    (0..documents.len()).map(verdict).collect()
}

/// The element in the Body, or the error in a fault.
fn content(envelope: &[u8]) -> String {
    let document = xml::parse(envelope).unwrap();
    let content = soap::content(&document).unwrap();
    let content = xml::child(content, "detail")
        .and_then(|detail| detail.first_element_child())
        .unwrap_or(content);
    document.input_text()[content.range()].to_owned()
}

/// The answers that the tour does not give: warnings, bad verdicts and faults.
async fn unhappy_replies(caller: &Caller) -> Vec<Reply> {
    let signature = caller
        .call(sign("hba_1", "BBB-000", 1))
        .await
        .bytes("Base64Signature");
    let id = caller
        .call(subscribe("cetp://127.0.0.1:9", "CT", ""))
        .await
        .text("SubscriptionID");
    let certificate = caller
        .call(read_certificates("smc-b_1", &["C.AUT"], ""))
        .await
        .bytes("X509Certificate");
    caller.script("hba-arzt", PinEntry::Cancel).await;
    caller.set_pin("hba-apotheker", PinState::Blocked).await;
    caller.script("smcb-kasse", PinEntry::Wrong).await;
    caller
        .change_card("smcb-kasse", |card| {
            card.profile.key_types = vec![KeyType::Rsa]
        })
        .await;
    caller
        .administer(|state| state.put_card(&varied_patient("egk-gkv-2")).map(drop))
        .await;
    caller
        .sandbox
        .arm(
            Fault::new(FaultId::PinCancelled)
                .with_variant("unsigned")
                .times(1),
        )
        .await;
    caller
        .sandbox
        .arm(Fault::new(FaultId::KonnektorOffline).on("GetResourceInformation"))
        .await;
    caller
        .sandbox
        .arm(Fault::new(FaultId::OcspResponderDown))
        .await;
    caller.sandbox.arm(Fault::new(FaultId::NonAsciiData)).await;
    let mut replies = Vec::new();
    for request in [
        verify_certificate(&certificate, ""),
        verify_certificate(caller.sandbox.runtime.pki().tls_root().der(), ""),
        verify_document(&signature, ""),
        verify_document(b"garbage", ""),
        sign("hba_1", "BBB-001", 2),
        pin("VerifyPin", "smc-b_5", "PIN.SMC"),
        pin("ChangePin", "smc-b_5", "PIN.SMC"),
        with_placement(&sign("smc-b_2", "BBB-002", 1)),
        pin("UnblockPin", "hba_2", "PIN.QES"),
        get_cards(""),
        operation("EVT:GetResourceInformation", ""),
        operation(
            "CERT:CheckCertificateExpiration",
            &leaf("CERT:Crypt", "ECC"),
        ),
        leaf(
            "SIG:DeactivateComfortSignature",
            &(handle("hba_1") + &handle("gone")),
        ),
        on_card("SIG:GetSignatureMode", "hba_1", ""),
        on_subscriptions("RenewSubscriptions", &[&id, "unknown"]),
        read_vsd("egk_2", "smc-b_2", true),
        operation("SIG:StopSignature", &leaf("SIG:JobNumber", "AAA-000")),
        get_cards("<stray/>"),
    ] {
        replies.push(caller.call(request).await);
    }
    replies
}

async fn event(caller: &Caller) -> String {
    let sink = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    caller
        .call(subscribe(
            &format!("cetp://{}", sink.local_addr().unwrap()),
            "CARD",
            "",
        ))
        .await;
    let sandbox = caller.sandbox.load().await;
    mock_ti_konnektor::change_card(&sandbox, "egk-gkv", |state| {
        state.edit_card("egk-gkv", |card| card.eject())
    })
    .await
    .unwrap();
    let mut frame = Vec::new();
    sink.accept()
        .await
        .unwrap()
        .0
        .read_to_end(&mut frame)
        .await
        .unwrap();
    String::from_utf8(frame.split_off(8)).unwrap()
}

#[tokio::test]
async fn every_kind_of_answer_is_valid() {
    let (caller, requests) = tour().await;
    let mut replies = Vec::new();
    for request in requests {
        replies.push(caller.call(request).await);
    }
    replies.extend(unhappy_replies(&caller).await);

    let mut documents = vec![event(&caller).await];
    for reply in &replies {
        documents.push(content(reply.response.body()));
        if reply.entry.operation == "ReadVSD" {
            let blobs = [
                "PersoenlicheVersichertendaten",
                "AllgemeineVersicherungsdaten",
                "GeschuetzteVersichertendaten",
                "Pruefungsnachweis",
            ];
            documents.extend(blobs.map(|name| vsd::blob_text(&reply.bytes(name)).unwrap()));
        }
    }
    for (make, access) in [
        (KonnektorMake::Generic, KonnektorAccess::Plain),
        (KonnektorMake::Secunet, KonnektorAccess::Tls),
        (KonnektorMake::Kocobox, KonnektorAccess::BasicAuth),
        (KonnektorMake::Rise, KonnektorAccess::ClientCertificate),
    ] {
        caller
            .configure(|settings| {
                (settings.konnektor_make, settings.konnektor_access) = (make, access)
            })
            .await;
        replies.push(caller.directory().await);
        documents.extend(replies.last().map(|directory| directory.body().to_owned()));
    }

    let covered: BTreeSet<_> = replies
        .iter()
        .map(|reply| reply.entry.operation.as_str())
        .collect();
    assert_eq!(
        covered,
        mock_ti_admin_api::Operation::KONNEKTOR
            .iter()
            .map(|it| it.as_str())
            .collect()
    );
    assert_eq!(
        complaints(&documents)
            .into_iter()
            .flatten()
            .collect::<Vec<_>>(),
        [""; 0]
    );
}

/// The request with each element in turn dropped, doubled, moved, renamed, or given other text or attributes.
fn mutations(envelope: &[u8]) -> Vec<String> {
    let document = xml::parse(envelope).unwrap();
    let text = document.input_text();
    let operation = soap::content(&document).unwrap();
    // What is inside this element is not read, and so not checked.
    let elements = operation
        .descendants()
        .skip(1)
        .filter(|node| node.is_element() && !node.has_tag_name("ReturnVerificationReport"));
    let mut mutations = Vec::new();
    for element in elements {
        let (range, markup) = (element.range(), &text[element.range()]);
        let (start, rest) = markup.split_once('>').unwrap();
        let end = &rest[rest.rfind('<').unwrap()..];
        let name = end.trim_matches(['<', '/', '>']);
        let with_text = |value: &str| format!("{start}>{value}{end}");
        let mut replacements = vec![
            String::new(),
            markup.repeat(2).replacen("ID='d", "ID='e", 1),
            markup.replace(name, &format!("CARD:{}", element.tag_name().name())),
            format!("{start} stray='1'>{rest}"),
            format!("<{name}>{rest}"),
        ];
        replacements
            .extend(["", "0", "QQ==", " ECC ", &"x".repeat(65), &"x".repeat(129)].map(with_text));
        mutations.extend(
            replacements
                .iter()
                .map(|new| [&text[..range.start], new, &text[range.end..]].concat()),
        );
        if let Some(next) = element.next_sibling_element() {
            mutations.push(
                [
                    &text[..range.start],
                    &text[next.range()],
                    markup,
                    &text[next.range().end..],
                ]
                .concat(),
            );
        }
    }
    mutations
}

#[tokio::test]
async fn a_request_breaks_the_schema_here_exactly_when_it_does_for_xmllint() {
    let (caller, mut requests) = tour().await;
    requests.push(on_subscriptions("RenewSubscriptions", &["a"]));
    requests.push(operation(
        "SIG:StopSignature",
        &leaf("SIG:JobNumber", "AAA-000"),
    ));
    let (mut documents, mut verdicts) = (Vec::new(), Vec::new());
    for request in requests.iter().map(|operation| caller.request(operation)) {
        for body in mutations(&request.body) {
            documents.push(content(body.as_bytes()));
            let mutated = mock_ti_runtime::Request {
                body: body.into(),
                ..request.clone()
            };
            let findings = caller.send(mutated).await.entry.findings.into_iter();
            verdicts.push(
                findings
                    .into_iter()
                    .find(|finding| finding.id == "kon-schema-violated")
                    .map(|finding| finding.message),
            );
        }
    }

    let verdicts: Vec<_> = verdicts.into_iter().zip(complaints(&documents)).collect();
    let disputed: BTreeSet<_> = verdicts
        .iter()
        .filter(|(ours, theirs)| ours.is_some() != theirs.is_some())
        .collect();
    assert!(disputed.is_empty(), "{disputed:#?}");
    assert!(verdicts.iter().filter(|(ours, _)| ours.is_none()).count() > 100);
}
