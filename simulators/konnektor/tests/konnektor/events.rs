//! Subscriptions, and events to sinks that these tests open on the loopback address.

use std::net::TcpListener;
use std::sync::Arc;

use jiff::Timestamp;
use mock_ti_admin_api::{Fault, FaultId, KonnektorAccess, PinEntry};
use mock_ti_protocol::x509::{Draft, extension, name};
use mock_ti_protocol::{oid, xml};
use rustls::crypto::aws_lc_rs::default_provider;
use rustls::crypto::aws_lc_rs::sign::any_supported_type;
use rustls::pki_types::PrivatePkcs8KeyDer;
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use tokio::io::{AsyncRead, AsyncReadExt};

use crate::support::Caller;
use crate::support::requests::*;

struct Sink {
    listener: TcpListener,
    event_to: String,
}

impl Sink {
    fn open() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        Self {
            event_to: format!("cetp://{}", listener.local_addr().unwrap()),
            listener,
        }
    }

    async fn accept(&self) -> tokio::net::TcpStream {
        let listener =
            tokio::net::TcpListener::from_std(self.listener.try_clone().unwrap()).unwrap();
        listener.accept().await.unwrap().0
    }

    fn was_left_alone(&self) -> bool {
        self.listener.accept().is_err()
    }
}

async fn read_event(mut stream: impl AsyncRead + Unpin) -> String {
    assert_eq!(stream.read_u32().await.unwrap().to_be_bytes(), *b"CETP");
    let (length, mut event) = (stream.read_u32().await.unwrap(), String::new());
    stream.read_to_string(&mut event).await.unwrap();
    assert_eq!(event.len(), length as usize);
    event
}

/// Ejects an inserted card, or inserts an ejected one.
async fn toggle(caller: &Caller, id: &str) {
    let sandbox = caller.sandbox.load().await;
    let toggle = |card: &mut mock_ti_runtime::CardState| {
        if card.inserted {
            card.eject()
        } else {
            card.insert(sandbox.now())
        }
    };
    let changed = mock_ti_konnektor::change_card(&sandbox, id, |state| state.edit_card(id, toggle));
    changed.await.unwrap();
}

#[tokio::test]
async fn events_reach_the_sink_by_tenant_topic_and_filter() {
    let (caller, sink) = (
        Caller::new().await.with_context("Praxis/myPVS/WP1"),
        Sink::open(),
    );
    let filter = "/EVT:Event/EVT:Message/EVT:Parameter[EVT:Key='CardType' and EVT:Value!='HBA']";
    let id = caller
        .call(subscribe(&sink.event_to, "card/ins", filter))
        .await
        .text("SubscriptionID");

    for unwanted in [
        "smcb-apotheke",
        "smcb-apotheke",
        "hba-arzt",
        "hba-arzt",
        "egk-gkv",
    ] {
        toggle(&caller, unwanted).await;
    }
    assert!(sink.was_left_alone());
    toggle(&caller, "egk-gkv").await;

    insta::assert_snapshot!(
        read_event(sink.accept().await)
            .await
            .replace(&id, "(the subscription's)")
    );
}

#[tokio::test]
async fn with_mandatory_tls_the_konnektor_is_the_tls_client_and_takes_any_certificate() {
    let (caller, sink) = (Caller::new().await, Sink::open());
    caller.call(subscribe(&sink.event_to, "CARD", "")).await;
    caller
        .configure(|settings| settings.konnektor_access = KonnektorAccess::Tls)
        .await;
    let pki = caller.sandbox.runtime.pki();
    let key = pki.tls_client_identity("sink").key.clone();
    let mut unknown = extension(oid::ADMISSION, &true).unwrap();
    unknown.critical = true;
    let draft = Draft {
        serial: 1,
        subject: name([[(oid::COMMON_NAME, "sink")]]).unwrap(),
        public_key: key.public_key(),
        not_before: Timestamp::UNIX_EPOCH,
        not_after: Timestamp::UNIX_EPOCH,
        extensions: vec![unknown],
    };
    let shown = CertifiedKey::new(
        vec![draft.self_signed(&key).unwrap().der().to_vec().into()],
        any_supported_type(&PrivatePkcs8KeyDer::from(key.to_pkcs8_der()).into()).unwrap(),
    );
    let config = rustls::ServerConfig::builder_with_provider(Arc::new(default_provider()))
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_cert_resolver(Arc::new(SingleCertAndKey::from(shown)));
    let acceptor = tokio_rustls::TlsAcceptor::from(Arc::new(config));

    let receive = async { read_event(acceptor.accept(sink.accept().await).await.unwrap()).await };
    let (event, ()) = tokio::join!(receive, toggle(&caller, "hba-arzt"));

    assert!(event.contains("<Topic>CARD/REMOVED</Topic>"));
}

