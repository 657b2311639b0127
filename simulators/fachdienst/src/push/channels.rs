//! `/channels/v1`: which events a device hears of.

use mock_ti_protocol::push::Channel;
use mock_ti_runtime::{Answer, sql};
use mock_ti_text::{did_you_mean, quote};
use serde_json::json;

use super::json::{self as read, Member, invalid, missing};
use super::{PUSHER_UNKNOWN, bit};
use crate::call::Call;
use crate::refusal::{Attempt, Handled, Refused};
use crate::reply::Reply;

const FORM: &str =
    "Send `{\"channels\": [{\"id\": \"erp.task.activate\", \"status\": \"enabled\"}]}`.";

/// `GET /channels/v1`
pub(crate) async fn list(_: &Call<'_>) -> Handled {
    Ok(statuses(0))
}

/// `GET /channels/v1/{pushkey}`
pub(crate) async fn read(call: &Call<'_>) -> Handled {
    Ok(statuses(
        enabled(call, "push registration not found").await?,
    ))
}

/// `POST /channels/v1/{pushkey}`
pub(crate) async fn set(call: &Call<'_>) -> Attempt {
    if call.request.body.is_empty() {
        return Err(missing(
            "Body",
            "Missing request body",
            "The request has no body.",
            FORM,
        ));
    }
    enabled(call, "Cannot update channels: push registration not found").await?;
    let body = read::object(&call.request.body)
        .map_err(|message| invalid("Body", "Could not parse Channels from json", message, FORM))?;
    let list = Member::root(&body).get("channels")?.value;
    let items = list.as_array().ok_or_else(|| {
        let message = format!("`channels` is {}, but must be an array.", read::kind(list));
        invalid("channels", "member channels is not an array", message, FORM)
    })?;
    let (mut named, mut on) = (0_i64, 0_i64);
    for (index, value) in items.iter().enumerate() {
        let path = format!("channels[{index}]");
        let item = Member { value, path };
        if let (Some(is_enabled), channel) = (status(&item)?, channel(&item)?) {
            named |= bit(channel);
            on = on & !bit(channel) | if is_enabled { bit(channel) } else { 0 };
        }
    }
    let update = sql!(
        "UPDATE pushers SET channels = (channels & $4) | $5 WHERE sandbox = $1 AND kvnr = $2 AND pushkey = $3",
        call.exchange.sandbox.id(),
        &call.caller.id_nummer,
        call.id.as_bytes().to_vec(),
        !named,
        on,
    );
    let is_stored = call.exchange.store().execute(update).await? > 0;
    Ok(is_stored.then(|| Reply::json(json!({}))))
}

/// The bits of the channels that the device in the path has enabled, or 404 with `text`.
async fn enabled(call: &Call<'_>, text: &str) -> Handled<i64> {
    let kvnr = &call.caller.id_nummer;
    let query = sql!(
        "SELECT channels FROM pushers WHERE sandbox = $1 AND kvnr = $2 AND pushkey = $3 ORDER BY sequence DESC LIMIT 1",
        call.exchange.sandbox.id(),
        kvnr,
        call.id.as_bytes().to_vec(),
    );
    let row = call
        .exchange
        .store()
        .query_one(query)
        .await?
        .ok_or_else(|| {
            let message = format!(
                "The patient {} has no pusher with the pushkey {}.",
                quote(kvnr),
                quote(call.id)
            );
            Refused::new(404, text).because(PUSHER_UNKNOWN.because(message).at("Path"))
        })?;
    Ok(row.get(0)?)
}

fn statuses(enabled: i64) -> Reply {
    let (on, off): (Vec<Channel>, _) = Channel::ALL.iter().partition(|&&it| enabled & bit(it) != 0);
    let lists = [(on, "enabled"), (off, "disabled")].into_iter();
    let channels = lists.flat_map(|(channels, status)| {
        (channels.into_iter()).map(move |channel| json!({"id": channel.id(), "status": status}))
    });
    Reply::json(json!({"channels": channels.collect::<Vec<_>>()}))
}

/// Whether the item enables its channel. `None` leaves it as it is.
fn status(item: &Member<'_>) -> Handled<Option<bool>> {
    match item.text("status")? {
        "enabled" => Ok(Some(true)),
        "disabled" => Ok(Some(false)),
        "not_set" => Ok(None),
        other => Err(invalid(
            &format!("{}.status", item.path),
            format!("member status is not a valid enum value {other}"),
            format!("The status {} is unknown.", quote(other)),
            "Send `enabled`, `disabled` or `not_set`.",
        )),
    }
}

fn channel(item: &Member<'_>) -> Handled<Channel> {
    let id = item.text("id")?;
    Channel::from_id(id).ok_or_else(|| {
        let hint = did_you_mean(id, Channel::ALL.iter().map(|it| it.id()));
        invalid(
            &format!("{}.id", item.path),
            format!("ChannelId {id} is unknown"),
            format!("There is no channel {}.{hint}", quote(id)),
            "Take the ids from `GET /channels/v1`.",
        )
    })
}
