//! The `mock-ti` binary. Each command parses its flags and calls a library.

mod access;
mod demo;
mod exam;
mod export;
mod failure;
mod health;
mod known;
mod outputs;
mod report;
mod request;
mod run;
mod serve;
mod validate;

use std::io::Write;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::failure::Failure;

/// The German E-Rezept infrastructure in one offline binary: IDP, Konnektor with virtual cards, and Fachdienst.
#[derive(Parser)]
#[command(
    name = "mock-ti",
    version,
    after_help = "Exit codes: 0 every check passed; 1 a check failed; 2 wrong usage or a malformed file; 3 the command could not run."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Serves IDP, Konnektor, Fachdienst and the admin API
    Serve(Box<serve::Arguments>),
    /// Runs scenario files against a TI. Without a path, it runs the built-in suite
    Run(Box<run::Arguments>),
    /// Logs in, sends one request through the VAU and prints the inner answer
    Request(request::Arguments),
    /// Shows one prescription from login to receipt, or another lesson, and explains each step
    Demo(demo::Arguments),
    /// Writes trust anchors, card keys and client settings in the formats that clients read
    Export(export::Arguments),
    /// Runs your client once for each failure case, and judges how it reacted
    Exam(Box<exam::Arguments>),
    /// Lists the mistakes in the requests that your tests sent to a running TI
    Report(report::Arguments),
    /// Checks whether the Fachdienst would accept FHIR files, and explains each refusal; needs no server
    Validate(validate::Arguments),
    /// Succeeds if a server is up; for a container's health check
    Health(health::Arguments),
    /// Prints completions for a shell
    Completions { shell: clap_complete::Shell },
}

/// The most threads for long computations. Each has a stack of 2 MiB.
const MAX_BLOCKING_THREADS: usize = 32;

fn main() -> ExitCode {
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .max_blocking_threads(MAX_BLOCKING_THREADS)
        .enable_all()
        .build();
    match runtime {
        Ok(runtime) => runtime.block_on(run_command()),
        Err(error) => Failure::could_not_run(error).report(),
    }
}

async fn run_command() -> ExitCode {
    let arguments: Vec<_> = std::env::args_os().collect();
    if let Err(failure) = outputs::discard_earlier(&Cli::command(), &arguments) {
        return failure.report();
    }
    let result = match Cli::parse().command {
        Command::Serve(arguments) => serve::run(*arguments).await,
        Command::Run(arguments) => run::run(*arguments).await,
        Command::Request(arguments) => request::run(arguments).await,
        Command::Demo(arguments) => demo::run(arguments).await,
        Command::Export(arguments) => export::run(arguments).await,
        Command::Exam(arguments) => exam::run(*arguments).await,
        Command::Report(arguments) => report::run(arguments).await,
        Command::Validate(arguments) => validate::run(&arguments),
        Command::Health(arguments) => health::run(arguments).await,
        Command::Completions { shell } => completions(shell),
    };
    result.unwrap_or_else(Failure::report)
}

fn completions(shell: clap_complete::Shell) -> Result<ExitCode, Failure> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "mock-ti", &mut script);
    std::io::stdout()
        .write_all(&script)
        .map_err(Failure::could_not_run)?;
    Ok(ExitCode::SUCCESS)
}
