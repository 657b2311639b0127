//! A login with the GesundheitsID, stored between its three requests.

use mock_ti_admin_api::Finding;
use mock_ti_protocol::crypto::random;
use mock_ti_runtime::{Failure, Sandbox, sql};
use mock_ti_text::quote;
use serde::{Deserialize, Serialize};

use super::findings::{SESSION_EXPIRED, SESSION_UNKNOWN, SESSION_USED};
use crate::challenge::Challenge;
use crate::holder::Holder;
use crate::{diagnosis, serial};

/// A sandbox keeps so many of its latest sessions.
const MAX_SESSIONS: u32 = 1000;

const LIFETIME: i64 = 600;
const SERIES: &str = "federation";

pub(super) struct Session {
    /// The IDP's own `state`, which the app never chose.
    pub state: String,
    /// What the app asked for.
    pub request: Challenge,
    pub approval: Option<Approval>,
    is_used: bool,
}

/// Whom the insurer has authenticated. This is a stored format.
#[derive(Serialize, Deserialize)]
pub(super) struct Approval {
    pub code: String,
    pub holder: Holder,
}

/// The parameter that names a session.
#[derive(Clone, Copy)]
pub(super) enum Key {
    RequestUri,
    State,
}

impl Key {
    /// Also the name of its column.
    fn name(self) -> &'static str {
        match self {
            Self::RequestUri => "request_uri",
            Self::State => "state",
        }
    }
}

impl Session {
    /// Stores a new session, and gives its `request_uri`.
    pub async fn open(sandbox: &Sandbox, request: &Challenge) -> Result<String, Failure> {
        let request_uri = format!("urn:ietf:params:oauth:request_uri:{}", secret());
        let sweep = sql!(
            "DELETE FROM idp_federation_sessions
             WHERE sandbox = $1 AND serial <= (SELECT serial FROM idp_serials WHERE sandbox = $1 AND series = $2) - $3",
            sandbox.id(),
            SERIES,
            MAX_SESSIONS,
        );
        let insert = sql!(
            "INSERT INTO idp_federation_sessions (sandbox, state, request_uri, serial, request)
             SELECT sandbox, $3, $4, serial, $5 FROM idp_serials WHERE sandbox = $1 AND series = $2",
            sandbox.id(),
            SERIES,
            secret(),
            &request_uri,
            serde_json::to_string(request)?,
        );
        let statements = vec![serial::draw(sandbox, SERIES), sweep, insert];
        sandbox.store().commit(statements).await?;
        Ok(request_uri)
    }

    /// The session whose `key` is `value`, or why there is none.
    pub async fn find(
        sandbox: &Sandbox,
        key: Key,
        value: &str,
    ) -> Result<Result<Self, Finding>, Failure> {
        let select = format!(
            "SELECT state, request, approval, is_used FROM idp_federation_sessions WHERE sandbox = $1 AND {} = $2",
            key.name()
        );
        // PostgreSQL fails on a NUL in a text, and our values have none.
        let row = match value.contains('\0') {
            true => None,
            false => {
                sandbox
                    .store()
                    .query_one(sql!(select, sandbox.id(), value))
                    .await?
            }
        };
        let Some(row) = row else {
            return Ok(Err(unknown(sandbox, key, value).await?));
        };
        let approval = row.get::<Option<String>>(2)?;
        Ok(Ok(Self {
            state: row.get(0)?,
            request: row.json(1)?,
            approval: approval.as_deref().map(serde_json::from_str).transpose()?,
            is_used: row.get::<i64>(3)? != 0,
        }))
    }

    /// Why the session cannot go on, if it is used or too old.
    pub fn has_ended(&self, sandbox: &Sandbox, key: Key) -> Option<Finding> {
        if self.is_used {
            return Some(used(key));
        }
        let end = self.request.stamp.iat + LIFETIME;
        (end < sandbox.now().as_second()).then(|| {
            let (end, clock) = (diagnosis::instant(end), sandbox.clock_note());
            let message = format!("This login was valid for {LIFETIME} s, until {end}. {clock}");
            SESSION_EXPIRED.because(message).at(key.name())
        })
    }

    /// Notes whom the insurer has authenticated, and gives the code. An earlier code becomes invalid.
    pub async fn approve(&self, sandbox: &Sandbox, holder: Holder) -> Result<String, Failure> {
        let approval = Approval {
            code: secret(),
            holder,
        };
        let update = sql!(
            "UPDATE idp_federation_sessions SET approval = $3 WHERE sandbox = $1 AND state = $2",
            sandbox.id(),
            &self.state,
            serde_json::to_string(&approval)?,
        );
        sandbox.store().execute(update).await?;
        Ok(approval.code)
    }

    /// Uses the session up. Gives `false` if another request came first.
    pub async fn close(&self, sandbox: &Sandbox) -> Result<bool, Failure> {
        let update = sql!(
            "UPDATE idp_federation_sessions SET is_used = 1 WHERE sandbox = $1 AND state = $2 AND is_used = 0",
            sandbox.id(),
            &self.state,
        );
        Ok(sandbox.store().execute(update).await? > 0)
    }
}

pub(super) fn used(key: Key) -> Finding {
    let message = "This login is complete: the IDP has accepted the insurer's code already.";
    SESSION_USED.because(message).at(key.name())
}

async fn unknown(sandbox: &Sandbox, key: Key, value: &str) -> Result<Finding, Failure> {
    let (name, quoted) = (key.name(), quote(value));
    let query = sql!(
        "SELECT request FROM idp_federation_sessions WHERE sandbox = $1 ORDER BY serial DESC LIMIT $2",
        sandbox.id(),
        diagnosis::RECENT_EXCHANGES,
    );
    for row in sandbox.store().query(query).await? {
        if matches!(key, Key::State) && row.json::<Challenge>(0)?.state == value {
            let message = format!(
                "`state` is {quoted}, which the app chose for its first request. The insurer's redirect has another one."
            );
            let fix = "Post the `state` of the insurer's redirect. Your own `state` comes back in the answer to this request.";
            return Ok(SESSION_UNKNOWN.because(message).at(name).fix(fix));
        }
    }
    let message = format!(
        "`{name}` is {quoted}, which belongs to none of this sandbox's latest {MAX_SESSIONS} logins with the GesundheitsID."
    );
    Ok(SESSION_UNKNOWN.because(message).at(name))
}

fn secret() -> String {
    hex::encode(random::<16>())
}
