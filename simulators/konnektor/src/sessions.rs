//! Card sessions: for whom a PIN is verified, who may sign in comfort, and which workplace uses an eGK.

use jiff::Timestamp;
use mock_ti_admin_api::{CardType, PinName, PinState};
use mock_ti_runtime::{CardState, Exchange, Failure, Row, Statement, Stop, sql};
use mock_ti_text::quote;

use crate::call::Call;
use crate::cards::describe;
use crate::codes;
use crate::context::Context;
use crate::findings::{EGK_IN_USE, OTHER_USER, USER_ID_MISSING};
use crate::refusal::{Refused, Result};
use crate::turn::commit_in_turn;

type Stored<T> = std::result::Result<T, Failure>;

/// A card as one context sees it.
pub(crate) struct Session<'a> {
    pub(crate) exchange: &'a Exchange,
    pub(crate) card: &'a CardState,
    holder: Holder,
    raised: Vec<Raised>,
    /// False if the sandbox is known to have no subscription. It spares a signature the query for them.
    pub(crate) may_be_watched: bool,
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
    /// The context's session with a card. An HBA must not be unlocked for another user of the client system, and an
    /// eGK must not be in use at another workplace.
    pub(crate) async fn session(
        &self,
        context: &Context,
        card: &'a CardState,
    ) -> Result<Session<'a>> {
        self.open_session(context, card, false).await
    }

    /// Like [`session`](Self::session), for a caller who is about to replace its client system's comfort session.
    pub(crate) async fn session_for_comfort(
        &self,
        context: &Context,
        card: &'a CardState,
    ) -> Result<Session<'a>> {
        self.open_session(context, card, true).await
    }

    async fn open_session(
        &self,
        context: &Context,
        card: &'a CardState,
        replaces_comfort: bool,
    ) -> Result<Session<'a>> {
        let mut session = Session {
            exchange: self.exchange,
            card,
            holder: Holder {
                mandant: context.mandant.clone(),
                client_system: String::new(),
                user: String::new(),
            },
            raised: Vec::new(),
            may_be_watched: true,
        };
        match card.profile.card_type {
            CardType::Egk => occupy_egk(self.exchange, context, card).await?,
            CardType::SmcB if card.pin(PinName::Smc).state == PinState::Unlocked => {}
            CardType::SmcB => session.load().await?,
            CardType::Hba => {
                session
                    .holder
                    .client_system
                    .clone_from(&context.client_system);
                session.holder.user = self.user_id(context, card)?;
                session.load().await?;
                session.rival(replaces_comfort).map_or(Ok(()), Err)?;
            }
        }
        Ok(session)
    }

    fn user_id(&self, context: &Context, card: &CardState) -> Result<String> {
        let (code, problem) = match &context.user {
            Some(user) if !user.trim().is_empty() => return Ok(user.clone()),
            Some(_) => (self.make().empty_user_id, "a blank"),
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
        let other = &self
            .raised
            .iter()
            .find(|raised| raised.comfort.is_none())?
            .holder;
        let tenant = format!("the tenant {}", quote(&other.mandant));
        Some(match other.client_system.as_str() {
            "" => tenant,
            system => format!("the client system {} of {tenant}", quote(system)),
        })
    }

    /// This session's comfort signature, even if it is spent.
    pub(crate) fn comfort(&self) -> Option<Comfort> {
        self.own().find_map(|raised| raised.comfort)
    }

    /// Notes that `PIN.SMC` or `PIN.CH` was entered, or starts a comfort session in place of the client system's
    /// earlier one. Of several users who do so at once, one wins, and the others are refused.
    pub(crate) async fn raise(&mut self, comfort: Option<Comfort>) -> Result<()> {
        while !commit_in_turn(&self.exchange.sandbox, self.raising(comfort)).await? {
            self.load().await?;
            self.rival(comfort.is_some()).map_or(Ok(()), Err)?;
        }
        Ok(())
    }

    /// Takes `wanted` signatures from the comfort session, or none if it has fewer.
    pub(crate) async fn spend_comfort(&self, wanted: usize) -> Stored<bool> {
        let update = self.on_own_row(
            "UPDATE konnektor_sessions SET remaining = remaining - $6
             WHERE sandbox = $1 AND card = $2 AND mandant = $3 AND client_system = $4 AND user_id = $5
             AND comfort = 1 AND remaining >= $6",
            wanted,
        );
        Ok(self.exchange.store().execute(update).await? > 0)
    }

    /// Takes back this session's verification of a PIN. For `PIN.QES`, that ends its comfort signature.
    pub(crate) async fn lower(&self, pin: PinName) -> Stored<()> {
        let delete = self.on_own_row(
            "DELETE FROM konnektor_sessions
             WHERE sandbox = $1 AND card = $2 AND mandant = $3 AND client_system = $4 AND user_id = $5 AND comfort = $6",
            usize::from(pin == PinName::Qes),
        );
        self.exchange.store().execute(delete).await.map(drop)
    }

    /// Reads the card's sessions as they are now.
    pub(crate) async fn load(&mut self) -> Stored<()> {
        let query = sql!(
            "SELECT mandant, client_system, user_id, remaining, ends_at, watchers
             FROM (SELECT COUNT(*) AS watchers FROM konnektor_subscriptions WHERE sandbox = $1) AS counted
             LEFT JOIN konnektor_sessions ON sandbox = $1 AND card = $2 AND epoch = $3",
            self.exchange.sandbox.id(),
            &self.card.profile.id,
            self.card.session_epoch,
        );
        let offers_comfort = self.exchange.settings().comfort_signature;
        self.raised.clear();
        for row in self.exchange.store().query(query).await? {
            self.may_be_watched = row.get::<i64>("watchers")? > 0;
            let raised = Raised::read(&row)?;
            self.raised
                .extend(raised.filter(|raised| raised.comfort.is_none() || offers_comfort));
        }
        Ok(())
    }

    fn own(&self) -> impl Iterator<Item = &Raised> {
        (self.raised.iter()).filter(|raised| raised.holder == self.holder)
    }

    /// The refusal for a user whom another user of the same client system shuts out.
    fn rival(&self, replaces_comfort: bool) -> Option<Stop<Refused>> {
        let other = self.raised.iter().find(|other| {
            other.holder.client_system == self.holder.client_system
                && other.holder.user != self.holder.user
                && (other.comfort)
                    .is_none_or(|comfort| !replaces_comfort && comfort.lasts(self.exchange.now()))
        })?;
        let (how, fix) = match other.comfort {
            Some(_) => (
                "a comfort session",
                "Send the UserId that activated the comfort signature, or call DeactivateComfortSignature first.",
            ),
            None => (
                "a verified PIN.CH",
                "Send the UserId that verified the PIN. Another user must wait until the card is pulled.",
            ),
        };
        let message = format!(
            "The UserId is {}, but the user {} of the same client system has {how} on {}.",
            quote(&self.holder.user),
            quote(&other.holder.user),
            describe(self.card),
        );
        Some(codes::OTHER_USER.because(OTHER_USER.because(message).at("UserId").fix(fix)))
    }

    /// The guard of the insert is [`rival`](Self::rival) in SQL. The two must agree, or `raise` would not end.
    fn raising(&self, comfort: Option<Comfort>) -> [Statement; 2] {
        let (sandbox, card, holder) = (self.exchange.sandbox.id(), self.card, &self.holder);
        let sweep = sql!(
            "DELETE FROM konnektor_sessions WHERE sandbox = $1 AND card = $2
             AND (epoch < $3 OR comfort = 1 AND client_system = $4 AND $5 = 1)",
            sandbox,
            &card.profile.id,
            card.session_epoch,
            &holder.client_system,
            comfort.is_some() || !self.exchange.settings().comfort_signature,
        );
        let insert = sql!(
            "INSERT INTO konnektor_sessions (sandbox, card, comfort, mandant, client_system, user_id, epoch, remaining, ends_at)
             SELECT $1, $2, $3, $4, $5, $6, $7, $8, $9 WHERE NOT EXISTS (
                 SELECT 1 FROM konnektor_sessions WHERE sandbox = $1 AND card = $2 AND epoch = $7
                 AND client_system = $5 AND user_id <> $6 AND (comfort = 0 OR remaining > 0 AND ends_at > $10))
             ON CONFLICT (sandbox, card, comfort, mandant, client_system, user_id) DO UPDATE SET comfort = $3",
            sandbox,
            &card.profile.id,
            comfort.is_some(),
            &holder.mandant,
            &holder.client_system,
            &holder.user,
            card.session_epoch,
            comfort.map(|comfort| comfort.remaining),
            comfort.map(|comfort| comfort.ends_at),
            self.exchange.now(),
        );
        [sweep, insert.guard()]
    }

    fn on_own_row(&self, statement: &'static str, last: usize) -> Statement {
        sql!(
            statement,
            self.exchange.sandbox.id(),
            &self.card.profile.id,
            &self.holder.mandant,
            &self.holder.client_system,
            &self.holder.user,
            last,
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
    /// Nothing for the one row of a card that has no session.
    fn read(row: &Row) -> Stored<Option<Self>> {
        let Some(mandant) = row.get(0)? else {
            return Ok(None);
        };
        let holder = Holder {
            mandant,
            client_system: row.get(1)?,
            user: row.get(2)?,
        };
        let comfort = Option::zip(row.get(3)?, row.get(4)?)
            .map(|(remaining, ends_at)| Comfort { remaining, ends_at });
        Ok(Some(Self { holder, comfort }))
    }
}

/// Takes back a PIN's verification in all of the card's sessions, and says whether there was one.
pub(crate) async fn lower_all(exchange: &Exchange, card: &CardState, pin: PinName) -> Stored<bool> {
    let delete = sql!(
        "DELETE FROM konnektor_sessions WHERE sandbox = $1 AND card = $2 AND comfort = $3 AND epoch = $4",
        exchange.sandbox.id(),
        &card.profile.id,
        pin == PinName::Qes,
        card.session_epoch,
    );
    Ok(exchange.store().execute(delete).await? > 0)
}

/// Every tenant sees every eGK here, as if the patient had gone from one to the next. So each has its own session.
async fn occupy_egk(exchange: &Exchange, context: &Context, egk: &CardState) -> Result<()> {
    let occupy = sql!(
        "INSERT INTO konnektor_egk_sessions AS held (sandbox, card, mandant, workplace, epoch) VALUES ($1, $2, $3, $4, $5)
         ON CONFLICT (sandbox, card, mandant) DO UPDATE SET
             workplace = CASE WHEN held.epoch < $5 THEN $4 ELSE held.workplace END,
             epoch = CASE WHEN held.epoch < $5 THEN $5 ELSE held.epoch END
         RETURNING workplace",
        exchange.sandbox.id(),
        &egk.profile.id,
        &context.mandant,
        &context.workplace,
        egk.session_epoch,
    );
    let row = exchange.store().query_one(occupy).await?;
    let user = row.map(|row| row.get::<String>(0)).transpose()?;
    let Some(other) = user.filter(|user| *user != context.workplace) else {
        return Ok(());
    };
    let message = format!(
        "The WorkplaceId is {}, but the workplace {} has used {} since it was inserted.",
        quote(&context.workplace),
        quote(&other),
        describe(egk)
    );
    Err(codes::EGK_OF_OTHER_WORKPLACE.because(EGK_IN_USE.because(message).at("WorkplaceId")))
}
