//! The access code and the secret: making them, checking them, and saying what came instead.

use mock_ti_admin_api::Finding;
use mock_ti_protocol::crypto;
use mock_ti_runtime::{Answer, Failure, IssuedKind, Sandbox, sql};
use mock_ti_text::quote;

use super::kinds::{ACCESS_CODE_MISPLACED, ACCESS_CODE_WRONG, SECRET_WRONG, citing};
use crate::call::Call;
use crate::refusal::{Handled, Refused};
use crate::store::{Status, Task};

/// How many of the latest Tasks a diagnosis asks whether a value is theirs.
const MAX_SEARCHED_TASKS: u32 = 2_000;

#[derive(Clone, Copy, PartialEq)]
enum Credential {
    AccessCode,
    Secret,
}

/// A new access code or secret.
pub(crate) fn random() -> String {
    hex::encode(crypto::random::<32>())
}

/// The access code that the request carries.
pub(crate) fn access_code<'a>(call: &Call<'a>) -> Handled<Option<&'a str>> {
    Ok(call
        .parameter("ac")?
        .or_else(|| call.header("X-AccessCode")))
}

pub(super) async fn check_access_code(
    call: &Call<'_>,
    task: &Task,
    requirement: &str,
) -> Handled<()> {
    let credential = Credential::AccessCode;
    check(call, task, credential, "AccessCode mismatch", requirement).await
}

/// `text` is production's, which differs by operation.
pub(crate) async fn check_secret(
    call: &Call<'_>,
    task: &Task,
    text: &str,
    requirement: &str,
) -> Handled<()> {
    check(call, task, Credential::Secret, text, requirement).await
}

/// Why a request with neither credential has none, for a Task that may not exist.
pub(super) fn neither(call: &Call<'_>, task: Option<&Task>) -> Finding {
    let both = [Credential::Secret, Credential::AccessCode];
    let found = task.and_then(|task| {
        both.into_iter()
            .find_map(|c| misplaced(call, task, c, None))
    });
    found.unwrap_or_else(|| {
        let message =
            "An institution reads a Task with `secret` or `ac`, and the request has neither.";
        ACCESS_CODE_WRONG.because(message).at("ac")
    })
}

async fn check(
    call: &Call<'_>,
    task: &Task,
    credential: Credential,
    text: &str,
    requirement: &str,
) -> Handled<()> {
    let given = credential.given(call)?;
    if given.is_some() && given == credential.of(task) {
        return Ok(());
    }
    let finding = match misplaced(call, task, credential, given) {
        Some(finding) => finding,
        None => {
            let kind = match credential {
                Credential::AccessCode => ACCESS_CODE_WRONG,
                Credential::Secret => SECRET_WRONG,
            };
            let (message, fix) = describe(&call.exchange.sandbox, task, credential, given).await?;
            let finding = kind.because(message).at(credential.field(call));
            finding.fix(fix.unwrap_or(kind.fix))
        }
    };
    Err(Refused::new(403, text).because(citing(finding, requirement)))
}

/// Proof that the client has the right value but put it elsewhere, or confused the two.
fn misplaced(
    call: &Call<'_>,
    task: &Task,
    wanted: Credential,
    given: Option<&str>,
) -> Option<Finding> {
    let (name, other) = (wanted.name(), wanted.other());
    let place = |credential: Credential| place_of(call, credential.of(task)?);
    let message = match (given, place(wanted)) {
        (Some(given), _) if Some(given) == other.of(task) => format!(
            "`{}` holds the Task's {}, but this operation needs its {name} there.",
            wanted.field(call),
            other.name()
        ),
        (_, Some(place)) => format!("The Task's {name} was sent in {place}."),
        // Until it is accepted a Task has no secret, and the missing `$accept` is the mistake.
        (None, None) if wanted.of(task).is_some() => format!(
            "This operation needs the Task's {name}, but the request has its {} instead, in {}.",
            other.name(),
            place(other)?
        ),
        _ => return None,
    };
    let fix = match wanted {
        Credential::AccessCode => {
            "Send the access code in the inner request, as `?ac=` or `X-AccessCode`. If both are there, `ac` counts."
        }
        Credential::Secret => {
            "Send the secret from `$accept` in the inner request's query, as `?secret=`."
        }
    };
    let finding = ACCESS_CODE_MISPLACED.because(message);
    Some(finding.at(wanted.field(call)).fix(fix))
}

