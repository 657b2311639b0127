//! The admin API's errors, as RFC 9457 problem documents.

use http::header::WWW_AUTHENTICATE;
use http::{HeaderValue, StatusCode};
use mock_ti_runtime::{ChangeError, Failure, Response, response};

#[derive(Debug)]
pub(super) struct Problem {
    status: u16,
    detail: String,
}

impl Problem {
    pub(super) fn new(status: u16, detail: impl Into<String>) -> Self {
        Self {
            status,
            detail: detail.into(),
        }
    }

    pub(super) fn into_response(self) -> Response {
        let reason = StatusCode::from_u16(self.status)
            .ok()
            .and_then(|status| status.canonical_reason());
        let document = mock_ti_admin_api::Problem {
            problem_type: "about:blank".to_owned(),
            title: reason.unwrap_or("Error").to_owned(),
            status: self.status,
            detail: self.detail,
        };
        let mut response = response(
            self.status,
            "application/problem+json",
            serde_json::to_vec(&document).unwrap_or_default(),
        );
        if self.status == 401 {
            response.headers_mut().insert(
                WWW_AUTHENTICATE,
                HeaderValue::from_static("Bearer realm=\"mock-ti\""),
            );
        }
        response
    }
}

impl From<ChangeError> for Problem {
    fn from(error: ChangeError) -> Self {
        let status = match error {
            ChangeError::Invalid { .. } => 400,
            ChangeError::NotFound(_) => 404,
            ChangeError::Conflict(_) => 409,
            ChangeError::Failed(_) => 503,
        };
        Self::new(status, error.to_string())
    }
}

impl From<Failure> for Problem {
    fn from(failure: Failure) -> Self {
        ChangeError::from(failure).into()
    }
}
