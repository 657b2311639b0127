//! The Konnektor against what others made: gematik's schemas under xmllint, and messages of real clients and devices.

#![allow(clippy::unwrap_used)]

mod recorded;
mod schemas;
#[path = "../support/mod.rs"]
mod support;

use std::path::{Path, PathBuf};

fn data(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../../../shared/data/konnektor")
        .join(path)
}
