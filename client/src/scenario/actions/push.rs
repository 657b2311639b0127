//! The verbs of push notifications.

use std::time::{Duration, Instant};

use mock_ti_admin_api::{Content, EntryDetail, Operation};
use serde_json::Value;

use super::answer::of_answer;
use crate::Error;
use crate::fachdienst::{Call, Channel, Pusher};
use crate::scenario::facts::Facts;
use crate::scenario::stage::{Acted, Stage, Stop};
use crate::scenario::verbs::{ChannelId, OnPusher, RegisterPusher, SetChannels};

/// How long `await-push` waits, in real time.
const PUSH_TIMEOUT: Duration = Duration::from_secs(10);
const POLL_PAUSE: Duration = Duration::from_millis(10);

impl Stage {
    /// A device that is registered again keeps its pushkey and its secret.
    pub(super) async fn register_pusher(&mut self, it: &RegisterPusher) -> Acted {
        let key = (it.by.clone(), it.device.clone());
        let (mut pusher, seq) = match self.pushers.get(&key) {
            Some(known) => known.clone(),
            None => (
                Pusher::new(&it.device, self.today()),
                self.admin()?.latest_seq().await?,
            ),
        };
        pusher.gateway = self.fill_or(it.gateway.as_ref(), &pusher.gateway)?;
        let answer = self.answer(&it.by, &pusher.register()).await?;
        if !answer.is_success() {
            return Ok(of_answer(&answer));
        }
        let enable = pusher.set_channels(&channels(&it.channels), &[]);
        self.pushers.insert(key, (pusher, seq));
        match it.channels.is_empty() {
            true => Ok(of_answer(&answer)),
            false => self.call(&it.by, enable).await,
        }
    }

    pub(super) async fn on_pusher(&mut self, it: &OnPusher, make: fn(&Pusher) -> Call) -> Acted {
        let call = make(&self.pusher(&it.by, &it.device)?.0);
        self.call(&it.by, call).await
    }

    pub(super) async fn set_channels(&mut self, it: &SetChannels) -> Acted {
        let (pusher, _) = self.pusher(&it.by, &it.device)?;
        let call = pusher.set_channels(&channels(&it.enable), &channels(&it.disable));
        self.call(&it.by, call).await
    }

    pub(super) async fn await_push(&mut self, it: &OnPusher) -> Acted {
        let admin = self.admin()?.clone();
        let (pusher, seq) = self.pusher(&it.by, &it.device)?;
        let began = Instant::now();
        while began.elapsed() < PUSH_TIMEOUT {
            for entry in admin.journal(*seq).await?.entries {
                *seq = entry.seq;
                if !entry.is(Operation::PushNotification) || entry.has_mark("repeated") {
                    continue;
                }
                let sent = notification(&admin.entry(entry.seq).await?);
                if let Some(sent) = sent.filter(|it| it["device"]["pushkey"] == pusher.pushkey) {
                    let opened = pusher.open(&sent)?;
                    let mut facts = Facts::of("channel", opened.channel);
                    facts
                        .set("task.id", opened.task)
                        .set("identifier", opened.identifier)
                        .set("month", opened.month);
                    return Ok(facts);
                }
            }
            tokio::time::sleep(POLL_PAUSE).await;
        }
        let seconds = PUSH_TIMEOUT.as_secs();
        Err(Error::Malformed(format!(
            "no push notification came within {seconds} seconds"
        ))
        .into())
    }

    fn pusher(&mut self, by: &str, device: &str) -> Acted<&mut (Pusher, u64)> {
        let known = self.pushers.get_mut(&(by.to_owned(), device.to_owned()));
        known
            .ok_or_else(|| Stop::invalid(by, format!("`{by}` has registered no device `{device}`")))
    }
}

fn channels(ids: &[ChannelId]) -> Vec<Channel> {
    ids.iter().map(|id| id.0).collect()
}

/// The notification in the body of the request to the gateway.
fn notification(detail: &EntryDetail) -> Option<Value> {
    let Content::Text(body) = &detail.layers.iter().find(|it| it.title == "Body")?.content else {
        return None;
    };
    let mut batch: Value = serde_json::from_str(body).ok()?;
    Some(batch.pointer_mut("/notifications/0/notification")?.take())
}
