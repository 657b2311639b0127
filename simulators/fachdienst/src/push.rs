//! Push notifications: a patient's devices, their channels, and what is sent to their gateways.
//!
//! An operation only stores its notifications. The [`Couriers`] send them after the answer, so no gateway can delay a
//! request. A sandbox in which no device was ever registered costs no statement at all.

mod attempt;
pub(crate) mod channels;
mod couriers;
mod gateway;
mod json;
pub(crate) mod pushers;
#[cfg(test)]
mod tests;

use mock_ti_protocol::ids::PrescriptionId;
use mock_ti_protocol::push::Channel;
use mock_ti_runtime::{Failure, Sandbox, findings, sql};
use uuid::Uuid;

pub use self::couriers::Couriers;
use crate::audit;
use crate::call::Announcement;
use crate::store::sequence_number;

/// The most notifications that wait in one sandbox. The oldest make room.
const MAX_WAITING: u32 = 2000;

findings! {
    REQUEST_WRONG = "erp-push-request-wrong" {
        title: "A member of a pusher or of a list of channels is missing or wrong",
        fix: "Send the member that the finding names, in the form that it describes.",
    }
    GATEWAY_UNKNOWN = "erp-push-gateway-unknown" {
        title: "The pusher's `data.url` names a gateway that the Fachdienst may not call",
        fix: "Use gematik's gateway, a gateway at the caller's own address, or one whose host is in the setting `event_hosts`.",
    }
    PUSHER_UNKNOWN = "erp-pusher-unknown" {
        title: "The patient has no pusher with this pushkey",
        fix: "Register the device with `POST /pushers/v1/set` first. Do so again after its gateway has rejected the pushkey.",
    }
}

/// Stores a notification for each device that has the announcement's channel enabled.
pub(crate) async fn queue(
    sandbox: &Sandbox,
    announcements: Vec<Announcement>,
) -> Result<(), Failure> {
    if !sandbox.state().has_pushers || announcements.is_empty() {
        return Ok(());
    }
    let inserts = announcements.into_iter().map(|it| {
        sql!(
            "INSERT INTO notifications (sandbox, event, pusher, sequence, channel, task_id, identifier, created)
             SELECT sandbox, $2, id, $3, $4, $5, $6, $7 FROM pushers
             WHERE sandbox = $1 AND kvnr = $8 AND (channels & $9) <> 0",
            sandbox.id(),
            Uuid::new_v4().to_string(),
            sequence_number(),
            it.channel.id(),
            it.task.to_string(),
            it.identifier,
            sandbox.now(),
            it.kvnr,
            bit(it.channel),
        )
    });
    let trim = sql!(
        "DELETE FROM notifications WHERE sandbox = $1 AND sequence <=
             (SELECT sequence FROM notifications WHERE sandbox = $1 ORDER BY sequence DESC LIMIT 1 OFFSET $2)",
        sandbox.id(),
        MAX_WAITING,
    );
    let statements = inserts.chain([trim]).collect();
    sandbox.store().commit(statements).await.map(drop)
}

/// Stores the notifications of a Task that the admin API has made.
pub(crate) async fn queue_history(sandbox: &Sandbox, task: PrescriptionId) -> Result<(), Failure> {
    if !sandbox.state().has_pushers {
        return Ok(());
    }
    match queue(sandbox, audit::announcements(sandbox, task).await?).await {
        // The Task is stored, so its maker must get the answer.
        Err(Failure::Full(_)) => Ok(()),
        result => result,
    }
}

/// The channel's bit in the column `channels`.
fn bit(channel: Channel) -> i64 {
    1 << channel as u8
}
