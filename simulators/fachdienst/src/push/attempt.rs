//! One attempt to hand a notification to its gateway, and its entry in the journal.

use std::net::Ipv4Addr;

use http::{HeaderMap, HeaderValue, Method};
use jiff::{SignedDuration, Timestamp};
use mock_ti_admin_api::{LayerKind, Operation, Service};
use mock_ti_protocol::encoding::base64;
use mock_ti_protocol::push::{IV_LEN, KeyChain, Month, PADDED_LEN};
use mock_ti_runtime::{
    Exchange, Failure, Layer, Origin, Outcome, Request, Response, Row, Sandbox, Statement, sql,
};
use mock_ti_text::quote;
use serde_json::{Value, json};
use uuid::Uuid;

use super::couriers::IS_DUE;
use super::gateway::Gateway;
use super::pushers;
use crate::audit::{Act, Event};
use crate::store::corrupt;

const MAX_RETRIES: u32 = 10;
const MAX_AGE: SignedDuration = SignedDuration::from_hours(12);
/// How long a gateway is left alone after a 5xx.
const PAUSE: SignedDuration = SignedDuration::from_mins(15);
/// For how much real time an attempt keeps other replicas off. It is far more than a gateway may take.
const HOLD: SignedDuration = SignedDuration::from_secs(60);

/// A notification that waits, with its pusher.
struct Waiting<'a> {
    sandbox: &'a Sandbox,
    url: &'a str,
    row: Row,
    event: String,
    pusher: String,
    registration: Value,
    /// How many were made before this one.
    attempts: u32,
}

/// Makes an attempt with the oldest notification that is due for the gateway at `url`, unless another replica does.
pub(super) async fn next(sandbox: &Sandbox, url: &str) -> Result<(), Failure> {
    let query = format!(
        "SELECT event, pusher, revision, channel, task_id, identifier, created, attempts, reached_another,
             kvnr, changed, registration, peer, key_identifier, secret, month,
             (SELECT MAX(paused_until) FROM pushers AS others WHERE others.sandbox = $1 AND others.url = $4) AS pause
         FROM notifications JOIN pushers ON pushers.sandbox = notifications.sandbox AND pushers.id = pusher
         WHERE notifications.sandbox = $1 AND url = $4 AND {IS_DUE} ORDER BY notifications.sequence LIMIT 1"
    );
    let query = sql!(query, sandbox.id(), sandbox.now(), sandbox.real_now(), url);
    let Some(row) = sandbox.store().query_one(query).await? else {
        return Ok(());
    };
    let waiting = Waiting {
        sandbox,
        url,
        event: row.get("event")?,
        pusher: row.get("pusher")?,
        registration: row.json("registration")?,
        attempts: row.get("attempts")?,
        row,
    };
    let is_too_old = later(waiting.row.get("created")?, MAX_AGE) < sandbox.now();
    if waiting.attempts > 0 && (is_too_old || waiting.row.get("reached_another")?) {
        return sandbox.store().execute(waiting.delete()).await.map(drop);
    }
    let hold = sql!(
        "UPDATE notifications SET revision = revision + 1, held_until = $5
         WHERE sandbox = $1 AND event = $2 AND pusher = $3 AND revision = $4",
        sandbox.id(),
        &waiting.event,
        &waiting.pusher,
        waiting.row.get::<i64>("revision")?,
        later(Timestamp::now(), HOLD),
    );
    match sandbox.store().execute(hold).await? {
        0 => Ok(()),
        _ => waiting.attempt().await,
    }
}

