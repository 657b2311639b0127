//! The parser of inner messages.

use super::{Headers, Request, Response};

/// The most bytes that the start line and the headers may take, the access token included.
pub const MAX_HEAD_LEN: usize = 8 * 1024;
/// The longest body that a request may declare.
pub const MAX_BODY_LEN: usize = 1024 * 1024;

/// Why a message is refused. Production has one text for each variant.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ParseError {
    /// The syntax is wrong, or a limit is exceeded.
    #[error("line {line}: {problem}")]
    Syntax {
        /// The line, counted from 1.
        line: usize,
        /// What is wrong with it.
        problem: Syntax,
    },
    /// Bytes follow the end of the message.
    #[error("{} bytes follow the end of the message", received - declared.unwrap_or(0))]
    Leftover {
        /// The length of the body by its framing; none if the headers declare no body.
        declared: Option<usize>,
        /// How many bytes follow the head.
        received: usize,
    },
    /// The message ends before its body does.
    #[error("the body ends too early, after {received} bytes")]
    Truncated {
        /// The `Content-Length`; none if the body is chunked.
        declared: Option<usize>,
        /// How many bytes follow the head.
        received: usize,
    },
}

/// What is wrong with a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Syntax {
    #[error("it ends with LF instead of CRLF")]
    BareLf,
    #[error("the message ends before the empty line that closes the head")]
    Unfinished,
    #[error("the head exceeds the limit of {MAX_HEAD_LEN} bytes")]
    HeadTooLong,
    #[error("the body exceeds the limit of {MAX_BODY_LEN} bytes")]
    BodyTooLong,
    #[error("it is not a method, a target and a version with one space between them")]
    RequestLine,
    #[error("it is not a version, a three-digit status and a reason")]
    StatusLine,
    #[error("the version is neither HTTP/1.1 nor HTTP/1.0")]
    Version,
    #[error("it is not a header name followed at once by a colon")]
    HeaderName,
    #[error("it holds a control character")]
    ControlCharacter,
    #[error("Content-Length is not a number")]
    ContentLength,
    #[error("the body's length is declared twice, in different ways")]
    ConflictingLength,
    #[error("it is not the size of a chunk, or the chunk is longer than that")]
    Chunk,
}

pub(super) fn request(message: &[u8]) -> Result<Request, ParseError> {
    let mut reader = Reader::new(message);
    let line = reader.line()?;
    let parts: Vec<_> = line.splitn(4, |&byte| byte == b' ').collect();
    let [method, target, version] = parts[..] else {
        return Err(reader.error(Syntax::RequestLine));
    };
    if !is_token(method) || target.is_empty() || target.contains(&b'\t') {
        return Err(reader.error(Syntax::RequestLine));
    }
    reader.version(version)?;
    let (headers, framing) = reader.headers()?;
    if matches!(framing, Framing::Length(length) if length > MAX_BODY_LEN) {
        return Err(reader.error(Syntax::BodyTooLong));
    }
    Ok(Request {
        method: text(method),
        target: text(target),
        headers,
        body: reader.body(framing)?,
    })
}

pub(super) fn response(message: &[u8]) -> Result<Response, ParseError> {
    let mut reader = Reader::new(message);
    let mut parts = reader.line()?.splitn(3, |&byte| byte == b' ');
    reader.version(parts.next().unwrap_or_default())?;
    let status = parts
        .next()
        .and_then(|code| http::StatusCode::from_bytes(code).ok());
    let status = status
        .ok_or_else(|| reader.error(Syntax::StatusLine))?
        .as_u16();
    let (headers, framing) = reader.headers()?;
    let body = match framing {
        Framing::None => reader.rest.to_vec(),
        framing => reader.body(framing)?,
    };
    Ok(Response {
        status,
        headers,
        body,
    })
}

#[derive(Clone, Copy, PartialEq)]
enum Framing {
    None,
    Length(usize),
    Chunked,
}

struct Reader<'a> {
    rest: &'a [u8],
    line: usize,
    /// How many more bytes the lines of this head or chunk header may take.
    allowance: usize,
}

impl<'a> Reader<'a> {
    fn new(message: &'a [u8]) -> Self {
        Self {
            rest: message,
            line: 0,
            allowance: MAX_HEAD_LEN,
        }
    }

    fn error(&self, problem: Syntax) -> ParseError {
        ParseError::Syntax {
            line: self.line,
            problem,
        }
    }

