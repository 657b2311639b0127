//! `mock-ti export`.

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use mock_ti_server::{ConfigFile, Export, ExportError};
use mock_ti_text::printable;

use crate::failure::Failure;

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder to write to; an earlier export in it is replaced
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The server's config file, whose cards and tenants are exported
    #[arg(long, env = "MOCK_TI_CONFIG", value_name = "FILE")]
    config: Option<PathBuf>,
    /// The server's seed
    #[arg(
        long,
        env = "MOCK_TI_SEED",
        value_name = "TEXT",
        hide_env_values = true
    )]
    seed: Option<String>,
    /// The server's seed for the TLS root
    #[arg(
        long,
        env = "MOCK_TI_TLS_SEED",
        value_name = "TEXT",
        hide_env_values = true
    )]
    tls_seed: Option<String>,
    /// The base URL to write into the settings
    #[arg(long, env = "MOCK_TI_URL", default_value_t = Export::default().url)]
    url: String,
    /// The HTTPS base URL to write into the settings [default: the host of --url at port 7443]
    #[arg(long, env = "MOCK_TI_TLS_URL", value_name = "URL")]
    tls_url: Option<String>,
}

pub async fn run(arguments: Arguments) -> Result<ExitCode, Failure> {
    let mut export = Export::default();
    if let Some(path) = &arguments.config {
        export.config = ConfigFile::read(path)?.config().clone();
    }
    export.seed = arguments.seed.unwrap_or(export.seed);
    export.tls_seed = arguments.tls_seed;
    export.url = arguments.url;
    export.tls_url = arguments.tls_url;

    let written = export.write(&arguments.folder).await;

    let exported = written.map_err(|error| match error {
        ExportError::Write { .. } => Failure::could_not_run(error),
        _ => Failure::usage(error),
    })?;
    let note = exported.note.to_string_lossy();
    let mut text = format!(
        "Wrote {} files. {} explains them.\n",
        exported.files,
        printable(&note)
    );
    if exported.tls_root_is_public {
        text.push_str("The TLS root's key is public: keep it out of system trust stores, or use --tls-seed.\n");
    }
    // The files are written, whether or not anyone listens.
    let _ = std::io::stdout().write_all(text.as_bytes());
    Ok(ExitCode::SUCCESS)
}
