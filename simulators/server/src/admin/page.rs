//! The inspector's own files. They hold no data, so they need no token.

use http::header::CONTENT_SECURITY_POLICY;
use http::{HeaderValue, Method};
use mock_ti_inspector as inspector;
use mock_ti_runtime::{Response, response};

/// The page or one of its files, if `path` below `/_admin` names one.
pub(super) fn answer(method: &Method, path: &str) -> Option<Response> {
    if ![Method::GET, Method::HEAD].contains(method) {
        return None;
    }
    if path != "/" {
        let file = inspector::file(path.strip_prefix("/page/")?)?;
        return Some(response(200, file.media_type(), file.text));
    }
    let mut page = response(200, "text/html; charset=utf-8", inspector::page());
    let policy = HeaderValue::from_static(inspector::CONTENT_SECURITY_POLICY);
    page.headers_mut().insert(CONTENT_SECURITY_POLICY, policy);
    Some(page)
}
