//! Trust anchors, card keys and client settings, as files in the formats that clients read.

mod addresses;
mod folder;
mod keys;
mod note;
mod settings;
#[cfg(test)]
mod tests;

use std::io;
use std::path::{self, Path, PathBuf};
use std::sync::Arc;

use mock_ti_admin_api::Config;
use mock_ti_certs::{DEFAULT_SEED, Pki};
use mock_ti_runtime::{ChangeError, Lifetime, Options, Runtime, Sandbox};
use mock_ti_text::{printable, quote};

use self::addresses::Addresses;
use self::folder::Files;

/// What to export. The files fit a server that runs with the same seeds and config.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Export {
    /// What the TI's keys follow from.
    pub seed: String,
    /// What the TLS root follows from, if not from `seed`.
    pub tls_seed: Option<String>,
    /// Its cards, tenants and registrations are exported.
    pub config: Config,
    /// The sandbox's base URL as clients reach it.
    pub url: String,
    /// The same over HTTPS. By default that is `url` if it is HTTPS, else its host at port 7443.
    pub tls_url: Option<String>,
}

/// What was written.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Exported {
    /// The note that explains the other files.
    pub note: PathBuf,
    /// How many files there are, with the note.
    pub files: usize,
    /// Whether everyone has the key of the TLS root.
    pub tls_root_is_public: bool,
}

/// Why there is no export.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ExportError {
    /// A URL cannot be a base URL. Nothing was written.
    #[error("{} is no base URL: {reason}.", quote(url))]
    Url {
        /// What was given.
        url: String,
        /// What is wrong with it.
        reason: &'static str,
    },
    /// The config describes no sandbox. Nothing was written.
    #[error(transparent)]
    Config(#[from] ChangeError),
    /// A file of the user's is in the way. Nothing was written.
    #[error(
        "`{}` exists and is not from an earlier export, so nothing was written. Choose another folder.",
        printable(&.0.to_string_lossy())
    )]
    Occupied(PathBuf),
    /// The file system refused.
    #[error("Cannot write `{}`: {reason}", printable(&path.to_string_lossy()))]
    Write {
        /// The file or folder.
        path: PathBuf,
        /// The system's error.
        reason: io::Error,
    },
}

impl Export {
    /// Writes the files into `folder`, which is made if need be. Only an earlier export is replaced.
    pub async fn write(&self, folder: &Path) -> Result<Exported, ExportError> {
        let addresses = Addresses::new(&self.url, self.tls_url.as_deref())?;
        let folder = path::absolute(folder).map_err(ExportError::writing(folder))?;
        let sandbox = self.sandbox().await?;

        let mut files = Files::default();
        // First, because it marks the folder as an export even if writing stops halfway.
        files.add(note::NAME, note::text(&sandbox, &addresses));
        keys::add_trust(&mut files, &sandbox, &addresses);
        keys::add_cards(&mut files, &sandbox);
        settings::add_konnektor(&mut files, &sandbox, &addresses);
        settings::add_environment(&mut files, &sandbox, &addresses, &folder);
        files.write(&folder)?;

        Ok(Exported {
            note: folder.join(note::NAME),
            files: files.count(),
            tls_root_is_public: sandbox.pki().has_public_tls_keys(),
        })
    }

    /// A sandbox in memory, so that the files come from the code that the server runs.
    async fn sandbox(&self) -> Result<Sandbox, ChangeError> {
        let tls_seed = self.tls_seed.as_ref().unwrap_or(&self.seed);
        let runtime = Runtime::open(Options {
            seed: &self.seed,
            pki: Arc::new(Pki::with_tls_seed(&self.seed, tls_seed)),
            ..Options::default()
        })
        .await?;
        (runtime.create(None, &self.config, Lifetime::default())).await
    }
}

impl Default for Export {
    /// What fits `mock-ti serve` without options.
    fn default() -> Self {
        Self {
            seed: DEFAULT_SEED.to_owned(),
            tls_seed: None,
            config: Config::default(),
            url: "http://127.0.0.1:7080".to_owned(),
            tls_url: None,
        }
    }
}

impl ExportError {
    fn writing(path: &Path) -> impl FnOnce(io::Error) -> Self {
        let path = path.to_owned();
        move |reason| Self::Write { path, reason }
    }
}
