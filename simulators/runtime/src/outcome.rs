//! How a simulator's work on a request ends.

use bytes::Bytes;
use http::header::CONTENT_TYPE;
use http::{HeaderValue, StatusCode};
use mock_ti_admin_api::Finding;

/// A buffered response.
pub type Response = http::Response<Bytes>;

/// Something of ours broke. It is never the client's doing.
pub type Failure = crate::store::Error;

/// A response with a body.
pub fn response(status: u16, content_type: &'static str, body: impl Into<Bytes>) -> Response {
    let mut response = empty_response(status).map(|_| body.into());
    response
        .headers_mut()
        .insert(CONTENT_TYPE, HeaderValue::from_static(content_type));
    response
}

/// A response without a body.
pub fn empty_response(status: u16) -> Response {
    let mut response = Response::default();
    *response.status_mut() =
        StatusCode::from_u16(status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    response
}

/// What the server should do with the connection.
#[derive(Debug)]
pub enum Outcome {
    Answer(Response),
    /// Close it without a word.
    HangUp,
}

impl From<Response> for Outcome {
    fn from(response: Response) -> Self {
        Self::Answer(response)
    }
}

/// A service's own kind of error answer, such as a SOAP fault.
pub trait Answer: Sized {
    /// What the service answers when it fails itself.
    fn internal_error() -> Self;

    /// Refuses with this answer on the wire and `finding` in the journal.
    fn because(self, finding: Finding) -> Stop<Self> {
        Stop::Refused(Box::new(Refusal {
            answer: self,
            finding,
        }))
    }
}

/// One refusal with its two views.
#[derive(Debug)]
pub struct Refusal<A> {
    /// What production says, for the client.
    pub answer: A,
    /// What was wrong, for the developer.
    pub finding: Finding,
}

/// Why an operation did not run to its end.
#[derive(Debug)]
pub enum Stop<A> {
    Refused(Box<Refusal<A>>),
    /// A fault decided the outcome.
    Interrupted(Box<Outcome>),
    Failed(Box<Failure>),
}

impl<A> Stop<A> {
    /// Ends the exchange with `outcome`, as a fault demands.
    pub fn interrupt(outcome: Outcome) -> Self {
        Self::Interrupted(Box::new(outcome))
    }
}

impl<A> From<Failure> for Stop<A> {
    fn from(failure: Failure) -> Self {
        Self::Failed(Box::new(failure))
    }
}
