//! Routes for the clock and the settings.

use std::borrow::Cow;

use mock_ti_admin_api::{ClockChange, ClockReading, Settings};
use mock_ti_runtime::{Clock, Sandbox};
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::Deserialize;
use serde_json::{Map, Value};

use super::api::{Api, Call, Json, Nothing, Route, from_json};
use super::problem::Problem;

/// The settings to change. The others stay as they are.
#[derive(Deserialize)]
struct Patch(Map<String, Value>);

pub(super) fn routes(api: &mut Api) {
    api.add(Route::new("GET /clock", "What the clock reads"), clock);
    api.add(
        Route::new("POST /clock", "Moves, stops or starts the clock"),
        change_clock,
    );
    api.add(Route::new("GET /settings", "The settings"), settings);
    api.add(
        Route::new("PATCH /settings", "Changes the settings that are given"),
        change_settings,
    );
}

async fn clock(call: Call, _: Nothing) -> Result<Json<ClockReading>, Problem> {
    let sandbox = call.sandbox().await?;
    Ok(reading(&sandbox, sandbox.state().clock))
}

async fn change_clock(call: Call, change: ClockChange) -> Result<Json<ClockReading>, Problem> {
    let sandbox = call.sandbox().await?;
    let changed = sandbox.try_update(|state| {
        state.clock = state.clock.changed(&change, sandbox.real_now())?;
        Ok(state.clock)
    });
    Ok(reading(&sandbox, changed.await?))
}

fn reading(sandbox: &Sandbox, clock: Clock) -> Json<ClockReading> {
    Json(ClockReading {
        now: clock.read(sandbox.real_now()),
        frozen: clock.is_frozen(),
    })
}

async fn settings(call: Call, _: Nothing) -> Result<Json<Settings>, Problem> {
    Ok(Json(call.sandbox().await?.settings().clone()))
}

async fn change_settings(call: Call, Patch(patch): Patch) -> Result<Json<Settings>, Problem> {
    // Read on its own first, so that an error locates the member in what the caller sent.
    from_json::<Settings>(Value::Object(patch.clone()).to_string().as_bytes())?;
    let sandbox = call.sandbox().await?;
    let changed = sandbox.try_update(|state| {
        let mut merged =
            serde_json::to_value(&state.settings).map_err(|error| error.to_string())?;
        for (key, value) in &patch {
            merged[key] = value.clone();
        }
        state.settings = serde_json::from_value(merged).map_err(|error| error.to_string())?;
        state.settings.check()?;
        Ok(state.settings.clone())
    });
    Ok(Json(changed.await?))
}

impl JsonSchema for Patch {
    fn schema_name() -> Cow<'static, str> {
        Settings::schema_name()
    }

    fn schema_id() -> Cow<'static, str> {
        Settings::schema_id()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        Settings::json_schema(generator)
    }
}
