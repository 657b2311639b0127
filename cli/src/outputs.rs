//! The report files that a command can be asked for.

use std::ffi::OsString;
use std::fmt::Display;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use mock_ti_harness::report::Report;

use crate::failure::Failure;

/// The long flags that name a report file, in any command.
const REPORT_FLAGS: [&str; 3] = ["junit", "json", "html"];

#[derive(clap::Args)]
pub struct Outputs {
    /// Writes the result as JUnit XML
    #[arg(long, value_name = "FILE")]
    pub junit: Option<PathBuf>,
    /// Writes the result as JSON
    #[arg(long, value_name = "FILE")]
    pub json: Option<PathBuf>,
    /// Writes the result with its exchanges as one HTML file
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
    /// Also lists gematik's requirement ids that the result concerns
    #[arg(long)]
    pub requirements: bool,
}

impl Outputs {
    /// Prints the end of the report, and writes the files.
    pub fn deliver(&self, report: &Report) -> Result<(), Failure> {
        if self.requirements {
            say(format_args!("{}\n", report.requirements_table()));
        }
        say(&report.summary);
        write(self.junit.as_deref(), || report.junit())?;
        write(self.json.as_deref(), || report.json())?;
        write(self.html.as_deref(), || report.html())
    }
}

/// Removes the report files that the command line names, so that no earlier result passes for this one, and a
/// path that cannot be written shows at once. It reads the raw arguments, because bad usage is a failure too.
pub fn discard_earlier(cli: &clap::Command, arguments: &[OsString]) -> Result<(), Failure> {
    let Some(command) = arguments.get(1).and_then(|it| cli.find_subcommand(it)) else {
        return Ok(());
    };
    let flags: Vec<_> = (command.get_arguments().filter_map(clap::Arg::get_long))
        .filter(|flag| REPORT_FLAGS.contains(flag))
        .collect();
    let mut outcome = Ok(());
    for (at, argument) in arguments.iter().take_while(|it| *it != "--").enumerate() {
        let Some(flag) = argument.to_str().and_then(|it| it.strip_prefix("--")) else {
            continue;
        };
        let next = arguments.get(at + 1);
        let next = next.filter(|it| !it.as_encoded_bytes().starts_with(b"-"));
        let (flag, path) = match flag.split_once('=') {
            Some((flag, path)) => (flag, Some(Path::new(path))),
            None => (flag, next.map(Path::new)),
        };
        if let Some(path) = path.filter(|_| flags.contains(&flag)) {
            outcome = outcome.and(discard(flag, path));
        }
    }
    outcome
}

fn discard(flag: &str, path: &Path) -> Result<(), Failure> {
    if path.exists() && !path.is_file() && !path.is_dir() {
        // A pipe or a terminal holds no earlier result.
        return Ok(());
    }
    // Whoever takes `--json` for a switch names an input file after it.
    let content = fs::read(path).unwrap_or_default();
    let json = serde_json::from_slice::<serde_json::Value>(&content).unwrap_or_default();
    let is_scenario = path
        .extension()
        .is_some_and(|it| it == "yaml" || it == "yml");
    if json["resourceType"].is_string() || (is_scenario && path.exists()) {
        return Err(Failure::usage(format!(
            "`--{flag}` takes the file to write the report to, but {} is an input file",
            path.display()
        )));
    }
    write(Some(path), String::new)?;
    if !path.is_symlink() {
        // A file that is mounted into a container cannot be removed, and stays empty.
        fs::remove_file(path).ok();
    }
    Ok(())
}

/// Writes a file, if it was asked for, and the folders that lead to it.
pub fn write(path: Option<&Path>, content: impl FnOnce() -> String) -> Result<(), Failure> {
    let Some(path) = path else { return Ok(()) };
    let written = path
        .parent()
        .map_or(Ok(()), fs::create_dir_all)
        .and_then(|()| fs::write(path, content()));
    written.map_err(|error| {
        Failure::could_not_run(format!("Cannot write {}: {error}", path.display()))
    })
}

/// Prints a line. If nobody reads any more, the files and the exit code still tell.
pub fn say(line: impl Display) {
    let _ = writeln!(std::io::stdout(), "{line}");
}