#[tokio::test]
async fn a_caller_cannot_direct_events_to_another_host_unless_it_is_listed() {
    let (caller, sink) = (Caller::new().await, Sink::open());
    let mut from_afar = caller.request(&subscribe(&sink.event_to, "CARD", ""));
    from_afar.origin.peer = "192.0.2.1".parse().unwrap();
    assert_eq!(
        caller.send(from_afar).await.outcome(),
        "200 kon-events-withheld"
    );

    toggle(&caller, "egk-gkv").await;
    assert!(sink.was_left_alone());

    caller
        .configure(|settings| settings.event_hosts = vec!["127.0.0.1".to_owned()])
        .await;
    toggle(&caller, "egk-gkv").await;
    assert!(
        read_event(sink.accept().await)
            .await
            .contains("CARD/INSERTED")
    );
}

#[tokio::test]
async fn three_failed_deliveries_in_a_row_end_a_subscription() {
    let (caller, sink) = (Caller::new().await, Sink::open());
    let id = caller
        .call(subscribe(&sink.event_to, "CARD", ""))
        .await
        .text("SubscriptionID");
    // A sink that hangs up on the TLS handshake fails, and takes a plain event all the same.
    let deliver = async |access| {
        caller
            .configure(|settings| settings.konnektor_access = access)
            .await;
        tokio::join!(
            async { drop(sink.accept().await) },
            toggle(&caller, "egk-gkv")
        );
        caller
            .configure(|settings| settings.konnektor_access = KonnektorAccess::Plain)
            .await;
        caller
            .call(on_subscriptions("GetSubscription", &[&id]))
            .await
    };

    for access in [
        KonnektorAccess::Tls,
        KonnektorAccess::Plain,
        KonnektorAccess::Tls,
        KonnektorAccess::Tls,
    ] {
        assert_eq!(deliver(access).await.outcome(), "200");
    }
    let dropped = deliver(KonnektorAccess::Tls).await;

    assert_eq!(dropped.outcome(), "500 4102 kon-subscription-unknown");
    assert!(
        dropped.entry.findings[0]
            .message
            .contains("after 3 events in a row")
    );
}

#[tokio::test]
async fn a_subscription_lasts_25_hours_from_its_latest_renewal() {
    let (caller, sink) = (Caller::new().await, Sink::open());
    let subscribed = async |topic| {
        caller
            .call(subscribe(&sink.event_to, topic, ""))
            .await
            .text("SubscriptionID")
    };
    let listed = async || {
        caller
            .call(on_subscriptions("GetSubscription", &[]))
            .await
            .texts("Topic")
    };
    let (cards, terminals) = (subscribed("CARD").await, subscribed("CT").await);
    assert_eq!(subscribed("CARD").await, cards);

    caller.sandbox.advance("24h").await;
    let renewed = caller
        .call(on_subscriptions("RenewSubscriptions", &[&cards, "unknown"]))
        .await;
    assert_eq!(renewed.outcome(), "200 4102 kon-subscription-unknown");
    assert_eq!(renewed.text("Detail"), "unknown");
    assert_eq!(
        renewed.texts("TerminationTime"),
        ["2027-01-07T10:00:00.000Z"]
    );
    caller.sandbox.advance("1h").await;
    assert_eq!(listed().await, ["CARD"]);
    assert_eq!(
        caller
            .call(on_subscriptions("RenewSubscriptions", &[&terminals]))
            .await
            .outcome(),
        "500 4102 kon-subscription-unknown"
    );

    let unsubscribe = on_subscriptions("Unsubscribe", &[&cards]);
    assert_eq!(
        caller
            .with_context("Mandant1/ClientID1/CATS")
            .call(&unsubscribe)
            .await
            .outcome(),
        "500 4102 kon-subscription-unknown"
    );
    assert_eq!(caller.call(&unsubscribe).await.outcome(), "200");
    assert!(listed().await.is_empty());
}

