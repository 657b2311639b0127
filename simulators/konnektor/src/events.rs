//! Events about cards, and who gets them.

mod cetp;
mod filter;
mod subscriptions;

use std::collections::BTreeMap;
use std::time::Duration;

pub(crate) use cetp::Sink;
pub(crate) use filter::Filter;
use mock_ti_protocol::soap::ns;
use mock_ti_protocol::xml::{self, Writer};
use mock_ti_runtime::{CardState, Failure, Sandbox};
pub(crate) use subscriptions::{MAX_SUBSCRIPTIONS, Subscription, Subscriptions};

use crate::cards::any_identity;
use crate::context::can_use;
use crate::terminals::{CARD_SLOT, CARD_VERSIONS, Terminal, insert_time, last_day};

const INSERTED: &str = "CARD/INSERTED";
const REMOVED: &str = "CARD/REMOVED";

/// The topics of the events that are sent.
pub(crate) const TOPICS: [&str; 2] = [INSERTED, REMOVED];

/// How long a change waits for its events to be delivered, which keeps them in order. Slower ones go on without it.
const PATIENCE: Duration = Duration::from_secs(1);

/// Tells the subscribers that a card was inserted or ejected. `card` is its state after the change.
///
/// A sink that cannot be reached is no error; its subscriptions end after three failures in a row.
pub async fn card_changed(sandbox: &Sandbox, card: &CardState) -> Result<(), Failure> {
    let topic = if card.inserted { INSERTED } else { REMOVED };
    let subscriptions = Subscriptions::load(sandbox).await?;
    let mut by_sink: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for subscription in subscriptions
        .live()
        .filter(|each| each.covers(topic) && can_use(sandbox, &each.mandant, card))
    {
        let sink = Sink::parse(&subscription.event_to);
        let Some(address) = sink.and_then(|sink| {
            Some((
                sink.allowed_host(&subscription.peer, sandbox.settings())?,
                sink.port,
            ))
        }) else {
            continue;
        };
        let event = card_event(sandbox, card, topic, &subscription.id);
        if passes(subscription, &event) {
            by_sink
                .entry((subscription.event_to.clone(), address))
                .or_default()
                .push(event);
        }
    }

    let deliver = |((event_to, address), events): ((String, _), Vec<String>)| {
        let sandbox = sandbox.clone();
        tokio::spawn(async move {
            let outcome = cetp::send(&sandbox, &address, &events).await;
            subscriptions::record_delivery(&sandbox, &event_to, outcome.err()).await
        })
    };
    let deliveries: Vec<_> = by_sink.into_iter().map(deliver).collect();
    let deadline = tokio::time::Instant::now() + PATIENCE;
    for delivery in deliveries {
        if let Ok(Ok(recorded)) = tokio::time::timeout_at(deadline, delivery).await {
            recorded?;
        }
    }
    Ok(())
}

fn passes(subscription: &Subscription, event: &str) -> bool {
    let filter = subscription
        .filter
        .as_deref()
        .and_then(|filter| Filter::parse(filter).ok());
    filter
        .is_none_or(|filter| xml::parse(event.as_bytes()).is_ok_and(|event| filter.matches(&event)))
}

/// Written without prefixes, which the simplest readers do not expect.
fn card_event(sandbox: &Sandbox, card: &CardState, topic: &str, subscription_id: &str) -> String {
    let profile = &card.profile;
    let versions = CARD_VERSIONS
        .map(|(name, version)| format!("{}={}", name.to_uppercase(), version.join(".")));
    let parameters = [
        (
            "CardHandle",
            Some(card.handle(sandbox.settings().konnektor_make)),
        ),
        ("CardType", Some(profile.card_type.as_str().to_owned())),
        ("CardVersion", Some(versions.join(", "))),
        ("ICCSN", Some(profile.iccsn.clone())),
        ("CtID", Some(Terminal::of(sandbox, card).id())),
        ("SlotID", Some(CARD_SLOT.to_string())),
        ("InsertTime", Some(insert_time(sandbox, card))),
        ("CardHolderName", Some(profile.name.clone())),
        (
            "CertExpirationDate",
            any_identity(sandbox, card).map(|identity| last_day(&identity.certificate).to_string()),
        ),
        ("KVNR", profile.kvnr.clone()),
    ];
    let mut xml = Writer::document();
    xml.element_with("Event", &[("xmlns", ns::EVT.uri)], |xml| {
        xml.leaf("Topic", topic)
            .leaf("Type", "Operation")
            .leaf("Severity", "Info")
            .leaf("SubscriptionID", subscription_id);
        xml.element("Message", |xml| {
            for (key, value) in parameters
                .into_iter()
                .filter_map(|(key, value)| Some((key, value?)))
            {
                xml.element("Parameter", |xml| {
                    xml.leaf("Key", key).leaf("Value", value);
                });
            }
        });
    });
    xml.finish()
}
