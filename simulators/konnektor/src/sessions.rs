//! Card sessions: for whom a PIN is verified, and who may sign in comfort.

use jiff::Timestamp;
use mock_ti_admin_api::{CardType, PinState};
use mock_ti_runtime::{CardState, Exchange, Failure, Row, Statement, sql};
use mock_ti_text::quote;

use crate::call::Call;
use crate::cards::describe;
use crate::codes;
use crate::context::Context;
use crate::findings::{OTHER_USER, USER_ID_MISSING};
use crate::refusal::Result;

/// A card as one context sees it.
pub(crate) struct Session<'a> {
    pub(crate) exchange: &'a Exchange,
    pub(crate) card: &'a CardState,
    holder: Holder,
    raised: Vec<Raised>,
}

/// What is left of a comfort session.
#[derive(Clone, Copy)]
pub(crate) struct Comfort {
    pub(crate) remaining: i64,
    pub(crate) ends_at: Timestamp,
}

/// Whose a session is. An SMC-B's belongs to the whole tenant, so the other two are empty.
#[derive(PartialEq)]
struct Holder {
    mandant: String,
    client_system: String,
    user: String,
}

/// A session in which a PIN was entered.
struct Raised {
    holder: Holder,
    comfort: Option<Comfort>,
}

impl<'a> Call<'a> {
    /// The context's session with a card. An HBA must not be unlocked for somebody else.
    pub(crate) async fn session(
        &self,
        context: &Context,
        card: &'a CardState,
    ) -> Result<Session<'a>> {
        let session = self.shared_session(context, card).await?;
        session.refuse_other_users(|raised| {
            raised
                .comfort
                .is_none_or(|comfort| comfort.lasts(self.exchange.now()))
        })?;
        Ok(session)
    }

    /// Like [`session`](Self::session), for a caller who is about to replace the comfort session, whoever has it.
    pub(crate) async fn session_for_comfort(
        &self,
        context: &Context,
        card: &'a CardState,
    ) -> Result<Session<'a>> {
        let session = self.shared_session(context, card).await?;
        session.refuse_other_users(|raised| raised.comfort.is_none())?;
        Ok(session)
    }

    async fn shared_session(&self, context: &Context, card: &'a CardState) -> Result<Session<'a>> {
        let exchange = self.exchange;
        let mut holder = Holder {
            mandant: context.mandant.clone(),
            client_system: String::new(),
            user: String::new(),
        };
        if card.is(CardType::Hba) {
            holder.client_system.clone_from(&context.client_system);
            holder.user = self.user_id(context, card)?;
        } else if card.pin.state == PinState::Unlocked {
            return Ok(Session {
                exchange,
                card,
                holder,
                raised: Vec::new(),
            });
        }
        let query = sql!(
            "SELECT mandant, client_system, user_id, remaining, ends_at FROM konnektor_sessions
             WHERE sandbox = $1 AND card = $2 AND epoch = $3",
            exchange.sandbox.id(),
            &card.profile.id,
            card.session_epoch,
        );
        let rows = exchange.store().query(query).await?;
        let mut raised: Vec<_> = rows
            .iter()
            .map(Raised::read)
            .collect::<std::result::Result<_, _>>()?;
        raised.retain(|raised| raised.comfort.is_none() || exchange.settings().comfort_signature);
        Ok(Session {
            exchange,
            card,
            holder,
            raised,
        })
    }

    fn user_id(&self, context: &Context, card: &CardState) -> Result<String> {
        let (code, problem) = match &context.user {
            Some(user) if !user.trim().is_empty() => return Ok(user.clone()),
            Some(_) => (self.make().empty_user_id, "an empty"),
            None => (codes::NO_USER_ID, "no"),
        };
        let message = format!(
            "{} needs a session with {}, but the context has {problem} UserId.",
            self.name(),
            describe(card)
        );
        Err(code.because(USER_ID_MISSING.because(message).at("UserId")))
    }
}

