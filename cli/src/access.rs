//! The flags that every command needs to reach a running mock-ti.

use std::path::PathBuf;

use mock_ti_client::{Admin, Error, Http, HttpOptions};
use mock_ti_text::Diagnostic;

use crate::failure::Failure;

#[derive(clap::Args)]
pub struct Access {
    /// The token that the server was started with
    #[arg(
        long,
        env = "MOCK_TI_ADMIN_TOKEN",
        value_name = "TOKEN",
        hide_env_values = true
    )]
    admin_token: Option<String>,
    /// TLS roots to trust, in PEM or DER; no other root is trusted
    #[arg(long, value_name = "FILE")]
    ca: Vec<PathBuf>,
}

impl Access {
    pub fn http_options(&self) -> Result<HttpOptions, Error> {
        self.ca
            .iter()
            .try_fold(HttpOptions::default(), |options, file| {
                options.trust_file(file)
            })
    }

    pub fn admin(&self, url: &str, http: &Http) -> Result<Admin, Error> {
        Ok(Admin::with_http(url, http.clone())?.with_token(self.admin_token.as_deref()))
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Usage(_) => Self::usage(error),
            Error::Admin(problem) if problem.status == 401 => Self::could_not_run(
                "the server's admin token is missing or wrong: give it with --admin-token or in MOCK_TI_ADMIN_TOKEN",
            ),
            _ => Self::could_not_run(error),
        }
    }
}

impl From<Vec<Diagnostic>> for Failure {
    /// Prints all but the last, which ends the command.
    fn from(mut errors: Vec<Diagnostic>) -> Self {
        let last = errors.pop();
        for error in errors {
            Self::from(error).report();
        }
        last.map_or_else(|| Self::usage("no file could be read"), Self::from)
    }
}
