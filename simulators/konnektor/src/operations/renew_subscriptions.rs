//! RenewSubscriptions: gives subscriptions their whole lifetime again.

use mock_ti_protocol::soap::{Status, date_time};
use mock_ti_protocol::xml;

use crate::call::Call;
use crate::codes;
use crate::context::Reach;
use crate::events::Subscriptions;
use crate::refusal::Result;
use crate::schema::Content::Sequence;
use crate::schema::common::{CONTEXT, SUBSCRIPTION_ID};
use crate::schema::{Element, own};

pub(super) const REQUEST: Element = own(
    "RenewSubscriptions",
    Sequence(&[CONTEXT, SUBSCRIPTION_ID.up_to(1000)]),
);

pub(super) async fn run(call: &Call<'_>) -> Result<String> {
    let exchange = call.exchange;
    let context = call.context_for(Reach::Tenant)?;
    let subscriptions = Subscriptions::load(&exchange.sandbox).await?;
    let (mut known, mut unknown, mut findings) = (Vec::new(), Vec::new(), Vec::new());
    for id in call.all("SubscriptionID").map(xml::text) {
        match subscriptions.find(&context, &id) {
            Ok(subscription) => known.push(subscription),
            Err(finding) => {
                findings.push(*finding);
                unknown.push(id);
            }
        }
    }

    let status = match findings.first() {
        None => Status::Ok,
        Some(first) if known.is_empty() => {
            return Err(codes::UNKNOWN_SUBSCRIPTION.because(first.clone()));
        }
        Some(_) => {
            let warning = codes::UNKNOWN_SUBSCRIPTION
                .about(&[])
                .with_detail(&unknown.join(", "));
            Status::Warning(Some(warning.to_error(exchange)))
        }
    };
    findings
        .into_iter()
        .for_each(|finding| exchange.warn(finding));
    let ends_at = date_time(subscriptions.renew(&known).await?);
    Ok(call.with_status(&status, &[], |xml| {
        xml.element("EVT:SubscribeRenewals", |xml| {
            for subscription in known {
                xml.element("EVT:SubscriptionRenewal", |xml| {
                    xml.leaf("EVT:SubscriptionID", &subscription.id)
                        .leaf("EVT:TerminationTime", &ends_at);
                });
            }
        });
    }))
}
