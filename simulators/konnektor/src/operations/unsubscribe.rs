//! Unsubscribe: ends one subscription, or all that go to one sink.

use mock_ti_text::quote;

use crate::call::{Call, Parts};
use crate::codes;
use crate::context::Reach;
use crate::events::Subscriptions;
use crate::findings::SUBSCRIPTION_UNKNOWN;
use crate::refusal::Result;
use crate::schema::Content::Sequence;
use crate::schema::common::{CONTEXT, EVENT_TO, SUBSCRIPTION_ID};
use crate::schema::{Element, own};

pub(super) const REQUEST: Element = own(
    "Unsubscribe",
    Sequence(&[CONTEXT, SUBSCRIPTION_ID.or(&EVENT_TO)]),
);

pub(super) async fn run(call: &Call<'_>) -> Result<String> {
    let context = call.context_for(Reach::Tenant)?;
    let subscriptions = Subscriptions::load(&call.exchange.sandbox).await?;
    let event_to = call.body.token("EventTo").unwrap_or_default();
    let ending: Vec<_> = match call.body.string("SubscriptionID") {
        Some(id) => vec![
            subscriptions
                .find(&context, &id)
                .map_err(|finding| codes::UNKNOWN_SUBSCRIPTION.because(*finding))?,
        ],
        None => subscriptions
            .live()
            .filter(|each| each.belongs_to(&context) && each.event_to == event_to)
            .collect(),
    };
    if ending.is_empty() {
        let message = format!(
            "No subscription of this client system goes to {}.",
            quote(&event_to)
        );
        return Err(codes::UNKNOWN_SUBSCRIPTION.because(
            SUBSCRIPTION_UNKNOWN
                .because(message)
                .at("EventTo")
                .fix("Send `EventTo` exactly as it was subscribed. GetSubscription lists it."),
        ));
    }
    subscriptions.remove(&ending).await?;
    Ok(call.ok(&[], |_| {}))
}
