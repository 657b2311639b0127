//! GetSubscription: the client system's subscriptions at the caller's workplace, or at all of the tenant's.

use mock_ti_protocol::soap::date_time;
use mock_ti_protocol::xml::Writer;

use crate::call::{Call, Parts};
use crate::codes;
use crate::events::{Subscription, Subscriptions};
use crate::refusal::Result;
use crate::schema::Content::Sequence;
use crate::schema::common::{CONTEXT, MANDANT_WIDE, SUBSCRIPTION_ID};
use crate::schema::{Element, own};

pub(super) const REQUEST: Element = own(
    "GetSubscription",
    Sequence(&[CONTEXT, SUBSCRIPTION_ID.optional()]),
)
.with(MANDANT_WIDE);

pub(super) async fn run(call: &Call<'_>) -> Result<String> {
    let context = call.context()?;
    let subscriptions = Subscriptions::load(&call.exchange.sandbox).await?;
    let is_in_view = |each: &&Subscription| {
        each.belongs_to(&context) && (call.is_mandant_wide() || each.workplace == context.workplace)
    };
    let mut listed: Vec<_> = subscriptions.live().filter(is_in_view).collect();
    if let Some(id) = call.body.string("SubscriptionID") {
        let in_view = listed.into_iter().find(|each| each.id == id);
        let found = in_view.map_or_else(|| subscriptions.find(&context, &id), Ok);
        listed = vec![found.map_err(|finding| codes::UNKNOWN_SUBSCRIPTION.because(*finding))?];
    }

    for subscription in &listed {
        if let Some(failure) = &subscription.last_failure {
            call.exchange.note(format!(
                "The latest event for {} was not delivered: {failure}.",
                subscription.event_to
            ));
        }
    }
    Ok(call.ok(&[], |xml| {
        xml.element("EVT:Subscriptions", |xml| {
            listed
                .iter()
                .for_each(|subscription| write(xml, subscription))
        });
    }))
}

fn write(xml: &mut Writer, subscription: &Subscription) {
    xml.element("EVT:Subscription", |xml| {
        xml.leaf("EVT:SubscriptionID", &subscription.id)
            .leaf("EVT:TerminationTime", date_time(subscription.ends_at))
            .leaf("EVT:EventTo", &subscription.event_to)
            .leaf("EVT:Topic", &subscription.topic);
        if let Some(filter) = &subscription.filter {
            xml.leaf("EVT:Filter", filter);
        }
    });
}
