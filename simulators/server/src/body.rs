//! Reading a request's body within limits of size, time and memory.

use std::sync::Arc;

use bytes::Bytes;
use http_body_util::BodyExt;
use hyper::body::{Body as _, Incoming};
use mock_ti_admin_api::Finding;
use mock_ti_runtime::findings::INTERNAL_ERROR;
use tokio::sync::OwnedSemaphorePermit;
use tokio::time::timeout;

use crate::connection::TIME_LIMIT;
use crate::findings::HTTP_MALFORMED;
use crate::server::Server;

/// The largest body. A batch of 250 prescriptions to sign has about 6 MiB.
const MAX_BYTES: usize = 16 * 1024 * 1024;
/// So much of each body is outside the budget, so that large uploads never starve ordinary requests.
const FREE_BYTES: usize = 32 * 1024;
/// The bytes of all large bodies in memory at one time.
pub(crate) const BUDGET: usize = 4 * MAX_BYTES;

/// A body, and its share of the budget for as long as it is worked on.
#[derive(Debug, Default)]
pub(crate) struct Body {
    pub(crate) bytes: Bytes,
    _shares: Vec<OwnedSemaphorePermit>,
}

/// Why a body was not read.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Unread {
    #[error("The body is larger than the limit of {MAX_BYTES} bytes.")]
    TooLarge,
    #[error("The body did not arrive within the limit of {} seconds.", TIME_LIMIT.as_secs())]
    TooSlow,
    #[error("Other large bodies have used up the limit of {BUDGET} bytes in memory. Try again.")]
    Busy,
    #[error("The body ended after {0} bytes, before the end that the request had announced.")]
    BrokenOff(usize),
}

impl Unread {
    pub(crate) fn finding(&self) -> Finding {
        let (kind, fix) = match self {
            Self::TooLarge => (HTTP_MALFORMED, "Send less in one request."),
            Self::TooSlow => (
                HTTP_MALFORMED,
                "Send the whole body at once, and announce no more bytes than it has.",
            ),
            Self::Busy => (
                INTERNAL_ERROR,
                "The request is not the cause. Send fewer large requests at the same time, or repeat this one.",
            ),
            Self::BrokenOff(_) => (
                HTTP_MALFORMED,
                "Send the whole body before you close the connection, with its true length or in well-formed chunks.",
            ),
        };
        kind.because(self.to_string()).at("Content-Length").fix(fix)
    }

    pub(crate) fn status(&self) -> u16 {
        match self {
            Self::TooLarge => 413,
            Self::TooSlow => 408,
            Self::Busy => 503,
            Self::BrokenOff(_) => 400,
        }
    }
}

pub(crate) async fn read(server: &Server, mut incoming: Incoming) -> Result<Body, Unread> {
    if incoming.is_end_stream() {
        return Ok(Body::default());
    }
    if incoming.size_hint().lower() > MAX_BYTES as u64 {
        return Err(Unread::TooLarge);
    }
    let read = async {
        let (mut bytes, mut shares) = (Vec::new(), Vec::new());
        while let Some(frame) = incoming.frame().await {
            let frame = frame.map_err(|_| Unread::BrokenOff(bytes.len()))?;
            bytes.extend_from_slice(frame.data_ref().map_or(&[], |data| data));
            if bytes.len() > MAX_BYTES {
                return Err(Unread::TooLarge);
            }
            while bytes.len() > FREE_BYTES * (shares.len() + 1) {
                let share =
                    Arc::clone(&server.body_budget).try_acquire_many_owned(FREE_BYTES as u32);
                shares.push(share.map_err(|_| Unread::Busy)?);
            }
        }
        Ok(Body {
            bytes: bytes.into(),
            _shares: shares,
        })
    };
    timeout(TIME_LIMIT, read)
        .await
        .unwrap_or(Err(Unread::TooSlow))
}