    fn line(&mut self) -> Result<&'a [u8], ParseError> {
        self.line += 1;
        let Some(end) = self
            .rest
            .iter()
            .take(self.allowance)
            .position(|&byte| byte == b'\n')
        else {
            let too_long = self.rest.len() > self.allowance;
            return Err(self.error(if too_long {
                Syntax::HeadTooLong
            } else {
                Syntax::Unfinished
            }));
        };
        let line = self.rest[..end]
            .strip_suffix(b"\r")
            .ok_or_else(|| self.error(Syntax::BareLf))?;
        if line
            .iter()
            .any(|&byte| byte.is_ascii_control() && byte != b'\t')
        {
            return Err(self.error(Syntax::ControlCharacter));
        }
        self.rest = &self.rest[end + 1..];
        self.allowance -= end + 1;
        Ok(line)
    }

    fn version(&self, version: &[u8]) -> Result<(), ParseError> {
        match version {
            b"HTTP/1.1" | b"HTTP/1.0" => Ok(()),
            _ => Err(self.error(Syntax::Version)),
        }
    }

    fn headers(&mut self) -> Result<(Headers, Framing), ParseError> {
        let (mut headers, mut framing) = (Headers::default(), Framing::None);
        loop {
            let line = self.line()?;
            if line.is_empty() {
                return Ok((headers, framing));
            }
            let colon = line
                .iter()
                .position(|&byte| byte == b':')
                .filter(|&colon| is_token(&line[..colon]));
            let colon = colon.ok_or_else(|| self.error(Syntax::HeaderName))?;
            let (name, mut value) = (text(&line[..colon]), text(line[colon + 1..].trim_ascii()));
            while matches!(self.rest.first(), Some(b' ' | b'\t')) {
                let folded = self.line()?.trim_ascii();
                if !value.is_empty() && !folded.is_empty() {
                    value.push(' ');
                }
                value.push_str(&text(folded));
            }
            framing = framing
                .after(&name, &value)
                .map_err(|problem| self.error(problem))?;
            headers.append(name, value);
        }
    }

    fn body(&mut self, framing: Framing) -> Result<Vec<u8>, ParseError> {
        let received = self.rest.len();
        match framing {
            Framing::None if received == 0 => Ok(Vec::new()),
            Framing::None => Err(ParseError::Leftover {
                declared: None,
                received,
            }),
            Framing::Length(length) if length == received => Ok(self.rest.to_vec()),
            Framing::Length(length) if length < received => Err(ParseError::Leftover {
                declared: Some(length),
                received,
            }),
            Framing::Length(length) => Err(ParseError::Truncated {
                declared: Some(length),
                received,
            }),
            Framing::Chunked => match self.chunks() {
                Ok(body) if self.rest.is_empty() => Ok(body),
                Ok(_) => Err(ParseError::Leftover {
                    declared: Some(received - self.rest.len()),
                    received,
                }),
                Err(ParseError::Syntax {
                    problem: Syntax::Unfinished,
                    ..
                }) => Err(ParseError::Truncated {
                    declared: None,
                    received,
                }),
                Err(error) => Err(error),
            },
        }
    }

    fn chunks(&mut self) -> Result<Vec<u8>, ParseError> {
        let mut body = Vec::new();
        loop {
            self.allowance = MAX_HEAD_LEN;
            let digits = self
                .line()?
                .split(|&byte| byte == b';')
                .next()
                .unwrap_or_default();
            let size = number(&text(digits.trim_ascii_end()), 16)
                .ok_or_else(|| self.error(Syntax::Chunk))?;
            if size == 0 {
                return self.headers().map(|_trailers| body);
            }
            let (chunk, rest) = self
                .rest
                .split_at_checked(size)
                .ok_or_else(|| self.error(Syntax::Unfinished))?;
            body.extend_from_slice(chunk);
            self.rest = rest;
            self.line += chunk.iter().filter(|&&byte| byte == b'\n').count();
            if !self.line()?.is_empty() {
                return Err(self.error(Syntax::Chunk));
            }
        }
    }
}

impl Framing {
    fn after(self, name: &str, value: &str) -> Result<Self, Syntax> {
        let mut items = value.split(',').map(str::trim);
        if name.eq_ignore_ascii_case("Content-Length") {
            items.try_fold(self, |framing, item| {
                let length = Self::Length(number(item, 10).ok_or(Syntax::ContentLength)?);
                if framing == Self::None || framing == length {
                    Ok(length)
                } else {
                    Err(Syntax::ConflictingLength)
                }
            })
        } else if name.eq_ignore_ascii_case("Transfer-Encoding")
            && items
                .next_back()
                .is_some_and(|coding| coding.eq_ignore_ascii_case("chunked"))
        {
            if self == Self::None {
                Ok(Self::Chunked)
            } else {
                Err(Syntax::ConflictingLength)
            }
        } else {
            Ok(self)
        }
    }
}

fn number(digits: &str, radix: u32) -> Option<usize> {
    usize::from_str_radix(digits, radix)
        .ok()
        .filter(|_| !digits.starts_with('+'))
}

