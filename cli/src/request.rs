//! `mock-ti request`: curl for the VAU.

use std::io::{IsTerminal, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use mock_ti_admin_api::{CardType, KeyType};
use mock_ti_client::fachdienst::{Answer, Call};
use mock_ti_client::{Addresses, Admin, Anchors, Client, Error, Http, Session};
use mock_ti_text::{did_you_mean, printable, quote};

use crate::access::Access;
use crate::failure::Failure;

/// The largest body that is sent: well past the Fachdienst's own limit, so that its refusal can be seen.
const MAX_DATA_BYTES: u64 = 16 * 1024 * 1024;

#[derive(clap::Args)]
#[command(
    after_help = "The status and headers go to standard error, the body to standard output. A refusal gives exit code 1."
)]
pub struct Arguments {
    /// Such as GET or POST
    method: String,
    /// Path and query inside the VAU, such as '/Task/$create'
    target: String,
    /// The id of the card that logs in, such as smcb-praxis or egk-gkv
    #[arg(long = "as", value_name = "CARD")]
    card: String,
    /// The base URL of a sandbox
    #[arg(long, env = "MOCK_TI_URL", default_value = "http://127.0.0.1:7080")]
    url: String,
    #[command(flatten)]
    access: Access,
    /// The file with the body, or - for standard input
    #[arg(long, short, value_name = "FILE")]
    data: Option<PathBuf>,
    /// An inner header, such as 'Accept: application/fhir+json'
    #[arg(long, short = 'H', value_name = "NAME: VALUE", value_parser = header)]
    header: Vec<(String, String)>,
    /// Prints the status and headers to standard output too, before the body
    #[arg(long, short)]
    include: bool,
}

pub async fn run(arguments: Arguments) -> Result<ExitCode, Failure> {
    let call = call(&arguments)?;
    let http = arguments.access.http_options()?.build()?;
    let admin = arguments.access.admin(&arguments.url, &http)?;
    let mut session = session(&admin, http, &arguments.card).await?;
    let before = admin.latest_seq().await?;

    let held = match session.send(&call).await {
        Ok(answer) => {
            print(&answer, arguments.include).map_err(Failure::could_not_run)?;
            answer.is_success()
        }
        Err(error) if error.status().is_some() || matches!(error, Error::Pin { .. }) => {
            Failure::could_not_run(error).report();
            false
        }
        Err(error) => return Err(error.into()),
    };

    let entries = admin.journal(before).await?.entries;
    let ours = entries
        .iter()
        .filter(|entry| entry.card.as_ref().is_none_or(|it| *it == arguments.card));
    for finding in ours.flat_map(|entry| &entry.findings) {
        let [id, message, fix] =
            [&finding.id, &finding.message, &finding.fix].map(|it| printable(it));
        let severity = finding.severity.as_str();
        writeln!(std::io::stderr(), "\n{severity} {id}\n  {message}\n  {fix}")
            .map_err(Failure::could_not_run)?;
    }
    Ok(if held {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}

fn call(arguments: &Arguments) -> Result<Call, Failure> {
    let method = arguments.method.to_ascii_uppercase();
    if method.is_empty() || !method.bytes().all(|byte| byte.is_ascii_alphabetic()) {
        return Err(Failure::usage(format!(
            "{} is no HTTP method, which comes first",
            quote(&arguments.method)
        )));
    }
    let target = format!(
        "/{}",
        arguments
            .target
            .strip_prefix('/')
            .unwrap_or(&arguments.target)
    );
    let headers = arguments.header.iter();
    let call = headers.fold(Call::new(&method, &target), |call, (name, value)| {
        call.header(name, value)
    });
    match &arguments.data {
        Some(path) => Ok(call.body(body(path)?)),
        None => Ok(call),
    }
}

/// UTF-8 without a byte order mark, however the editor or the shell has saved it.
fn body(path: &Path) -> Result<Vec<u8>, Failure> {
    let unreadable = |cause: &dyn std::fmt::Display| {
        Failure::usage(format!("cannot read {}: {cause}", path.display()))
    };
    let source: Box<dyn Read> = match path.to_str() {
        Some("-") => Box::new(std::io::stdin()),
        _ => Box::new(std::fs::File::open(path).map_err(|error| unreadable(&error))?),
    };
    let mut bytes = Vec::new();
    source
        .take(MAX_DATA_BYTES + 1)
        .read_to_end(&mut bytes)
        .map_err(|error| unreadable(&error))?;
    if bytes.len() as u64 > MAX_DATA_BYTES {
        return Err(unreadable(&format!(
            "it is larger than the limit of {MAX_DATA_BYTES} bytes"
        )));
    }
    // What is no text is sent as it is, so that the Fachdienst's answer to it can be tried.
    Ok(mock_ti_text::decode(&bytes, None)
        .map_or_else(|_| bytes.clone(), |text| text.as_bytes().to_vec()))
}

async fn session(admin: &Admin, http: Http, id: &str) -> Result<Session, Failure> {
    let cards = admin.cards().await?;
    let Some(card) = cards
        .iter()
        .map(|card| &card.profile)
        .find(|card| card.id == id)
    else {
        let ids = cards.iter().map(|card| card.profile.id.as_str());
        let (hint, all) = (
            did_you_mean(id, ids.clone()),
            Vec::from_iter(ids).join(", "),
        );
        return Err(Failure::usage(format!(
            "There is no card {}.{hint} The cards are {all}.",
            quote(id)
        )));
    };
    let key = if card.key_types.contains(&KeyType::Ecc) {
        KeyType::Ecc
    } else {
        KeyType::Rsa
    };
    let client =
        Client::at(&Addresses::of(admin.url()), http)?.with_clock(Arc::new(admin.clock().await?));
    let mut session = match card.card_type {
        CardType::Egk => client.patient(
            admin.identity(id, key).await?,
            Anchors::new(admin.roots().await?),
        ),
        _ => client.institution(&card.iccsn),
    };
    session.habits.key = Some(key);
    admin
        .settings()
        .await?
        .environment
        .scope()
        .clone_into(&mut session.habits.app.scope);
    Ok(session)
}

fn print(answer: &Answer, include: bool) -> std::io::Result<()> {
    let mut head = format!("HTTP/1.1 {}\n", answer.status);
    for (name, value) in answer.headers.iter() {
        head += &format!("{}: {}\n", printable(name), printable(value));
    }
    let mut stdout = std::io::stdout();
    match include {
        true => writeln!(stdout, "{head}")?,
        false => writeln!(std::io::stderr(), "{head}")?,
    }
    if !stdout.is_terminal() {
        return stdout.write_all(&answer.body).and_then(|()| stdout.flush());
    }
    let text = match serde_json::from_slice::<serde_json::Value>(&answer.body) {
        Ok(json) => format!("{json:#}"),
        Err(_) => String::from_utf8_lossy(&answer.body).into_owned(),
    };
    text.lines()
        .try_for_each(|line| writeln!(stdout, "{}", printable(line)))
}

fn header(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once(':').ok_or("write it as 'Name: value'")?;
    Ok((name.trim().to_owned(), value.trim().to_owned()))
}
