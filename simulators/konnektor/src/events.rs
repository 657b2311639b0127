//! Events about cards, and who gets them.

mod filter;
mod subscriptions;

use std::collections::BTreeMap;
use std::time::Duration;

pub(crate) use filter::Filter;
use mock_ti_admin_api::KonnektorAccess;
use mock_ti_protocol::soap::ns;
use mock_ti_protocol::xml::{self, Writer};
use mock_ti_runtime::sinks::{AllowedSink, Sink};
use mock_ti_runtime::{CardState, ChangeError, Failure, Sandbox, State};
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

/// Changes or makes the card `id`, and sends the event if it went in or out. Returns the card as it is afterwards.
pub async fn change_card(
    sandbox: &Sandbox,
    id: &str,
    mut change: impl FnMut(&mut State) -> Result<(), ChangeError>,
) -> Result<CardState, ChangeError> {
    let changed = sandbox.try_update(|state| {
        let was_inserted = state.card(id).is_some_and(|card| card.inserted);
        change(state)?;
        Ok((was_inserted, state.find_card(id)?.clone()))
    });
    let (was_inserted, card) = changed.await?;
    if card.inserted != was_inserted {
        announce(sandbox, &card).await?;
    }
    Ok(card)
}

/// The address in `EventTo`.
pub(crate) fn sink(event_to: &str) -> Option<Sink> {
    Sink::parse(event_to.strip_prefix("cetp://")?)
}

/// Tells the subscribers that a card was inserted or ejected. `card` is its state after the change.
///
/// A sink that cannot be reached is no error; its subscriptions end after three failures in a row.
async fn announce(sandbox: &Sandbox, card: &CardState) -> Result<(), Failure> {
    let topic = if card.inserted { INSERTED } else { REMOVED };
    let subscriptions = Subscriptions::load(sandbox).await?;
    let mut by_sink: BTreeMap<_, Vec<u8>> = BTreeMap::new();
    for subscription in subscriptions
        .live()
        .filter(|each| each.covers(topic) && can_use(sandbox, &each.mandant, card))
    {
        let sink = sink(&subscription.event_to);
        let Some(sink) = sink.and_then(|sink| sink.allowed(&subscription.peer, sandbox.settings()))
        else {
            continue;
        };
        let event = card_event(sandbox, card, topic, &subscription.id);
        if passes(subscription, &event) {
            by_sink
                .entry((subscription.event_to.clone(), sink))
                .or_default()
                .extend(cetp_frame(&event));
        }
    }

    let is_tls = sandbox.settings().konnektor_access != KonnektorAccess::Plain;
    let deliver = |((event_to, sink), frames): ((String, AllowedSink), Vec<u8>)| {
        let sandbox = sandbox.clone();
        tokio::spawn(async move {
            let outcome = sink.send(&sandbox, is_tls, &frames).await;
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

fn cetp_frame(event: &str) -> Vec<u8> {
    let length = u32::try_from(event.len()).unwrap_or(u32::MAX);
    [b"CETP", &length.to_be_bytes(), event.as_bytes()].concat()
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
