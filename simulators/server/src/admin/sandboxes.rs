//! Routes for the server and its sandboxes.

use mock_ti_admin_api::{Info, NewSandbox, SandboxInfo};
use mock_ti_runtime::{DEFAULT_SANDBOX, Sandbox};
use serde_json::Value;

use super::api::{Api, Call, Json, Nothing, Route};
use super::guard::Access;
use super::problem::Problem;
use crate::config;

pub(super) fn routes(api: &mut Api) {
    api.add(
        Route::new("GET /info", "The sandbox's URLs and time"),
        get_info,
    );
    api.add(
        Route::new(
            "GET /health",
            "Succeeds while the server and its database work",
        )
        .access(Access::Anyone),
        health,
    );
    api.add(
        Route::new("GET /sandboxes", "All sandboxes")
            .access(Access::Server)
            .heavy(),
        list,
    );
    api.add(
        Route::new("POST /sandboxes", "A new sandbox")
            .access(Access::Pipeline)
            .created(),
        create,
    );
    api.add(
        Route::new("DELETE /sandboxes/{id}", "Deletes a sandbox"),
        delete,
    );
    api.add(
        Route::new("POST /reset", "Puts the sandbox back to its config"),
        reset,
    );
}

pub(crate) fn info(sandbox: &Sandbox, url: String, tls_url: String) -> Info {
    Info {
        url,
        tls_url,
        sandbox: sandbox.name().to_owned(),
        now: sandbox.now(),
        frozen: sandbox.state().clock.is_frozen(),
        version: env!("CARGO_PKG_VERSION").to_owned(),
    }
}

async fn get_info(call: Call, _: Nothing) -> Result<Json<Info>, Problem> {
    let sandbox = call.sandbox().await?;
    Ok(Json(info(
        &sandbox,
        call.address.origin.plain_url,
        call.address.origin.tls_url,
    )))
}

async fn health(call: Call, _: Nothing) -> Result<(), Problem> {
    call.server.sandbox(DEFAULT_SANDBOX).await?;
    Ok(())
}

async fn list(call: Call, _: Nothing) -> Result<Json<Vec<SandboxInfo>>, Problem> {
    let sandboxes = call.server.runtime.list().await?;
    let describe = |sandbox| call.server.describe(sandbox, call.address.root_url());
    Ok(Json(sandboxes.iter().map(describe).collect()))
}

async fn create(call: Call, mut new: NewSandbox) -> Result<Json<SandboxInfo>, Problem> {
    if new.permanent && call.access != Access::Server {
        return Err(Problem::new(
            403,
            "Only the admin token makes a permanent sandbox.",
        ));
    }
    if let Some(config) = &new.config {
        config::refuse_files(config).map_err(|error| error.at("config"))?;
    }
    if new.ignore_server_config {
        new.config.get_or_insert_default();
    } else if let Some(Value::Object(given)) = call.members()?.get("config") {
        let merged = config::overlay(&call.server.options.config, given);
        new.config = Some(merged.map_err(|error| Problem::new(400, error.to_string()))?);
    }
    let sandbox = call.server.create_sandbox(&new).await?;
    let root = call.address.root_url();
    Ok(Json(call.server.describe(sandbox.particulars(), root)))
}

async fn delete(call: Call, _: Nothing) -> Result<(), Problem> {
    // A sandbox's own token deletes it, unless it was made to stay.
    if call.access != Access::Server
        && (call.parameter != *call.address.sandbox
            || call.sandbox().await?.particulars().lifetime.permanent)
    {
        call.access.require(Access::Server)?;
    }
    Ok(call.server.delete_sandbox(&call.parameter).await?)
}

async fn reset(call: Call, _: Nothing) -> Result<(), Problem> {
    Ok(call.server.reset_sandbox(&call.sandbox().await?).await?)
}
