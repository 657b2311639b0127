//! `POST /pushers/v1/set` and `GET /pushers/v1`.

use mock_ti_crypto::sha256;
use mock_ti_protocol::push::{KeyChain, METHOD, Month, SHIPPED_GATEWAY};
use mock_ti_runtime::{Answer, Failure, Sandbox, Statement, sql};
use mock_ti_text::quote;
use serde_json::{Value, json};

use super::GATEWAY_UNKNOWN;
use super::gateway::Gateway;
use super::json::{self as read, Member, invalid, missing};
use crate::audit::{self, Act, Detail};
use crate::call::Call;
use crate::refusal::{Attempt, Handled, Refused};
use crate::reply::Reply;
use crate::store::sequence_number;

/// The most pushers in one sandbox.
pub(super) const MAX_PUSHERS: u32 = 500;
/// The most bytes of a registration.
const MAX_BODY_BYTES: usize = 16 * 1024;

const MAX_PUSHKEY_BYTES: usize = 512;
const MAX_APP_ID_CHARS: usize = 64;

/// `GET /pushers/v1`
pub(crate) async fn list(call: &Call<'_>) -> Handled {
    let query =
        "SELECT registration FROM pushers WHERE sandbox = $1 AND kvnr = $2 ORDER BY sequence";
    let query = sql!(query, call.exchange.sandbox.id(), &call.caller.id_nummer);
    let rows = call.exchange.store().query(query).await?;
    let pushers = rows.iter().map(|row| row.json("registration"));
    let pushers: Vec<Value> = pushers.collect::<Result<_, Failure>>()?;
    Ok(Reply::json(json!({"pushers": pushers})))
}

/// `POST /pushers/v1/set`
pub(crate) async fn set(call: &Call<'_>) -> Attempt {
    let body = read::object(&call.request.body).map_err(|message| {
        let text = "Request body is not a valid json object";
        invalid("Body", text, message, "Send the pusher as a JSON object.")
    })?;
    let body = Member::root(&body);
    let is_removal = is_removal(&body)?;
    let (pushkey, app_id) = (pushkey(&body)?, app_id(&body)?);
    let id = json!([call.caller.id_nummer, pushkey, app_id]).to_string();
    let id = hex::encode(sha256(id.as_bytes()));
    let is_done = match is_removal {
        true => deregister(call, &id).await?,
        false => register(call, &id, &body).await.map(|()| true)?,
    };
    Ok(is_done.then(|| Reply::json(json!({}))))
}

/// Deletes a pusher with its channels and notifications. As a guard, it fails its commit if the pusher is gone.
pub(super) fn delete(sandbox: &Sandbox, id: &str) -> Statement {
    sql!(
        "DELETE FROM pushers WHERE sandbox = $1 AND id = $2",
        sandbox.id(),
        id
    )
    .guard()
}

/// What the log says of a registration's device.
pub(super) fn device(registration: &Value) -> Detail {
    let name = registration["device_display_name"].as_str();
    Detail::from([("device".to_owned(), name.unwrap_or_default().to_owned())])
}

async fn deregister(call: &Call<'_>, id: &str) -> Handled<bool> {
    let sandbox = &call.exchange.sandbox;
    let query = "SELECT registration FROM pushers WHERE sandbox = $1 AND id = $2";
    let Some(row) = sandbox
        .store()
        .query_one(sql!(query, sandbox.id(), id))
        .await?
    else {
        call.exchange.note(
            "The patient has no pusher with this `pushkey` and `app_id`, so nothing was deleted.",
        );
        return Ok(true);
    };
    let device = device(&row.json("registration")?);
    let log = audit::record_with(
        call,
        Act::PusherDeregistered,
        &call.caller.id_nummer,
        &[],
        device,
    );
    Ok(sandbox
        .store()
        .commit(vec![delete(sandbox, id), log])
        .await?)
}

async fn register(call: &Call<'_>, id: &str, body: &Member<'_>) -> Handled<()> {
    let (sandbox, kvnr) = (&call.exchange.sandbox, &call.caller.id_nummer);
    let mut registration = json!({});
    for name in [
        "pushkey",
        "kind",
        "app_id",
        "app_display_name",
        "device_display_name",
        "lang",
    ] {
        registration[name] = body.text(name)?.into();
    }
    let data = body.get("data")?;
    let (url, peer) = (
        data.text("url")?,
        call.exchange.request.origin.peer.to_string(),
    );
    check_gateway(call, url, &peer)?;
    registration["data"] = data.value.clone();
    let (chain, key_identifier) = encryption(&body.get("encryption")?)?;
    if call.request.body.len() > MAX_BODY_BYTES {
        let length = call.request.body.len();
        let message =
            format!("The pusher has {length} bytes, past mock-ti's limit of {MAX_BODY_BYTES}.");
        return Err(invalid(
            "Body",
            "Pusher is too large",
            message,
            "Shorten `data` and the display names.",
        ));
    }

    if !sandbox.state().has_pushers {
        sandbox.update(|state| state.has_pushers = true).await?;
    }
    let store = sql!(
        "INSERT INTO pushers (sandbox, id, kvnr, pushkey, sequence, changed, registration, url, peer, key_identifier,
             secret, month)
         SELECT $1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12
         WHERE (SELECT COUNT(*) FROM pushers WHERE sandbox = $1 AND id <> $2) < $13
         ON CONFLICT (sandbox, id) DO UPDATE SET sequence = $5, changed = $6, registration = $7, url = $8, peer = $9,
             key_identifier = $10, secret = $11, month = $12,
             paused_until = CASE WHEN pushers.url = $8 THEN pushers.paused_until END",
        sandbox.id(),
        id,
        kvnr,
        body.text("pushkey")?.as_bytes().to_vec(),
        sequence_number(),
        sandbox.now(),
        registration.to_string(),
        url,
        peer,
        key_identifier.as_bytes().to_vec(),
        chain.secret.to_vec(),
        chain.month.to_string(),
        MAX_PUSHERS,
    );
    let log = audit::record_with(
        call,
        Act::PusherRegistered,
        kvnr,
        &[],
        device(&registration),
    );
    if sandbox.store().commit(vec![store.guard(), log]).await? {
        return Ok(());
    }
    let reason = format!(
        "The sandbox has {MAX_PUSHERS} pushers, which is the limit. Deregister one, or reset the sandbox."
    );
    Err(Failure::Full(reason).into())
}

