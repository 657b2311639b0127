//! A client that is a program.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use super::{Attempt, Candidate, Sitting, process};

/// The variables by which common TLS libraries find their roots.
const CA_FILE_VARIABLES: [&str; 4] = [
    "SSL_CERT_FILE",
    "REQUESTS_CA_BUNDLE",
    "CURL_CA_BUNDLE",
    "NODE_EXTRA_CA_CERTS",
];

/// A program with its arguments. It is run without a shell, and learns of its sandbox from the environment.
#[derive(Clone, Debug)]
pub struct Command {
    program: OsString,
    arguments: Vec<OsString>,
    time_limit: Duration,
    proxy: bool,
}

impl Command {
    /// How long a run may take unless [`time_limit`](Self::time_limit) says otherwise.
    pub const DEFAULT_TIME_LIMIT: Duration = Duration::from_secs(60);

    /// The program, found as the system finds it, with its arguments.
    pub fn new(
        program: impl Into<OsString>,
        arguments: impl IntoIterator<Item = impl Into<OsString>>,
    ) -> Self {
        Self {
            program: program.into(),
            arguments: arguments.into_iter().map(Into::into).collect(),
            time_limit: Self::DEFAULT_TIME_LIMIT,
            proxy: false,
        }
    }

    /// Kills a run after so long.
    #[must_use]
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.time_limit = limit;
        self
    }

    /// Also leads the program into its sandbox by the proxy variables, and has it trust the TLS root.
    #[must_use]
    pub fn through_proxy(mut self) -> Self {
        self.proxy = true;
        self
    }

    fn environment(&self, sitting: &Sitting, tls_root: &Path) -> Vec<(&'static str, OsString)> {
        let sandbox = &sitting.sandbox;
        let mut variables = vec![
            ("MOCK_TI_URL", sandbox.url.clone().into()),
            ("MOCK_TI_TLS_URL", sandbox.tls_url.clone().into()),
            ("MOCK_TI_TLS_ROOT", tls_root.into()),
        ];
        if let Some(prescription) = &sitting.prescription {
            let values = [
                ("MOCK_TI_PRESCRIPTION", prescription.token.as_ref()),
                ("MOCK_TI_PRESCRIPTION_ID", Some(&prescription.id)),
                ("MOCK_TI_ACCESS_CODE", prescription.access_code.as_ref()),
            ];
            variables.extend(
                values
                    .into_iter()
                    .filter_map(|(name, value)| Some((name, value?.into()))),
            );
        }
        if self.proxy {
            let (scheme, rest) = sandbox
                .url
                .split_once("://")
                .unwrap_or(("http", &sandbox.url));
            let authority = rest.split('/').next().unwrap_or_default();
            let host = authority
                .rsplit_once(':')
                .map_or(authority, |(host, _port)| host);
            // Some clients send no user name unless it has a password.
            let proxy = format!("{scheme}://{}:exam@{authority}", sandbox.sandbox);
            variables.extend(
                ["HTTPS_PROXY", "https_proxy", "HTTP_PROXY", "http_proxy"]
                    .map(|name| (name, proxy.clone().into())),
            );
            // The admin API is not served through the proxy.
            variables.extend(["NO_PROXY", "no_proxy"].map(|name| (name, host.into())));
            variables.extend(CA_FILE_VARIABLES.map(|name| (name, tls_root.into())));
        }
        variables
    }
}

impl Candidate for Command {
    async fn sit(&mut self, sitting: &Sitting) -> io::Result<Attempt> {
        let mut tls_root = tempfile::Builder::new()
            .prefix("mock-ti-tls-root-")
            .suffix(".pem")
            .tempfile()?;
        tls_root.write_all(&sitting.tls_root)?;
        // Closed, since Windows lets some programs open no file that another has open.
        let tls_root = tls_root.into_temp_path();
        let mut command = tokio::process::Command::new(&self.program);
        command
            .args(&self.arguments)
            .envs(self.environment(sitting, &tls_root));
        let attempt = process::run(command, self.time_limit).await;
        attempt.map_err(|error| {
            io::Error::new(
                error.kind(),
                format!("Cannot run `{}`: {error}", self.program.display()),
            )
        })
    }
}
