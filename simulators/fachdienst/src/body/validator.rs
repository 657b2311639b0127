//! A validator of the user's, which gets each resource that our own validation has passed.
//!
//! The program gets a file as its last argument. Exit code 0 accepts and 1 refuses. gematik's reference validator
//! always exits with 0, so what it prints counts too. Anything else is a failure of the program, and no verdict.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::process::{ExitStatus, Stdio};

use mock_ti_fhir::Format;
use mock_ti_runtime::{Answer, Exchange, Validator};
use tokio::process::{Child, Command};

use super::Incoming;
use super::findings::{PROFILE_VIOLATED, VALIDATOR_FAILED};
use super::violations::VALIDATION_ERROR;
use crate::refusal::{Handled, Refused};

/// The bytes of the program's output that are read.
const MAX_OUTPUT: u64 = 256 * 1024;

/// The characters of it that go into an answer or a finding.
const MAX_REPORT: usize = 4000;

/// How gematik's validator begins a refusal.
const REFUSED: &str = "Valid: false";

/// How a line begins when Java, Python or Node.js give up, all with exit code 1.
const RUNTIME_CRASHES: [&str; 12] = [
    "Exception in thread ",
    "Error occurred during initialization of ",
    "Error: Could not create the Java Virtual Machine",
    "Error: Unable to initialize main class",
    "no main manifest attribute",
    "Node.js v",
    "SyntaxError: ",
    "Error: Unable to access jarfile",
    "Error: Invalid or corrupt jarfile",
    "Error: Could not find or load main class",
    "Error: LinkageError",
    "Traceback (most recent call last)",
];

/// What gematik's validator logs when it gives up.
const VALIDATOR_CRASHES: [&str; 2] = [
    "An error occurred during validation",
    "Exception while validating",
];

/// The program, which is ended when this is dropped: at the time limit, or when the server stops.
struct Running(Child);

enum Verdict {
    Accepted,
    Refused(String),
}

impl Incoming<'_> {
    /// Asks the user's validator, if there is one.
    pub(crate) async fn consult(&self, exchange: &Exchange) -> Handled<()> {
        match exchange.sandbox.validator() {
            // It has nothing to judge a resource without a profile by, and gematik's refuses it for that.
            Some(validator) if self.resource.profile().is_some() => consult(validator, self).await,
            _ => Ok(()),
        }
    }
}

async fn consult(validator: &Validator, incoming: &Incoming<'_>) -> Handled<()> {
    let resource_type = incoming.resource.resource_type().unwrap_or_default();
    let program = &validator.program;
    let refusal = match ask(validator, incoming).await {
        Ok(Verdict::Accepted) => return Ok(()),
        Ok(Verdict::Refused(report)) => {
            let message = format!("`{program}` refused the {resource_type}: {report}");
            let finding = PROFILE_VIOLATED
                .because(message)
                .at(resource_type)
                .fix("Correct what the validator reports.");
            Refused::new(400, VALIDATION_ERROR)
                .with_diagnostics(report)
                .because(finding)
        }
        Err(failure) => {
            let message = format!("The validator `{program}` {failure}");
            let finding = VALIDATOR_FAILED.because(message).at("--validator");
            Refused::new(500, "Internal server error.").because(finding)
        }
    };
    Err(refusal)
}

/// The verdict, or the end of a sentence that says why there is none.
async fn ask(validator: &Validator, incoming: &Incoming<'_>) -> Result<Verdict, String> {
    let not_run = |error: io::Error| format!("could not be run: {error}.");
    let folder = tempfile::tempdir().map_err(not_run)?;
    let log = folder.path().join("output.log");
    let mut running = start(validator, incoming, folder.path(), &log).map_err(not_run)?;
    let Ok(status) = tokio::time::timeout(validator.time_limit, running.0.wait()).await else {
        return Err(format!(
            "did not end within its limit of {:?}, and was stopped.",
            validator.time_limit
        ));
    };
    let mut output = Vec::new();
    let read = File::open(log).and_then(|log| log.take(MAX_OUTPUT).read_to_end(&mut output));
    read.map_err(not_run)?;
    interpret(status.map_err(not_run)?, &String::from_utf8_lossy(&output))
}

/// The output goes to a file: a pipe would stay open for as long as any grandchild lives.
fn start(
    validator: &Validator,
    incoming: &Incoming<'_>,
    folder: &Path,
    log: &Path,
) -> io::Result<Running> {
    let file = folder.join(match incoming.format {
        Format::Xml => "resource.xml",
        Format::Json => "resource.json",
    });
    std::fs::write(&file, incoming.bytes)?;
    let log = File::create(log)?;
    let mut command = Command::new(&validator.program);
    command.args(&validator.arguments).arg(file);
    command
        .stdin(Stdio::null())
        .stdout(log.try_clone()?)
        .stderr(log);
    #[cfg(unix)]
    command.process_group(0);
    command.kill_on_drop(true).spawn().map(Running)
}

/// On Unix, what the program started is ended too: the command is often a script around a JVM.
#[cfg(unix)]
impl Drop for Running {
    fn drop(&mut self) {
        use rustix::process::{Pid, Signal, kill_process_group};

        let leader = self.0.id().and_then(|id| id.try_into().ok());
        if let Some(group) = leader.and_then(Pid::from_raw) {
            // It fails only if all have ended by now.
            let _ = kill_process_group(group, Signal::KILL);
        }
    }
}

fn interpret(status: ExitStatus, output: &str) -> Result<Verdict, String> {
    let is_crash = |line: &str| {
        RUNTIME_CRASHES.iter().any(|sign| line.starts_with(sign))
            || VALIDATOR_CRASHES.iter().any(|sign| line.contains(sign))
    };
    let refusal = output
        .split_once(REFUSED)
        .map(|(_, report)| report.trim_start_matches([' ', '=']));
    match (status.code(), refusal) {
        (Some(0 | 1), Some(report)) => Ok(Verdict::Refused(shorten(report))),
        _ if output.lines().any(is_crash) => {
            Err(format!("crashed ({status}): {}", shorten(output)))
        }
        (Some(0), None) => Ok(Verdict::Accepted),
        (Some(1), None) => Ok(Verdict::Refused(shorten(output))),
        _ => Err(format!("crashed ({status}): {}", shorten(output))),
    }
}

fn shorten(output: &str) -> String {
    let words = output.split(|it: char| it.is_whitespace() || it.is_control());
    let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
    match words.is_empty() {
        true => "(no output)".to_owned(),
        false => words.join(" ").chars().take(MAX_REPORT).collect(),
    }
}
