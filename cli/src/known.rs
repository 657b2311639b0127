//! The file of known failures, which `exam` and `report` share.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use mock_ti_harness::known;

use crate::failure::Failure;
use crate::outputs::write;

#[derive(clap::Args)]
pub struct KnownFailures {
    /// Lets the failures in this file pass, and lists those that no longer occur
    #[arg(long, value_name = "FILE")]
    known_failures: Option<PathBuf>,
    /// Writes this run's failures to a file for --known-failures
    #[arg(long, value_name = "FILE")]
    write_known_failures: Option<PathBuf>,
}

impl KnownFailures {
    pub fn read(&self) -> Result<BTreeSet<String>, Failure> {
        read_ids(self.known_failures.as_deref())
    }

    pub fn write(&self, failures: &BTreeSet<String>) -> Result<(), Failure> {
        write(self.write_known_failures.as_deref(), || {
            known::write(failures)
        })
    }
}

/// The ids in a file, if one was given.
pub fn read_ids(path: Option<&Path>) -> Result<BTreeSet<String>, Failure> {
    let Some(path) = path else {
        return Ok(BTreeSet::new());
    };
    let unreadable = |cause: &dyn std::fmt::Display| {
        Failure::usage(format!("Cannot read {}: {cause}", path.display()))
    };
    let bytes = std::fs::read(path).map_err(|error| unreadable(&error))?;
    let text = mock_ti_text::decode(&bytes, None).map_err(|error| unreadable(&error))?;
    Ok(known::read(&text))
}
