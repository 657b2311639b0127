//! The wire formats against messages that others made.

mod cms;
mod jose;
mod pki;
mod vau;

use std::path::Path;

/// Reads a file of the shared data, which lies beside the workspace.
fn shared_data(path: &str) -> Vec<u8> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../../shared/data")
        .join(path);
    std::fs::read(&path).unwrap_or_else(|error| panic!("cannot read {}: {error}", path.display()))
}
