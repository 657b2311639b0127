//! The verbs of Communication and Subscription.

use std::time::Duration;

use mock_ti_fhir::erp::{Message, MessageDraft, requests};

use super::answer::of_answer;
use crate::fachdienst::Call;
use crate::scenario::facts::Facts;
use crate::scenario::stage::{Acted, Stage, Stop};
use crate::scenario::verbs::{OnMessage, SendMessage, Subscribe};

/// How long `await-ping` waits, in real time.
const PING_TIMEOUT: Duration = Duration::from_secs(10);

impl Stage {
    pub(super) async fn send_message(&mut self, it: &SendMessage) -> Acted {
        let (task, from, to) = (
            self.task(&it.task)?,
            self.member(&it.by)?,
            self.member(&it.to)?,
        );
        let id = task.prescription_id()?;
        let fill = |text: Option<String>| text.map(|text| self.fill(&text)).transpose();
        let draft = MessageDraft {
            flow: id.flow(),
            from_patient: from.patient.as_ref(),
            is_to_patient: to.patient.is_some(),
            kind: it.kind,
            text: fill(it.text.clone())?,
            payload: fill(it.payload.as_ref().map(ToString::to_string))?,
            supply: it.supply,
            version: it.version.unwrap_or(3),
        };
        let text = it.text.as_deref().unwrap_or_default();
        let payload = draft
            .payload()
            .map_err(|reason| Stop::invalid(text, reason))?;
        let kind = draft.kind();
        let message = Message {
            kind,
            id,
            access_code: Some(task.access_code.clone()),
            sender: from.id_nummer.clone(),
            recipient: to.id_nummer,
            payload,
        };
        let mut call = Call::post(message.communication(self.today()));
        if from.patient.is_some() && from.id_nummer != task.kvnr {
            call = call.header("X-AccessCode", &task.access_code);
        }
        self.call(&it.by, call).await
    }

    pub(super) async fn on_message(&mut self, method: &str, it: &OnMessage) -> Acted {
        let id = self.recall(&it.message, "message.id")?;
        self.call(&it.by, Call::on(method, "Communication", &id))
            .await
    }

    pub(super) async fn subscribe(&mut self, it: &Subscribe) -> Acted {
        // The websocket of another TI has an address of its own, which its answer does not tell.
        self.admin()?;
        let recipient = self
            .member(it.recipient.as_ref().unwrap_or(&it.by))?
            .id_nummer;
        let answer = self
            .answer(&it.by, &Call::post(requests::subscription(&recipient)))
            .await?;
        if answer.is_success() {
            self.subscriptions.remove(&it.by);
            let subscription = self.actor(&it.by).await?.listen(&answer).await?;
            self.subscriptions
                .insert(it.by.clone(), subscription.into());
        }
        Ok(of_answer(&answer))
    }

    pub(super) async fn await_ping(&mut self, by: &str) -> Acted {
        let Some(subscription) = self.subscriptions.get_mut(by).map(|it| it.get_mut()) else {
            return Err(Stop::invalid(by, format!("`{by}` has not subscribed")));
        };
        subscription.ping(PING_TIMEOUT).await?;
        Ok(Facts::of("ping", subscription.id()))
    }
}