/// Where in the inner or outer request `value` stands.
fn place_of(call: &Call<'_>, value: &str) -> Option<String> {
    let outer = &call.exchange.request;
    let place = |kind: &str, name: &str| format!("the {kind} {}", quote(name));
    if let Some((name, _)) = call.target.query.iter().find(|pair| pair.1 == value) {
        return Some(place("query parameter", name));
    }
    if let Some((name, _)) = call.request.headers.iter().find(|pair| pair.1 == value) {
        return Some(place("inner header", name));
    }
    if let Some((name, _)) = outer.headers.iter().find(|pair| pair.1 == value) {
        return Some(place("outer, unencrypted header", name.as_str()));
    }
    let in_query = outer.query.contains(value);
    in_query.then(|| "the outer, unencrypted query".to_owned())
}

/// What the sandbox knows of a value that is not the Task's, and the fix if that cause has its own.
async fn describe(
    sandbox: &Sandbox,
    task: &Task,
    credential: Credential,
    given: Option<&str>,
) -> Result<(String, Option<&'static str>), Failure> {
    let (id, name, status) = (task.id, credential.name(), task.status);
    let Some(right) = credential.of(task) else {
        let fix = match status {
            Status::Cancelled => "Forget the Task, and do not repeat the request.",
            Status::Draft => {
                "The practice has to call `$activate` first, and then the pharmacy `$accept`."
            }
            _ => "Call `$accept` first. After `$reject`, the earlier secret is no longer valid.",
        };
        return Ok((
            format!("The Task {id} is `{status}` and so has no {name}."),
            Some(fix),
        ));
    };
    let Some(given) = given.filter(|given| !given.is_empty()) else {
        let message = match given {
            Some(_) => format!("The {name} in the request is empty."),
            None => format!("The request has no {name}."),
        };
        return Ok((message, None));
    };
    let (what, fix) = if given.eq_ignore_ascii_case(right) {
        (
            "differs from the Task's only in its capitals".to_owned(),
            Some("Send it in lower case, as it was issued."),
        )
    } else if given.contains(right) {
        (
            format!("has other characters around the Task's {name}"),
            Some("Send the 64 hex digits and nothing else."),
        )
    } else if right.starts_with(given) {
        (
            format!("is only the first {} of its 64 digits", given.len()),
            Some("Store and send all 64 digits."),
        )
    } else if let Some((other, kind)) = owner_of(sandbox, given).await? {
        (
            format!("is the {} of another Task, {other}", kind.name()),
            Some("Store access code and secret with the ID of their Task, and send that Task's."),
        )
    } else if let Some(other) = former_secret_of(sandbox, given).await? {
        (
            format!("was the secret of an earlier `$accept` of the Task {other}"),
            None,
        )
    } else {
        (format!("is not that of the Task {id}"), None)
    };
    Ok((format!("The {name} {} {what}.", quote(given)), fix))
}

async fn owner_of(sandbox: &Sandbox, value: &str) -> Result<Option<(String, Credential)>, Failure> {
    let query = sql!(
        "SELECT id, access_code FROM (
             SELECT id, access_code, secret FROM tasks WHERE sandbox = $1 ORDER BY sequence DESC LIMIT $2
         ) AS latest WHERE access_code = $3 OR secret = $3 LIMIT 1",
        sandbox.id(),
        MAX_SEARCHED_TASKS,
        value,
    );
    let Some(row) = sandbox.store().query_one(query).await? else {
        return Ok(None);
    };
    let kind = match row.get::<Option<String>>("access_code")?.as_deref() == Some(value) {
        true => Credential::AccessCode,
        false => Credential::Secret,
    };
    Ok(Some((row.get("id")?, kind)))
}

async fn former_secret_of(sandbox: &Sandbox, value: &str) -> Result<Option<String>, Failure> {
    let issued = sandbox.issued_as(value).await?;
    let secret = issued.filter(|issued| issued.kind == IssuedKind::Secret);
    Ok(secret.and_then(|issued| issued.detail()))
}

impl Credential {
    fn name(self) -> &'static str {
        match self {
            Self::AccessCode => "access code",
            Self::Secret => "secret",
        }
    }

    fn other(self) -> Self {
        match self {
            Self::AccessCode => Self::Secret,
            Self::Secret => Self::AccessCode,
        }
    }

    fn of(self, task: &Task) -> Option<&str> {
        match self {
            Self::AccessCode => task.access_code.as_deref(),
            Self::Secret => task.secret.as_deref(),
        }
    }

    fn given<'a>(self, call: &Call<'a>) -> Handled<Option<&'a str>> {
        match self {
            Self::AccessCode => access_code(call),
            Self::Secret => call.parameter("secret"),
        }
    }

    fn field(self, call: &Call<'_>) -> &'static str {
        match self {
            Self::AccessCode if call.target.parameter("ac").is_some() => "ac",
            Self::AccessCode => "X-AccessCode",
            Self::Secret => "secret",
        }
    }
}
