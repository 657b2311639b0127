//! How a command ends that could not do its work.

use std::fmt::Display;
use std::io::Write;
use std::process::ExitCode;

use mock_ti_server::StartError;
use mock_ti_text::Diagnostic;
use mock_ti_text::printable;

/// One message, and the exit code that goes with it. A failed expectation is no failure of the command: it returns 1 itself.
#[derive(Debug)]
pub struct Failure {
    text: String,
    code: u8,
}

impl Failure {
    /// Bad usage, or a file that does not parse.
    pub fn usage(reason: impl Display) -> Self {
        Self::new(&reason, 2)
    }

    /// Something outside the command is missing or broken.
    pub fn could_not_run(reason: impl Display) -> Self {
        Self::new(&reason, 3)
    }

    fn new(reason: &dyn Display, code: u8) -> Self {
        Self {
            text: format!("error: {}", printable(&reason.to_string())),
            code,
        }
    }

    /// Prints the message.
    pub fn report(self) -> ExitCode {
        // With standard error closed, the exit code still tells.
        let _ = writeln!(anstream::stderr(), "{}", self.text.trim_end());
        self.code.into()
    }
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Self {
        Self {
            text: format!("{diagnostic:#}"),
            code: 2,
        }
    }
}

impl From<StartError> for Failure {
    fn from(error: StartError) -> Self {
        match error {
            StartError::Invalid { .. } => Self::usage(error),
            StartError::Listen { .. } => {
                Self::could_not_run(format!("{error}. Choose another, or 0 for a free one."))
            }
            _ => Self::could_not_run(error),
        }
    }
}
