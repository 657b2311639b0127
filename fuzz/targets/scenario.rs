//! YAML, scenario files and the diagnostics that point into them. Nothing is run.
#![no_main]

use std::fs;
use std::path::Path;

use mock_ti_client::scenario::{Scenario, built_in};
use mock_ti_fuzz::{read, seed};

libfuzzer_sys::fuzz_target!(init: seeds(), |input: &[u8]| {
    if let Some(scenario) = read(Scenario::from_bytes("fuzz.yaml", input)) {
        assert!(!scenario.steps().is_empty());
    }
});

fn seeds() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let scenarios = built_in().expect("the built-in scenarios are valid");
    let files = scenarios.iter().map(|it| fs::read(root.join(it.file())));
    seed("scenario", files.map(|it| it.expect("the file exists")));
}
