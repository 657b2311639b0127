//! `POST /VAU/{pseudonym}`: opens the request, has it answered, and seals the answer.

mod diagnosis;
mod envelope;
pub(crate) mod findings;
pub(crate) mod inner;
mod layout;
mod recipes;
mod syntax;
#[cfg(test)]
mod tests;

use http::HeaderValue;
use mock_ti_admin_api::{FaultId, LayerKind};
use mock_ti_fhir::Format;
use mock_ti_protocol::vau::{IV_LEN, MEDIA_TYPE, ReturnAddress, TAG_LEN};
use mock_ti_runtime::{Answer, Exchange, Failure, Layer, Response, Stop, provoked, response};
use mock_ti_text::quote;

use crate::dispatch::{self, Terms};
use crate::outer::{self, Plain};
use crate::token::Token;
use envelope::Envelope;
use findings::{CONTENT_TYPE_WRONG, ROUTING_HEADERS};
use inner::Inner;

/// How long `answers-overlap` holds an answer back, unless the fault says otherwise.
const OVERLAP_MS: u64 = 500;

pub(crate) async fn serve(exchange: &Exchange, pseudonym: &str) -> Result<Response, Stop<Plain>> {
    // The request is read before the proxy's faults strike, so that they can be narrowed to an inner operation
    // or a card, and so that the journal shows what they hit. Reading changes nothing.
    let opened = envelope::open(exchange).await.map(
        |Envelope {
             token,
             address,
             request,
         }| {
            let inner = Inner::read(exchange, &request);
            introduce(exchange, &token, inner.as_ref().ok());
            (token, address, inner)
        },
    );
    check_content_type(exchange);
    pass_proxy(exchange).await?;
    let (token, address, inner) = opened?;
    if let Some(fault) = exchange.fire(FaultId::VauKeyRotated).await? {
        // The new key is younger than this request, so it cannot decrypt it.
        return Err(envelope::undecryptable(provoked(&fault)));
    }

    let mut terms = Terms {
        format: Format::Xml,
        is_plain_json: false,
        pseudonym: None,
    };
    let handled = match inner {
        Ok(inner) => dispatch::run(exchange, &inner, &token, pseudonym, &mut terms).await,
        Err(refusal) => Err(refusal),
    };
    let reply = handled
        .or_else(|stop| exchange.explain(stop).map(|refused| terms.reply(refused)))
        .map_err(Stop::Interrupted)?;
    let mut response = response(
        200,
        MEDIA_TYPE,
        seal(exchange, address, &reply.render(exchange, terms.format)).await?,
    );
    if let Some(pseudonym) = terms
        .pseudonym
        .and_then(|pseudonym| HeaderValue::try_from(pseudonym).ok())
    {
        response.headers_mut().insert("userpseudonym", pseudonym);
    }
    Ok(response)
}

/// Warns if the outer `header` has none of the `expected` values.
pub(crate) fn check_routing_header(exchange: &Exchange, header: &str, expected: &[&str]) {
    let actual = exchange.request.header(header);
    if actual.is_none_or(|actual| !expected.contains(&actual)) {
        let (actual, expected) = (describe_header(exchange, header), expected.join("` or `"));
        let message = format!("The outer `{header}` is {actual}, but should be `{expected}`.");
        let fix = format!("On the outer request, send `{header}` with the value `{expected}`.");
        exchange.warn(ROUTING_HEADERS.because(message).at(header).fix(fix));
    }
}

fn describe_header(exchange: &Exchange, name: &str) -> String {
    let value = exchange.request.headers.get(name);
    value.map_or_else(
        || "missing".to_owned(),
        |value| quote(&String::from_utf8_lossy(value.as_bytes())),
    )
}

/// Tells the journal what the request claims to be, and compares the outer headers with that.
fn introduce(exchange: &Exchange, token: &Token, inner: Option<&Inner>) {
    if let Some(card) = token
        .text("idNummer")
        .and_then(|id| exchange.sandbox.state().card_with_id_nummer(id))
    {
        exchange.card(&card.profile.id);
    }
    if let Some(letter) = token.role().routing_letter() {
        check_routing_header(exchange, "X-erp-user", &[letter]);
    }
    let Some((route, id)) = inner.and_then(Inner::route) else {
        return;
    };
    exchange.operation(route.operation);
    if !id.is_empty() {
        exchange.subject(id);
    }
    if inner.is_some_and(|inner| inner.target.parameter("secret").is_some()) {
        exchange.mark("with-secret");
    }
    // The documentation names the header's value only for FHIR resources.
    if route
        .resource()
        .starts_with(|first: char| first.is_ascii_uppercase())
    {
        check_routing_header(exchange, "X-erp-resource", &[route.resource()]);
    }
}

fn check_content_type(exchange: &Exchange) {
    let actual = exchange.request.header("content-type");
    let media_type = actual
        .and_then(|value| value.split(';').next())
        .unwrap_or_default();
    if !media_type.trim().eq_ignore_ascii_case(MEDIA_TYPE) {
        let actual = describe_header(exchange, "content-type");
        exchange.warn(
            CONTENT_TYPE_WRONG
                .because(format!("The outer `Content-Type` is {actual}."))
                .at("Content-Type"),
        );
    }
}

/// The faults of what stands in front of the VAU.
async fn pass_proxy(exchange: &Exchange) -> Result<(), Stop<Plain>> {
    outer::reach(exchange).await?;
    for (id, status, text) in [
        (
            FaultId::ServerOverloaded,
            503,
            "The service is overloaded. Try again later.",
        ),
        (
            FaultId::OuterErrorUnencrypted,
            500,
            "The request could not be passed on to the VAU.",
        ),
    ] {
        if let Some(fault) = exchange.fire(id).await? {
            return Err(Plain::Text(fault.status.unwrap_or(status), text).because(provoked(&fault)));
        }
    }
    Ok(())
}

async fn seal(
    exchange: &Exchange,
    mut address: ReturnAddress,
    inner: &[u8],
) -> Result<Vec<u8>, Failure> {
    let tampered = |variant| {
        exchange.fire_if(FaultId::AnswerTampered, move |fault| {
            fault.variant() == variant
        })
    };
    if tampered("request-id").await?.is_some() {
        address
            .request_id
            .iter_mut()
            .for_each(|byte| *byte = !*byte);
    }
    let mut answer = address.seal(inner);
    let tag = answer.len() - TAG_LEN;
    if tampered("signature").await?.is_some() {
        answer[tag] ^= 1;
    }
    if let Some(fault) = exchange.fire(FaultId::AnswersOverlap).await? {
        exchange.delay(fault.delay_ms.unwrap_or(OVERLAP_MS));
    }
    exchange.response_layer(
        Layer::new(LayerKind::Vau, "VAU response", &answer)
            .span("IV", 0..IV_LEN)
            .span("Ciphertext", IV_LEN..tag)
            .span("Tag", tag..answer.len())
            .derived_hex("Response key", address.response_key)
            .derived(
                "Plaintext prefix",
                format!("1 {} ", hex::encode(&address.request_id)),
            ),
    );
    Ok(answer)
}
