//! The verbs of Communication and Subscription.

use std::time::Duration;

use mock_ti_fhir::erp::payload::{self, Supply};
use mock_ti_fhir::erp::{self, Message, requests};
use mock_ti_protocol::ids::Flow;

use super::answer::of_answer;
use crate::fachdienst::Call;
use crate::scenario::facts::Facts;
use crate::scenario::stage::{Acted, Stage, Stop};
use crate::scenario::verbs::{MessageKind, OnMessage, SendMessage, Subscribe};

/// How long `await-ping` waits, in real time.
const PING_TIMEOUT: Duration = Duration::from_secs(10);

impl Stage {
    pub(super) async fn send_message(&mut self, it: &SendMessage) -> Acted {
        use erp::MessageKind as Kind;

        let (task, from, to) = (
            self.task(&it.task)?,
            self.member(&it.by)?,
            self.member(&it.to)?,
        );
        let id = task.prescription_id()?;
        let kind = match (it.kind, &from.patient, &to.patient) {
            (Some(MessageKind::DispenseRequest), ..) | (None, Some(_), None) => {
                Kind::DispenseRequest
            }
            (Some(MessageKind::Representative), ..) | (None, Some(_), Some(_)) => {
                Kind::Representative
            }
            (Some(MessageKind::Reply), ..) | (None, None, _) => Kind::Reply,
            (Some(MessageKind::Diga), ..) => Kind::Diga,
            (Some(MessageKind::ChangeRequest), ..) => Kind::ChangeRequest,
            (Some(MessageKind::ChangeReply), ..) => Kind::ChangeReply,
        };
        let payload = match (&it.payload, &it.text, kind) {
            (Some(_), Some(text), _) => {
                return Err(Stop::invalid(text, "give `text` or `payload`, not both"));
            }
            (Some(payload), None, _) => Some(self.fill(&payload.to_string())?),
            (None, Some(text), Kind::DispenseRequest | Kind::Reply) => {
                Some(payload::text_v3(&self.fill(text)?).to_string())
            }
            (None, Some(text), _) => Some(self.fill(text)?),
            (None, None, Kind::DispenseRequest) if id.flow() == Flow::Diga => None,
            (None, None, Kind::DispenseRequest) => {
                let patient = from.patient.clone().unwrap_or_default();
                Some(payload::order_v3(Supply::OnPremise, &patient).to_string())
            }
            (None, None, _) => {
                return Err(Stop::invalid("", "this message needs `text` or `payload`"));
            }
        };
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
