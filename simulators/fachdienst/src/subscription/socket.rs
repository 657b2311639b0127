//! What the notification socket says and when it closes. The server owns the socket itself.

use mock_ti_admin_api::{FaultId, Finding, LayerKind, Operation};
use mock_ti_protocol::jose::Jws;
use mock_ti_runtime::{Exchange, Failure, Layer, Request, Response, Sandbox, empty_response, sql};
use mock_ti_text::quote;

use super::{SUBSCRIPTION_TOKEN_WRONG, id_of, signing_key};
use crate::store::corrupt;

/// The most pings that one [`Subscriber::poll`] gives. The rest stay due.
const MAX_PINGS: u64 = 100;

const NORMAL_CLOSURE: u16 = 1000;
const POLICY_VIOLATION: u16 = 1008;

/// The state of one notification socket. All that sockets share is in the database, so any replica can serve one.
#[derive(Debug)]
pub struct Subscriber {
    id: String,
    /// The token's `exp`.
    expires: i64,
    binding: Option<Binding>,
}

#[derive(Debug)]
struct Binding {
    /// Which of the subscription's sockets this is.
    socket: u64,
    /// How many of its messages need no ping any more.
    announced: u64,
}

/// What to do on the socket.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum SocketStep {
    /// Send these text frames, which may be none.
    Send(Vec<String>),
    /// Close it.
    Close {
        /// The websocket close code.
        code: u16,
        /// Short enough for a close frame.
        reason: &'static str,
    },
}

impl Subscriber {
    /// Whether the request is for the socket.
    pub fn is_requested(request: &Request) -> bool {
        request.method == http::Method::GET && request.path.trim_end_matches('/') == "/subscription"
    }

    /// Checks the bearer token of an upgrade request. A refusal is noted in the exchange, and its answer returned.
    pub fn authorize(exchange: &Exchange) -> Result<Self, Box<Response>> {
        exchange.operation(Operation::SubscriptionSocket);
        let subscriber = Self::from_token(exchange).map_err(|finding| {
            exchange.report(finding.at("Authorization"));
            Box::new(empty_response(401))
        })?;
        subscriber.name_card(exchange);
        Ok(subscriber)
    }

    /// Whether `websocket-dropped` fires. `exchange` repeats the handshake's request, and is for the journal if so.
    pub async fn is_dropped(&self, exchange: &Exchange) -> Result<bool, Failure> {
        exchange.operation(Operation::SubscriptionSocket);
        self.name_card(exchange);
        Ok(self.is_bound() && exchange.fire(FaultId::WebsocketDropped).await?.is_some())
    }

    fn name_card(&self, exchange: &Exchange) {
        let sandbox = &exchange.sandbox;
        let mut cards = sandbox.cards().iter().map(|card| &card.profile);
        if let Some(card) = cards.find(|card| id_of(sandbox, card.id_nummer()) == self.id) {
            exchange.card(&card.id);
        }
    }

    /// Whether `bind` has been answered. A socket that stays unbound can be dropped.
    pub fn is_bound(&self) -> bool {
        self.binding.is_some()
    }

    /// Answers a text frame. The only one that a client may send is `bind: <id>`, once.
    pub async fn receive(&mut self, sandbox: &Sandbox, frame: &str) -> Result<SocketStep, Failure> {
        if let Some(close) = self.expired(sandbox) {
            return Ok(close);
        }
        let reason = match frame.strip_prefix("bind:").map(str::trim) {
            _ if self.is_bound() => "the socket is bound already",
            None => "expected `bind: <subscription id>`",
            Some(id) if id != self.id => "the id is not that of the token's Subscription",
            Some(id) => {
                let bind = "INSERT INTO subscriptions (sandbox, id, socket, requests) VALUES ($1, $2, 1, 0)
                    ON CONFLICT (sandbox, id) DO UPDATE SET socket = subscriptions.socket + 1
                    RETURNING socket, requests";
                let row = sandbox
                    .store()
                    .query_one(sql!(bind, sandbox.id(), id))
                    .await?;
                let row = row.ok_or_else(|| corrupt("an upsert without a row"))?;
                self.binding = Some(Binding {
                    socket: row.get(0)?,
                    announced: row.get(1)?,
                });
                return Ok(SocketStep::Send(vec![format!("bound: {id}")]));
            }
        };
        Ok(SocketStep::Close {
            code: POLICY_VIOLATION,
            reason,
        })
    }

    /// The pings that have become due, or why the socket ends. Call it regularly, with the sandbox as it is now.
    pub async fn poll(&mut self, sandbox: &Sandbox) -> Result<SocketStep, Failure> {
        if let Some(close) = self.expired(sandbox) {
            return Ok(close);
        }
        let Some(binding) = &mut self.binding else {
            return Ok(SocketStep::Send(Vec::new()));
        };
        let query = "SELECT socket, requests FROM subscriptions WHERE sandbox = $1 AND id = $2";
        let reason = match sandbox
            .store()
            .query_one(sql!(query, sandbox.id(), &self.id))
            .await?
        {
            Some(row) if row.get::<u64>(0)? == binding.socket => {
                let due = row
                    .get::<u64>(1)?
                    .saturating_sub(binding.announced)
                    .min(MAX_PINGS);
                binding.announced += due;
                return Ok(SocketStep::Send(
                    (0..due).map(|_| format!("ping: {}", self.id)).collect(),
                ));
            }
            Some(_) => "another socket was bound for this Telematik-ID",
            None => "the sandbox was reset",
        };
        Ok(SocketStep::Close {
            code: NORMAL_CLOSURE,
            reason,
        })
    }

    fn expired(&self, sandbox: &Sandbox) -> Option<SocketStep> {
        let reason = "the Subscription has expired";
        (sandbox.now().as_second() >= self.expires).then_some(SocketStep::Close {
            code: NORMAL_CLOSURE,
            reason,
        })
    }

    fn from_token(exchange: &Exchange) -> Result<Self, Box<Finding>> {
        let sandbox = &exchange.sandbox;
        let wrong = |message: String| Box::new(SUBSCRIPTION_TOKEN_WRONG.because(message));
        let header = exchange.request.header("authorization");
        let header =
            header.ok_or_else(|| wrong("The request has no `Authorization`.".to_owned()))?;
        let token = header.strip_prefix("Bearer ");
        let token = token.ok_or_else(|| {
            wrong(format!(
                "`Authorization` is {}, not `Bearer <token>`.",
                quote(header)
            ))
        })?;
        exchange.request_layer(Layer::new(LayerKind::Jws, "Subscription token", token));
        let jws =
            Jws::parse(token).map_err(|error| wrong(format!("The token is no JWS: {error}.")))?;
        let claims = jws.claims().unwrap_or_default();
        let id = claims.get("subscriptionId").and_then(|it| it.as_str());
        let (Some(id), Some(expires)) = (id, claims.get("exp").and_then(|it| it.as_i64())) else {
            return Err(wrong(match claims.contains_key("professionOID") {
                true => "The token is one from the IDP, not the Subscription's.".to_owned(),
                false => "The token lacks `subscriptionId` or `exp`.".to_owned(),
            }));
        };
        let verified = jws.verify(&signing_key(sandbox).public_key());
        verified
            .map_err(|error| wrong(format!("The token was not issued here as it is: {error}.")))?;
        Ok(Self {
            id: id.to_owned(),
            expires,
            binding: None,
        })
    }
}
