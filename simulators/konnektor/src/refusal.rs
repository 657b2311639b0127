//! What a device puts on the wire when it refuses.

use http::HeaderValue;
use http::header::WWW_AUTHENTICATE;
use mock_ti_admin_api::Finding;
use mock_ti_protocol::soap::{self, Blame, Fault, TelematikError};
use mock_ti_runtime::{Answer, Exchange, Response, Stop, empty_response, response};

use crate::codes::{self, Code};

/// The result of a step that may refuse the request.
pub(crate) type Result<T> = std::result::Result<T, Stop<Refused>>;

/// A device's answer to a request that it refuses.
#[derive(Debug)]
pub(crate) enum Refused {
    /// A fault with an error code.
    Coded(Coded),
    /// A fault of the SOAP stack, which has no code.
    Soap {
        status: u16,
        blame: Blame,
        text: String,
    },
    /// A bare HTTP status.
    Http(u16),
}

/// An error code with the values that its text names.
#[derive(Clone, Debug)]
pub(crate) struct Coded {
    code: Code,
    values: Vec<String>,
    detail: Option<String>,
}

impl Refused {
    pub(crate) fn render(self, exchange: &Exchange) -> Response {
        let (status, fault) = match self {
            Self::Coded(coded) => {
                let blame = if coded.code == codes::SYNTAX {
                    Blame::Client
                } else {
                    Blame::Server
                };
                let error = coded.to_error(exchange);
                let text = error
                    .traces
                    .iter()
                    .map(|trace| trace.text.as_str())
                    .collect();
                (
                    500,
                    Fault {
                        blame,
                        text,
                        error: Some(error),
                    },
                )
            }
            Self::Soap {
                status,
                blame,
                text,
            } => (
                status,
                Fault {
                    blame,
                    text,
                    error: None,
                },
            ),
            Self::Http(status) => {
                let mut response = empty_response(status);
                if status == 401 {
                    let challenge = HeaderValue::from_static("Basic realm=\"Konnektor\"");
                    response.headers_mut().insert(WWW_AUTHENTICATE, challenge);
                }
                return response;
            }
        };
        response(status, soap::CONTENT_TYPE, fault.to_envelope())
    }
}

impl Answer for Refused {
    fn internal_error() -> Self {
        Self::Coded(codes::INTERNAL.about(&[]))
    }
}

impl Code {
    /// Refuses with this code.
    pub(crate) fn because(self, finding: Finding) -> Stop<Refused> {
        self.about(&[]).because(finding)
    }

    /// The code with the values for its text.
    pub(crate) fn about(self, values: &[&str]) -> Coded {
        let values = values.iter().map(|&value| value.to_owned()).collect();
        Coded {
            code: self,
            values,
            detail: None,
        }
    }

    /// The error for a warning. The journal notes its code.
    pub(crate) fn to_error(self, exchange: &Exchange) -> TelematikError {
        self.about(&[]).to_error(exchange)
    }
}

impl Coded {
    pub(crate) fn with_detail(mut self, detail: &str) -> Self {
        self.detail = Some(detail.to_owned());
        self
    }

    /// Refuses with this code.
    pub(crate) fn because(self, finding: Finding) -> Stop<Refused> {
        Refused::Coded(self).because(finding)
    }

    /// The error for a fault or a warning. The journal notes its code.
    pub(crate) fn to_error(&self, exchange: &Exchange) -> TelematikError {
        exchange.code(self.code.number);
        TelematikError {
            message_id: uuid::Uuid::new_v4().to_string(),
            timestamp: exchange.now(),
            traces: vec![self.code.trace(&self.values, self.detail.clone())],
        }
    }
}
