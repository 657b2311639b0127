//! The table of admin routes. A handler's types decide how it is called and what `openapi.json` says of it.

use std::sync::{Arc, OnceLock};

use axum::extract::{Query, RawPathParams};
use axum::routing::{MethodFilter, on};
use axum::{Extension, Router};
use bytes::Bytes;
use http::{Method, Uri};
use mock_ti_runtime::{Response, Sandbox, empty_response, response};
use mock_ti_text::{did_you_mean, quote};
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::guard::Access;
use super::problem::Problem;
use crate::route::Address;
use crate::server::{Server, apart_if, overtaken};

/// The most members and items in a body. Each takes far more memory than text.
const MAX_VALUES: usize = 100_000;
/// A call with a larger body runs apart from the threads that serve requests.
const HEAVY_BODY_BYTES: usize = 64 * 1024;

/// One call of a route.
#[derive(Clone)]
pub(super) struct Call {
    pub(super) server: Arc<Server>,
    pub(super) address: Address,
    pub(super) access: Access,
    pub(super) body: Bytes,
    /// The value of the path's first `{parameter}`.
    pub(super) parameter: String,
    /// The value of its last one.
    pub(super) last_parameter: String,
    /// The sandbox as the handler first saw it.
    pub(super) loaded: Arc<OnceLock<Sandbox>>,
}

/// The input of a route that takes none: no body, or `{}`.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Nothing {}

/// An answer in JSON.
pub(super) struct Json<T>(pub(super) T);

/// Certificates and keys in PEM.
pub(super) struct Pem(pub(super) String);

/// What a handler can return.
pub(super) trait Output {
    /// Empty for an answer without a body.
    const MEDIA_TYPE: &str;

    fn schema(generator: &mut SchemaGenerator) -> Schema {
        generator.subschema_for::<String>()
    }

    fn media_type(&self) -> &'static str {
        Self::MEDIA_TYPE
    }

    fn into_body(self) -> Result<Vec<u8>, Problem>;
}

type Describe = fn(&mut SchemaGenerator) -> Schema;

/// A route as `openapi.json` describes it.
pub(super) struct Route {
    pub(super) method: Method,
    pub(super) path: &'static str,
    pub(super) summary: &'static str,
    pub(super) status: u16,
    pub(super) access: Access,
    is_heavy: bool,
    pub(super) input: Describe,
    /// The media type and schema of an answer that has a body.
    pub(super) output: Option<(&'static str, Describe)>,
}

#[derive(Default)]
pub(super) struct Api {
    router: Router,
    pub(super) routes: Vec<Route>,
}

impl Call {
    /// The sandbox that is addressed.
    pub(super) async fn sandbox(&self) -> Result<Sandbox, Problem> {
        let sandbox = self.server.addressed(&self.address).await?;
        self.loaded.get_or_init(|| sandbox.clone());
        Ok(sandbox)
    }

    /// The body as it was sent, for a route that must know which members it has.
    pub(super) fn members(&self) -> Result<Map<String, Value>, Problem> {
        from_body(&self.body)
    }
}

impl Route {
    /// A route such as `POST /cards/{id}/eject` that the sandbox's owner may call and that answers 200, or 204 without a body.
    pub(super) fn new(line: &'static str, summary: &'static str) -> Self {
        let (method, path) = line
            .split_once(' ')
            .expect("a route is a method and a path");
        let method = method.parse().expect("a route's method is valid");
        Self {
            method,
            path,
            summary,
            status: 200,
            access: Access::Sandbox,
            is_heavy: false,
            input: Nothing::json_schema,
            output: None,
        }
    }

    pub(super) fn created(self) -> Self {
        Self {
            status: 201,
            ..self
        }
    }

    pub(super) fn access(self, access: Access) -> Self {
        Self { access, ..self }
    }

    /// Its answer can be large, so it is made apart from the threads that serve requests.
    pub(super) fn heavy(self) -> Self {
        Self {
            is_heavy: true,
            ..self
        }
    }

    /// GET and DELETE take their input from the query, the others from the body.
    pub(super) fn has_body(&self) -> bool {
        ![Method::GET, Method::DELETE].contains(&self.method)
    }
}

impl Api {
    pub(super) fn add<I, O, F>(
        &mut self,
        mut route: Route,
        handler: impl Fn(Call, I) -> F + Copy + Send + Sync + 'static,
    ) where
        I: DeserializeOwned + JsonSchema + Send + 'static,
        O: Output,
        F: Future<Output = Result<O, Problem>> + Send + 'static,
    {
        route.input = if route.has_body() {
            SchemaGenerator::subschema_for::<I>
        } else {
            I::json_schema
        };
        if O::MEDIA_TYPE.is_empty() {
            route.status = 204;
        } else {
            route.output = Some((O::MEDIA_TYPE, O::schema));
        }
        let (status, needed, has_body) = (route.status, route.access, route.has_body());
        let is_heavy = route.is_heavy;
        let serve = move |Extension(mut call): Extension<Call>,
                          uri: Uri,
                          parameters: Result<RawPathParams, _>| async move {
            let loaded = Arc::clone(&call.loaded);
            let is_heavy = is_heavy || call.body.len() > HEAVY_BODY_BYTES;
            let answer = async {
                call.access.require(needed)?;
                let parameters =
                    parameters.map_err(|_| Problem::new(400, "The path is not UTF-8."))?;
                let values = || parameters.iter().map(|(_, value)| value.to_owned());
                call.parameter = values().next().unwrap_or_default();
                call.last_parameter = values().last().unwrap_or_default();
                let input = if has_body {
                    from_body(&call.body)
                } else {
                    from_query(&uri)
                }?;
                let output = handler(call, input).await?;
                let (media_type, body) = (output.media_type(), output.into_body()?);
                Ok(if O::MEDIA_TYPE.is_empty() {
                    empty_response(status)
                } else {
                    response(status, media_type, body)
                })
            };
            let mut answer: Result<_, Problem> = apart_if(is_heavy, answer).await;
            if let (Err(problem), Some(sandbox)) = (&mut answer, loaded.get())
                && let Some(cause) = overtaken(sandbox).await
            {
                *problem = cause.into();
            }
            for_axum(answer.unwrap_or_else(Problem::into_response))
        };
        let filter =
            MethodFilter::try_from(route.method.clone()).expect("a route's method is a common one");
        self.router = std::mem::take(&mut self.router).route(route.path, on(filter, serve));
        self.routes.push(route);
    }

