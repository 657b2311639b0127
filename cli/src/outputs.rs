//! The flags and files that `exam` and `report` share.

use std::fmt::Display;
use std::io::Write;
use std::path::{Path, PathBuf};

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
    /// Empties the files before the work begins: a wrong path shows at once, and no earlier result passes for this one.
    pub fn clear(&self) -> Result<(), Failure> {
        [&self.junit, &self.json, &self.html]
            .into_iter()
            .try_for_each(|path| write(path.as_deref(), String::new))
    }
}

/// Writes a report, if it was asked for, and the folders that lead to it.
pub fn write(path: Option<&Path>, content: impl FnOnce() -> String) -> Result<(), Failure> {
    let Some(path) = path else { return Ok(()) };
    let written = path
        .parent()
        .map_or(Ok(()), std::fs::create_dir_all)
        .and_then(|()| std::fs::write(path, content()));
    written.map_err(|error| {
        Failure::could_not_run(format!("Cannot write {}: {error}", path.display()))
    })
}

/// Prints a line. If nobody reads any more, the files and the exit code still tell.
pub fn say(line: impl Display) {
    let _ = writeln!(std::io::stdout(), "{line}");
}
