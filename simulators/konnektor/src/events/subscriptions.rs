//! Subscriptions as rows.

use jiff::{SignedDuration, Timestamp};
use mock_ti_admin_api::Finding;
use mock_ti_protocol::crypto::sha256;
use mock_ti_runtime::{Exchange, Failure, Row, Sandbox, sql};
use mock_ti_text::quote;

use crate::context::Context;
use crate::findings::SUBSCRIPTION_UNKNOWN;
use crate::turn::commit_in_turn;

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
    lost_in_restart: bool,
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
            lost_in_restart: false,
        }
    }

    /// Stores it, or renews its twin and takes that one's id. Returns `false` if there is no room.
    pub(crate) async fn save(&mut self, sandbox: &Sandbox) -> Result<bool, Failure> {
        let sweep = "DELETE FROM konnektor_subscriptions
            WHERE sandbox = $1 AND (ends_at <= $2 OR failures >= $3 OR lost_in_restart = 1)";
        let sweep = sql!(sweep, sandbox.id(), sandbox.now(), MAX_FAILURES);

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
        let digest = hex::encode(sha256(&essence));
        let insert = sql!(
            "INSERT INTO konnektor_subscriptions
                (sandbox, digest, id, mandant, client_system, workplace, event_to, topic, event_filter, peer, ends_at)
             SELECT $1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11
             WHERE (SELECT COUNT(*) FROM konnektor_subscriptions WHERE sandbox = $1 AND digest <> $2) < $12
             ON CONFLICT (sandbox, digest) DO UPDATE SET peer = $10, ends_at = $11, failures = 0, last_failure = NULL",
            sandbox.id(),
            &digest,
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
        if !commit_in_turn(sandbox, [sweep, insert.guard()]).await? {
            return Ok(false);
        }
        let stored = "SELECT id FROM konnektor_subscriptions WHERE sandbox = $1 AND digest = $2";
        if let Some(row) = sandbox
            .store()
            .query_one(sql!(stored, sandbox.id(), digest))
            .await?
        {
            self.id = row.get(0)?;
        }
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

    fn is_live(&self, now: Timestamp) -> bool {
        !self.lost_in_restart && self.failures < MAX_FAILURES && now < self.ends_at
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
            lost_in_restart: row.get("lost_in_restart")?,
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
            .filter(|each| each.is_live(self.sandbox.now()))
    }

    /// Ends all, and returns those that had not ended yet.
    pub(crate) async fn lose_in_restart(sandbox: &Sandbox) -> Result<Vec<Subscription>, Failure> {
        let update = "UPDATE konnektor_subscriptions SET lost_in_restart = 1
            WHERE sandbox = $1 AND lost_in_restart = 0 AND ends_at > $2 AND failures < $3 RETURNING *";
        let update = sql!(update, sandbox.id(), sandbox.now(), MAX_FAILURES);
        let rows = sandbox.store().query(update).await?;
        rows.iter().map(Subscription::read).collect()
    }

    /// The context's live subscription with this id, or why there is none.
    pub(crate) fn find(&self, context: &Context, id: &str) -> Result<&Subscription, Box<Finding>> {
        let (problem, fix) = match self.all.iter().find(|each| each.id == id) {
            None => (
                "is unknown. It was never made, or it has ended.".to_owned(),
                "Subscribe, and use the `SubscriptionID` of that answer.",
            ),
            Some(other) if !other.belongs_to(context) => (
                format!(
                    "belongs to the client system {} of the tenant {}.",
                    quote(&other.client_system),
                    quote(&other.mandant)
                ),
                "Send the context in which the subscription was made.",
            ),
            Some(live) if live.is_live(self.sandbox.now()) => return Ok(live),
            Some(lost) if lost.lost_in_restart => (
                "ended when the Konnektor restarted.".to_owned(),
                "Subscribe again after the event `BOOTUP/BOOTUP_COMPLETE`, and after fault 4102.",
            ),
            Some(dropped) if dropped.failures >= MAX_FAILURES => (
                format!(
                    "was dropped after {MAX_FAILURES} events in a row did not reach {}: {}.",
                    dropped.event_to,
                    dropped.last_failure.as_deref().unwrap_or_default()
                ),
                "Make the sink take connections at that address, then subscribe again.",
            ),
            Some(old) => (
                format!("ended at {}. {}", old.ends_at, self.sandbox.clock_note()),
                "Subscribe again, and call RenewSubscriptions within 25 hours.",
            ),
        };
        let finding =
            SUBSCRIPTION_UNKNOWN.because(format!("The subscription {} {problem}", quote(id)));
        Err(finding.at("SubscriptionID").fix(fix).into())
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
         WHERE sandbox = $1 AND event_to = $2 AND failures < $5 AND lost_in_restart = 0",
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
