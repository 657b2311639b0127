//! Who gets which event, and its delivery by CETP.

mod event;
mod filter;
mod subscriptions;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

pub(crate) use event::{Event, PIN_CHANGE, PIN_VERIFY, topics};
pub(crate) use filter::Filter;
use mock_ti_admin_api::KonnektorAccess;
use mock_ti_protocol::xml;
use mock_ti_runtime::sinks::{AllowedSink, Sink};
use mock_ti_runtime::{Failure, Sandbox};
pub(crate) use subscriptions::{MAX_SUBSCRIPTIONS, Subscription, Subscriptions};

use crate::context::can_use;

/// How long a change waits for its events to be delivered, which keeps them in order. Slower ones go on without it.
const PATIENCE: Duration = Duration::from_secs(1);

/// The address in `EventTo`.
pub(crate) fn sink(event_to: &str) -> Option<Sink> {
    Sink::parse(event_to.strip_prefix("cetp://")?)
}

/// Sends events, in order, to the subscriptions that cover them.
///
/// A sink that cannot be reached is no error; its subscriptions end after three failures in a row.
pub(crate) async fn publish(sandbox: &Sandbox, events: &[Event]) -> Result<(), Failure> {
    if events.is_empty() {
        return Ok(());
    }
    let subscriptions = Subscriptions::load(sandbox).await?;
    let mut messages = Vec::new();
    for event in events {
        let is_for = |subscription: &&Subscription| {
            subscription.covers(&event.topic)
                && (event.card.as_ref())
                    .is_none_or(|card| can_use(sandbox, &subscription.mandant, card))
        };
        let addressed =
            (subscriptions.live().filter(is_for)).map(|each| (each, event.to_xml(&each.id)));
        messages.extend(addressed.filter(|(subscription, message)| passes(subscription, message)));
    }
    deliver(sandbox, messages).await
}

/// Tells each sink once, whatever it had subscribed to, since it must now subscribe again.
pub(crate) async fn announce_restart(
    sandbox: &Sandbox,
    lost: &[Subscription],
) -> Result<(), Failure> {
    let mut told = BTreeSet::new();
    let messages = (lost.iter())
        .filter(|subscription| told.insert(&subscription.event_to))
        .map(|subscription| (subscription, Event::restarted().to_xml(&subscription.id)));
    deliver(sandbox, messages.collect()).await
}

async fn deliver(sandbox: &Sandbox, messages: Vec<(&Subscription, String)>) -> Result<(), Failure> {
    let mut by_sink: BTreeMap<_, Vec<u8>> = BTreeMap::new();
    for (subscription, message) in messages {
        let sink = sink(&subscription.event_to);
        if let Some(sink) =
            sink.and_then(|sink| sink.allowed(&subscription.peer, sandbox.settings()))
        {
            let frames = by_sink.entry((subscription.event_to.clone(), sink));
            frames.or_default().extend(cetp_frame(&message));
        }
    }

    let is_tls = sandbox.settings().konnektor_access != KonnektorAccess::Plain;
    let start = |((event_to, sink), frames): ((String, AllowedSink), Vec<u8>)| {
        let sandbox = sandbox.clone();
        tokio::spawn(async move {
            let outcome = sink.send(&sandbox, is_tls, &frames).await;
            subscriptions::record_delivery(&sandbox, &event_to, outcome.err()).await
        })
    };
    let deliveries: Vec<_> = by_sink.into_iter().map(start).collect();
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