impl Waiting<'_> {
    async fn attempt(&self) -> Result<(), Failure> {
        let sandbox = self.sandbox;
        let gateway = Gateway::parse(self.url).map_err(corrupt)?;
        let exchange = self.exchange(&gateway, self.chain().await?)?;
        let sink = gateway.allowed(&self.row.get::<String>("peer")?, sandbox.settings());
        let pause = self.row.get::<Option<Timestamp>>("pause")?;
        let mut outcome = Outcome::HangUp;
        let statements = match (sink, pause.filter(|until| sandbox.now() < *until)) {
            (None, _) => {
                exchange.note(match gateway.is_shipped() {
                    true => "It was not sent, since mock-ti never calls gematik's gateway.",
                    false => "It was not sent, since the gateway's host is no longer in the setting `event_hosts`.",
                });
                vec![self.delete()]
            }
            (Some(_), Some(until)) => {
                exchange.note(format!("It waits until {until:.0}, since the gateway answered an earlier one with a 5xx."));
                vec![self.postpone(until, self.attempts)]
            }
            (Some(sink), None) => match sink.post(sandbox, gateway.is_tls, &exchange.request).await
            {
                Ok(response) => {
                    let statements = self.judge(&exchange, &response)?;
                    outcome = response.into();
                    statements
                }
                Err(cause) => {
                    vec![self.retry(&exchange, &format!("The gateway gave no answer: {cause}."))]
                }
            },
        };
        let mut stored = sandbox.store().commit(statements).await;
        if matches!(stored, Err(Failure::Full(_))) {
            // There is no room to log the end of a rejected pusher. It must not be called again all the same.
            stored = sandbox
                .store()
                .commit(vec![pushers::delete(sandbox, &self.pusher)])
                .await;
        }
        exchange.finish(outcome).await;
        stored.map(drop)
    }

    /// The pusher's chain of keys, moved on to this month for good.
    async fn chain(&self) -> Result<KeyChain, Failure> {
        let secret = self.row.get::<Vec<u8>>("secret")?.try_into().ok();
        let stored = secret.zip(Month::parse(&self.row.get::<String>("month")?));
        let (secret, month) = stored.ok_or_else(|| corrupt("a pusher's key"))?;
        let chain = KeyChain { secret, month }.advanced_to(Month::of(self.sandbox.today()));
        if chain.month != month {
            let advance = sql!(
                "UPDATE pushers SET secret = $3, month = $4 WHERE sandbox = $1 AND id = $2 AND secret = $5 AND month = $6",
                self.sandbox.id(),
                &self.pusher,
                chain.secret.to_vec(),
                chain.month.to_string(),
                secret.to_vec(),
                month.to_string(),
            );
            self.sandbox.store().execute(advance).await?;
        }
        Ok(chain)
    }

    /// The request to the gateway, with its layers recorded.
    fn exchange(&self, gateway: &Gateway, chain: KeyChain) -> Result<Exchange, Failure> {
        let text = |column| self.row.get::<String>(column);
        let content = json!({"ChannelId": text("channel")?, "Identifier": text("task_id")?, "IdentifierType": "TaskId"});
        let content = content.to_string();
        let sealed = chain
            .seal(content.as_bytes())
            .ok_or_else(|| corrupt("a notification's length"))?;
        let notification = json!({
            "ciphertext": base64(&sealed),
            "time_message_encrypted": chain.month.to_string(),
            "key_identifier": String::from_utf8(self.row.get("key_identifier")?).map_err(corrupt)?,
            "identifier": text("identifier")?,
            "prio": "low",
            "device": self.device()?,
        });
        let batch = json!({"notifications": [{"id": Uuid::new_v4().to_string(), "notification": notification}]});
        let batch = batch.to_string();

        let mut headers = HeaderMap::new();
        for (name, value) in [
            ("host", gateway.authority.clone()),
            ("content-type", "application/json".to_owned()),
            ("content-length", batch.len().to_string()),
            ("x-request-id", Uuid::new_v4().to_string()),
        ] {
            headers.insert(name, HeaderValue::try_from(value).map_err(corrupt)?);
        }
        let request = Request {
            method: Method::POST,
            path: format!("{}notifyEncrypted/batch", gateway.path),
            query: String::new(),
            headers,
            body: batch.into(),
            origin: Origin {
                plain_url: format!("http://{}", gateway.authority),
                tls_url: format!("https://{}", gateway.authority),
                is_tls: gateway.is_tls,
                known_host: None,
                peer: Ipv4Addr::UNSPECIFIED.into(),
                client_certificate: None,
            },
        };
        let exchange = Exchange::outgoing(self.sandbox, Service::Fachdienst, request);
        exchange.operation(Operation::PushNotification);
        exchange.subject(text("task_id")?);
        if let Some(card) = self.sandbox.state().card_with_id_nummer(&text("kvnr")?) {
            exchange.card(&card.profile.id);
        }
        exchange.mark(text("channel")?);
        if self.row.get::<i64>("revision")? > 0 {
            exchange.mark("repeated");
        }
        let tag = IV_LEN + PADDED_LEN;
        exchange.request_layer(
            Layer::new(LayerKind::Bytes, "Encrypted notification", &sealed)
                .span("IV", 0..IV_LEN)
                .span("Ciphertext", IV_LEN..tag)
                .span("Tag", tag..sealed.len())
                .derived("Month", chain.month.to_string())
                .derived_hex("Secret", chain.secret)
                .derived_hex("Key", chain.key()),
        );
        exchange.request_layer(Layer::new(LayerKind::Json, "Notification", content));
        Ok(exchange)
    }

    fn device(&self) -> Result<Value, Failure> {
        let mut device = json!({
            "app_id": self.registration["app_id"],
            "pushkey": self.registration["pushkey"],
            "pushkey_ts": self.row.get::<Timestamp>("changed")?.as_second(),
        });
        let mut data = self.registration["data"]
            .as_object()
            .cloned()
            .unwrap_or_default();
        data.shift_remove("url");
        if !data.is_empty() {
            device["data"] = data.into();
        }
        Ok(device)
    }

    /// What follows from the gateway's answer.
    fn judge(&self, exchange: &Exchange, response: &Response) -> Result<Vec<Statement>, Failure> {
        let (sandbox, status) = (self.sandbox, response.status());
        if status != 200 {
            let retry = self.retry(exchange, &format!("The gateway answered {status}."));
            let pause = "UPDATE pushers SET paused_until = $3 WHERE sandbox = $1 AND url = $2";
            let pause = status.is_server_error().then(|| {
                exchange.note("The gateway gets no notification for 15 minutes.");
                sql!(pause, sandbox.id(), self.url, later(sandbox.now(), PAUSE))
            });
            return Ok(pause.into_iter().chain([retry]).collect());
        }
        let answer: Value = serde_json::from_slice(response.body()).unwrap_or_default();
        let (result, pushkey) = (&answer["results"][0], &self.registration["pushkey"]);
        if result["rejected"]
            .as_array()
            .is_some_and(|it| it.contains(pushkey))
        {
            let pushkey = quote(pushkey.as_str().unwrap_or_default());
            exchange.note(format!(
                "The gateway rejected the pushkey {pushkey}, so its pusher is deleted."
            ));
            let event = Event {
                detail: pushers::device(&self.registration),
                ..Event::of_service(Act::PusherRejected, sandbox.now(), self.row.get("kvnr")?)
            };
            return Ok(vec![
                pushers::delete(sandbox, &self.pusher),
                event.insert(sandbox),
            ]);
        }
        if result["status"] == "failed" {
            return Ok(vec![self.retry(
                exchange,
                "The gateway answered with the status `failed`.",
            )]);
        }
        if !result["status"].is_string() {
            exchange.note("The answer has no `results[0].status`. Like production, mock-ti counts it as delivered.");
        }
        let reached =
            "UPDATE notifications SET reached_another = 1 WHERE sandbox = $1 AND event = $2";
        Ok(vec![
            sql!(reached, sandbox.id(), &self.event),
            self.delete(),
        ])
    }

    fn retry(&self, exchange: &Exchange, cause: &str) -> Statement {
        if self.attempts >= MAX_RETRIES {
            exchange.note(format!("{cause} This was the last attempt."));
            return self.delete();
        }
        let due = later(
            self.sandbox.now(),
            SignedDuration::from_mins(2 << self.attempts),
        );
        exchange.note(format!(
            "{cause} The next attempt is at {due:.0}, unless the notification is 12 hours old by then or has reached another of the patient's devices."
        ));
        self.postpone(due, self.attempts + 1)
    }

    fn postpone(&self, due: Timestamp, attempts: u32) -> Statement {
        let update = "UPDATE notifications SET due = $4, attempts = $5, held_until = NULL
            WHERE sandbox = $1 AND event = $2 AND pusher = $3";
        sql!(
            update,
            self.sandbox.id(),
            &self.event,
            &self.pusher,
            due,
            attempts
        )
    }

    fn delete(&self) -> Statement {
        let delete = "DELETE FROM notifications WHERE sandbox = $1 AND event = $2 AND pusher = $3";
        sql!(delete, self.sandbox.id(), &self.event, &self.pusher)
    }
}

fn later(instant: Timestamp, by: SignedDuration) -> Timestamp {
    instant.checked_add(by).unwrap_or(Timestamp::MAX)
}
