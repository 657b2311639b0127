//! The binary as its users run it, and the client library against the real simulators.

#![allow(
    clippy::unwrap_used,
    reason = "the helpers of tests may panic as tests do"
)]

mod client;
mod exam;
mod manual;
mod request;
mod run;
mod validate;

use std::path::Path;

/// How a command ended.
#[derive(Debug)]
struct Finished {
    code: Option<i32>,
    stdout: String,
    stderr: String,
}

/// Runs the binary in `folder`, untouched by this machine's `MOCK_TI_*` variables.
async fn mock_ti(arguments: &[&str], folder: &Path) -> Finished {
    let mut command = tokio::process::Command::new(env!("CARGO_BIN_EXE_mock-ti"));
    for (name, _) in std::env::vars_os() {
        if name.to_string_lossy().starts_with("MOCK_TI_") {
            command.env_remove(name);
        }
    }
    let output = command
        .args(arguments)
        .current_dir(folder)
        .output()
        .await
        .unwrap();
    Finished {
        code: output.status.code(),
        stdout: String::from_utf8(output.stdout).unwrap(),
        stderr: String::from_utf8(output.stderr).unwrap(),
    }
}

/// The URL of a TI that has stopped.
async fn dead_url() -> String {
    let ti = mock_ti_server::MockTi::start().await.unwrap();
    let url = ti.url().to_owned();
    ti.shut_down().await;
    url
}
