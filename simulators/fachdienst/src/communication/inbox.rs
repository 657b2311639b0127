//! Reading and deleting messages.

use jiff::Timestamp;
use mock_ti_fhir::Element;
use mock_ti_runtime::{Answer, Failure, Row, sql};
use mock_ti_text::quote;
use uuid::Uuid;

use super::findings::{MESSAGE_UNKNOWN, NOT_SENDER};
use crate::call::Call;
use crate::refusal::{Handled, Refused};
use crate::reply::Reply;
use crate::search::{Kind, Parameter, Scope, Search, Searchable};
use crate::store::stored_resource;

const COLUMNS: &str = "id, sender, recipient, received, resource";

pub(crate) static COMMUNICATIONS: Searchable = Searchable {
    resource: "Communication",
    table: "communications",
    parameters: &[
        Parameter("sent", "sent", Kind::Instant),
        Parameter("received", "received", Kind::Instant),
        Parameter("sender", "sender", Kind::Text),
        Parameter("recipient", "recipient", Kind::Text),
        Parameter("identifier", "id", Kind::TimeOrderedId),
    ],
    order: Some("sent"),
    tie_break: "id",
};

/// `GET /Communication`
pub(crate) async fn list(call: &Call<'_>) -> Handled {
    let search = Search::parse(call, &COMMUNICATIONS)?;
    let callers = "(sandbox = $1 AND sender = $2) OR (sandbox = $1 AND recipient = $2)";
    let scope = Scope(
        callers,
        vec![
            call.exchange.sandbox.id().into(),
            (&call.caller.id_nummer).into(),
        ],
    );
    loop {
        let rows = search.page(call, COLUMNS, &scope).await?;
        let total = search.total(call, rows.len(), &scope).await?;
        if let Some(messages) = deliver(call, &rows).await? {
            return Ok(Reply::ok(search.bundle(call, total, messages)));
        }
    }
}

/// `GET /Communication/{id}`
pub(crate) async fn read(call: &Call<'_>) -> Handled {
    let (id, caller) = (id_of(call)?, &call.caller.id_nummer);
    loop {
        let row = find(call, &id).await?;
        let parties = row.as_ref().map(parties).transpose()?;
        let message = match parties {
            Some(parties) if parties.contains(caller) => {
                let delivered = deliver(call, row.as_slice()).await?;
                match delivered.and_then(|mut messages| messages.pop()) {
                    Some(message) => return Ok(Reply::ok(message)),
                    None => continue,
                }
            }
            Some([sender, recipient]) => format!(
                "The Communication {id} is from {} to {}, and the caller is {}.",
                quote(&sender),
                quote(&recipient),
                quote(caller)
            ),
            None => format!("There is no Communication {id}."),
        };
        let finding = MESSAGE_UNKNOWN.because(message).at("id");
        return Err(Refused::new(404, "no Communication found for id").because(finding));
    }
}

/// `DELETE /Communication/{id}`
pub(crate) async fn delete(call: &Call<'_>) -> Handled {
    let (id, caller) = (id_of(call)?, &call.caller.id_nummer);
    let delete = "DELETE FROM communications WHERE sandbox = $1 AND id = $2 AND sender = $3";
    let delete = sql!(delete, call.exchange.sandbox.id(), &id, caller);
    if call.exchange.store().execute(delete).await? > 0 {
        return Ok(Reply::empty(204));
    }
    let refusal = match find(call, &id).await?.as_ref().map(parties).transpose()? {
        Some([sender, _]) => {
            let message = format!(
                "The Communication {id} was sent by {}, and the caller is {}.",
                quote(&sender),
                quote(caller)
            );
            let text = format!("{caller} is not allowed to delete communication for id {id}");
            Refused::new(401, text).because(NOT_SENDER.because(message).at("id"))
        }
        None => {
            let finding = MESSAGE_UNKNOWN.because(format!("There is no Communication {id}."));
            Refused::new(404, format!("No communication found for id {id}"))
                .because(finding.at("id"))
        }
    };
    Err(refusal)
}

/// The messages, with those to the caller marked as received. `None` if another request marked one first: the search
/// must then run again, so that `received=NULL` yields each message once.
async fn deliver(call: &Call<'_>, rows: &[Row]) -> Result<Option<Vec<Element>>, Failure> {
    let (sandbox, now) = (&call.exchange.sandbox, call.exchange.now());
    let (mut messages, mut unread) = (Vec::new(), Vec::new());
    for row in rows {
        // Only the answer that sets it has the milliseconds.
        let stored: Option<Timestamp> = row.get("received")?;
        let mut received = stored.and_then(|time| Timestamp::from_second(time.as_second()).ok());
        if received.is_none() && row.get::<String>("recipient")? == call.caller.id_nummer {
            unread.push(row.get::<String>("id")?);
            received = Some(now);
        }
        messages.push(stored_resource(row.get::<String>("resource")?)?.with("received", received));
    }
    // In one order for all, so that two readers cannot lock each other out.
    unread.sort_unstable();
    let mark = "UPDATE communications SET received = $3 WHERE sandbox = $1 AND id = $2 AND received IS NULL";
    let marks: Vec<_> = unread
        .iter()
        .map(|id| sql!(mark, sandbox.id(), id, now).guard())
        .collect();
    let is_first = marks.is_empty() || sandbox.store().commit(marks).await?;
    Ok(is_first.then_some(messages))
}

async fn find(call: &Call<'_>, id: &str) -> Result<Option<Row>, Failure> {
    let query = format!("SELECT {COLUMNS} FROM communications WHERE sandbox = $1 AND id = $2");
    call.exchange
        .store()
        .query_one(sql!(query, call.exchange.sandbox.id(), id))
        .await
}

fn parties(row: &Row) -> Result<[String; 2], Failure> {
    Ok([row.get("sender")?, row.get("recipient")?])
}

fn id_of(call: &Call<'_>) -> Handled<String> {
    let id = Uuid::try_parse(call.id).map(|id| id.to_string()).ok();
    id.filter(|id| id == call.id).ok_or_else(|| {
        let message = format!("{} is no UUID in lower case with hyphens.", quote(call.id));
        Refused::new(400, "Invalid format of communication id")
            .because(MESSAGE_UNKNOWN.because(message).at("id"))
    })
}
