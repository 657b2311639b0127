//! `POST /Subscription`, by which an institution gets the token for the notification socket.

mod socket;
#[cfg(test)]
mod tests;

use jiff::SignedDuration;
use mock_ti_crypto::{P256PrivateKey, PrivateKey, hmac_sha256};
use mock_ti_fhir::types;
use mock_ti_protocol::inner_http::Target;
use mock_ti_protocol::jose::SigningInput;
use mock_ti_runtime::{Answer, Sandbox, Statement, sql};
use mock_ti_text::quote;
use serde_json::json;

pub use self::socket::{SocketStep, Subscriber};
use crate::body;
use crate::call::Call;
use crate::refusal::{Handled, Refused};
use crate::reply::Reply;

const LIFETIME: SignedDuration = SignedDuration::from_hours(12);

mock_ti_runtime::findings! {
    SUBSCRIPTION_WRONG = "erp-subscription-wrong" {
        title: "A Subscription does not ask for the caller's own messages",
        fix: "Send `status` `requested` and the `criteria` `Communication?received=null&recipient=<your Telematik-ID>`.",
    }
    SUBSCRIPTION_TOKEN_WRONG = "erp-subscription-token-wrong" {
        title: "The notification socket is opened without a valid Subscription token",
        fix: "Send the header from the Subscription's `channel.header` as it is, and subscribe again after 12 hours.",
    }
}

pub(crate) async fn subscribe(call: &Call<'_>) -> Handled {
    let mut subscription = body::read_unprofiled(call, "Subscription").await?;
    let (sandbox, caller) = (&call.exchange.sandbox, &call.caller.id_nummer);
    let refuse = |status, text, field: &str, message: String| {
        let finding = SUBSCRIPTION_WRONG
            .because(message)
            .at(format!("Subscription.{field}"));
        Err(Refused::new(status, text).because(finding))
    };
    let criteria = subscription.text("criteria").unwrap_or_default();
    let search = Target::decode(criteria)
        .ok()
        .filter(|it| it.path == "Communication");
    let recipient = search.as_ref().and_then(|it| it.parameter("recipient"));
    let Some(recipient) = recipient.filter(|it| !it.is_empty()) else {
        let message = format!(
            "The criteria {} are no search for Communications by `recipient`.",
            quote(criteria)
        );
        return refuse(400, "Missing recipient", "criteria", message);
    };
    let status = subscription.text("status").unwrap_or_default();
    if status != "requested" {
        let message = format!("The status is {}, not `requested`.", quote(status));
        return refuse(400, "Request status not supported", "status", message);
    }
    if recipient != caller {
        let message = format!(
            "The criteria name {}, but the caller is {}.",
            quote(recipient),
            quote(caller)
        );
        return refuse(403, "ID mismatch", "criteria", message);
    }

    let (id, now) = (id_of(sandbox, caller), call.exchange.now());
    let end = now.saturating_add(LIFETIME).unwrap_or(now);
    let claims = json!({"subscriptionId": id, "iat": now.as_second(), "exp": end.as_second()});
    let token =
        SigningInput::of_claims(&json!({"alg": "ES256"}), &claims).sign(&signing_key(sandbox));
    subscription.set("id", id);
    subscription.set("status", "active");
    subscription.set("end", types::whole_seconds(end));
    subscription.set("reason", "communication notifications");
    subscription.set("channel.type", "websocket");
    subscription.set("channel.header", format!("Authorization: Bearer {token}"));
    Ok(Reply::ok(subscription))
}

/// Makes a ping due on the recipient's socket, if it has one.
pub(crate) fn announce(sandbox: &Sandbox, telematik_id: &str) -> Statement {
    let count = "UPDATE subscriptions SET requests = requests + 1 WHERE sandbox = $1 AND id = $2";
    sql!(count, sandbox.id(), id_of(sandbox, telematik_id))
}

/// A pseudonym, because the socket is outside the VAU.
fn id_of(sandbox: &Sandbox, telematik_id: &str) -> String {
    let key = sandbox.secret("subscription-pseudonym");
    hex::encode(&hmac_sha256(&key, telematik_id.as_bytes())[..16])
}

fn signing_key(sandbox: &Sandbox) -> PrivateKey {
    PrivateKey::P256(P256PrivateKey::derive(
        &sandbox.secret("subscription-token"),
    ))
}
