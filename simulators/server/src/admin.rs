//! The admin API under `<base>/_admin/`.

mod actions;
mod api;
mod cards;
mod data_matrix;
mod faults;
mod guard;
mod journal;
mod openapi;
mod page;
mod prescriptions;
mod problem;
mod queries;
mod sandboxes;
mod settings;
pub(crate) mod tour;
mod trust;
mod verdict;

use std::sync::{Arc, LazyLock};

use http::HeaderValue;
use http::request::Parts;
use http_body_util::BodyExt;
use hyper::body::Incoming;
use mock_ti_runtime::{DEFAULT_SANDBOX, Response};
use tower::ServiceExt;

use self::api::{Api, Call};
pub(crate) use self::cards::cards_of;
use self::problem::Problem;
pub(crate) use self::sandboxes::info;
use crate::body;
use crate::route::{self, Address};
use crate::server::Server;

/// The routes hold no state: each call brings its server along.
static API: LazyLock<Api> = LazyLock::new(|| {
    let mut api = Api::default();
    for add_routes in [
        sandboxes::routes,
        trust::routes,
        cards::routes,
        prescriptions::routes,
        data_matrix::routes,
        actions::routes,
        queries::routes,
        settings::routes,
        faults::routes,
        journal::routes,
        verdict::routes,
        tour::routes,
        openapi::routes,
    ] {
        add_routes(&mut api);
    }
    api.finish()
});

pub(crate) async fn answer(
    server: Arc<Server>,
    address: Address,
    head: Parts,
    incoming: Incoming,
) -> Response {
    let mut response = dispatch(server, address, head, incoming)
        .await
        .unwrap_or_else(Problem::into_response);
    for (name, value) in [
        ("cache-control", "no-store"),
        ("x-content-type-options", "nosniff"),
        ("cross-origin-resource-policy", "same-origin"),
        ("x-frame-options", "DENY"),
        ("referrer-policy", "same-origin"),
    ] {
        response
            .headers_mut()
            .insert(name, HeaderValue::from_static(value));
    }
    response
}

async fn dispatch(
    server: Arc<Server>,
    address: Address,
    mut head: Parts,
    incoming: Incoming,
) -> Result<Response, Problem> {
    guard::check_way(&server, &address, &head)?;
    let path = address.path.strip_prefix("/_admin").unwrap_or_default();
    if path.is_empty() {
        return route::redirect(&format!("{}/_admin/", address.prefix))
            .ok_or_else(|| Problem::new(404, "No such sandbox."));
    }
    if let Some(file) = page::answer(&head.method, path) {
        return Ok(file);
    }
    let query = head
        .uri
        .query()
        .map_or_else(String::new, |query| format!("?{query}"));
    head.uri = format!("{path}{query}")
        .parse()
        .map_err(|_| Problem::new(400, "The path is malformed."))?;
    if address.own_port.is_some() {
        server.addressed(&address).await?;
    }
    let mut access = guard::access(&server, &address, &head.headers).await?;
    // A stranger's body is not worth reading, since no route that is open to them takes one.
    let body = match access {
        guard::Access::Anyone => body::Body::default(),
        _ => body::read(&server, incoming)
            .await
            .map_err(|unread| Problem::new(unread.status(), unread.to_string()))?,
    };
    if access == guard::Access::Sandbox && !body.bytes.is_empty() {
        // While the body arrived, another sandbox may have taken the name.
        access = guard::access(&server, &address, &head.headers).await?;
    }
    if access >= guard::Access::Sandbox
        && *address.sandbox != *DEFAULT_SANDBOX
        && server.options.idle_limit.is_some()
    {
        server.runtime.touch(&address.sandbox).await?;
    }
    head.extensions.insert(Call {
        server,
        address,
        access,
        body: body.bytes.clone(),
        parameter: String::new(),
        last_parameter: String::new(),
        loaded: Arc::default(),
    });
    let Ok(response) = API
        .router()
        .oneshot(http::Request::from_parts(head, axum::body::Body::empty()))
        .await;
    let (head, body) = response.into_parts();
    let body = body
        .collect()
        .await
        .map_err(|error| Problem::new(500, error.to_string()))?;
    Ok(Response::from_parts(head, body.to_bytes()))
}
