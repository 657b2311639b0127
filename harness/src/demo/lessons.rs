//! The built-in lessons, and trainers' own.

use std::path::Path;

use mock_ti_admin_api::{Lesson, SandboxInfo};
use mock_ti_client::scenario::{Scenario, Verdict};
use mock_ti_client::{Admin, Error, Http};
use mock_ti_text::Diagnostic;
use mock_ti_text::quote;

use super::{Demo, Language, Narrator, empty_tour};

macro_rules! lessons {
    ($($name:literal)*) => {
        /// The names of the built-in lessons. The first is the demo.
        pub const LESSONS: &[&str] = &[$($name),*];
        const FILES: &[&[u8]] = &[$(include_bytes!(concat!("../../../scenarios/lessons/", $name, ".yaml"))),*];
    };
}

lessons!(
    "prescription" "unpadded-secret" "expired-token" "lost-accept" "broken-profile" "comfort-signature" "redeem-by-egk"
    "pairing-and-push"
);

/// The built-in lessons, as the inspector offers them.
pub fn catalogue() -> Vec<Lesson> {
    let describe = |&id: &&str| {
        let tour = empty_tour(&lesson(id.as_ref()).expect("a test plays every built-in lesson"));
        Lesson {
            id: id.to_owned(),
            title: tour.title,
            introduction: tour.introduction,
        }
    };
    LESSONS.iter().map(describe).collect()
}

/// Plays a lesson of the [`catalogue`] to its end. The error says which step failed, and why.
pub async fn play(id: String, sandbox: SandboxInfo) -> Result<(), String> {
    let lesson = lesson(id.as_ref()).map_err(|error| error.to_string())?;
    let played = async {
        let http = Http::new();
        let admin =
            Admin::with_http(&sandbox.url, http.clone())?.with_token(sandbox.token.as_deref());
        let mut demo = Demo::start(&lesson, admin, http, Narrator::new(Language::English)).await?;
        while demo.advance().await?.is_some() {}
        Ok(demo.finish().await)
    };
    let report = played.await.map_err(|error: Error| error.to_string())?;
    match report.verdict {
        Verdict::Passed => Ok(()),
        _ => Err(report.details()),
    }
}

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
