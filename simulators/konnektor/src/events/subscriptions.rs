//! Subscriptions as rows.

use jiff::{SignedDuration, Timestamp};
use mock_ti_admin_api::Finding;
use mock_ti_protocol::crypto::sha256;
use mock_ti_runtime::{Exchange, Failure, Row, Sandbox, sql};
use mock_ti_text::quote;

use crate::context::Context;
use crate::findings::SUBSCRIPTION_UNKNOWN;

/// The most subscriptions of one sandbox.
pub(crate) const MAX_SUBSCRIPTIONS: usize = 200;

const LIFETIME: SignedDuration = SignedDuration::from_hours(25);

/// So many failed deliveries in a row end a sink's subscriptions.
const MAX_FAILURES: u32 = 3;

/// One subscription.
pub(crate) struct Subscription {
    pub(crate) id: String,
    pub(crate) mandant: String,
    client_system: String,
    pub(crate) workplace: String,
    pub(crate) event_to: String,
    pub(crate) topic: String,
    pub(crate) filter: Option<String>,
    /// The IP address that the subscriber called from.
    pub(crate) peer: String,
    pub(crate) ends_at: Timestamp,
    failures: u32,
    pub(crate) last_failure: Option<String>,
}

/// A sandbox's subscriptions. Those that have ended stay until the next Subscribe, so that a finding can say why.
pub(crate) struct Subscriptions<'a> {
    sandbox: &'a Sandbox,
    all: Vec<Subscription>,
}

impl Subscription {
    pub(crate) fn new(
        exchange: &Exchange,
        context: Context,
        event_to: String,
        topic: String,
        filter: Option<String>,
    ) -> Self {
        Self {
            id: uuid::Uuid::new_v4().to_string(),
            mandant: context.mandant,
            client_system: context.client_system,
            workplace: context.workplace,
            event_to,
            topic,
            filter,
            peer: exchange.request.origin.peer.to_canonical().to_string(),
            ends_at: end_of_lifetime(&exchange.sandbox),
            failures: 0,
            last_failure: None,
        }
    }

    /// Stores it, or renews its twin and takes that one's id. Returns `false` if there is no room.
    pub(crate) async fn save(&mut self, sandbox: &Sandbox) -> Result<bool, Failure> {
        let sweep = "DELETE FROM konnektor_subscriptions WHERE sandbox = $1 AND (ends_at <= $2 OR failures >= $3)";
        sandbox
            .store()
            .execute(sql!(sweep, sandbox.id(), sandbox.now(), MAX_FAILURES))
            .await?;

        let Self {
            mandant,
            client_system,
            workplace,
            event_to,
            topic,
            filter,
            ..
        } = &*self;
        let essence =
            serde_json::to_vec(&(mandant, client_system, workplace, event_to, topic, filter))?;
        let insert = sql!(
            "INSERT INTO konnektor_subscriptions
                (sandbox, digest, id, mandant, client_system, workplace, event_to, topic, event_filter, peer, ends_at)
             SELECT $1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11
             WHERE (SELECT COUNT(*) FROM konnektor_subscriptions WHERE sandbox = $1 AND digest <> $2) < $12
             ON CONFLICT (sandbox, digest) DO UPDATE SET peer = $10, ends_at = $11, failures = 0, last_failure = NULL
             RETURNING id",
            sandbox.id(),
            hex::encode(sha256(&essence)),
            &self.id,
            mandant,
            client_system,
            workplace,
            event_to,
            topic,
            filter.as_ref(),
            &self.peer,
            self.ends_at,
            MAX_SUBSCRIPTIONS,
        );
        let Some(row) = sandbox.store().query_one(insert).await? else {
            return Ok(false);
        };
        self.id = row.get(0)?;
        Ok(true)
    }

    /// Whether its topic is the start of `topic`, in any case.
    pub(crate) fn covers(&self, topic: &str) -> bool {
        topic
            .get(..self.topic.len())
            .is_some_and(|start| start.eq_ignore_ascii_case(&self.topic))
    }

    /// Whether the context's client system made it.
    pub(crate) fn belongs_to(&self, context: &Context) -> bool {
        self.mandant == context.mandant && self.client_system == context.client_system
    }