    /// Adds the answers for unknown paths and methods.
    pub(super) fn finish(mut self) -> Self {
        let paths: Arc<[_]> = self.routes.iter().map(|route| route.path).collect();
        let unknown = move |uri: Uri| async move {
            let hint = did_you_mean(uri.path(), paths.iter().copied());
            let detail = format!(
                "The admin API has no route {}; `openapi.json` lists them.{hint}",
                quote(uri.path())
            );
            for_axum(Problem::new(404, detail).into_response())
        };
        let wrong_method = |method: Method| async move {
            for_axum(
                Problem::new(405, format!("This route does not take {method}.")).into_response(),
            )
        };
        self.router = self
            .router
            .fallback(unknown)
            .method_not_allowed_fallback(wrong_method);
        self
    }

    pub(super) fn router(&self) -> Router {
        self.router.clone()
    }
}

fn for_axum(response: Response) -> axum::response::Response {
    response.map(Into::into)
}

fn from_query<I: DeserializeOwned>(uri: &Uri) -> Result<I, Problem> {
    let parsed =
        Query::try_from_uri(uri).map_err(|rejection| Problem::new(400, rejection.body_text()))?;
    Ok(parsed.0)
}

/// The body is JSON whatever its Content-Type, so that `curl -d` works.
fn from_body<I: DeserializeOwned>(body: &[u8]) -> Result<I, Problem> {
    let body = body
        .strip_prefix("\u{feff}".as_bytes())
        .unwrap_or(body)
        .trim_ascii();
    if count_values(body) > MAX_VALUES {
        let detail = format!("The body has more than the limit of {MAX_VALUES} JSON values.");
        return Err(Problem::new(413, detail));
    }
    from_json(if body.is_empty() { b"{}" } else { body })
}

/// Each member or item follows a comma or an opening bracket. An empty list or object counts as holding one.
fn count_values(json: &[u8]) -> usize {
    let (mut bytes, mut is_in_string, mut count) = (json.iter(), false, 0);
    while let Some(byte) = bytes.next() {
        match byte {
            b'"' => is_in_string = !is_in_string,
            b'\\' => _ = bytes.next(),
            b',' | b'[' | b'{' if !is_in_string => count += 1,
            _ => {}
        }
    }
    count
}

pub(super) fn from_json<I: DeserializeOwned>(json: &[u8]) -> Result<I, Problem> {
    if !json.starts_with(b"{") {
        return Err(Problem::new(400, "The body must be a JSON object."));
    }
    let parsed = axum::Json::from_bytes(json).map_err(|rejection| {
        // The source names the member at fault. Where it is unknown, serde lists it first and the known ones after it.
        let cause = std::error::Error::source(&rejection)
            .map_or_else(|| rejection.body_text(), ToString::to_string);
        let mut names = cause.split('`').skip(1).step_by(2);
        let is_misspelt = cause.contains("unknown field") || cause.contains("unknown variant");
        let hint = names
            .next()
            .filter(|_| is_misspelt)
            .map(|typed| did_you_mean(typed, names))
            .unwrap_or_default();
        Problem::new(
            400,
            format!("The body is not what this route takes: {cause}.{hint}"),
        )
    })?;
    Ok(parsed.0)
}

impl Output for () {
    const MEDIA_TYPE: &str = "";

    fn into_body(self) -> Result<Vec<u8>, Problem> {
        Ok(Vec::new())
    }
}

impl Output for Pem {
    const MEDIA_TYPE: &str = "application/x-pem-file";

    fn into_body(self) -> Result<Vec<u8>, Problem> {
        Ok(self.0.into_bytes())
    }
}

impl<T: Serialize + JsonSchema> Output for Json<T> {
    const MEDIA_TYPE: &str = "application/json";

    fn schema(generator: &mut SchemaGenerator) -> Schema {
        generator.subschema_for::<T>()
    }

    fn into_body(self) -> Result<Vec<u8>, Problem> {
        serde_json::to_vec(&self.0).map_err(|error| Problem::new(500, error.to_string()))
    }
}
