//! `mock-ti report`.

use std::path::PathBuf;
use std::process::ExitCode;

use mock_ti_harness::findings::Policy;

use crate::access::Access;
use crate::failure::Failure;
use crate::outputs::{Outputs, say, write};

#[derive(clap::Args)]
pub struct Arguments {
    /// A server, for all its sandboxes, or one sandbox
    #[arg(long, env = "MOCK_TI_URL", default_value = "http://127.0.0.1:7080")]
    url: String,
    #[command(flatten)]
    access: Access,
    /// Lets findings with this id pass
    #[arg(long, value_name = "ID", value_delimiter = ',')]
    allow: Vec<String>,
    /// A file of such ids, with comments after #
    #[arg(long, value_name = "FILE")]
    allow_file: Option<PathBuf>,
    /// Fails on warnings too
    #[arg(long)]
    deny_warnings: bool,
    #[command(flatten)]
    outputs: Outputs,
}

pub async fn run(arguments: Arguments) -> Result<ExitCode, Failure> {
    let mut policy = Policy::default()
        .allow(&arguments.allow)
        .deny_warnings(arguments.deny_warnings);
    if let Some(path) = &arguments.allow_file {
        let text = std::fs::read_to_string(path)
            .map_err(|error| Failure::usage(format!("Cannot read {}: {error}", path.display())))?;
        policy = policy.allow_listed(&text);
    }
    let access = &arguments.access;
    let admin = access.admin(&arguments.url, &access.http_options()?.build()?)?;
    let mut outputs = arguments.outputs;

    let report = policy.judge(admin.findings().await?);

    let text = report.to_string();
    text.lines()
        .chain(outputs.requirements.then_some(""))
        .for_each(say);
    let html = outputs.html.take();
    outputs.deliver(&report.report())?;
    if let Some(path) = html {
        let by_sandbox = report.by_sandbox(&admin).await?;
        write(Some(&path), || by_sandbox.html())?;
    }
    Ok(u8::from(!report.is_passed()).into())
}
