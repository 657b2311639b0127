//! The inner HTTP request, up to the point where its token is known to be the prefix's.

use mock_ti_admin_api::{Finding, LayerKind};
use mock_ti_protocol::inner_http::{Request, Target};
use mock_ti_runtime::{Answer, Exchange, Layer};
use mock_ti_text::quote;

use super::findings::{AUTHORIZATION_MALFORMED, BODY_BOM, INNER_MALFORMED, TOKEN_MISMATCH};
use super::syntax::unparsable;
use crate::body::byte_order_mark;
use crate::dispatch::format::Accept;
use crate::refusal::{Handled, Refused};
use crate::routes::Route;
use crate::token::{Token, unauthorized};

/// An inner request whose syntax is in order.
#[derive(Debug)]
pub(crate) struct Inner {
    pub request: Request,
    pub target: Target,
    pub accept: Accept,
}

impl Inner {
    /// Parses and records the request.
    pub(super) fn read(exchange: &Exchange, message: &[u8]) -> Handled<Self> {
        let parsed = Request::parse(message);
        record(
            exchange,
            message,
            parsed.as_ref().map_or(&[], |request| &request.body),
        );
        let request = parsed.map_err(|error| unparsable(message, &error))?;
        let accept = Accept::parse(request.headers.get("Accept"))?;
        let target = Target::decode(below_base(exchange, &request.target)).map_err(|error| {
            let finding =
                INNER_MALFORMED.because(format!("In {}, {error}.", quote(&request.target)));
            let finding = finding
                .at("Path")
                .fix("Percent-encode each query value once; a percent sign itself is `%25`.");
            Refused::new(400, "Failed to unescape URL")
                .with_diagnostics(error.to_string())
                .because(finding)
        })?;
        check_no_mark(&request.body)?;
        Ok(Self {
            request,
            target,
            accept,
        })
    }

    /// The route and the value of its `{id}`.
    pub(crate) fn route(&self) -> Option<(&'static Route, &str)> {
        Route::find(&self.request.method, &self.target.path)
    }

    fn missing_authorization(&self, exchange: &Exchange, token: &Token) -> Finding {
        let elsewhere = self.request.headers.iter().find_map(|(name, value)| {
            let (before, _) = value.split_once(token.as_str())?;
            Some((quote(name), before.contains("Authorization:")))
        });
        let add = "Add `Authorization: Bearer <token>` to the inner request, with the token of the prefix.";
        let (message, fix) = match elsewhere {
            Some((name, true)) => (
                format!("The inner `Authorization` line is indented, so it continues the header {name}."),
                "Begin each header line of the inner request without spaces.",
            ),
            Some((name, false)) => (format!("The inner request has no `Authorization` header. The token is in the header {name}."), add),
            None if exchange.request.headers.contains_key("authorization") => (
                "`Authorization` is on the outer request, outside the VAU's encryption, but not on the inner one.".to_owned(),
                "Move `Authorization` from the outer request to the inner one.",
            ),
            None => ("The inner request has no `Authorization` header; the token in the prefix is not enough.".to_owned(), add),
        };
        TOKEN_MISMATCH.because(message).fix(fix)
    }

    /// Checks that `Authorization` holds the token of the prefix.
    pub(crate) fn check_authorization(&self, exchange: &Exchange, token: &Token) -> Handled<()> {
        let mismatch = |message: &str| TOKEN_MISMATCH.because(message).at("Authorization");
        let Some(header) = self.request.headers.get("Authorization") else {
            let finding = self
                .missing_authorization(exchange, token)
                .at("Authorization");
            return Err(Refused::new(400, "Authorization header is missing").because(finding));
        };
        let Some(sent) = header.strip_prefix("Bearer ") else {
            let message = format!(
                "The inner `Authorization` is {}, which does not begin with `Bearer `.",
                quote(header)
            );
            let finding = AUTHORIZATION_MALFORMED.because(message).at("Authorization");
            return Err(
                Refused::new(400, "invalid Authorization Bearer header field").because(finding),
            );
        };
        if sent == token.as_str() {
            return Ok(());
        }
        let Ok(other) = Token::parse(sent) else {
            let message = format!(
                "The inner `Authorization` holds {}, which is not the prefix's token, nor a JWT at all.",
                quote(sent)
            );
            return Err(unauthorized("JWT has invalid format", mismatch(&message)));
        };
        let around = sent
            .split_once(token.as_str())
            .map(|(before, after)| format!("it has {} besides", quote(&[before, after].concat())));
        let kinds = match (other.is_id_token(exchange), token.is_id_token(exchange)) {
            (true, false) => Some("the header has the ID token".to_owned()),
            (false, true) => Some("the prefix has the ID token".to_owned()),
            _ => None,
        };
        let claim = ["idNummer", "jti"].into_iter().find_map(|claim| {
            let (in_header, in_prefix) = (other.text(claim)?, token.text(claim)?);
            (in_header != in_prefix).then(|| {
                format!(
                    "its `{claim}` is {} instead of {}",
                    quote(in_header),
                    quote(in_prefix)
                )
            })
        });
        let difference = around.or(kinds).or(claim).unwrap_or_else(|| {
            let same = sent
                .chars()
                .zip(token.as_str().chars())
                .take_while(|(a, b)| a == b)
                .count();
            format!("they differ from character {}", same + 1)
        });
        let message =
            format!("The token in the inner `Authorization` is not the prefix's: {difference}.");
        Err(Refused::new(400, "Authorization header is invalid").because(mismatch(&message)))
    }
}

/// Some clients take the inner target from a whole URL. Production's base URL has no path, but a sandbox's has.
fn below_base<'a>(exchange: &Exchange, target: &'a str) -> &'a str {
    let base_path = exchange.request.origin.base_url().splitn(4, '/').nth(3);
    base_path
        .and_then(|path| target.strip_prefix('/')?.strip_prefix(path))
        .filter(|rest| rest.starts_with('/'))
        .unwrap_or(target)
}

fn record(exchange: &Exchange, message: &[u8], body: &[u8]) {
    let head = message.strip_suffix(body).unwrap_or(message);
    exchange.request_layer(Layer::new(LayerKind::InnerHttp, "Inner HTTP", head));
    if !body.is_empty() {
        exchange.request_layer(Layer::new(LayerKind::Fhir, "Inner body", body));
    }
}

/// Refuses a body that begins with a byte order mark.
pub(crate) fn check_no_mark(body: &[u8]) -> Handled<()> {
    let Some(mark) = byte_order_mark(body) else {
        return Ok(());
    };
    let finding = BODY_BOM
        .because(format!("The inner body begins with {mark}."))
        .at("Body");
    Err(Refused::new(400, "illegal BOM before inner request body").because(finding))
}
