//! OpenSSL, keytool, xmllint and xmlsec1 as judges of what the PKI mints and writes.
#![allow(clippy::unwrap_used)]

mod chains;
mod key_files;
mod trust_list;

use std::fs;
use std::process::Command;
use std::sync::LazyLock;

use mock_ti_certs::Pki;
use mock_ti_protocol::x509::Certificate;
use tempfile::TempDir;

static PKI: LazyLock<Pki> = LazyLock::new(Pki::default);

/// A folder in which tools run.
struct Scratch(TempDir);

impl Scratch {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::write(self.0.path().join(name), content).unwrap();
        self
    }

    fn write_pem(&self, name: &str, certificates: &[Certificate]) -> &Self {
        self.write(
            name,
            certificates
                .iter()
                .map(Certificate::to_pem)
                .collect::<String>(),
        )
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }

    /// What the command printed, as an error if it failed. No argument may contain a space.
    fn run(&self, command: &str) -> Result<String, String> {
        let mut words = command.split(' ');
        let program = words.next().unwrap();
        let output = (Command::new(program)
            .args(words)
            .current_dir(&self.0)
            .output())
        .unwrap_or_else(|error| panic!("cannot run {program}: {error}"));
        let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        if output.status.success() {
            Ok(text)
        } else {
            Err(text)
        }
    }
}