    fn read(row: &Row) -> Result<Self, Failure> {
        Ok(Self {
            id: row.get("id")?,
            mandant: row.get("mandant")?,
            client_system: row.get("client_system")?,
            workplace: row.get("workplace")?,
            event_to: row.get("event_to")?,
            topic: row.get("topic")?,
            filter: row.get("event_filter")?,
            peer: row.get("peer")?,
            ends_at: row.get("ends_at")?,
            failures: row.get("failures")?,
            last_failure: row.get("last_failure")?,
        })
    }
}

impl<'a> Subscriptions<'a> {
    pub(crate) async fn load(sandbox: &'a Sandbox) -> Result<Self, Failure> {
        let query =
            "SELECT * FROM konnektor_subscriptions WHERE sandbox = $1 ORDER BY event_to, topic, id";
        let rows = sandbox.store().query(sql!(query, sandbox.id())).await?;
        Ok(Self {
            sandbox,
            all: rows
                .iter()
                .map(Subscription::read)
                .collect::<Result<_, _>>()?,
        })
    }

    /// Those that have not ended.
    pub(crate) fn live(&self) -> impl Iterator<Item = &Subscription> {
        self.all
            .iter()
            .filter(|each| each.failures < MAX_FAILURES && self.sandbox.now() < each.ends_at)
    }

    /// The context's live subscription with this id, or why there is none.
    pub(crate) fn find(&self, context: &Context, id: &str) -> Result<&Subscription, Box<Finding>> {
        let problem = match self.all.iter().find(|each| each.id == id) {
            None => "is unknown".to_owned(),
            Some(other) if !other.belongs_to(context) => {
                format!(
                    "belongs to the client system {} of the tenant {}",
                    quote(&other.client_system),
                    quote(&other.mandant)
                )
            }
            Some(Subscription {
                failures: MAX_FAILURES..,
                event_to,
                last_failure,
                ..
            }) => {
                let cause = last_failure.as_deref().unwrap_or_default();
                format!(
                    "was dropped after {MAX_FAILURES} events in a row did not reach {event_to}: {cause}"
                )
            }
            Some(old) if old.ends_at <= self.sandbox.now() => {
                format!(
                    "ended at {}. {}",
                    old.ends_at,
                    self.sandbox.clock_note().trim_end_matches('.')
                )
            }
            Some(live) => return Ok(live),
        };
        Err(SUBSCRIPTION_UNKNOWN
            .because(format!("The subscription {} {problem}.", quote(id)))
            .at("SubscriptionID")
            .into())
    }

    /// Starts their lifetime anew, and returns its end.
    pub(crate) async fn renew(
        &self,
        subscriptions: &[&Subscription],
    ) -> Result<Timestamp, Failure> {
        let ends_at = end_of_lifetime(self.sandbox);
        let update =
            "UPDATE konnektor_subscriptions SET ends_at = $3 WHERE sandbox = $1 AND id = $2";
        let updates = subscriptions
            .iter()
            .map(|each| sql!(update, self.sandbox.id(), &each.id, ends_at));
        self.sandbox.store().commit(updates.collect()).await?;
        Ok(ends_at)
    }

    pub(crate) async fn remove(&self, subscriptions: &[&Subscription]) -> Result<(), Failure> {
        let delete = "DELETE FROM konnektor_subscriptions WHERE sandbox = $1 AND id = $2";
        let deletes = subscriptions
            .iter()
            .map(|each| sql!(delete, self.sandbox.id(), &each.id));
        self.sandbox
            .store()
            .commit(deletes.collect())
            .await
            .map(drop)
    }
}

/// Counts a failed delivery against all subscriptions of a sink, or clears their count.
pub(super) async fn record_delivery(
    sandbox: &Sandbox,
    event_to: &str,
    failure: Option<String>,
) -> Result<(), Failure> {
    let update = sql!(
        "UPDATE konnektor_subscriptions SET failures = (failures + 1) * $3, last_failure = $4
         WHERE sandbox = $1 AND event_to = $2 AND failures < $5",
        sandbox.id(),
        event_to,
        failure.is_some(),
        failure,
        MAX_FAILURES,
    );
    sandbox.store().execute(update).await.map(drop)
}

fn end_of_lifetime(sandbox: &Sandbox) -> Timestamp {
    sandbox
        .now()
        .checked_add(LIFETIME)
        .unwrap_or(Timestamp::MAX)
}
