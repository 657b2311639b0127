//! Routes for the guided tour, which a lesson writes and the inspector reads.

use mock_ti_admin_api::{Lesson, Tour};
use mock_ti_runtime::{Failure, Migration, sql};
use schemars::JsonSchema;
use serde::Deserialize;

use super::api::{Api, Call, Json, Nothing, Route};
use super::problem::Problem;

pub(crate) const MIGRATIONS: &[Migration] = &[Migration::new(
    "tour-1",
    "CREATE TABLE tours (
        sandbox TEXT PRIMARY KEY REFERENCES sandboxes (id) ON DELETE CASCADE,
        tour TEXT NOT NULL
    )",
)];

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct NewTour {
    /// An id from `GET /lessons`.
    lesson: String,
}

pub(super) fn routes(api: &mut Api) {
    api.add(
        Route::new("GET /lessons", "The lessons that `POST /tour` can play"),
        lessons,
    );
    api.add(
        Route::new(
            "POST /tour",
            "Plays a lesson in the sandbox, and makes it the guided tour",
        ),
        play,
    );
    api.add(
        Route::new("GET /tour", "The guided tour, or `null` if there is none"),
        get,
    );
    api.add(
        Route::new("PUT /tour", "Replaces the guided tour. A reset removes it"),
        put,
    );
}

async fn lessons(call: Call, _: Nothing) -> Result<Json<Vec<Lesson>>, Problem> {
    Ok(Json(call.server.options.course.lessons().to_vec()))
}

async fn play(call: Call, new: NewTour) -> Result<Json<Option<Tour>>, Problem> {
    call.server
        .play_lesson(new.lesson, &call.sandbox().await?)
        .await?;
    get(call, Nothing {}).await
}

async fn get(call: Call, _: Nothing) -> Result<Json<Option<Tour>>, Problem> {
    let sandbox = call.sandbox().await?;
    let query = sql!("SELECT tour FROM tours WHERE sandbox = $1", sandbox.id());
    let row = sandbox.store().query_one(query).await?;
    Ok(Json(row.map(|row| row.json("tour")).transpose()?))
}

async fn put(call: Call, tour: Tour) -> Result<(), Problem> {
    let sandbox = call.sandbox().await?;
    let replace = sql!(
        "INSERT INTO tours (sandbox, tour) VALUES ($1, $2) ON CONFLICT (sandbox) DO UPDATE SET tour = $2",
        sandbox.id(),
        serde_json::to_string(&tour).map_err(Failure::from)?,
    );
    sandbox.store().execute(replace).await?;
    Ok(())
}
