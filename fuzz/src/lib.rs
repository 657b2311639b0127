//! What the fuzz targets share: a corpus that seeds itself, keys, and the services without a server.
//!
//! A target fails on a panic, a stack overflow, a hang, too much memory, or a broken promise such as "what was read
//! can be written and read again". Errors are printed, since their texts cut and quote the input.

mod ti;

use std::fmt::Display;
use std::fs;
use std::hint::black_box;
use std::path::Path;

use jiff::Timestamp;
pub use ti::{TI, Ti};

/// Writes valid inputs into the corpus of a target, before libFuzzer reads it.
pub fn seed<T: AsRef<[u8]>>(target: &str, inputs: impl IntoIterator<Item = T>) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus");
    let folder = folder.join(target);
    fs::create_dir_all(&folder).expect("the corpus is writable");
    for (number, input) in inputs.into_iter().enumerate() {
        fs::write(folder.join(format!("seed-{number}")), input).expect("the corpus is writable");
    }
}

/// The value, or none after the error has been put into words.
pub fn read<T>(result: Result<T, impl Display>) -> Option<T> {
    result
        .inspect_err(|error| assert!(!black_box(error.to_string()).is_empty()))
        .ok()
}

/// Whether this input is the one in `n` that takes a slow path too. The answer follows from the input alone,
/// so that a find can be replayed.
pub fn one_in(n: usize, input: &[u8]) -> bool {
    input.iter().map(|&byte| usize::from(byte)).sum::<usize>() % n == 0
}

/// The instant at which the sandbox's clock stands.
pub fn now() -> Timestamp {
    let start = mock_ti_runtime::testing::START.parse();
    start.expect("the start is an instant")
}
