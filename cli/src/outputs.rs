//! The report files that a command can be asked for.

use std::fmt::Display;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use mock_ti_harness::report::Report;

use crate::failure::Failure;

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
    /// Also lists gematik's requirement ids that the result bears on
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
