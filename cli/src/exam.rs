//! `mock-ti exam`.

use std::ffi::OsString;
use std::io::{IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use mock_ti_harness::exam::{self, Attendant, CASES, Command, Exam, Progress, Results};
use mock_ti_server::{ConfigFile, MockTi, StartError};

use crate::access::Access;
use crate::failure::Failure;
use crate::known::KnownFailures;
use crate::outputs::{Outputs, say};
use crate::serve::stop_signal;

/// Where `serve` listens, and so where a desktop program is set up to look.
const USUAL_PORTS: (u16, u16) = (7080, 7443);

#[derive(clap::Args)]
pub struct Arguments {
    /// Runs only this case, after the undisturbed run, and fails it if it is not exercised
    #[arg(long = "case", value_name = "ID", value_delimiter = ',')]
    cases: Vec<String>,
    /// Lists the cases
    #[arg(long, exclusive = true)]
    list: bool,
    /// Runs the job N more times, to find padding bugs, which affect about one request in 170
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    repeat: Option<u32>,
    /// Kills a run after so many seconds
    #[arg(long, value_name = "SECONDS", default_value_t = Command::DEFAULT_TIME_LIMIT.as_secs(), value_parser = clap::value_parser!(u64).range(1..=86_400))]
    time_limit: u64,
    /// Examines a client with a fixed address: serves the default sandbox on this port, reset for each case
    #[arg(long)]
    port: Option<u16>,
    /// Like --port, for HTTPS
    #[arg(long, value_name = "PORT")]
    tls_port: Option<u16>,
    /// Examines a client with the TI's real host names: sets HTTPS_PROXY and the CA file variables
    #[arg(long)]
    proxy: bool,
    /// Examines a desktop program: says what to do in each case and waits for Enter
    #[arg(long, conflicts_with_all = ["command", "proxy", "time_limit"])]
    attended: bool,
    /// What each sandbox starts with, as for `serve`
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Uses a running server instead of starting one, and leaves the sandboxes of failed cases there
    #[arg(long, conflicts_with_all = ["port", "tls_port", "config", "attended"])]
    url: Option<String>,
    #[command(flatten)]
    access: Access,
    #[command(flatten)]
    known: KnownFailures,
    #[command(flatten)]
    outputs: Outputs,
    /// Your client, doing its normal job against the TI at $MOCK_TI_URL
    #[arg(last = true, required_unless_present_any = ["attended", "list"])]
    command: Vec<OsString>,
}

pub async fn run(arguments: Arguments) -> Result<ExitCode, Failure> {
    if arguments.list {
        CASES
            .iter()
            .for_each(|case| say(format_args!("{:31}  {}", case.id, case.situation)));
        return Ok(ExitCode::SUCCESS);
    }
    let stop = stop_signal().map_err(Failure::could_not_run)?;
    let own_ti;
    let url = match &arguments.url {
        Some(url) => url,
        None => {
            own_ti = start(&arguments).await?;
            own_ti.url()
        }
    };
    let access = &arguments.access;
    let admin = access.admin(url, &access.http_options()?.build()?)?;
    let mut exam = Exam::new(admin)
        .only(&arguments.cases)
        .map_err(Failure::usage)?
        .knowing(arguments.known.read()?)
        .repeat(arguments.repeat.unwrap_or(0));
    if !arguments.cases.is_empty() {
        exam = exam.demanding_all();
    }
    // .NET and Java keep a proxy's user name to themselves until asked, and so end up in the default sandbox.
    let is_own_proxy = arguments.proxy && arguments.url.is_none();
    if arguments.attended || is_own_proxy || arguments.port.or(arguments.tls_port).is_some() {
        exam = exam.in_place();
    }
    let outputs = &arguments.outputs;
    if outputs.html.is_some() {
        exam = exam.with_layers();
    }

    // Dropping the exam kills the command, whose own process group a Ctrl-C does not reach.
    let results = tokio::select! {
        results = hold(&exam, &arguments) => results.map_err(Failure::could_not_run)?,
        () = stop => return Err(Failure::could_not_run("The exam was interrupted.")),
    };

    say("");
    outputs.deliver(&results.report())?;
    arguments.known.write(&results.failures())?;
    Ok(u8::from(!results.is_passed()).into())
}

async fn start(arguments: &Arguments) -> Result<MockTi, Failure> {
    let (port, tls_port) = if arguments.attended && arguments.port.is_none() {
        USUAL_PORTS
    } else {
        (0, 0)
    };
    let mut builder = MockTi::builder()
        .port(arguments.port.unwrap_or(port))
        .tls_port(arguments.tls_port.unwrap_or(tls_port));
    let config = arguments
        .config
        .as_deref()
        .map(ConfigFile::read)
        .transpose()?;
    if let Some(file) = &config {
        builder = builder.config(file.config().clone());
    }
    builder
        .start()
        .await
        .map_err(|error| match (&error, &config) {
            (StartError::Invalid { key, reason }, Some(file)) if !key.is_empty() => {
                file.locate(key, reason).into()
            }
            _ => Failure::from(error),
        })
}

async fn hold(exam: &Exam, arguments: &Arguments) -> Result<Results, exam::Error> {
    let has_status_line = !arguments.attended && std::io::stderr().is_terminal();
    let show = |progress: Progress<'_>| {
        let status = match progress {
            Progress::Sitting {
                case, rounds: 1, ..
            } => format!("{:13}  {}", "running", case.id),
            Progress::Sitting {
                case,
                round,
                rounds,
            } => format!("{:13}  {} ({round} of {rounds})", "running", case.id),
            _ => String::new(),
        };
        if has_status_line {
            let _ = write!(std::io::stderr(), "{status:70}\r");
        }
        if let Progress::Judged(result) = progress {
            say(result);
            if let Some(sandbox) = result.sandbox.as_ref().filter(|_| arguments.url.is_some()) {
                say(format_args!("    Inspect:   {sandbox}/_admin/"));
            }
        }
    };
    let Some((program, rest)) = arguments.command.split_first() else {
        return exam.run(&mut Attendant::at_terminal(), show).await;
    };
    let command = Command::new(program, rest).time_limit(Duration::from_secs(arguments.time_limit));
    exam.run(
        &mut if arguments.proxy {
            command.through_proxy()
        } else {
            command
        },
        show,
    )
    .await
}
