//! Subscribe: asks for the events of a topic to be sent to a CETP sink.

use mock_ti_protocol::soap::date_time;
use mock_ti_runtime::findings::NOT_SIMULATED;
use mock_ti_runtime::sinks::Sink;
use mock_ti_text::quote;

use crate::call::{Call, Parts, bad_argument};
use crate::codes;
use crate::context::Reach;
use crate::events::{self, Filter, MAX_SUBSCRIPTIONS, Subscription};
use crate::findings::{ARGUMENT_INVALID, EVENTS_WITHHELD};
use crate::refusal::Result;
use crate::schema::Content::{Sequence, Text};
use crate::schema::common::{CONTEXT, EVENT_TO, SUBSCRIPTION_ID};
use crate::schema::{Element, Value, own};

const SUBSCRIPTION: &[Element] = &[
    SUBSCRIPTION_ID.optional(),
    own("TerminationTime", Text(Value::DateTime)).optional(),
    EVENT_TO,
    own("Topic", Text(Value::Length(0, 1024))),
    own("Filter", Text(Value::Length(0, 1024))).optional(),
];

pub(super) const REQUEST: Element = own(
    "Subscribe",
    Sequence(&[CONTEXT, own("Subscription", Sequence(SUBSCRIPTION))]),
);

pub(super) async fn run(call: &Call<'_>) -> Result<String> {
    let exchange = call.exchange;
    let field = |name| {
        call.body
            .part("Subscription")
            .and_then(|subscription| subscription.token(name))
    };
    let event_to = field("EventTo").unwrap_or_default();
    let sink = events::sink(&event_to).ok_or_else(|| {
        let message = format!(
            "EventTo is {}, which names no host and port.",
            quote(&event_to)
        );
        bad_argument("EventTo", message, "Send `cetp://host:port`.")
    })?;
    let context = call.context_for(Reach::Tenant)?;
    let filter = field("Filter").filter(|filter| !filter.is_empty());

    let mut subscription = Subscription::new(
        exchange,
        context,
        event_to,
        field("Topic").unwrap_or_default(),
        filter,
    );
    if !subscription.save(&exchange.sandbox).await? {
        let message =
            format!("The sandbox has reached the limit of {MAX_SUBSCRIPTIONS} subscriptions.");
        return Err(codes::INTERNAL.because(
            ARGUMENT_INVALID
                .because(message)
                .fix("Unsubscribe from those that are no longer needed."),
        ));
    }
    remark(call, &subscription, &sink);
    Ok(call.ok(&[], |xml| {
        xml.leaf("EVT:SubscriptionID", &subscription.id)
            .leaf("EVT:TerminationTime", date_time(subscription.ends_at));
    }))
}

/// Says now why events will not come as the subscriber expects.
fn remark(call: &Call<'_>, subscription: &Subscription, sink: &Sink) {
    let exchange = call.exchange;
    if sink
        .allowed(&subscription.peer, exchange.settings())
        .is_none()
    {
        let (event_to, peer) = (quote(&subscription.event_to), &subscription.peer);
        exchange.warn(
            EVENTS_WITHHELD
                .because(format!(
                    "EventTo is {event_to}, but the call came from {peer}."
                ))
                .at("EventTo"),
        );
    }
    if let Some(Err(rest)) = subscription.filter.as_deref().map(Filter::parse) {
        let message = format!(
            "The Filter is not understood from {} on, so every event of the topic is sent.",
            quote(rest)
        );
        exchange.warn(NOT_SIMULATED.because(message).at("Filter"));
    }
    let topics = events::topics();
    if !topics.iter().any(|topic| subscription.covers(topic)) {
        exchange.note(format!(
            "mock-ti sends no event with the topic {}. It sends: {}.",
            quote(&subscription.topic),
            topics.join(", ")
        ));
    }
}
