//! Why an inner request is not HTTP.

use mock_ti_admin_api::Finding;
use mock_ti_protocol::inner_http::{MAX_HEAD_LEN, ParseError, Request, Syntax};
use mock_ti_runtime::{Answer, Stop};
use mock_ti_text::quote;

use super::findings::{
    CONTENT_LENGTH_CHARS, CONTENT_LENGTH_WRONG, INNER_BARE_LF, INNER_MALFORMED, INNER_NO_BLANK_LINE,
};
use crate::refusal::Refused;

pub(super) fn unparsable(message: &[u8], error: &ParseError) -> Stop<Refused> {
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
            let finding = match declared {
                Some(length) => CONTENT_LENGTH_WRONG.because(format!(
                    "The inner `Content-Length` is {length}, but only {received} bytes follow the head."
                )),
                None => CONTENT_LENGTH_WRONG.because(format!(
                    "The chunked inner body ends after {received} bytes, before its last chunk and the empty line."
                )).fix(UNCHUNKED),
            };
            (
                "HTTP parser did not finish correctly, Content-Length field is too large.",
                finding.at("Content-Length"),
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
        Syntax::HeadTooLong => INNER_MALFORMED.because(format!("At line {line} of the inner request, {problem}.")).fix(syntax_fix(problem)),
        Syntax::BareLf if is_followed_by_crlf && Request::parse(&without_that_lf()).is_ok() => INNER_MALFORMED
            .because(format!("Line {line} of the inner request, {}, has an LF before its CRLF.", quote(&text)))
            .fix("Trim the value; one that was read from a file or a command often ends with a line break."),
        Syntax::Unfinished if line == 1 && !text.contains(" HTTP/") => {
            INNER_MALFORMED.because(format!("The inner request begins with {} instead of a request line.", quote(&text)))
        }
        Syntax::Unfinished if text.contains(r"\r\n") => {
            INNER_MALFORMED.because(format!(r"Line {line} of the inner request has the four characters `\r\n` in place of CR and LF."))
                .fix("End each line with the bytes 0D 0A. In a raw or verbatim string literal, a backslash stays a backslash.")
        }
        Syntax::BareLf if parses(&closed(&lines().collect::<Vec<_>>().join(&b"\r\n"[..]))) => {
            INNER_BARE_LF.because(format!("Line {line} of the inner request, {}, ends with LF instead of CRLF.", quote(&text)))
        }
        Syntax::Unfinished if Request::parse(&closed(message)).is_ok() => {
            INNER_NO_BLANK_LINE.because("The inner request ends after its last header. With an empty line after that, it parses.")
        }
        _ => INNER_MALFORMED.because(format!("The inner request fails at line {line}, {}: {problem}.", quote(&text))).fix(syntax_fix(problem)),
    }
}

const UNCHUNKED: &str =
    "Send the inner body in one piece, with one `Content-Length` and without `Transfer-Encoding`.";

fn syntax_fix(problem: Syntax) -> &'static str {
    match problem {
        Syntax::BareLf => INNER_BARE_LF.fix,
        Syntax::HeadTooLong => {
            "Send fewer or shorter inner headers. The access token counts towards the limit."
        }
        Syntax::BodyTooLong => "Send a smaller body, and declare its true length.",
        Syntax::RequestLine => {
            "Begin with `<method> <target> HTTP/1.1`, with no empty line before it. Write a space in the target as `%20`."
        }
        Syntax::Version => "End the request line with `HTTP/1.1`.",
        Syntax::ControlCharacter => "Remove the control character from that line.",
        Syntax::ContentLength => "Write `Content-Length` as decimal digits only.",
        Syntax::ConflictingLength | Syntax::Chunk => UNCHUNKED,
        _ => INNER_MALFORMED.fix,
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
            return CONTENT_LENGTH_WRONG
                .because("A further line break follows the empty line that ends the inner request.")
                .at("Content-Length")
                .fix("End a request without a body after exactly one empty line.");
        }
        None if has_header_line(body) => {
            return INNER_MALFORMED
                .because("An empty line ends the inner head early, so that headers after it count as a body.")
                .at("Inner HTTP")
                .fix("Remove the empty line between the headers. A value may end with a line break of its own.");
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
