//! The built-in lessons, and trainers' own.

use std::path::Path;

use mock_ti_client::scenario::Scenario;
use mock_ti_text::Diagnostic;
use mock_ti_text::quote;

macro_rules! lessons {
    ($($name:literal)*) => {
        /// The names of the built-in lessons. The first is the demo.
        pub const LESSONS: &[&str] = &[$($name),*];
        const FILES: &[&[u8]] = &[$(include_bytes!(concat!("../../../scenarios/lessons/", $name, ".yaml"))),*];
    };
}

lessons!("prescription" "unpadded-secret" "expired-token" "lost-accept");

/// The built-in lesson of this name, else the scenario file at this path.
pub fn lesson(name: &Path) -> Result<Scenario, Diagnostic> {
    let text = name.to_string_lossy();
    let mut built_in = LESSONS.iter().zip(FILES);
    if let Some((name, file)) = built_in.find(|(own, _)| own.eq_ignore_ascii_case(&text)) {
        return Scenario::from_bytes(&format!("scenarios/lessons/{name}.yaml"), file);
    }
    if name.exists() {
        return Scenario::read(name);
    }
    let error = Diagnostic::new(format!("{} is neither a lesson nor a file", quote(&text)));
    Err(error.suggest(&text, LESSONS.iter().copied()))
}