fn is_removal(body: &Member<'_>) -> Handled<bool> {
    const FIX: &str = "Send `kind` as `http` to register the device, or as `null` to remove it. Many serializers leave out a `null`.";
    let (text, found) = match body.value.get("kind") {
        Some(Value::Null) => return Ok(true),
        Some(Value::String(kind)) if kind == "http" => return Ok(false),
        Some(Value::String(kind)) => ("Could not parse Pusher.kind", quote(kind)),
        Some(other) => ("Pusher.kind is not a string", read::kind(other).to_owned()),
        None => {
            return Err(missing(
                "kind",
                "Pusher.kind is missing",
                "The body has no `kind`.",
                FIX,
            ));
        }
    };
    Err(invalid("kind", text, format!("`kind` is {found}."), FIX))
}

fn pushkey<'a>(body: &Member<'a>) -> Handled<&'a str> {
    let pushkey = body.text("pushkey")?;
    if pushkey.len() > MAX_PUSHKEY_BYTES {
        let message = format!("`pushkey` has {} bytes.", pushkey.len());
        let fix = "Send a pushkey of at most 512 bytes.";
        return Err(invalid(
            "pushkey",
            "PushKey must not exceed 512 bytes",
            message,
            fix,
        ));
    }
    Ok(pushkey)
}

fn app_id<'a>(body: &Member<'a>) -> Handled<&'a str> {
    let app_id = body.text("app_id")?;
    let length = app_id.chars().count();
    if length > MAX_APP_ID_CHARS {
        let message = format!("`app_id` has {length} characters.");
        let fix = "Send an `app_id` of at most 64 characters.";
        return Err(invalid(
            "app_id",
            "AppId must not exceed 64 characters",
            message,
            fix,
        ));
    }
    Ok(app_id)
}

fn check_gateway(call: &Call<'_>, url: &str, peer: &str) -> Handled<()> {
    let malformed = |problem| {
        let text = "data.url MUST be an HTTPS URL with a path ending on /push/v1/";
        let fix = format!("Send a URL such as `https://{SHIPPED_GATEWAY}/push/v1/`.");
        invalid(
            "data.url",
            text,
            format!("The URL {} {problem}.", quote(url)),
            &fix,
        )
    };
    let gateway = Gateway::parse(url).map_err(malformed)?;
    if gateway.allowed(peer, call.exchange.settings()).is_some() {
        return Ok(());
    }
    if !gateway.is_tls {
        return Err(malformed(
            "uses `http`. mock-ti takes that only for the caller's own address and the hosts in the setting `event_hosts`",
        ));
    }
    if gateway.is_shipped() {
        call.exchange.note(
            "mock-ti never calls gematik's gateway. The journal shows this device's notifications.",
        );
        return Ok(());
    }
    let text = format!("Push Gateway {} is not configured", gateway.address);
    let finding = GATEWAY_UNKNOWN.because(format!(
        "The gateway {} is not `{SHIPPED_GATEWAY}`, is not at the caller's address {peer}, and is not in the setting `event_hosts`.",
        quote(&gateway.address)
    ));
    let answer = Refused::new(400, text).with_error_code("invalidParameter");
    Err(answer.because(finding.at("data.url")))
}

/// The start of the chain of keys, and its identifier.
fn encryption<'a>(encryption: &Member<'a>) -> Handled<(KeyChain, &'a str)> {
    let (method, created) = (
        encryption.text("method")?,
        encryption.text("time_iss_created")?,
    );
    let month = Month::parse(created).ok_or_else(|| {
        let text = format!("Invalid format for {created} expected yyyy-MM");
        let message = format!(
            "`time_iss_created` is {}, which is no month.",
            quote(created)
        );
        invalid(
            "encryption.time_iss_created",
            text,
            message,
            "Send only the year and the month, such as `2027-01`.",
        )
    })?;
    let (key_identifier, iss) = (encryption.text("key_identifier")?, encryption.text("iss")?);
    if method != METHOD {
        let text = format!("encryption.method must be {METHOD}");
        let message = format!("`method` is {}.", quote(method));
        return Err(invalid(
            "encryption.method",
            text,
            message,
            &format!("Send `{METHOD}`."),
        ));
    }
    let mut secret = [0; 32];
    if hex::decode_to_slice(iss, &mut secret).is_err() {
        let text = "encryption.iss must be a string containing the hex representation of the 256 bit initial shared secret.";
        let message = match iss.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            true => format!("`iss` has {} hex digits instead of 64.", iss.len()),
            false => "`iss` has characters that are no hex digits.".to_owned(),
        };
        return Err(invalid(
            "encryption.iss",
            text,
            message,
            "Send the secret's 32 bytes as 64 hex digits.",
        ));
    }
    Ok((KeyChain { secret, month }, key_identifier))
}
