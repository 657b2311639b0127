//! The HTTP messages inside the VAU channel.
//!
//! Production reads them with Boost.Beast from one finished buffer, so it is stricter than a web server in some
//! ways (bare LF, bytes after the end) and laxer in others (no `Host`). The parser gives the same verdicts.

mod media_type;
mod parse;
mod target;

pub use media_type::MediaType;
pub use parse::{MAX_BODY_LEN, MAX_HEAD_LEN, ParseError, Syntax};
pub use target::{BadEscape, Target};

/// Header fields in their order and spelling.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Headers(Vec<(String, String)>);

/// An inner request.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Request {
    /// The method, in the case in which it was written.
    pub method: String,
    /// Path and query, still percent-encoded; see [`Target`].
    pub target: String,
    /// The header fields.
    pub headers: Headers,
    /// The body, with any chunked coding removed.
    pub body: Vec<u8>,
}

/// An inner response.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Response {
    /// The status code. The Fachdienst uses some that HTTP does not define, such as 252, 455 and 512.
    pub status: u16,
    /// The header fields.
    pub headers: Headers,
    /// The body.
    pub body: Vec<u8>,
}

impl Headers {
    /// The value of the first field of this name, in any case.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.iter()
            .find(|(field, _)| field.eq_ignore_ascii_case(name))
            .map(|(_, value)| value)
    }

    /// Adds a field, even if one of this name exists.
    pub fn append(&mut self, name: impl Into<String>, value: impl Into<String>) {
        self.0.push((name.into(), value.into()));
    }

    /// Replaces all fields of this name.
    pub fn set(&mut self, name: impl Into<String>, value: impl Into<String>) {
        let name = name.into();
        self.remove(&name);
        self.append(name, value);
    }

    /// Removes all fields of this name.
    pub fn remove(&mut self, name: &str) {
        self.0
            .retain(|(field, _)| !field.eq_ignore_ascii_case(name));
    }

    /// Names and values, in order.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0
            .iter()
            .map(|(name, value)| (name.as_str(), value.as_str()))
    }

    fn frames_body(&self) -> bool {
        self.get("Content-Length").is_some() || self.get("Transfer-Encoding").is_some()
    }
}

impl Request {
    /// A request without headers and body.
    pub fn new(method: impl Into<String>, target: impl Into<String>) -> Self {
        Self {
            method: method.into(),
            target: target.into(),
            headers: Headers::default(),
            body: Vec::new(),
        }
    }

    /// Sets a header.
    #[must_use]
    pub fn with_header(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.headers.set(name, value);
        self
    }

    /// Sets the body and its `Content-Type`.
    #[must_use]
    pub fn with_body(mut self, content_type: impl Into<String>, body: impl Into<Vec<u8>>) -> Self {
        self.body = body.into();
        self.with_header("Content-Type", content_type)
    }

    /// Reads exactly one request that fills `message`.
    pub fn parse(message: &[u8]) -> Result<Self, ParseError> {
        parse::request(message)
    }

    /// The request as it is sent. `Content-Length` is added where one is due, unless the headers frame the body.
    pub fn to_bytes(&self) -> Vec<u8> {
        let due = !self.body.is_empty() || matches!(self.method.as_str(), "POST" | "PUT" | "PATCH");
        let start = format!("{} {} HTTP/1.1", self.method, self.target);
        write(&start, &self.headers, due, &self.body)
    }
}

impl Response {
    /// A response without headers and body.
    pub fn new(status: u16) -> Self {
        Self {
            status,
            headers: Headers::default(),
            body: Vec::new(),
        }
    }

    /// Reads exactly one response that fills `message`.
    pub fn parse(message: &[u8]) -> Result<Self, ParseError> {
        parse::response(message)
    }

    /// The reason phrase that production writes for this status.
    pub fn reason(&self) -> &'static str {
        http::StatusCode::from_u16(self.status)
            .ok()
            .and_then(|status| status.canonical_reason())
            .unwrap_or("<unknown-status>")
    }

    /// The response as production writes it: with `Content-Length`, except on 204.
    pub fn to_bytes(&self) -> Vec<u8> {
        let start = format!("HTTP/1.1 {} {}", self.status, self.reason());
        write(&start, &self.headers, self.status != 204, &self.body)
    }
}

fn write(start_line: &str, headers: &Headers, length_due: bool, body: &[u8]) -> Vec<u8> {
    let mut message = Vec::with_capacity(body.len() + 2048);
    let mut line = |parts: &[&str]| {
        // A line break in someone's value must not begin a header of its own.
        let bytes = parts.iter().flat_map(|part| part.bytes());
        message.extend(bytes.map(|byte| {
            if matches!(byte, b'\r' | b'\n') {
                b' '
            } else {
                byte
            }
        }));
        message.extend_from_slice(b"\r\n");
    };
    line(&[start_line]);
    for (name, value) in headers.iter() {
        line(&[name, ": ", value]);
    }
    if length_due && !headers.frames_body() {
        line(&["Content-Length: ", &body.len().to_string()]);
    }
    line(&[]);
    message.extend_from_slice(body);
    message
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_request_declares_its_length_in_bytes() {
        let request = Request::new("POST", "/Communication").with_body("text/plain", "Grüße");

        assert_eq!(
            request.to_bytes(),
            "POST /Communication HTTP/1.1\r\nContent-Type: text/plain\r\nContent-Length: 7\r\n\r\nGrüße".as_bytes()
        );
        assert_eq!(
            Request::new("GET", "/Task").to_bytes(),
            b"GET /Task HTTP/1.1\r\n\r\n"
        );
    }

    #[test]
    fn every_response_but_204_has_a_length_and_each_has_a_reason() {
        assert_eq!(
            Response::new(204).to_bytes(),
            b"HTTP/1.1 204 No Content\r\n\r\n"
        );
        assert_eq!(
            Response::new(512).to_bytes(),
            b"HTTP/1.1 512 <unknown-status>\r\nContent-Length: 0\r\n\r\n"
        );
    }

    #[test]
    fn a_line_break_in_a_value_makes_no_new_header() {
        let mut response = Response::new(200);
        response.headers.set("Warning", "a\r\nLocation: b");

        let read = Response::parse(&response.to_bytes()).unwrap();

        assert_eq!(read.headers.get("warning"), Some("a  Location: b"));
        assert_eq!(read.headers.get("Location"), None);
    }
}