#[tokio::test]
async fn the_number_of_subscriptions_is_limited() {
    let (caller, sink) = (Caller::new().await, Sink::open());
    let subscribed = async |topic: usize| {
        caller
            .call(subscribe(&sink.event_to, &topic.to_string(), ""))
            .await
    };
    for topic in 0..200 {
        assert_eq!(subscribed(topic).await.outcome(), "200");
    }
    assert!(
        subscribed(200).await.entry.findings[0]
            .message
            .contains("limit of 200")
    );
    assert_eq!(subscribed(0).await.outcome(), "200");
}

impl Sink {
    /// Topic and values of the events that have arrived.
    fn received(&self) -> Vec<String> {
        let mut events = Vec::new();
        while let Ok((mut stream, _)) = self.listener.accept() {
            stream.set_nonblocking(false).unwrap();
            let mut head = [0; 8];
            while std::io::Read::read_exact(&mut stream, &mut head).is_ok() {
                let mut event = vec![0; u32::from_be_bytes(head[4..].try_into().unwrap()) as usize];
                std::io::Read::read_exact(&mut stream, &mut event).unwrap();
                let document = xml::parse(&event).unwrap();
                let is_told = |node: &xml::Node<'_, '_>| {
                    node.first_element_child().is_none()
                        && node.is_element()
                        && !node.has_tag_name("SubscriptionID")
                };
                let texts: Vec<_> = document
                    .descendants()
                    .filter(is_told)
                    .map(xml::text)
                    .collect();
                events.push(texts.join(" ").trim().to_owned());
            }
        }
        events
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn pins_signatures_terminals_and_the_device_send_their_events() {
    let (caller, sink) = (Caller::new().await, Sink::open());
    let id = caller
        .call(subscribe(&sink.event_to, "", ""))
        .await
        .text("SubscriptionID");
    caller.call(subscribe(&sink.event_to, "CT", "")).await;
    let arm = async |id| {
        caller
            .administer(|state| state.arm(Fault::new(id), Timestamp::UNIX_EPOCH).map(drop))
            .await;
    };

    caller.call(sign("hba_1", "AAA-000", 2)).await;
    caller.script("smcb-praxis", PinEntry::Wrong).await;
    caller.call(pin("ChangePin", "smc-b_1", "PIN.SMC")).await;
    caller.call(pin("UnblockPin", "smc-b_1", "PIN.SMC")).await;
    caller.script("smcb-praxis", PinEntry::Cancel).await;
    caller.call(pin("VerifyPin", "smc-b_1", "PIN.SMC")).await;
    caller
        .call(operation("CTS:EjectCard", &handle("egk_1")))
        .await;
    caller
        .administer(|state| state.remove_card("egk-pkv").map(drop))
        .await;
    arm(FaultId::KonnektorOffline).await;
    caller
        .administer(|state| {
            state.faults.clear();
            Ok(())
        })
        .await;
    arm(FaultId::KonnektorErrorState).await;
    arm(FaultId::KonnektorRestarted).await;
    toggle(&caller, "egk-gkv").await;

    insta::assert_snapshot!(sink.received().join("\n"));
    let renewal = caller
        .call(on_subscriptions("RenewSubscriptions", &[&id]))
        .await;
    assert!(
        renewal.entry.findings[0]
            .message
            .ends_with("ended when the Konnektor restarted.")
    );
}

#[tokio::test]
async fn a_client_system_lists_only_its_own_subscriptions_even_tenant_wide() {
    let (caller, sink) = (Caller::new().await, Sink::open());
    let request = subscribe(&sink.event_to, "CARD", "");
    let own = caller.call(&request).await.text("SubscriptionID");
    caller
        .with_context("Mandant1/ClientID1/CATS")
        .call(&request)
        .await;

    let listed = caller
        .call("<EVT:GetSubscription mandant-wide='true'>{context}</EVT:GetSubscription>")
        .await;

    assert_eq!(listed.texts("SubscriptionID"), [own]);
}
