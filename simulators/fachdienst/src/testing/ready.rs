//! Ready-made prescriptions and a compact form of refusals, for the tests of what comes after a Task.

use jiff::civil::{Date, date};
use mock_ti_admin_api::NewPrescription;
use mock_ti_protocol::ids::PrescriptionId;
use serde_json::Value;

use super::{Answer, Ti};

/// The day on which a test's clock starts.
pub(crate) const TODAY: Date = date(2027, 1, 5);

/// A stored prescription.
pub(crate) struct Ready {
    pub id: PrescriptionId,
    pub access_code: String,
    pub secret: String,
}

/// Makes the prescription that `wish` describes, as the admin API does.
pub(crate) async fn ready(ti: &Ti, wish: Value) -> Ready {
    let wish: NewPrescription = serde_json::from_value(wish).expect("the wish is well-formed");
    let made = crate::prescribe(&ti.load().await, &wish).await;
    let made = made.expect("the wish can be met");
    Ready {
        id: made.id.parse().expect("the id is valid"),
        access_code: made.access_code.unwrap_or_default(),
        secret: made.secret.unwrap_or_default(),
    }
}

/// The KVNR or Telematik-ID of a card.
pub(crate) async fn number_of(ti: &Ti, card: &str) -> String {
    let sandbox = ti.load().await;
    let card = sandbox.card(card).expect("the sandbox has the card");
    card.profile.id_nummer().to_owned()
}

/// A refusal on the wire as `<status> <text>`, with any diagnostics after ` | `. Its finding must name a field.
#[track_caller]
pub(crate) fn wire(answer: &Answer) -> String {
    let (status, text) = answer.refusal();
    assert!(answer.finding().field.is_some(), "{:?}", answer.finding());
    match answer.expect(status).text("issue.diagnostics") {
        Some(diagnostics) => format!("{status} {text} | {diagnostics}"),
        None => format!("{status} {text}"),
    }
}

/// Both views of a refusal, for a snapshot. The note on the clock names the real time, and is cut off.
pub(crate) async fn both_views(ti: &Ti, answer: Answer) -> String {
    let note = ti.load().await.clock_note();
    let note_start: String = note.chars().take(15).collect();
    let finding = answer.finding();
    let message = finding
        .message
        .split(&note_start)
        .next()
        .unwrap_or_default();
    let field = finding.field.as_deref().unwrap_or_default();
    format!(
        "{}\n  {} at {field}: {}\n",
        wire(&answer),
        finding.id,
        message.trim_end()
    )
}
