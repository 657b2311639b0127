//! `openapi.json`, made from the table of routes.

use schemars::SchemaGenerator;
use schemars::generate::SchemaSettings;
use serde_json::{Map, Value, json};

use super::API;
use super::api::{Api, Call, Json, Nothing, Route};
use super::guard::Access;
use super::problem::Problem;

pub(super) fn routes(api: &mut Api) {
    api.add(
        Route::new("GET /openapi.json", "This description").access(Access::Anyone),
        document,
    );
}

async fn document(call: Call, _: Nothing) -> Result<Json<Value>, Problem> {
    let settings = SchemaSettings::draft2020_12()
        .with(|settings| settings.definitions_path = "/components/schemas".into());
    let mut generator = settings.into_generator();
    let mut paths = Map::new();
    for route in &API.routes {
        let item = paths.entry(route.path).or_insert_with(|| json!({}));
        item[route.method.as_str().to_lowercase()] = operation(route, &mut generator);
    }
    Ok(Json(json!({
        "openapi": "3.1.0",
        "info": {
            "title": "mock-ti admin API",
            "version": env!("CARGO_PKG_VERSION"),
            "description": "Controls one sandbox: the default one at `/_admin`, any other at `/s/{id}/_admin`.",
        },
        "servers": [{"url": format!("{}/_admin", call.address.origin.base_url())}],
        "security": [{}, {"token": []}],
        "paths": paths,
        "components": {
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer", "description": "Needed if the server has an admin token."}},
            "schemas": generator.take_definitions(true),
        },
    })))
}

fn operation(route: &Route, generator: &mut SchemaGenerator) -> Value {
    let mut success = json!({"description": route.summary});
    if let Some((media_type, describe)) = route.output {
        success["content"] = json!({media_type: {"schema": describe(generator)}});
    }
    let problem = generator.subschema_for::<mock_ti_admin_api::Problem>();
    let words = route
        .path
        .split(|character: char| !character.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty());
    let mut operation = json!({
        "operationId": words.fold(route.method.as_str().to_lowercase(), |id, word| format!("{id}_{word}")),
        "summary": route.summary,
        "responses": {
            route.status.to_string(): success,
            "default": {"description": "A problem", "content": {"application/problem+json": {"schema": problem}}},
        },
    });
    let in_path = route.path.split(['{', '}']).skip(1).step_by(2);
    let mut describe = |name| {
        let schema = match name {
            "kind" => json!(generator.subschema_for::<mock_ti_admin_api::DocumentKind>()),
            _ => json!({"type": "string"}),
        };
        json!({"name": name, "in": "path", "required": true, "schema": schema})
    };
    let mut parameters: Vec<_> = in_path.map(&mut describe).collect();
    let input = (route.input)(generator);
    if route.has_body() {
        operation["requestBody"] = json!({"content": {"application/json": {"schema": input}}});
    } else if let Some(Value::Object(members)) = input.get("properties") {
        parameters.extend(
            members
                .iter()
                .map(|(name, schema)| json!({"name": name, "in": "query", "schema": schema})),
        );
    }
    if !parameters.is_empty() {
        operation["parameters"] = parameters.into();
    }
    operation
}