fn is_token(bytes: &[u8]) -> bool {
    !bytes.is_empty()
        && bytes
            .iter()
            .all(|byte| byte.is_ascii_alphanumeric() || b"!#$%&'*+-.^_`|~".contains(byte))
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// Parses a message in which `|` stands for CRLF.
    fn parse(message: &str) -> Result<Request, ParseError> {
        request(message.replace('|', "\r\n").as_bytes())
    }

    #[test]
    fn what_production_tolerates_is_read() {
        for (message, body) in [
            ("POST /Task HTTP/1.1||", ""),
            ("GET /Task HTTP/1.0|Content-Length: 0||", ""),
            (
                "GET /Task HTTP/1.1|content-length:2|Content-Length: 2||ä",
                "ä",
            ),
            ("get https://erp.example/Task HTTP/1.1||", ""),
            (
                "POST /Task HTTP/1.1|Transfer-Encoding: chunked||2;x=y|ab|1|c|0|Trailer: t||",
                "abc",
            ),
        ] {
            assert_eq!(
                parse(message).map(|request| request.body),
                Ok(body.into()),
                "{message}"
            );
        }
    }

    #[test]
    fn headers_are_unfolded_and_the_first_one_counts() {
        let headers = parse("GET / HTTP/1.1|A: Grüße| \tund mehr |a: second||")
            .unwrap()
            .headers;

        assert_eq!(headers.get("a"), Some("Grüße und mehr"));
    }

    #[test]
    fn bad_syntax_is_located() {
        let long = format!("GET / HTTP/1.1|A: {}||", "a".repeat(MAX_HEAD_LEN));
        for (message, line, problem) in [
            ("GET / HTTP/1.1\n\n", 1, Syntax::BareLf),
            ("GET / HTTP/1.1|A: b|\n", 3, Syntax::BareLf),
            ("GET / HTTP/1.1|A: b|", 3, Syntax::Unfinished),
            ("|GET / HTTP/1.1||", 1, Syntax::RequestLine),
            ("GET /a b HTTP/1.1||", 1, Syntax::RequestLine),
            ("GET / HTTP/2.0||", 1, Syntax::Version),
            ("GET / HTTP/1.1|A : b||", 2, Syntax::HeaderName),
            ("GET / HTTP/1.1|A: \0||", 2, Syntax::ControlCharacter),
            (
                "GET / HTTP/1.1|Content-Length: +1||a",
                2,
                Syntax::ContentLength,
            ),
            (
                "GET / HTTP/1.1|Content-Length: 1|Content-Length: 2||a",
                3,
                Syntax::ConflictingLength,
            ),
            (
                "GET / HTTP/1.1|Content-Length: 1|Transfer-Encoding: chunked||",
                3,
                Syntax::ConflictingLength,
            ),
            (
                "GET / HTTP/1.1|Content-Length: 1048577||",
                3,
                Syntax::BodyTooLong,
            ),
            (
                "GET / HTTP/1.1|Transfer-Encoding: chunked||1|ab|0||",
                5,
                Syntax::Chunk,
            ),
            (&long, 2, Syntax::HeadTooLong),
        ] {
            assert_eq!(
                parse(message),
                Err(ParseError::Syntax { line, problem }),
                "{message}"
            );
        }
    }

    #[test]
    fn the_message_must_fill_the_buffer_exactly() {
        use ParseError::{Leftover, Truncated};
        for (rest, error) in [
            (
                "||",
                Leftover {
                    declared: None,
                    received: 2,
                },
            ),
            (
                "Content-Length: 1||ä",
                Leftover {
                    declared: Some(1),
                    received: 2,
                },
            ),
            (
                "Content-Length: 3||ä",
                Truncated {
                    declared: Some(3),
                    received: 2,
                },
            ),
            (
                "Transfer-Encoding: chunked||0||x",
                Leftover {
                    declared: Some(5),
                    received: 6,
                },
            ),
            (
                "Transfer-Encoding: chunked||9|ab",
                Truncated {
                    declared: None,
                    received: 5,
                },
            ),
        ] {
            assert_eq!(
                parse(&format!("POST / HTTP/1.1|{rest}")),
                Err(error),
                "{rest}"
            );
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn what_is_written_is_read_back(target in "/[!-~]{0,20}", value in "[!-~ä]{0,20}", body: Vec<u8>) {
            let sent = Request::new("POST", target).with_body(value, body);

            let mut read = request(&sent.to_bytes()).unwrap();

            read.headers.remove("Content-Length");
            prop_assert_eq!(read, sent);
        }

        #[test]
        fn an_altered_message_is_read_or_refused_with_a_true_line(at in 0..60usize, byte: u8, cut in 0..70usize) {
            let mut message = b"POST / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nab\r\n1\r\nc\r\n0\r\n\r\n".to_vec();
            message[at] = byte;
            message.truncate(cut);

            match request(&message) {
                Ok(read) => prop_assert!(read.body.len() <= 3),
                Err(ParseError::Syntax { line, .. }) => prop_assert!(line <= message.split(|&byte| byte == b'\n').count()),
                Err(ParseError::Leftover { received, .. } | ParseError::Truncated { received, .. }) => {
                    prop_assert!(received < message.len());
                }
            }
        }
    }
}
