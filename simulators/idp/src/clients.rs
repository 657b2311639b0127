//! Who may ask: User-Agents and registrations.

use mock_ti_admin_api::{Registration, Registrations};
use mock_ti_runtime::Exchange;
use mock_ti_runtime::findings::user_agent;
use mock_ti_text::{did_you_mean, quote};

use crate::findings::{
    CLIENT_UNREGISTERED, PARAMETER_INVALID, REGISTRATION_MISMATCH, USER_AGENT_BLOCKED,
};
use crate::parameters::Shape;
use crate::refusal::{Checked, Error};

const REDIRECT_URI: Shape = Shape {
    lengths: 1..=2000,
    allows: |character| character.is_ascii_graphic() && character != '#',
    alphabet: "printable ASCII without spaces or `#`",
};

/// Production only demands that there is a User-Agent, and that it is not blocked.
pub(crate) fn check_user_agent(exchange: &Exchange) -> Checked<()> {
    let header = exchange.request.headers.get("user-agent");
    let agent = header
        .map(|value| String::from_utf8_lossy(value.as_bytes()))
        .unwrap_or_default();
    match user_agent(&exchange.request, None) {
        Some(finding) if agent.is_empty() => return Err(Error::USER_AGENT_MISSING.because(finding)),
        Some(finding) => exchange.warn(finding),
        None => {}
    }
    let mut blocked = exchange.settings().blocked_user_agents.iter();
    match blocked.find(|text| !text.is_empty() && agent.contains(text.as_str())) {
        None => Ok(()),
        Some(text) => {
            let message = format!(
                "The User-Agent {} contains {}, which is blocked.",
                quote(&agent),
                quote(text)
            );
            Err(Error::USER_AGENT_BLOCKED
                .because(USER_AGENT_BLOCKED.because(message).at("User-Agent")))
        }
    }
}

/// The client's registration, or `None` for an unknown client under open registrations.
pub(crate) fn find<'a>(
    exchange: &'a Exchange,
    client_id: &str,
    error: Error,
) -> Checked<Option<&'a Registration>> {
    if let Some(finding) = user_agent(&exchange.request, Some(client_id)) {
        exchange.warn(finding);
    }
    let registrations = &exchange.sandbox.state().registrations;
    let found = registrations
        .iter()
        .find(|known| known.client_id == client_id);
    if found.is_none() {
        let hint = did_you_mean(
            client_id,
            registrations.iter().map(|known| known.client_id.as_str()),
        );
        let message = format!("The client {} is not registered.{hint}", quote(client_id));
        unregistered(exchange, "client_id", message, error)?;
    }
    Ok(found)
}

/// Checks that the IDP may send a client there.
pub(crate) fn check_redirect_uri(
    exchange: &Exchange,
    client: Option<&Registration>,
    uri: &str,
) -> Checked<()> {
    if let Some(client) = client
        && !client
            .redirect_uris
            .iter()
            .any(|known| is_same_target(known, uri))
    {
        let closest = client
            .redirect_uris
            .iter()
            .max_by_key(|known| common_prefix(known, uri));
        let message = match closest {
            Some(known) => difference("redirect_uri", uri, known, "the registration"),
            None => format!(
                "The client {} has no registered `redirect_uri`.",
                quote(&client.client_id)
            ),
        };
        unregistered(
            exchange,
            "redirect_uri",
            message,
            Error::REDIRECT_URI_INVALID,
        )?;
    }
    let is_scheme = |text: &str| {
        !text.is_empty()
            && text
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || "+-.".contains(c))
    };
    let checked =
        REDIRECT_URI
            .check("redirect_uri", uri)
            .and_then(|()| match uri.split_once(':') {
                Some((scheme, _)) if is_scheme(scheme) => Ok(()),
                _ => Err(format!(
                    "`redirect_uri` is {}, but must be an absolute URI.",
                    quote(uri)
                )),
            });
    checked.map_err(|message| {
        Error::REDIRECT_URI_INVALID.because(
            PARAMETER_INVALID
                .because(message)
                .at("redirect_uri")
                .fix("Send an absolute URI without a fragment, and URL-encode it once."),
        )
    })
}

/// Says in a sentence where a parameter departs from what `source` has.
pub(crate) fn difference(name: &str, sent: &str, expected: &str, source: &str) -> String {
    let place = common_prefix(sent, expected) + 1;
    format!(
        "`{name}` is {}, but {source} has {}. They differ at character {place}.",
        quote(sent),
        quote(expected)
    )
}

fn unregistered(exchange: &Exchange, field: &str, message: String, error: Error) -> Checked<()> {
    let fix = format!(
        "Send a registered `{field}`, character for character, or add this one to `registrations` in the config."
    );
    match exchange.settings().registrations {
        Registrations::Strict => {
            Err(error.because(REGISTRATION_MISMATCH.because(message).at(field).fix(fix)))
        }
        Registrations::Open => {
            let message = format!(
                "{message} Production refuses what gematik has not registered, as does `registrations: strict`."
            );
            exchange.warn(CLIENT_UNREGISTERED.because(message).at(field).fix(fix));
            Ok(())
        }
    }
}

/// A loopback URI matches on any port, since a native app takes whichever is free (RFC 8252, section 7.3).
fn is_same_target(registered: &str, sent: &str) -> bool {
    registered == sent
        || without_port(registered).is_some_and(|target| without_port(sent) == Some(target))
}

fn without_port(uri: &str) -> Option<(&'static str, &str)> {
    ["http://127.0.0.1", "http://[::1]"]
        .into_iter()
        .find_map(|origin| {
            let rest = uri.strip_prefix(origin)?;
            let (port, path) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
            let is_port = port.is_empty() || port.strip_prefix(':')?.parse::<u16>().is_ok();
            is_port.then_some((origin, path))
        })
}

fn common_prefix(one: &str, other: &str) -> usize {
    one.chars()
        .zip(other.chars())
        .take_while(|(a, b)| a == b)
        .count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_loopback_addresses_match_on_any_port() {
        assert!(is_same_target(
            "http://127.0.0.1/cb",
            "http://127.0.0.1:49152/cb"
        ));
        assert!(is_same_target("http://[::1]:80/cb", "http://[::1]:8080/cb"));
        for (registered, sent) in [
            ("http://localhost/cb", "http://localhost:8080/cb"),
            ("http://127.0.0.1/cb", "http://127.0.0.1:8080/other"),
            ("http://127.0.0.1/cb", "http://127.0.0.1.example.test/cb"),
            ("http://127.0.0.1/cb", "http://127.0.0.1:80@example.test/cb"),
        ] {
            assert!(!is_same_target(registered, sent), "{sent}");
        }
    }
}
