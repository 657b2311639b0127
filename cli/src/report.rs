//! `mock-ti report`.

use std::path::PathBuf;
use std::process::ExitCode;

use mock_ti_harness::findings::Policy;
use mock_ti_harness::known;

use crate::access::Access;
use crate::failure::Failure;
use crate::known::{KnownFailures, read_ids};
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
    /// A file of finding ids to allow, with comments after #
    #[arg(long, value_name = "FILE")]
    allow_file: Option<PathBuf>,
    /// Fails on warnings too
    #[arg(long)]
    deny_warnings: bool,
    #[command(flatten)]
    known: KnownFailures,
    #[command(flatten)]
    outputs: Outputs,
}

pub async fn run(arguments: Arguments) -> Result<ExitCode, Failure> {
    let mut allowed = read_ids(arguments.allow_file.as_deref())?;
    allowed.extend(known::read(&arguments.allow.join(",")));
    let policy = Policy {
        allowed,
        known: arguments.known.read()?,
        deny_warnings: arguments.deny_warnings,
    };
    let access = &arguments.access;
    let admin = access.admin(&arguments.url, &access.http_options()?.build()?)?;
    let mut outputs = arguments.outputs;

    let report = policy.judge(&admin).await?;

    let text = report.to_string();
    text.lines()
        .chain(outputs.requirements.then_some(""))
        .for_each(say);
    let html = outputs.html.take();
    outputs.deliver(&report.report())?;
    if let Some(path) = html {
        let page = report.with_evidence(&admin).await?;
        write(Some(&path), || page.html())?;
    }
    arguments.known.write(&report.failures())?;
    Ok(u8::from(!report.verdict.passed).into())
}