impl Session<'_> {
    /// The UserId, for an HBA.
    pub(crate) fn user(&self) -> &str {
        &self.holder.user
    }

    /// Whether `PIN.SMC` or `PIN.CH` was entered in this session.
    pub(crate) fn has_verified_pin(&self) -> bool {
        self.own().any(|raised| raised.comfort.is_none())
    }

    /// Another context in which that PIN was entered.
    pub(crate) fn verified_elsewhere(&self) -> Option<String> {
        let Holder {
            mandant,
            client_system,
            ..
        } = &self
            .raised
            .iter()
            .find(|raised| raised.comfort.is_none())?
            .holder;
        let system = if client_system.is_empty() {
            String::new()
        } else {
            format!(" and client system {}", quote(client_system))
        };
        Some(format!("tenant {}{system}", quote(mandant)))
    }

    /// This session's comfort signature, even if it is spent.
    pub(crate) fn comfort(&self) -> Option<Comfort> {
        self.own().find_map(|raised| raised.comfort)
    }

    /// Notes that `PIN.SMC` or `PIN.CH` was entered.
    pub(crate) async fn remember_pin(&self) -> std::result::Result<(), Failure> {
        self.exchange
            .store()
            .execute(self.insert(None))
            .await
            .map(drop)
    }

    /// Starts a comfort session in place of any other on the card.
    pub(crate) async fn start_comfort(&self, comfort: Comfort) -> std::result::Result<(), Failure> {
        let statements = vec![
            delete_comfort(self.exchange, self.card),
            self.insert(Some(comfort)),
        ];
        self.exchange.store().commit(statements).await.map(drop)
    }

    /// Takes up to `wanted` signatures from the comfort session, and says how many there were.
    pub(crate) async fn spend_comfort(&self, wanted: usize) -> std::result::Result<usize, Failure> {
        let update = sql!(
            "UPDATE konnektor_sessions SET remaining = remaining - $4
             WHERE sandbox = $1 AND card = $2 AND comfort = 1 AND user_id = $3 AND remaining > 0 RETURNING remaining + $4",
            self.exchange.sandbox.id(),
            &self.card.profile.id,
            &self.holder.user,
            wanted,
        );
        let before = self.exchange.store().query_one(update).await?;
        Ok(before.map_or(Ok(0), |row| row.get::<usize>(0))?.min(wanted))
    }

    fn own(&self) -> impl Iterator<Item = &Raised> {
        self.raised
            .iter()
            .filter(|raised| raised.holder == self.holder)
    }

    fn refuse_other_users(&self, counts: impl Fn(&Raised) -> bool) -> Result<()> {
        let Some(other) = self
            .raised
            .iter()
            .find(|raised| raised.holder.user != self.holder.user && counts(raised))
        else {
            return Ok(());
        };
        let how = if other.comfort.is_some() {
            "a comfort session"
        } else {
            "a verified PIN.CH"
        };
        let (own, other, card) = (
            quote(&self.holder.user),
            quote(&other.holder.user),
            describe(self.card),
        );
        let message = format!("The UserId is {own}, but {other} has {how} on {card}.");
        Err(codes::OTHER_USER.because(OTHER_USER.because(message).at("UserId")))
    }

    fn insert(&self, comfort: Option<Comfort>) -> Statement {
        sql!(
            "INSERT INTO konnektor_sessions (sandbox, card, comfort, mandant, client_system, user_id, epoch, remaining, ends_at)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)
             ON CONFLICT (sandbox, card, comfort, mandant, client_system, user_id) DO UPDATE SET epoch = $7",
            self.exchange.sandbox.id(),
            &self.card.profile.id,
            comfort.is_some(),
            &self.holder.mandant,
            &self.holder.client_system,
            &self.holder.user,
            self.card.session_epoch,
            comfort.map(|comfort| comfort.remaining),
            comfort.map(|comfort| comfort.ends_at),
        )
    }
}

impl Comfort {
    /// Whether both signatures and time are left.
    pub(crate) fn lasts(self, now: Timestamp) -> bool {
        self.remaining > 0 && now < self.ends_at
    }
}

impl Raised {
    fn read(row: &Row) -> std::result::Result<Self, Failure> {
        let holder = Holder {
            mandant: row.get(0)?,
            client_system: row.get(1)?,
            user: row.get(2)?,
        };
        let comfort = Option::zip(row.get(3)?, row.get(4)?)
            .map(|(remaining, ends_at)| Comfort { remaining, ends_at });
        Ok(Self { holder, comfort })
    }
}

/// Ends the card's comfort session, and says whether it had one.
pub(crate) async fn end_comfort(
    exchange: &Exchange,
    card: &CardState,
) -> std::result::Result<bool, Failure> {
    let ended = exchange
        .store()
        .query(delete_comfort(exchange, card))
        .await?;
    Ok(ended
        .iter()
        .any(|row| row.get(0).ok() == Some(card.session_epoch)))
}

fn delete_comfort(exchange: &Exchange, card: &CardState) -> Statement {
    let delete = "DELETE FROM konnektor_sessions WHERE sandbox = $1 AND card = $2 AND comfort = 1 RETURNING epoch";
    sql!(delete, exchange.sandbox.id(), &card.profile.id)
}
