//! The inner HTTP request, up to the point where its token is known to be the prefix's.

use mock_ti_admin_api::{Finding, LayerKind};
use mock_ti_protocol::inner_http::{MAX_HEAD_LEN, ParseError, Request, Syntax, Target};
use mock_ti_runtime::{Answer, Exchange, Layer, Stop};
use mock_ti_text::quote;

use super::findings::{
    AUTHORIZATION_MALFORMED, BODY_BOM, CONTENT_LENGTH_CHARS, CONTENT_LENGTH_WRONG, INNER_BARE_LF,
    INNER_MALFORMED, INNER_NO_BLANK_LINE, TOKEN_MISMATCH,
};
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
        let accept = Accept::parse(request.headers.get("Accept")).map_err(|entry| {
            let message = format!(
                "The entry {} of the inner `Accept` is not `type/subtype[;name=value]`.",
                quote(entry)
            );
            let finding = INNER_MALFORMED
                .because(message)
                .at("Accept")
                .fix("Send `Accept: application/fhir+xml` or `application/fhir+json`.");
            Refused::new(400, format!("wrong format of MimeType: {entry}")).because(finding)
        })?;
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
        if request.body.starts_with(b"\xef\xbb\xbf") {
            let finding = BODY_BOM
                .because("The inner body begins with the bytes EF BB BF.")
                .at("Body");
            return Err(Refused::new(400, "illegal BOM before inner request body").because(finding));
        }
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

    /// Checks that `Authorization` holds the token of the prefix.
    pub(crate) fn check_authorization(&self, exchange: &Exchange, token: &Token) -> Handled<()> {
        let mismatch = |message: &str| TOKEN_MISMATCH.because(message).at("Authorization");
        let Some(header) = self.request.headers.get("Authorization") else {
            let mut headers = self.request.headers.iter();
            let elsewhere = headers.find(|pair| pair.1.contains(token.as_str())).map(|(name, value)| {
                let (name, before) = (quote(name), value.split(token.as_str()).next().unwrap_or_default());
                if before.contains("Authorization:") {
                    format!("The inner `Authorization` line is indented, so it continues the header {name}.")
                } else {
                    format!("The inner request has no `Authorization` header. The token is in the header {name}.")
                }
            });
            let finding = mismatch(elsewhere.as_deref().unwrap_or(match exchange.request.header("authorization") {
                Some(_) => {
                    "`Authorization` is on the outer request, where it travels unencrypted, but not on the inner one."
                }
                None => {
                    "The inner request has no `Authorization` header; the token in the prefix is not enough."
                }
            }));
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

fn unparsable(message: &[u8], error: &ParseError) -> Stop<Refused> {
    let (text, finding) = match *error {
        ParseError::Syntax { line, problem } => (
            "Parsing the HTTP message header failed.",
            bad_syntax(message, line, problem).at("Inner HTTP"),
        ),
        ParseError::Leftover { declared, received } => (
            "HTTP parser finished before end of message, Content-Length field is missing or the value is too low.",
            leftover(declared, &message[message.len() - received..]),
        ),
        ParseError::Truncated { declared, received } => {
            let message = match declared {
                Some(length) => format!(
                    "The inner `Content-Length` is {length}, but only {received} bytes follow the head."
                ),
                None => format!(
                    "The chunked inner body ends after {received} bytes, before its last chunk and the empty line."
                ),
            };
            (
                "HTTP parser did not finish correctly, Content-Length field is too large.",
                CONTENT_LENGTH_WRONG.because(message).at("Content-Length"),
            )
        }
    };
    Refused::new(400, text).because(finding)
}

/// A mistake is named only if the head parses once just that is repaired.
fn bad_syntax(message: &[u8], line: usize, problem: Syntax) -> Finding {
    let message = &message[..message.len().min(MAX_HEAD_LEN + 1)];
    let lines = || {
        message
            .split(|&byte| byte == b'\n')
            .map(|line| line.strip_suffix(b"\r").unwrap_or(line))
    };
    let text = String::from_utf8_lossy(lines().nth(line - 1).unwrap_or("…".as_bytes()));
    let parses =
        |repaired: &[u8]| !matches!(Request::parse(repaired), Err(ParseError::Syntax { .. }));
    let closed = |message: &[u8]| [message.trim_ascii_end(), b"\r\n\r\n"].concat();
    let without_that_lf = || {
        let mut pieces: Vec<_> = message.split_inclusive(|&byte| byte == b'\n').collect();
        if let Some(piece) = pieces.get_mut(line - 1) {
            *piece = &piece[..piece.len().saturating_sub(1)];
        }
        pieces.concat()
    };
    let is_followed_by_crlf = lines().nth(line).is_some_and(<[u8]>::is_empty);
    match problem {
        Syntax::BareLf if is_followed_by_crlf && Request::parse(&without_that_lf()).is_ok() => INNER_MALFORMED
            .because(format!("Line {line} of the inner request, {}, has an LF before its CRLF.", quote(&text)))
            .fix("Trim the value; one that was read from a file or a command often ends with a line break."),
        Syntax::Unfinished if line == 1 && !text.contains(" HTTP/") => {
            INNER_MALFORMED.because(format!("The inner request begins with {} instead of a request line.", quote(&text)))
        }
        Syntax::Unfinished if text.contains(r"\r\n") => {
            INNER_MALFORMED.because(format!(r"Line {line} of the inner request has the four characters `\r\n` in place of CR and LF."))
        }
        Syntax::BareLf if parses(&closed(&lines().collect::<Vec<_>>().join(&b"\r\n"[..]))) => {
            INNER_BARE_LF.because(format!("Line {line} of the inner request, {}, ends with LF instead of CRLF.", quote(&text)))
        }
        Syntax::Unfinished if Request::parse(&closed(message)).is_ok() => {
            INNER_NO_BLANK_LINE.because("The inner request ends after its last header. With an empty line after that, it parses.")
        }
        _ => INNER_MALFORMED.because(format!("The inner request fails at line {line}, {}: {problem}.", quote(&text))),
    }
}

fn leftover(declared: Option<usize>, body: &[u8]) -> Finding {
    let (received, extra) = (body.len(), &body[declared.unwrap_or(0)..]);
    let is_line_break = extra.iter().all(|byte| matches!(byte, b'\r' | b'\n'));
    let characters =
        str::from_utf8(body).map(|text| [text.chars().count(), text.encode_utf16().count()]);
    let counts_characters =
        declared.is_some_and(|length| characters.is_ok_and(|counts| counts.contains(&length)));
    let message = match declared {
        None if is_line_break => {
            "A further line break follows the empty line that ends the inner request.".to_owned()
        }
        None if has_header_line(body) => {
            return INNER_MALFORMED
                .because("An empty line ends the inner head early, so that headers after it count as a body.")
                .at("Inner HTTP");
        }
        None => {
            format!("The inner request has a body of {received} bytes, but no `Content-Length`.")
        }
        // Both would explain the difference, so neither is proven.
        Some(length) if counts_characters && is_line_break => format!(
            "The inner body is declared with {length} bytes, but has {received}. Either its last line break or its non-ASCII characters were not counted."
        ),
        Some(length) if counts_characters => {
            return CONTENT_LENGTH_CHARS.because(format!(
                "The inner `Content-Length` is {length}, the body's number of characters. In UTF-8 it has {received} bytes."
            )).at("Content-Length");
        }
        Some(length) if is_line_break => {
            format!("A line break follows the {length} declared bytes of the inner body.")
        }
        Some(length) => format!(
            "The inner body is declared with {length} bytes, but {received} follow the head."
        ),
    };
    CONTENT_LENGTH_WRONG.because(message).at("Content-Length")
}

/// Whether these bytes are the rest of a head.
fn has_header_line(rest: &[u8]) -> bool {
    let joined = Request::parse(&[b"GET / HTTP/1.1\r\n", rest].concat());
    joined.is_ok_and(|request| request.headers.iter().next().is_some())
}
